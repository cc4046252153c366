"""Models that no estimator here fits, and that are only compared with a mixture by BIC.

Each gives the maximum likelihood of 1, 2, ... groups, as the `Candidate` that a mixture gives too.
"""

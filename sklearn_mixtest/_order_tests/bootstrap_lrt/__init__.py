"""The bootstrap likelihood ratio test (McLachlan, 1987).

`statistic` fits one more component and takes the ratio, and `estimator` has the public class.
"""

"""The modified EM test of Kasahara and Shimotsu (2015).

In the order of the paper:

- Section 3, the cones (14) and the projection (15) on them: `cones`.
- Section 4, the scores (18) and (19), and Proposition 5: `null_distribution`.
- Section 5, the statistic (21): `statistic.ModifiedEM.measure` follows it step by step, with the
  regions, the restricted maximum and the EM steps (20) from `splitting`.
- Section 7.1, the strength a_n of the penalty (22), from (23) and Table 4: `tuning`.

`estimator` has the public class.
"""

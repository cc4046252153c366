"""From a statistic to its p-value: asymptotic distributions and the parametric bootstrap.

- `distributions` has the closed forms, and `scores` the covariances that some of them need.
- `rounding` says when rounding is too coarse for an asymptotic distribution.
- `simulation` draws replicates, with `floor_and_ceiling` for rating scales and `missingness` for
  missing values.
- `replicate_size` makes the replicates of a large table cheaper.
- `bootstrap` measures the replicates, and `stopping` says when there are enough.
"""

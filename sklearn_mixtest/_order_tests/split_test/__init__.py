"""The split test, for several columns. It is ours, and docs/methods.md describes it.

1. `search` finds the best splits of each null component, and their gains in log-likelihood.
2. `scale` puts those gains on a common scale.
3. `statistic` takes the largest, which the bootstrap calibrates.

`estimator` has the public class.
"""

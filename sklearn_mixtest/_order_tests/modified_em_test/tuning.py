"""The strength a_n of the variance penalty (22) in Kasahara and Shimotsu (2015, section 7.1)."""

import numpy as np

from ..._typing import Array
from ..splitting.overlap import overlap_log_odds, tuning_formula

# Without regressors, a_n = scale · logistic(a + b · Σ logit(ω) + c / n), as (scale, a, b, c) by
# null order. This is (23), whose term c / n is misprinted outside the exponential.
_BY_ORDER = {
    1: (0.5, 0.0, 0.0, 0.0),  # the constant 0.25
    2: (1.8, -1.645, -0.435, -101.60),
    3: (1.5, -1.679, -0.232, -175.67),
}
# With regressors, a_n depends on their number alone (Table 4).
_BY_REGRESSORS = {1: 2.2, 2: 3.1, 3: 5.4, 4: 8.3}


def is_tuned(order: int, n_slopes: int | None) -> bool:
    """Say whether the paper gives an a_n for this model."""
    return n_slopes in _BY_REGRESSORS if n_slopes else order in _BY_ORDER


def variance_penalty(theta: Array, size: Array, n_slopes: int | None) -> Array:
    """Return a_n. Where the paper has none, ours is a rough value that only the bootstrap uses."""
    if n_slopes:
        return np.full(len(theta), _BY_REGRESSORS.get(n_slopes, 2.1 * n_slopes))
    if theta.shape[1] not in _BY_ORDER:
        return np.ones(len(theta))
    return tuning_formula(_BY_ORDER[theta.shape[1]], overlap_log_odds(theta), size)

"""The empirical formulas that set the EM-test's penalties (Chen, Li and Fu, 2012, section 3)."""

import numpy as np

from ..._families.components.one_parameter import OneParameter
from ..._typing import Array
from ..splitting.overlap import overlap_log_odds, tuning_formula

# By null order, a_n = scale · logistic(a + b · Σ logit(ω) + c / n), as (scale, a, b, c).
_BY_ORDER = {
    1: (0.5, 0.0, 0.0, 0.0),  # the constant 0.25
    2: (0.35, -1.859, -0.577, -60.453),  # section 3.1, equation (4)
    3: (0.35, -1.602, -0.240, -130.394),  # section 3.2
}
# The paper stops at 3 components. We repeated its experiment for 4 and 5, with the mean of logit(ω)
# in place of the sum (benchmarks/simulation/tuning.py).
_HIGHER_ORDERS = (0.35, -1.518, -0.344, -69.0)
# No a_n has been tuned for a common variance. The bootstrap keeps the level whatever its value.
COMMON_VARIANCE_PENALTY = 0.2


def variance_penalty(theta: Array, size: Array) -> Array:
    """Return a_n for normal components with free variances."""
    order, log_odds = theta.shape[1], overlap_log_odds(theta)
    if order not in _BY_ORDER:
        return tuning_formula(_HIGHER_ORDERS, log_odds / (order - 1), size)
    return tuning_formula(_BY_ORDER[order], log_odds, size)


def share_penalty(family: OneParameter, correlation: Array, size: Array) -> Array:
    """Return C for a one-parameter family, which holds the coefficients of Chen and Li (2011).

    The formulas are in the summed correlations of neighbouring components' scores.
    """
    order = correlation.shape[1]
    if order > len(family.share_penalty):
        return np.full(len(size), 0.5)
    neighbours = np.diagonal(correlation, offset=1, axis1=1, axis2=2).sum(axis=1)
    return tuning_formula(family.share_penalty[order - 1], neighbours, size)

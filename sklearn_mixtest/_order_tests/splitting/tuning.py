"""The empirical formulas that set the penalties of the EM-tests."""

import numpy as np
from scipy.special import expit

from ..._families.components.one_parameter import OneParameter
from ..._typing import Array
from .overlap import overlap_log_odds

# By null order, a_n = scale * logistic(a + b * Σ logit(ω) + c / n), as (scale, a, b, c).
_EM_TEST = {
    1: (0.5, 0.0, 0.0, 0.0),
    2: (0.35, -1.859, -0.577, -60.453),
    3: (0.35, -1.602, -0.240, -130.394),
}
# From 4 components on: the same form in the mean of logit(ω), from benchmarks/simulation/tuning.py.
_EM_TEST_HIGHER = (0.35, -1.518, -0.344, -69.0)
_MODIFIED_EM_TEST = {
    1: (0.5, 0.0, 0.0, 0.0),
    2: (1.8, -1.645, -0.435, -101.60),
    3: (1.5, -1.679, -0.232, -175.67),
}
_BY_REGRESSORS = {1: 2.2, 2: 3.1, 3: 5.4, 4: 8.3}
# The EM-test has no tuning for a common variance; it is bootstrapped.
COMMON_VARIANCE_PENALTY = 0.2


def _formula(coefficients: tuple[float, ...], association: Array, size: Array) -> Array:
    scale, constant, slope, small_sample = coefficients
    penalty: Array = scale * expit(constant + slope * association + small_sample / size)
    return penalty


def variance_penalty(theta: Array, size: Array) -> Array:
    """Return the EM-test's a_n for normal components with free variances."""
    if theta.shape[1] not in _EM_TEST:
        return _formula(_EM_TEST_HIGHER, overlap_log_odds(theta) / (theta.shape[1] - 1), size)
    return _formula(_EM_TEST[theta.shape[1]], overlap_log_odds(theta), size)


def share_penalty(family: OneParameter, correlation: Array, size: Array) -> Array:
    """Return the EM-test's C for a one-parameter family."""
    order = correlation.shape[1]
    if order > len(family.share_penalty):
        return np.full(len(size), 0.5)
    neighbours = np.diagonal(correlation, offset=1, axis1=1, axis2=2).sum(axis=1)
    return _formula(family.share_penalty[order - 1], neighbours, size)


def modified_is_tuned(order: int, n_slopes: int) -> bool:
    return n_slopes in _BY_REGRESSORS if n_slopes else order in _MODIFIED_EM_TEST


def modified_penalty(theta: Array, size: Array, n_slopes: int) -> Array:
    """Return the modified EM test's a_n. Untuned values only ever meet the bootstrap."""
    if n_slopes:
        return np.full(len(theta), _BY_REGRESSORS.get(n_slopes, 2.1 * n_slopes))
    if theta.shape[1] not in _MODIFIED_EM_TEST:
        return np.ones(len(theta))
    return _formula(_MODIFIED_EM_TEST[theta.shape[1]], overlap_log_odds(theta), size)

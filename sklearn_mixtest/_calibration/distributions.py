"""Reference distributions with closed forms, and p-values from simulated ones."""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri
from scipy.stats import qmc

from .._typing import Array
from ..exceptions import MixtureWarning

# A p-value that underflows is reported as the smallest positive number, never as 0.
_LEAST_PVALUE = float(np.finfo(float).tiny)


class Tail(NamedTuple):
    """A p-value, with a description of the reference distribution that gave it."""

    pvalue: float
    distribution: str
    draws: Array | None = None  # the simulated statistics, if there are any
    extrapolated: bool = False  # whether the p-value is estimated from beyond the largest draw
    warnings: tuple[MixtureWarning, ...] = ()  # reasons why the level may not hold on these data


def chi_square_tail(statistic: float, degrees: int) -> Tail:
    return Tail(chi_square_pvalue(statistic, degrees), f"asymptotic chi-square, {degrees} df")


def chi_bar_tail(statistic: float, correlation: Array) -> Tail:
    """Return the tail of sup over t ≥ 0 of 2Z't - t'Bt, where B has this correlation.

    Z is normal with covariance B (Chen, 2017, section 6).
    """
    pvalue = 1.0
    if statistic > 0:
        weights = chi_bar_weights(correlation)
        pvalue = float(weights[1:] @ chdtrc(np.arange(1, len(weights)), statistic))
    return Tail(max(pvalue, _LEAST_PVALUE), "asymptotic chi-bar-square")


def chi_square_pvalue(statistic: float, degrees: int) -> float:
    return max(float(chdtrc(degrees, statistic)), _LEAST_PVALUE)


def normal_pvalue(statistic: float) -> float:
    """Return the upper tail of the standard normal."""
    return max(float(ndtr(-statistic)), _LEAST_PVALUE)


def at_least(draws: Array, statistic: Array | float) -> Array:
    """Say which draws are exceedances of the statistic. Ties and failed draws count as such."""
    return ~(draws < statistic - 1e-9 * (1 + np.abs(statistic)))


def simulated_pvalue(statistic: float, draws: Array) -> float:
    """Return (1 + exceedances) / (1 + draws), which is never 0."""
    return float((1 + at_least(draws, statistic).sum()) / (1 + len(draws)))


def chi_bar_weights(correlation: Array) -> Array:
    """Return the probabilities that 0, 1, ... entries of the maximising t are positive.

    Exactly the entries in a set S are positive when the regression coefficients on the scores in S
    are positive, and the other scores' residuals are negative. Those two events are independent
    (Kudô, 1963).
    """
    size = len(correlation)
    # Null components that coincide make the matrix singular.
    correlation = correlation + 1e-9 * np.eye(size)
    precision = np.linalg.inv(correlation)
    weights = np.zeros(size + 1)
    for count in range(size + 1):
        for chosen in combinations(range(size), count):
            inside = np.isin(np.arange(size), chosen)
            positive = _orthant(np.linalg.inv(correlation[inside][:, inside]))
            negative = _orthant(np.linalg.inv(precision[~inside][:, ~inside]))
            weights[count] += positive * negative
    return weights / weights.sum()


def _orthant(covariance: Array) -> float:
    """Return the probability that a centred normal vector is positive in every entry."""
    size = len(covariance)
    sd = np.sqrt(np.abs(np.diag(covariance)))
    correlation = np.clip(covariance / np.outer(sd, sd), -1, 1)
    if size <= 3:
        angles = np.arcsin(correlation[np.triu_indices(size, 1)]).sum()
        return float(0.5**size * (1 + 2 * angles / np.pi))
    # There is no closed form, so integrate by Genz's method of conditioning on one entry after
    # another. Fixed points keep the p-value free of a seed; scipy's own version is random.
    values, vectors = np.linalg.eigh(correlation)
    factor = np.linalg.cholesky((vectors * np.maximum(values, 1e-12)) @ vectors.T)
    points = _sobol_points(size)
    draws, probability = np.zeros_like(points), np.ones(len(points))
    for i in range(size):
        tail = ndtr(draws[:, :i] @ factor[i, :i] / factor[i, i])
        probability *= tail
        draws[:, i] = -ndtri(np.maximum(points[:, i] * tail, 1e-300))
    return float(probability.mean())


@cache
def _sobol_points(size: int) -> Array:
    """Return 4,096 quasi-random points, shifted so that none lies on the unit cube's surface."""
    points: Array = qmc.Sobol(size, scramble=False).random_base2(12) + 0.5**13
    return points

"""Reference distributions with closed forms, and p-values from simulated ones."""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri
from scipy.stats import qmc

from .._typing import Array
from ..exceptions import MixtureWarning

_LEAST_PVALUE = float(np.finfo(float).tiny)


class Tail(NamedTuple):
    """A p-value, the name of the law behind it and, if that was simulated, the draws."""

    pvalue: float
    law: str
    draws: Array | None = None
    extrapolated: bool = False  # past the draws
    warnings: tuple[MixtureWarning, ...] = ()  # that the law holds its level here


def chi_square_tail(statistic: float, degrees: int) -> Tail:
    return Tail(chi_square_pvalue(statistic, degrees), f"chi-square limit, {degrees} df")


def chi_bar_tail(statistic: float, correlation: Array) -> Tail:
    return Tail(chi_bar_pvalue(statistic, correlation), "chi-bar-square limit")


def chi_square_pvalue(statistic: float, degrees: int) -> float:
    return max(float(chdtrc(degrees, statistic)), _LEAST_PVALUE)


def normal_pvalue(statistic: float) -> float:
    """Return the upper tail of the standard normal."""
    return max(float(ndtr(-statistic)), _LEAST_PVALUE)


def at_least(draws: Array, statistic: Array | float) -> Array:
    """Say which draws count against the statistic. Ties and failed draws do."""
    return ~(draws < statistic - 1e-9 * (1 + np.abs(statistic)))


def simulated_pvalue(statistic: float, draws: Array) -> float:
    return float((1 + at_least(draws, statistic).sum()) / (1 + len(draws)))


def chi_bar_pvalue(statistic: float, correlation: Array) -> float:
    """Return the tail of sup over t ≥ 0 of 2Z't - t'Bt, where B has this correlation."""
    if statistic <= 0:
        return 1.0
    weights = chi_bar_weights(correlation)
    return max(float(weights[1:] @ chdtrc(np.arange(1, len(weights)), statistic)), _LEAST_PVALUE)


def chi_bar_weights(correlation: Array) -> Array:
    """Return the chance that 0, 1, ... of the maximising t are positive.

    Just the set S is positive when the coefficients on S are positive, and the other
    scores' residuals are negative. Those two events are independent (Kudô, 1963).
    """
    size = len(correlation)
    # Null components that coincide make the matrix singular.
    correlation = correlation + 1e-9 * np.eye(size)
    precision = np.linalg.inv(correlation)
    weights = np.zeros(size + 1)
    for count in range(size + 1):
        for chosen in combinations(range(size), count):
            inside = np.isin(np.arange(size), chosen)
            weights[count] += _orthant(np.linalg.inv(correlation[inside][:, inside])) * _orthant(
                np.linalg.inv(precision[~inside][:, ~inside])
            )
    return weights / weights.sum()


def _orthant(covariance: Array) -> float:
    """Return the chance that a centred normal vector is positive in every entry."""
    size = len(covariance)
    sd = np.sqrt(np.abs(np.diag(covariance)))
    correlation = np.clip(covariance / np.outer(sd, sd), -1, 1)
    if size <= 3:
        angles = np.arcsin(correlation[np.triu_indices(size, 1)]).sum()
        return float(0.5**size * (1 + 2 * angles / np.pi))
    # Genz's conditioning, on fixed points: scipy's own version is random.
    values, vectors = np.linalg.eigh(correlation)
    factor = np.linalg.cholesky((vectors * np.maximum(values, 1e-12)) @ vectors.T)
    points = _sobol_points(size)
    draws, chance = np.zeros_like(points), np.ones(len(points))
    for i in range(size):
        tail = ndtr(draws[:, :i] @ factor[i, :i] / factor[i, i])
        chance *= tail
        draws[:, i] = -ndtri(np.maximum(points[:, i] * tail, 1e-300))
    return float(chance.mean())


@cache
def _sobol_points(size: int) -> Array:
    points: Array = qmc.Sobol(size, scramble=False).random_base2(12) + 0.5**13
    return points

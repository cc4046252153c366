"""Wald tests and intervals, for estimates that have a covariance."""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from .._input.validation import check_real
from .._text import TextTable, pvalue_in_words
from .._typing import Array


def wald_test(values: Array, covariance: Array) -> tuple[float, int, float]:
    """Return the statistic, its degrees of freedom and the p-value, for all values being 0."""
    sds = np.sqrt(np.diag(covariance).clip(0)) + 1e-150
    scales, axes = np.linalg.eigh(covariance / sds / sds[:, None])
    # A direction with no variance is the strongest evidence of all, unless its value is 0 too.
    statistic = float(((values / sds @ axes) ** 2 / scales.clip(1e-12)).sum())
    return statistic, len(values), float(chdtrc(len(values), statistic))


def normal_quantile(level: float) -> float:
    return float(ndtri((1 + check_real(level, "confidence_level", 0, 1)) / 2))


def with_intervals(name: str, estimates: Array, errors: Array, level: float) -> dict[str, Array]:
    """Return table columns of the estimates, their standard errors and their Wald intervals."""
    margin = normal_quantile(level) * errors
    ends = {"lower": estimates - margin, "upper": estimates + margin}
    return {name: estimates, "standard_error": errors, **ends}


def wilson_interval(shares: Array, errors: Array, sizes: Array, level: float) -> Array:
    """Return the ends of Wilson's intervals, which have a width even at a share of 0 or 1.

    A share p has the variance p(1 - p) / size, plus whatever its squared error has beyond that.
    """
    square, binomial = normal_quantile(level) ** 2, shares * (1 - shares) / sizes
    pull, beyond = square / sizes, (errors**2 - binomial).clip(0)
    margin = np.sqrt(square * (binomial + (1 + pull) * beyond) + pull**2 / 4)
    ends = (shares + pull / 2 + np.array([-margin, margin])) / (1 + pull)
    # The shares themselves bound the ends, which rounding could take past a share of 0 or 1.
    return np.array([ends[0].clip(0, shares), ends[1].clip(shares, 1)])


def two_sided(estimates: Array, errors: Array) -> Array:
    """Return the two-sided p-value of each estimate against 0."""
    return np.asarray(2 * ndtr(-np.abs(estimates) / (errors + 1e-150)))


def as_text(table: dict[str, Array]) -> TextTable:
    def form(name: str) -> Callable[..., str]:
        if name == "pvalue":
            return pvalue_in_words
        return "{:.4g}".format if table[name].dtype.kind == "f" else str

    columns = (map(form(name), values) for name, values in table.items())
    header = [name.replace("pvalue", "p-value").replace("_", " ") for name in table]
    return TextTable(header, list(zip(*columns, strict=True)))

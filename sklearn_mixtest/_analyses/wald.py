"""Wald tests and intervals, for estimates that have a covariance."""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from .._estimators.validation import check_real
from .._text import TextTable, pvalue_in_words
from .._typing import Array


def wald_test(values: Array, covariance: Array) -> tuple[float, int, float]:
    """Return the statistic, its degrees of freedom and the p-value, for all values being 0."""
    sds = np.sqrt(np.diag(covariance).clip(0)) + 1e-150
    scales, axes = np.linalg.eigh(covariance / sds / sds[:, None])
    kept = scales > 1e-8
    statistic = float(((values / sds @ axes[:, kept]) ** 2 / scales[kept]).sum())
    return statistic, int(kept.sum()), float(chdtrc(kept.sum(), statistic))


def with_intervals(name: str, estimates: Array, errors: Array, level: float) -> dict[str, Array]:
    margin = ndtri((1 + check_real(level, "confidence_level", 0, 1)) / 2) * errors
    ends = {"lower": estimates - margin, "upper": estimates + margin}
    return {name: estimates, "standard_error": errors, **ends}


def two_sided(estimates: Array, errors: Array) -> Array:
    return np.asarray(2 * ndtr(-np.abs(estimates) / (errors + 1e-150)))


def as_text(table: dict[str, Array]) -> TextTable:
    def form(name: str) -> Callable[..., str]:
        if name == "pvalue":
            return pvalue_in_words
        return "{:.4g}".format if table[name].dtype.kind == "f" else str

    columns = (map(form(name), values) for name, values in table.items())
    header = [name.replace("pvalue", "p-value").replace("_", " ") for name in table]
    return TextTable(header, list(zip(*columns, strict=True)))

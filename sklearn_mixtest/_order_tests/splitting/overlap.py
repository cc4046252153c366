"""How much neighbouring normal components overlap, and the tuning formulas' common form.

The overlap ω is that of Maitra and Melnykov (2010), as Chen, Li and Fu (2012, section 3.1) use it.
"""

import numpy as np
from scipy.special import expit, logit, ndtr

from ..._families.numerics.arrays import NEAR_ZERO
from ..._typing import Array


def tuning_formula(coefficients: tuple[float, ...], association: Array, size: Array) -> Array:
    """Return scale · logistic(a + b · association + c / n), for coefficients (scale, a, b, c)."""
    scale, constant, slope, small_sample = coefficients
    return np.asarray(scale * expit(constant + slope * association + small_sample / size))


def neighbour_overlap(theta: Array) -> Array:
    """Return ω for each neighbouring pair: the mean of its two misclassification rates.

    ``theta`` holds log weights, means and, last, log variances, sorted by mean.
    """
    left, right = theta[:, :-1], theta[:, 1:]
    overlap = (_misclassified(left, right) + _misclassified(right, left)) / 2
    return np.clip(overlap, NEAR_ZERO, 1 - NEAR_ZERO)


def overlap_log_odds(theta: Array) -> Array:
    """Return the sum of log(ω / (1 - ω)) over neighbouring pairs."""
    return np.asarray(logit(neighbour_overlap(theta)).sum(axis=1))


def _misclassified(source: Array, competitor: Array) -> Array:
    """Return the probability that a draw from ``source`` is likelier under ``competitor``."""
    log_ratio = (source[..., -1] - competitor[..., -1]) / 2
    ratio = np.exp(log_ratio)
    distance = np.abs(source[..., 1] - competitor[..., 1]) * np.exp(-competitor[..., -1] / 2)
    # In the source's standard units z, the competitor wins where a z² + b z + c > 0.
    a, b = (1 - ratio**2) / 2, ratio * distance
    c = competitor[..., 0] - source[..., 0] + log_ratio - distance**2 / 2
    a = np.where(a == 0, 1e-300, a)
    root = np.sqrt(np.maximum(b**2 - 4 * a * c, 0))
    # The roots are q / a and c / q, a form that stays accurate where the variances are near equal.
    q = -(b + root) / 2 - 1e-300
    with np.errstate(over="ignore"):
        between = np.where(root > 0, np.abs(ndtr(q / a) - ndtr(c / q)), 0)
    return np.where(a > 0, 1 - between, between)

"""How much neighbouring normal components overlap (Maitra and Melnykov, 2010)."""

import numpy as np
from scipy.special import logit, ndtr

from ..._typing import Array

_LEAST_OVERLAP = 1e-12


def neighbour_overlap(theta: Array) -> Array:
    """Return ω for each neighbouring pair: the mean of its two misclassification rates.

    ``theta`` holds log weights, means and, last, log variances, sorted by mean.
    """
    left, right = theta[:, :-1], theta[:, 1:]
    overlap = (_misclassified(left, right) + _misclassified(right, left)) / 2
    return np.clip(overlap, _LEAST_OVERLAP, 1 - _LEAST_OVERLAP)


def overlap_log_odds(theta: Array) -> Array:
    """Return the sum of log(ω / (1 - ω)) over neighbouring pairs."""
    total: Array = logit(neighbour_overlap(theta)).sum(axis=1)
    return total


def _misclassified(source: Array, competitor: Array) -> Array:
    """Return the chance that a draw from ``source`` is likelier under ``competitor``."""
    log_ratio = (source[..., -1] - competitor[..., -1]) / 2
    ratio = np.exp(log_ratio)
    gap = np.abs(source[..., 1] - competitor[..., 1]) * np.exp(-competitor[..., -1] / 2)
    # In the source's standard units z, the rival wins where a z² + b z + c > 0.
    a, b = (1 - ratio**2) / 2, ratio * gap
    c = competitor[..., 0] - source[..., 0] + log_ratio - gap**2 / 2
    a = np.where(a == 0, 1e-300, a)
    root = np.sqrt(np.maximum(b**2 - 4 * a * c, 0))
    q = -(b + root) / 2 - 1e-300
    with np.errstate(over="ignore"):
        between = np.where(root > 0, np.abs(ndtr(q / a) - ndtr(c / q)), 0)
    return np.where(a > 0, 1 - between, between)


def differ_mainly_in_spread(theta: Array) -> bool:
    """Say whether two normal components have nearly one mean, but not one variance."""
    mean, sd = theta[:, 1], np.exp(theta[:, -1] / 2)
    return bool((np.diff(mean) < np.abs(np.diff(sd)) / 2).any())

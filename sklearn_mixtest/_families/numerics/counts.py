"""Count probabilities that keep their digits from 0 to beyond a billion."""

import numpy as np
from scipy.special import gammaln, pdtr, pdtrc, xlogy

from ..._typing import Array
from .arrays import LOG_2PI, NEAR_ZERO, TINY, with_complement

# The nodes for each component in a numerical expectation. They span about 8 sds on each side, so
# there are several to one sd.
QUADRATURE_NODES = 96
# Rates and odds stop here instead of at 0, so that every log-density is finite.
LOG_LEAST_RATE = float(np.log(NEAR_ZERO))
# Where trials differ between rows, expectations average over this many of their values.
_TRIAL_LEVELS = 9


def log_saturated(count: Array) -> Array:
    """Return the Poisson log-probability of a count when the rate equals it."""
    # For large counts the exact terms cancel, and Stirling's series is accurate.
    large = np.maximum(count, 1e4)
    stirling = -(LOG_2PI + np.log(large)) / 2 - 1 / (12 * large)
    return np.where(count > 1e4, stirling, xlogy(count, count) - count - gammaln(count + 1))


def log_likelihood_ratio(count: Array, log_rate: Array) -> Array:
    """Return the Poisson log-probability at a rate, less `log_saturated`."""
    positive = count > 0
    scale = np.where(positive, count, 1)
    log_ratio = log_rate - np.log(scale)
    if count.max() < 1e4:
        return count * (log_ratio + 1) - np.exp(log_rate)
    return np.where(positive, scale * (log_ratio - np.expm1(log_ratio)), -np.exp(log_rate))


def poisson_log_tails(x: Array | float, mean: Array) -> tuple[Array, Array]:
    """Return log P(X ≤ x) and log P(X > x), for whole numbers from 0."""
    if np.ndim(x) == 0 and x == 0:
        return with_complement(-mean)
    return np.log(pdtr(x, mean) + TINY), np.log(pdtrc(x, mean) + TINY)


def lattice(mean: Array, sd: Array, top: Array | float) -> tuple[Array, Array]:
    """Return evenly spaced counts up to ``top`` that cover each component, and their spacing."""
    first = np.maximum(np.floor(mean - 8 * sd - 8), 0)
    last = np.minimum(np.ceil(mean + 8 * sd + 8), top)
    stride = np.ceil((last - first + 1) / QUADRATURE_NODES)
    counts = first + stride * np.arange(QUADRATURE_NODES)
    return np.minimum(counts, last), np.where(counts <= last, stride, 0.0)


def trial_levels(columns: Array) -> Array:
    """Return (data sets, 1, levels, 1) typical values of one column's trials or exposure."""
    n_levels = _TRIAL_LEVELS if np.ptp(columns[:, 1], axis=1).any() else 1
    levels = np.quantile(columns[:, 1], (np.arange(n_levels) + 0.5) / n_levels, axis=1)
    return levels.T[:, None, :, None]


def nodes_by_level(counts: Array, widths: Array, levels: Array) -> tuple[Array, Array]:
    """Return quadrature nodes of counts and trials, and widths that average over the levels."""
    table = np.stack(np.broadcast_arrays(counts, levels), axis=1)
    return table.reshape(len(counts), 2, -1), widths.reshape(len(counts), -1) / levels.shape[2]

"""The deepest valley in a histogram of scores, and its p-value.

A unimodal density stays unimodal when it is smoothed by a log-concave kernel. So no window is
expected to hold fewer rows than both of two equal windows on either side of it (Burman and Polonik
2009). The windows have soft edges, so that the depth changes little when a few rows move.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from .._typing import Array

# The number of bins between the centres of two sets, which have the scores 0 and 1. The histogram
# runs from -1 to 2.
BINS = 32
# The half-widths of the windows, in bins. Narrow ones find sharp valleys, and wide ones shallow.
_REACHES = np.array([4, 6, 8, 11, 15])
_OFFSETS = np.arange(3 * BINS)[:, None, None] - np.arange(3 * BINS)
# Epanechnikov's kernel, scaled so that the variance of a weighted count equals its mean.
_KERNELS = 1.25 * np.maximum(1 - (_OFFSETS / _REACHES[:, None]) ** 2, 0).reshape(3 * BINS, -1)
# Narrow windows have more places to be low by chance, so their depth is lessened by this much.
_PENALTIES = np.sqrt(2 * np.log(2.5 * BINS / _REACHES))
_PENALTIES = np.repeat(_PENALTIES - _PENALTIES[-1], BINS)
# The number of histograms that are drawn to find the null distribution of the depth.
_DRAWS = 400
# None are drawn for a valley this deep. It is set against the worst case, a flat histogram.
BEYOND_DOUBT, _FLAT_DECILE = 5.0, 2.35


class Valleys(NamedTuple):
    """The deepest valley between the centres, in each of several histograms."""

    depth: Array  # in standard errors below the lower of its two peaks
    drop: Array  # in standard errors below the higher peak
    place: Array  # its score
    window: Array  # the index of its half-width


def histograms(scores: Array) -> Array:
    """Return (sets, bins) counts of (sets, rows) scores, leaving out those beyond -1 and 2."""
    places = np.floor(BINS * (1 + scores)).clip(-1, 3 * BINS).astype(np.intp) + 1
    places += (3 * BINS + 2) * np.arange(len(scores))[:, None]
    counts = np.bincount(places.ravel(), minlength=len(scores) * (3 * BINS + 2))
    return counts.reshape(len(scores), -1)[:, 1:-1]


def deepest(counts: Array) -> Valleys:
    """Return the deepest valley of each of (histograms, bins) counts."""
    held = (counts @ _KERNELS).reshape(len(counts), len(_REACHES), -1)
    left = np.maximum.accumulate(held[..., : 2 * BINS], axis=2)[..., BINS:]
    right = np.maximum.accumulate(held[..., : BINS - 1 : -1], axis=2)[..., : BINS - 1 : -1]
    low, lower, higher = (
        each.reshape(len(counts), -1)
        for each in (held[..., BINS : 2 * BINS], np.minimum(left, right), np.maximum(left, right))
    )
    # The difference of Anscombe's roots ranks the windows as the likelihood ratio does, but faster.
    best = (np.sqrt(2 * lower + 0.75) - np.sqrt(2 * low + 0.75) - _PENALTIES).argmax(axis=1)
    chosen = np.arange(len(counts)), best
    depth, drop = (
        _contrast(peak[chosen], low[chosen]) - _PENALTIES[best] for peak in (lower, higher)
    )
    return Valleys(depth, drop, (best % BINS + 0.5) / BINS, best // BINS)


def _contrast(high: Array, low: Array) -> Array:
    """Return the root of the likelihood ratio statistic for equal means of two Poisson counts."""
    both = high + low
    half = xlogy(high, high) + xlogy(low, low) - xlogy(both, both / 2)
    return np.asarray(np.sqrt(2 * np.maximum(half, 0)))


def windows(counts: Array) -> Array:
    """Return the (3, 2) ends, in bins, of a peak, the deepest valley and the other peak."""
    found = deepest(counts[None])
    held = (counts @ _KERNELS).reshape(len(_REACHES), -1)[found.window[0]]
    valley, reach = int(BINS * (1 + found.place[0])), round(2 / 3 * _REACHES[found.window[0]])
    middles = np.array([held[: valley + 1].argmax(), valley, valley + held[valley:].argmax()])
    return middles.clip(reach, 3 * BINS - reach - 1)[:, None] + [-reach, reach + 1]


def valley_pvalue(counts: Array, depth: float) -> float:
    """Return the probability of so deep a valley in samples from the nearest unimodal histogram.

    The samples give the upper decile of the depth. From there the tail falls as z exp(-z² / 2), as
    it does for the maximum of a smooth normal field in two dimensions, the windows' places.
    """
    if depth <= 1:
        return 1.0
    decile = _FLAT_DECILE
    if depth < BEYOND_DOUBT:
        drawn = np.random.default_rng(0).poisson(_unimodal_fit(counts), (_DRAWS, len(counts)))
        null = deepest(drawn).depth
        # The mean and the standard deviation give it with less noise than the order statistic.
        decile = max(null.mean() + 1.3 * null.std(), 1.0)
    return float(min(0.1 * depth / decile * np.exp((decile**2 - depth**2) / 2), 1.0))


def _unimodal_fit(counts: Array) -> Array:
    """Return the nearest counts that rise to the fullest window, and then fall."""
    mode = np.convolve(counts, np.hanning(BINS // 2 + 1), "same").argmax()
    return np.r_[_rising(counts[:mode]), _rising(counts[mode:][::-1])[::-1]]


def _rising(counts: Array) -> Array:
    """Return the increasing isotonic regression of the counts, by the max-min formula."""
    cumulative, places = np.r_[0, np.cumsum(counts)], np.arange(len(counts))
    lengths = 1 + places - places[:, None]
    means = (cumulative[1:] - cumulative[:-1, None]) / np.maximum(lengths, 1)
    least = np.minimum.accumulate(means[:, ::-1], axis=1)[:, ::-1]
    return np.asarray((least * (lengths > 0)).max(axis=0, initial=0))

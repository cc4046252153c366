"""Test for a valley between two sets of rows.

The rows are projected on the linear discriminant between the sets. If the projection is unimodal,
a window holds no fewer rows, on average, than the lesser of any two equally wide windows on either
side of it (Burman and Polonik 2009). The statistic is the depth of the deepest valley, and its null
distribution is simulated from the nearest unimodal histogram.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from .._typing import Array

# The number of bins between the sets' medians, and the widths of the windows in bins. Narrow
# windows find sharp valleys, and wide ones find shallow valleys.
_BINS, _WIDTHS = 32, (6, 8, 12, 16)
# Null histograms are drawn in two stages. The second is skipped if so many of the first are deeper
# than the data, as the p-value is then clearly large.
_DRAWS, _ENOUGH_EXCEEDANCES = (100, 1899), 20
# The data also chose the sets. In d columns that counts as 1 + d/2 tests, up to this many, a cap
# that was set on uniform samples.
_MOST_CHOICES = 3
# The rows lie on a curve if the rest of a row explains this share of its squared score's variance.
_CURVED_SHARE = 0.5
# The sets reach around each other if the best cut of the scores misplaces this share of the rows.
_INTERLOCKED_SHARE = 0.08


class Valley(NamedTuple):
    """The p-value for a valley between two sets, and the histograms behind it."""

    pvalue: float
    counts: Array  # (2, bins) of each set's scores; the medians lie a third and two thirds along
    windows: Array  # (3, 2) ends of the peak, the valley and the peak, in bins
    curved: bool = False  # the rows lie on an arc, whose ends pile up on any line
    interlocked: bool = False  # no plane separates the sets


def whitened(points: Array) -> tuple[Array, Array]:
    """Return orthonormal centred columns with the span of the points', and the map to them."""
    centred = points - points.mean(axis=0)
    values, vectors = np.linalg.eigh(centred.T @ centred)
    kept = values > 1e-10 * values[-1]
    whitening = vectors[:, kept] / np.sqrt(values[kept])
    return centred @ whitening, whitening


def find_valley(points: Array, second: Array) -> Valley:
    """Test the ``second`` rows against the others."""
    z = whitened(points)[0]
    if z.shape[1] > 1:
        scores = _left_out_scores(z, second)
    else:
        scores = points @ _mean_difference(points, second)
    low, high = np.median(scores[~second]), np.median(scores[second])
    if not high > low:
        return Valley(1.0, np.zeros((2, 3 * _BINS)), np.zeros((3, 2), dtype=int))
    places = np.floor(_BINS * (1 + (scores - low) / (high - low))).clip(-1, 3 * _BINS).astype(int)
    # The first and last bins collect the scores outside the range, and are left out of the test.
    sets = places[~second], places[second]
    counts = np.array([np.bincount(1 + own, minlength=3 * _BINS + 2) for own in sets])
    pvalue, windows = _test(counts[:, 1:-1].sum(axis=0))
    pvalue = min(pvalue * min(1 + z.shape[1] / 2, _MOST_CHOICES), 1.0)
    unsorted = (counts[1].cumsum() + counts[0].sum() - counts[0].cumsum()).min() / len(z)
    interlocked = unsorted > _INTERLOCKED_SHARE
    return Valley(pvalue, counts[:, 1:-1], windows, _is_curved(z, second), interlocked)


def _mean_difference(points: Array, second: Array) -> Array:
    return np.asarray(points[second].mean(axis=0) - points[~second].mean(axis=0))


def _left_out_scores(z: Array, second: Array) -> Array:
    """Return each row's score on a discriminant that is fitted without it, by least squares."""
    target = second - second.mean()
    leverage = np.minimum((z**2).sum(axis=1) + 1 / len(z), 1 - 1e-9)
    return np.asarray((z @ (z.T @ target) - leverage * target) / (1 - leverage))


def _is_curved(z: Array, second: Array) -> bool:
    """Say whether the other directions predict the squared score, as they do along an arc."""
    scores = z @ _mean_difference(z, second)
    squares = scores**2 - (scores**2).mean()
    squares -= scores * (scores @ squares) / (scores @ scores)
    explained = ((z.T @ squares) ** 2).sum() / (squares @ squares + 1e-300)
    return bool(explained > _CURVED_SHARE + z.shape[1] / len(z))


def depths(counts: Array, width: int) -> Array:
    """Return how many standard errors each window lies below the lesser of its two best peaks.

    ``counts`` is (histograms, bins), and the first window starts at ``width``.
    """
    cumulative = np.zeros((len(counts), 1 + counts.shape[1]), dtype=np.float32)
    np.cumsum(counts, axis=1, out=cumulative[:, 1:])
    # Anscombe's root of each window's count, scaled so that a difference has a variance of 1.
    held = np.sqrt(2 * (cumulative[:, width:] - cumulative[:, :-width]) + 0.75)
    left = np.maximum.accumulate(held, axis=1)[:, : -2 * width]
    right = np.maximum.accumulate(held[:, ::-1], axis=1)[:, ::-1][:, 2 * width :]
    return np.asarray(np.minimum(left, right) - held[:, width:-width])


def _net_depths(counts: Array, width: int) -> Array:
    """Return the depths less a penalty for multiplicity, which is larger for narrow windows."""
    return np.asarray(depths(counts, width) - np.sqrt(2 * np.log(2 * _BINS / width)))


def _test(counts: Array) -> tuple[float, Array]:
    """Return the p-value of the deepest valley between the medians, and its three windows."""
    between = [_net_depths(counts[None], w)[0, _BINS - w : 2 * (_BINS - w) + 1] for w in _WIDTHS]
    depth, width, start = max(
        (each.max(), w, _BINS + each.argmax()) for each, w in zip(between, _WIDTHS, strict=True)
    )
    held = np.convolve(counts, np.ones(width), "valid")
    peaks = held[: start - width + 1].argmax(), start + width + held[start + width :].argmax()
    windows = np.array([peaks[0], start, peaks[1]])[:, None] + [0, width]
    # Bonferroni's bound, over the pairs of a valley and a peak, needs no samples.
    single = bdtr(held[start], int(held[start] + held[list(peaks)].min()), 0.5)
    if (bound := len(_WIDTHS) * _BINS * len(counts) * single) < 1 / sum(_DRAWS):
        return float(bound), windows
    means, rng, deeper = _unimodal_fit(counts), np.random.default_rng(0), np.zeros(0, dtype=bool)
    for n_draws in _DRAWS:
        drawn = rng.poisson(means, (n_draws, len(means)))
        deepest = np.hstack([_net_depths(drawn, w) for w in _WIDTHS]).max(axis=1)
        deeper = np.r_[deeper, deepest >= depth]
        if deeper.sum() >= _ENOUGH_EXCEEDANCES:
            break
    return float((1 + deeper.sum()) / (1 + len(deeper))), windows


def _unimodal_fit(counts: Array) -> Array:
    """Return the nearest counts that rise to the fullest window, and then fall."""
    mode = np.convolve(counts, np.hanning(2 * _WIDTHS[0] + 1), "same").argmax()
    return np.r_[_rising(counts[:mode]), _rising(counts[mode:][::-1])[::-1]]


def _rising(counts: Array) -> Array:
    """Return the increasing isotonic regression of the counts, by the max-min formula."""
    cumulative, places = np.r_[0, np.cumsum(counts)], np.arange(len(counts))
    lengths = 1 + places - places[:, None]
    means = (cumulative[1:] - cumulative[:-1, None]) / np.maximum(lengths, 1)
    least = np.minimum.accumulate(means[:, ::-1], axis=1)[:, ::-1]
    return np.asarray((least * (lengths > 0)).max(axis=0, initial=0))

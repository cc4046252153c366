"""A starting partition, made by cutting cells in two: at a clear valley, or else by two-means.

Plain k-means would depend on the columns' units, and would cut across a row of groups.
"""

import heapq
from typing import NamedTuple

import numpy as np

from .._families.numerics.axes import eigenpairs
from .._typing import Array
from .discriminants import whitened

# For speed, a cut is chosen on an evenly thinned subset of at most so many of a cell's rows.
_MOST_ROWS = 4000
# A two-means cut leaves at least so many rows on each side, so that it isolates no lone outlier.
LEAST_ROWS = 6
# Each candidate direction is refined by so many two-means steps. EM does the rest.
_TWO_MEANS_STEPS = 3
# Valleys are sought in a histogram of so many bins, with narrow to wide windows of these widths.
_BINS, _WIDTHS = 96, (1, 2, 4, 8, 12, 16, 24)
# A valley that is so many standard errors deep is cut first. This only guides the start of EM.
_CLEAR_DEPTH = 4.0


class Cut(NamedTuple):
    """A cell's best cut. Cuts sort by the depth of their valley, and then by the cell's size."""

    rank: tuple[float, float, int]
    rows: Array
    upper: Array  # whether each of the rows lies above the cut


def first_cells(points: Array, count: int) -> Array:
    """Return a label for each of (rows, columns) points; there may be fewer than ``count``."""
    cuts = [_best_cut(points, np.arange(len(points)))]
    while len(cuts) < count and cuts[0].rank[0] < np.inf:
        cut = heapq.heappop(cuts)
        for side in (cut.upper, ~cut.upper):
            heapq.heappush(cuts, _best_cut(points, cut.rows[side]))
    labels = np.empty(len(points), dtype=int)
    for label, cut in enumerate(cuts):
        labels[cut.rows] = label
    return labels


def _best_cut(points: Array, rows: Array) -> Cut:
    """Return the best cut of these rows. Its rank is infinite if they cannot be cut."""
    some = points[rows[:: -(-len(rows) // _MOST_ROWS)]]
    whole = Cut((np.inf, 0, rows[0]), rows, rows < 0)
    if len(rows) < 2 * LEAST_ROWS or not np.ptp(some, axis=0).any():
        return whole
    z, whitening = whitened(some)
    directions = _directions(some, z)
    thresholds, merits = _valleys(z @ directions)
    if (depth := merits.max()) < _CLEAR_DEPTH:
        depth, (thresholds, merits) = 0, _two_means(z @ directions)
    best = merits.argmax()
    upper = (points[rows] - some.mean(axis=0)) @ whitening @ directions[:, best] > thresholds[best]
    return Cut((-depth, -len(rows), rows[0]), rows, upper) if 0 < upper.mean() < 1 else whole


def _directions(points: Array, z: Array) -> Array:
    """Return candidate directions in z: the columns, the principal axes and the kurtosis axes.

    Each is also returned as refined by two-means, if there are enough rows.
    """
    scaled = (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-300)
    scores = [scaled, whitened(scaled)[0]]
    scores.append(z @ eigenpairs((z.T * (z**2).sum(axis=1)) @ z)[1])
    first = turned = z.T @ np.hstack(scores)
    # With few rows for the columns, a freely chosen direction can separate any labels.
    for _ in range(_TWO_MEANS_STEPS if len(z) > 10 * z.shape[1] > 10 else 0):
        turned = z.T @ (z @ turned > _two_means(z @ turned)[0])
    return np.hstack([first, turned]) if turned is not first else np.asarray(first)


def _valleys(scores: Array) -> tuple[Array, Array]:
    """Return the place and the depth of each column's deepest valley."""
    (low, high), each = np.sort(scores, axis=0)[[2, -3]], np.arange(scores.shape[1])
    step = (high - low) / _BINS + 1e-300
    places = ((scores - low) / step).clip(0, _BINS - 1).astype(int) + _BINS * each
    counts = np.bincount(places.ravel(), minlength=_BINS * len(each)).reshape(-1, _BINS)
    found = [_depths(counts, width) for width in _WIDTHS]
    middles = [np.arange(_BINS + 1 - 3 * width) + 1.5 * width for width in _WIDTHS]
    best = np.hstack(found).argmax(axis=1)
    return low + step * np.hstack(middles)[best], np.hstack(found)[each, best]


def _two_means(scores: Array) -> tuple[Array, Array]:
    """Return each column's least squares cut, and the share of its variance that this explains."""
    ordered, n = np.sort(scores, axis=0), len(scores)
    centred, shares = ordered - ordered.mean(axis=0), np.arange(1, n)[:, None] / n
    between = (centred.cumsum(axis=0)[:-1] / n) ** 2 / (shares * (1 - shares))
    place = LEAST_ROWS - 1 + between[LEAST_ROWS - 1 : n - LEAST_ROWS + 1].argmax(axis=0)
    each = np.arange(scores.shape[1])
    thresholds = (ordered[place, each] + ordered[place + 1, each]) / 2
    return thresholds, between[place, each] / (centred.var(axis=0) + 1e-300)


def _depths(counts: Array, width: int) -> Array:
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

"""A first partition, by cutting cells in two: at a clear valley, or else where they are widest.

k-means would need units, and would cut across a row of groups.
"""

import heapq
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .valleys import depths, whitened

_MOST_ROWS = 4000
LEAST_ROWS = 6
_STEPS = 3
_BINS, _WIDTHS = 96, (1, 2, 4, 8, 12, 16, 24)
# A valley of so many standard errors is cut first. It is no test: one follows.
_CLEAR = 4.0


class Cut(NamedTuple):
    """A cell's best cut. The most urgent sorts first."""

    rank: tuple[float, float, int]
    rows: Array
    upper: Array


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
    some = points[rows[:: -(-len(rows) // _MOST_ROWS)]]
    whole = Cut((np.inf, 0, rows[0]), rows, rows < 0)
    if len(rows) < 2 * LEAST_ROWS or not np.ptp(some, axis=0).any():
        return whole
    z, turn = whitened(some)
    directions = _directions(some, z)
    limits, merits = _valleys(z @ directions)
    if (depth := merits.max()) < _CLEAR:
        depth, (limits, merits) = 0, _two_means(z @ directions)
    best = merits.argmax()
    upper = (points[rows] - some.mean(axis=0)) @ turn @ directions[:, best] > limits[best]
    return Cut((-depth, -len(rows), rows[0]), rows, upper) if 0 < upper.mean() < 1 else whole


def _directions(points: Array, z: Array) -> Array:
    """Return the columns, the principal axes and those of kurtosis, and where they lead."""
    scaled = (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-300)
    scores = [scaled, scaled @ np.linalg.eigh(scaled.T @ scaled)[1]]
    scores.append(z @ np.linalg.eigh((z.T * (z**2).sum(axis=1)) @ z)[1])
    first = turned = z.T @ np.hstack(scores)
    # With few rows for the columns, a direction that is free to turn can part any labels.
    for _ in range(_STEPS if len(z) > 10 * z.shape[1] > 10 else 0):
        turned = z.T @ (z @ turned > _two_means(z @ turned)[0])
    return np.hstack([first, turned]) if turned is not first else np.asarray(first)


def _valleys(scores: Array) -> tuple[Array, Array]:
    """Return the place and the depth of each column's deepest valley."""
    (low, high), each = np.sort(scores, axis=0)[[2, -3]], np.arange(scores.shape[1])
    step = (high - low) / _BINS + 1e-300
    places = ((scores - low) / step).clip(0, _BINS - 1).astype(int) + _BINS * each
    counts = np.bincount(places.ravel(), minlength=_BINS * len(each)).reshape(-1, _BINS)
    found = [depths(counts, width) for width in _WIDTHS]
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
    limits = (ordered[place, each] + ordered[place + 1, each]) / 2
    return limits, between[place, each] / (centred.var(axis=0) + 1e-300)

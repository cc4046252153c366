"""Curved clusters, along which a straight line can fake a valley or hide one."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import chdtrc

from .._families.numerics.axes import eigenpairs
from .._typing import Array
from .discriminants import thinned, whitened

# The level of the test for a bend. It is low, since a bend puts a true valley to a further test.
_BEND_LEVEL = 1e-3
# A curve is thin if a row's place across it explains this share of its distance from the valley.
_THIN_SHARE = 0.4
# A density that falls to this share of the peak's is too low for chance.
_CLEAR_DIP = 0.6
# Two sets reach around each other if the best cut misplaces this share of the smaller one.
_INTERLOCKED_SHARE = 0.04
# Neighbours are sought among at most so many rows, since all their distances are computed.
_MOST_ROWS, _NEIGHBOURS = 1000, 5
# The rows of each set that count as near the contact: this share of the smaller set, or so many.
_NEAR_SHARE, LEAST_NEAR_ROWS = 0.25, 40


class Bend(NamedTuple):
    """The plane in which the rows curve from one peak to the other."""

    plane: Array  # (rows, 2) whitened
    thin: bool  # the rows keep close to the curve


def find_bend(z: Array, scores: Array, windows: Array) -> Bend | None:
    """Return how the whitened rows bend around a valley of their scores, or None if they do not.

    The ends of an arc pile up on its chord, as two peaks. The rows in its valley then lie to one
    side of those in the peaks, or in a ring to both sides. So the squared distance from the valley
    is regressed on the other directions, and on the squares of the two along which the spread
    changes most. ``windows`` has the scores at the ends of the two peaks and the valley between.
    """
    between = (scores > windows[0, 0]) & (scores < windows[2, 1])
    first, valley, second = windows.mean(axis=1)
    if z.shape[1] < 2 or between.sum() < 4 * z.shape[1] or not first < valley < second:
        return None
    along = z.T @ scores
    across = whitened(z - np.outer(z @ along, along / (along @ along)))[0]
    near, upper = across[between], scores[between] > valley
    squares = ((scores[between] - valley) / (np.where(upper, second, first) - valley)) ** 2
    squares = _centred_by_side(squares, upper)
    slopes = np.linalg.lstsq(_centred_by_side(near, upper), squares, rcond=None)[0]
    directions = np.c_[slopes, eigenpairs((near.T * squares) @ near)[1][:, [0, -1]]]
    features = _centred_by_side((near @ directions) ** [1, 2, 2], upper)
    explained = (squares @ features) ** 2 / (
        (features**2).sum(axis=0) * (squares @ squares) + 1e-300
    )
    # A squared correlation times the number of rows is about chi-squared, if nothing bends.
    if chdtrc(2 * across.shape[1], len(near) * explained.max()) > _BEND_LEVEL:
        return None
    plane = whitened(np.c_[scores, across @ directions[:, explained.argmax()]])[0]
    return Bend(plane, explained.max() > _THIN_SHARE + z.shape[1] / len(near))


def density_dips(plane: Array, scores: Array, windows: Array) -> bool:
    """Say whether the rows of a valley lie farther apart in the plane than those of its lower peak.

    On a log scale, half of the dip in the histogram must remain, or a dip that is clear in itself.
    """
    first, valley, second = (np.flatnonzero((lo <= scores) & (scores < hi)) for lo, hi in windows)
    peak, tree = min(first, second, key=len), KDTree(plane)
    if min(len(valley), len(peak)) < _NEIGHBOURS:
        return True
    # The density at a row is inversely proportional to the area that holds its nearest neighbours.
    radii = (tree.query(plane[rows], [_NEIGHBOURS + 1])[0] for rows in (valley, peak))
    low, high = (-2 * np.log(each + 1e-300).mean() for each in radii)
    return bool(low - high < np.log(max(np.sqrt(len(valley) / len(peak)), _CLEAR_DIP)))


def _centred_by_side(values: Array, upper: Array) -> Array:
    sides = np.c_[~upper, upper].astype(float)
    return np.asarray(values - sides @ np.linalg.lstsq(sides, values, rcond=None)[0])


def interlocked(scores: Array, second: Array) -> bool:
    """Say whether no cut of the scores parts two sets that are large enough to test in part."""
    ordered, smaller = second[scores.argsort()], min(second.sum(), (~second).sum())
    misplaced = (ordered.cumsum() + (~ordered).sum() - (~ordered).cumsum()).min()
    return bool(smaller > LEAST_NEAR_ROWS and misplaced > _INTERLOCKED_SHARE * smaller)


def near_contact(points: Array, second: Array) -> tuple[Array, Array]:
    """Return scores of the rows around the place where two sets come closest, and their sets.

    A row's score is its distance from the first set less that from the second, which follows the
    border between them however that curves.
    """
    points = points / (points.std(axis=0) + 1e-300)
    sets = np.flatnonzero(~second), np.flatnonzero(second)
    one, other = (points[rows[thinned(len(rows), _MOST_ROWS // 2)]] for rows in sets)
    distances = cdist(one, other, "sqeuclidean")
    # Several neighbours on each side mark the contact, so that one stray row does not.
    closest = np.sort(distances, axis=1)[:, :_NEIGHBOURS].sum(axis=1).argmin()
    theirs = distances[closest].argsort()[:_NEIGHBOURS]
    ours = distances[:, theirs].sum(axis=1).argsort()[:_NEIGHBOURS]
    radii = ((points - (one[ours].mean(axis=0) + other[theirs].mean(axis=0)) / 2) ** 2).sum(axis=1)
    count = max(int(_NEAR_SHARE * min(map(len, sets))), LEAST_NEAR_ROWS)
    nearest = [rows[radii[rows].argsort()[:count]] for rows in sets]
    near = np.concatenate([rows[thinned(len(rows), _MOST_ROWS // 2)] for rows in nearest])
    distances, second = cdist(points[near], points[near]), second[near]
    np.fill_diagonal(distances, distances.max())
    first, other = (
        np.sort(distances[:, side])[:, :_NEIGHBOURS].mean(axis=1) for side in (~second, second)
    )
    return (first - other)[:, None], second


def parted_neighbours(points: Array, labels: Array) -> int:
    """Return how many pairs of nearest neighbours get different labels."""
    some = thinned(len(points), _MOST_ROWS)
    points = points[some] / (points.std(axis=0) + 1e-300)
    count = min(_NEIGHBOURS, len(points) - 1)
    nearest = cdist(points, points, "sqeuclidean").argpartition(count, axis=1)[:, : count + 1]
    return int((labels[some][nearest] != labels[some][:, None]).sum())

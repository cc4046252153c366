"""Starting points from partitions of the rows: even cuts, gaps, k-means++ and Ward's tree."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward
from scipy.spatial.distance import pdist

from ..._families.base import Constraints
from ..._families.numerics.arrays import row_dot
from ..._typing import Array, Rng
from ..em import expect
from ..runs import Objective

# EM refines a partition anyway, so k-means takes only this many steps.
_LLOYD_STEPS = 4
# Ward's tree needs all pairwise distances, so it is built on at most this many rows, or on
# this many for each component if that is more.
MOST_TREE_ROWS, _TREE_ROWS_PER_COMPONENT = 300, 5


def from_responsibilities(
    objective: Objective, given: Array, dataset: Array, base: Array, constraints: Constraints
) -> Array:
    """Return theta by M-steps from (runs, components, rows) responsibilities.

    The M-steps start from ``base``. It and ``constraints`` have an entry for each data set.
    """
    family = objective.family
    # A component with no rows gets a small share of every row, so that its M-step is defined.
    if not (filled := given.any(axis=2, keepdims=True)).all():
        given = given + ~filled * 0.01
    theta = np.zeros((len(given), given.shape[1], 1 + family.n_params))
    theta[..., 1:] = base[dataset, None]
    constraints = constraints.take(dataset)
    with np.errstate(all="ignore"):
        for _ in range(family.n_start_steps):
            statistics = expect(objective, theta, dataset, given=given).statistics
            theta[..., 1:] = family.maximize(theta[..., 1:], statistics, constraints)
    counts = statistics[..., 0] + 1e-3
    theta[..., 0] = np.log(counts / counts.sum(axis=1, keepdims=True))
    return theta


def tree_labels(points: Array, weights: Array, n_components: int) -> Array:
    """Return (data sets, 1, rows) labels from Ward's hierarchical clustering.

    The tree is built on evenly spaced rows. Every row then joins the nearest cluster's centre.
    """
    labels = np.zeros((len(points), 1, points.shape[2]), dtype=np.intp)
    for label, x, weight in zip(labels, points, weights, strict=True):
        label[:] = tree_cuts(x, weight, [n_components])
    return labels


def tree_cuts(x: Array, weights: Array, counts: Sequence[int] | Array) -> Array:
    """Return (counts, rows) labels from one tree, on (columns, rows) points."""
    labels, rows = np.zeros((len(counts), x.shape[1]), dtype=np.intp), np.flatnonzero(weights)
    most = max(MOST_TREE_ROWS, _TREE_ROWS_PER_COMPONENT * max(counts))
    some = x[:, rows[:: -(-len(rows) // most)]]
    if some.shape[1] <= min(counts):
        return labels
    tree = ward(pdist(some.T))
    for label, count in zip(labels, counts, strict=True):
        classes = fcluster(tree, count, "maxclust")
        member = classes == np.unique(classes)[:, None]
        centres = member @ some.T / member.sum(axis=1, keepdims=True)
        label[:] = np.argmin((centres**2).sum(axis=1, keepdims=True) - 2 * centres @ x, axis=0)
    return labels


def between_squares(points: Array, weights: Array, n_components: int, labels: Array) -> Array:
    """Return the weighted sum of the squared centres of (data sets, rows) labels."""
    mass = (labels[:, None] == np.arange(n_components)[:, None]) * weights[:, None]
    sums = mass @ points.swapaxes(1, 2)
    return np.asarray((row_dot(sums, sums) / (mass.sum(axis=2) + 1e-300)).sum(axis=1))


def interval_labels(points: Array, weights: Array, n_components: int) -> Array:
    """Cut one coordinate at equal counts, at equal lengths, and at its widest gaps."""
    order = np.argsort(points, axis=1, kind="stable")
    x, weights = np.take_along_axis(points, order, 1), np.take_along_axis(weights, order, 1)
    cumulative = np.cumsum(weights, axis=1)
    by_count = (cumulative - weights / 2) / cumulative[:, -1:] * n_components
    by_length = (x - x[:, :1]) / (x[:, -1:] - x[:, :1] + 1e-300) * n_components
    gaps = np.diff(x, axis=1, prepend=x[:, :1])
    widest = np.sort(gaps, axis=1)[:, -min(n_components - 1, x.shape[1]), None]
    by_gap = np.cumsum(gaps >= widest, axis=1)
    labels = np.minimum(np.stack([by_count, by_length, by_gap], 1).astype(int), n_components - 1)
    return np.take_along_axis(labels, np.argsort(order, axis=1)[:, None], 2)


def kmeans_labels(
    points: Array, weights: Array, n_components: int, count: int, rng: Rng, tries: int = 4
) -> Array:
    """Return (data sets, count, rows) labels from k-means++ seeds.

    Every other partition gets greedy seeds and Lloyd steps, which find compact
    groups; the rest stay rough, for variety. scikit-learn's own k-means cannot
    batch over data sets and starts. The first partition is the best of ``tries``.
    """
    sets = np.arange(len(points))[:, None]
    squares = np.einsum("sdn,sdn->sn", points, points)[:, None]

    def distances(centres: Array) -> Array:
        table = -2 * centres @ points
        table += squares
        table += (centres**2).sum(axis=2, keepdims=True)
        return np.maximum(table, 0, out=table)

    def draw(odds: Array, size: int) -> Array:
        cumulative = np.cumsum(odds, axis=1)
        level = rng.random(size)[:, None] * cumulative[:, None, -1:]
        return points[sets, :, (cumulative[:, None, :-1] < level).sum(axis=2)]

    def partition(careful: bool) -> tuple[Array, Array]:
        seeds = [distances(draw(weights, 1))[:, 0]]
        nearest = seeds[0]
        while len(seeds) < n_components:
            odds = weights * (nearest if careful else np.sqrt(nearest))
            options = distances(draw(odds, 4 if careful else 1))
            cost = np.minimum(options, nearest[:, None]) @ weights[..., None]
            seeds.append(options[sets[:, 0], cost[..., 0].argmin(axis=1)])
            nearest = np.minimum(nearest, seeds[-1])
        table = np.stack(seeds, axis=1)
        mass = None
        for _ in range(_LLOYD_STEPS if careful else 0):
            before, mass = mass, (table == table.min(axis=1, keepdims=True)) * weights[:, None]
            if before is not None and np.array_equal(before, mass):
                break
            table = distances(mass @ points.swapaxes(1, 2) / (mass.sum(2, keepdims=True) + 1e-300))
        return table.argmin(axis=1), (table.min(axis=1) * weights).sum(axis=1)

    first, inertia = zip(*(partition(True) for _ in range(tries)), strict=True)
    best = np.array(first)[np.argmin(inertia, axis=0), sets[:, 0]]
    return np.stack([best, *(partition(start % 2 == 0)[0] for start in range(1, count))], axis=1)

"""Starting partitions that cut one component in two, without a seed.

The component is whitened. Planes are tried across its columns, its principal axes, its
skewness vector and the eigenvectors of its fourth moments, and those that part the rows
best are kept. Further cuts go by radius, and around the farthest rows.
"""

import numpy as np

from ..._families.numerics.arrays import row_dot
from ..._families.numerics.axes import eigenpairs, principal_scores, standardized
from ..._typing import Array

# Where a plane cuts off a tail, in standard deviations: about a tenth of a normal component.
_TAIL_CUT = 1.3
# In many columns, only this many of the extreme eigenvectors are tried, to bound the work.
_MOST_AXES = 12
# Columns that are independent within a component differ between groups along their leading
# principal axes. If there are more than this many, the cuts are made in the space of those axes.
_MOST_DIMENSIONS = 2 * _MOST_AXES
# A row with less than this share of the largest mass has no say in a component's cuts.
_LEAST_MASS = 1e-4
# Where one column is cut, in standard deviations. The middle cut is just off 0, so that rounding
# cannot decide the side of a value that lies at the mean.
_ONE_COLUMN_CUTS = (-1.4, -0.7, 1e-9, 0.7, 1.4)


def cut_labels(points: Array, mass: Array, metric: str, n_planes: int) -> Array:
    """Return (fits, ways, rows): which rows of (fits, d, rows) points go to the first child.

    ``n_planes`` cuts go through the centre, and one fewer through a tail.
    """
    # A component among many has few of the rows. The others' side does not matter, and costs time.
    own = mass > _LEAST_MASS * mass.max(axis=1, keepdims=True)
    rows = np.argsort(~own, axis=1, kind="stable")[:, None, : max(own.sum(axis=1).max(), 1)]
    mass_kept = np.take_along_axis(mass * own, rows[:, 0], axis=1)
    sides = _cut(np.take_along_axis(points, rows, axis=2), mass_kept, metric, n_planes)
    labels = np.zeros((*sides.shape[:2], mass.shape[1]), dtype=bool)
    np.put_along_axis(labels, rows, sides, axis=2)
    return labels & own[:, None]


def _cut(points: Array, mass: Array, metric: str, n_planes: int) -> Array:
    share = mass / (mass.sum(axis=1, keepdims=True) + 1e-300)
    x = standardized(points, share)
    np.clip(x, -1e6, 1e6, out=x)  # rows of other components, where this one is nearly constant
    if x.shape[1] == 1:
        return _cut_one_column(x[:, 0], share)
    if metric != "full" and x.shape[1] > _MOST_DIMENSIONS:
        x = principal_scores(x, share, _MOST_DIMENSIONS)[0]
    values, vectors = eigenpairs((x * share[:, None]) @ x.swapaxes(1, 2))
    # Where the rows are too few to span the columns, the empty directions stay empty.
    principal = (vectors / np.sqrt(np.maximum(values, 1e-12))[:, None]).swapaxes(1, 2) @ x
    z = principal if metric == "full" else x
    radius = np.einsum("fdn,fdn->fn", z, z)
    heavy = z * (share * radius)[:, None]
    fourth = eigenpairs(heavy @ z.swapaxes(1, 2))[1].swapaxes(1, 2) @ z
    skew = heavy.sum(axis=2)[:, None] @ z
    if x.shape[1] > 2 * _MOST_AXES:
        fourth = np.delete(fourth, np.s_[_MOST_AXES:-_MOST_AXES], axis=1)
    along = np.concatenate([principal[:, : -_MOST_AXES - 1 : -1], x, fourth, skew], axis=1)
    squares = along * along
    # Each direction points to its longer tail, so the sign of a column changes nothing.
    sds = np.sqrt(squares @ share[..., None]) + 1e-150
    along /= np.copysign(sds, (squares * along) @ share[..., None])

    central = _best_planes(along > 1e-9, z, share, n_planes, first=True)
    tails = _best_planes(along > _TAIL_CUT, z, share, n_planes - 1, first=False)
    held = mass > 0.25 * np.minimum(mass.max(axis=1, keepdims=True), 1)
    farthest = z[np.arange(len(z)), :, np.argmax(radius * held, axis=1)]
    towards = (farthest[:, None] @ z)[:, 0]
    others = [
        towards > 0.6 * (farthest**2).sum(axis=1, keepdims=True),
        radius > row_dot(radius, share)[:, None],
        np.abs(fourth[:, -1]) > np.abs(fourth[:, -2:][:, 0]),
        np.abs(fourth[:, -1]) > 1,
    ]
    return np.concatenate([central, tails, np.stack(others, axis=1)], axis=1)


def _cut_one_column(z: Array, share: Array) -> Array:
    """Cut at five places, near both extremes, and by distance from the centre."""
    even_share = 1 / (share > 0).sum(1, keepdims=True).clip(1)
    held = share > 0.25 * np.minimum(share.max(axis=1, keepdims=True), even_share)
    least = np.where(held, z, 0).min(axis=1, keepdims=True)
    most = np.where(held, z, 0).max(axis=1, keepdims=True)
    inner = [z > np.clip(place, 0.7 * least, 0.7 * most) for place in _ONE_COLUMN_CUTS]
    return np.stack([*inner, z > 0.85 * least, z > 0.85 * most, np.abs(z) > 0.7], axis=1)


def _best_planes(sides: Array, z: Array, share: Array, count: int, first: bool) -> Array:
    """Return the ``count`` cuts with most variance between their sides.

    With ``first``, cut 0 (across the first principal axis) is always among them.
    """
    inside = sides * share[:, None]
    weight = inside.sum(axis=2)
    sums = inside @ z.swapaxes(1, 2)
    between = row_dot(sums, sums) / (weight * (1 - weight) + 1e-12)
    if first:
        between[:, 0] = np.inf
    # Rounded, so that equal cuts tie in every system of units.
    best = np.argsort(-np.round(between, 9), axis=1, kind="stable")[:, :count]
    return sides[np.arange(len(sides))[:, None], best]

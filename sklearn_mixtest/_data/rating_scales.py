"""Recognise columns that are sums or means of rating items, in any units.

Such a column lies on an even grid of few steps, and has a wall: a last value that is still well
filled, where a measurement would trail off.
"""

import numpy as np

from .._typing import Array
from .grids import Grid

_LEAST_STEPS, _MOST_STEPS = 8, 120
_LEAST_REPEATS = 2
# The count and share of a last value that suggest a wall, and those that show one by themselves.
_LIKELY, _SURE = (3, 0.005), (10, 0.05)
# An end that is not reached lies about this share of the range further out.
_BEYOND = 0.25


def find_scale_ends(
    columns: Array, counts: Array, grids: dict[int, Grid]
) -> dict[int, tuple[float, float]]:
    """Return the ends of each of several columns that is a rating scale.

    Where most of the columns on such grids have a likely wall, all of them count.
    """
    ends, walls = {}, {}
    for index, grid in grids.items() if len(columns) > 1 else ():
        seen = ~np.isnan(columns[index])
        column, weights = columns[index, seen], counts[seen]
        reached = np.array([column.min(), column.max()])
        n_steps = np.ptp(column) / grid.typical_step
        if not (
            grid.even
            and _LEAST_STEPS - 0.5 < n_steps < min(_MOST_STEPS, weights.sum() / _LEAST_REPEATS)
        ):
            continue
        at_ends = (np.abs(column - reached[:, None]) < grid.typical_step / 2) @ weights
        likely, sure = (
            at_ends >= max(least, share * weights.sum()) for least, share in (_LIKELY, _SURE)
        )
        low, high = reached + _BEYOND * np.ptp(column) * np.array([-1, 1]) * ~likely
        ends[index], walls[index] = (float(low), float(high)), (likely.any(), sure.any())
    most = 2 * sum(likely for likely, _ in walls.values()) > max(len(walls), 2)
    return {index: found for index, found in ends.items() if most or walls[index][1]}

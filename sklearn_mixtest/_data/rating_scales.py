"""Recognise columns that are sums or means of rating items, in any units.

Such a column lies on an even grid of few steps. Near an end it has a wall: a last value that is
still well filled, where a measurement would trail off. In the middle only its tails are short.
"""

import numpy as np

from .._typing import Array
from .grids import Grid

_LEAST_STEPS, _MOST_STEPS = 8, 120
_LEAST_REPEATS = 2
# Measurements are seldom so coarse in all of so many columns.
_COARSE_STEPS, _COARSE_COLUMNS = 50, 3
# The count and share of a last value that suggest a wall, and those that show one by themselves.
_LIKELY, _SURE = (3, 0.005), (10, 0.05)
# The end opposite a wall lies about this share of the range further out.
_BEYOND = 0.25
# With no wall at all, the ends are at least so many standard deviations from the mean.
_NEAREST_END = 3.0


def find_scale_ends(
    columns: Array, counts: Array, grids: dict[int, Grid]
) -> dict[int, tuple[float, float]]:
    """Return the ends of each of several columns that is a rating scale.

    Where most of the columns on such grids have a likely wall, or all are coarse, all count.
    """
    ends, walls, coarse = {}, {}, 0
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
        coarse += n_steps < _COARSE_STEPS + 0.5
        at_ends = (np.abs(column - reached[:, None]) < grid.typical_step / 2) @ weights
        likely, sure = (
            at_ends >= max(least, share * weights.sum()) for least, share in (_LIKELY, _SURE)
        )
        ends[index], walls[index] = _ends(column, weights, likely), (likely.any(), sure.any())
    most = 2 * sum(likely for likely, _ in walls.values()) > max(len(walls), 2)
    every = most or coarse >= max(len(ends), _COARSE_COLUMNS)
    return {index: found for index, found in ends.items() if every or walls[index][1]}


def _ends(column: Array, weights: Array, walled: Array) -> tuple[float, float]:
    low, high = column.min(), column.max()
    if walled.any():
        beyond = _BEYOND * (high - low) * ~walled
        return float(low - beyond[0]), float(high + beyond[1])
    mean = np.average(column, weights=weights)
    reach = _NEAREST_END * np.sqrt(np.average((column - mean) ** 2, weights=weights))
    return float(min(low, mean - reach)), float(max(high, mean + reach))

"""Recognise columns that are sums or means of rating items, in any units.

Such a column lies on an even grid of few steps. Near an end it has a wall: a last value that is
still well filled, where a measurement would trail off. In the middle only its tails are short.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .grids import Grid

_LEAST_STEPS, _MOST_STEPS = 8, 120
_LEAST_REPEATS = 2
# Measurements are seldom so coarse in all of so many columns.
_COARSE_STEPS, _COARSE_COLUMNS = 50, 3
# The count and share of a last value that suggest a wall, and those that show one by themselves.
_LIKELY, _SURE = (3, 0.005), (10, 0.05)
# A scale spans at least so many of a group's standard deviations, unless two walls show otherwise.
_LEAST_SPAN = 6.5


class Scale(NamedTuple):
    """A column's least and greatest value, and which of the two is a wall."""

    reached: Array
    walls: Array

    def ends(self, sd: float) -> Array:
        """Return the ends of the scale, given the standard deviation within a group."""
        lacking = max(_LEAST_SPAN * sd - np.ptp(self.reached), 0.0)
        outward = np.array([-1, 1]) * ~self.walls
        return np.asarray(self.reached + outward * lacking / max(np.abs(outward).sum(), 1))


def find_scales(columns: Array, counts: Array, grids: dict[int, Grid]) -> dict[int, Scale]:
    """Return each of several columns that is a rating scale.

    Where most of the columns on such grids have a likely wall, or all are coarse, all count.
    """
    scales, sure, coarse = {}, {}, 0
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
        likely, shown = (
            at_ends >= max(least, share * weights.sum()) for least, share in (_LIKELY, _SURE)
        )
        scales[index], sure[index] = Scale(reached, likely), shown.any()
    most = 2 * sum(scale.walls.any() for scale in scales.values()) > max(len(scales), 2)
    every = most or coarse >= max(len(scales), _COARSE_COLUMNS)
    return {index: scale for index, scale in scales.items() if every or sure[index]}

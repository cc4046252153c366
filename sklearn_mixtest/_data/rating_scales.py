"""Recognise columns that are sums or means of rating items, in any units.

Such a column lies on an even grid of few steps. A group near an end of the scale shows a floor or
ceiling effect: the last value is still frequent, where a measurement would trail off. A group in
the middle of the scale only has short tails. The thresholds are rules of thumb, which trade missed
scales against rounded measurements that are mistaken for scales.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .grids import Grid
from .guesses import is_pile

# A scale has a number of steps in this range, and on average at least so many rows on each.
_LEAST_STEPS, _MOST_STEPS, _LEAST_REPEATS = 8, 120, 2
# Measurements are seldom so coarse in all of so many columns.
_COARSE_STEPS, _COARSE_COLUMNS = 50, 3
# Where other columns agree, an end shows a floor or ceiling effect with this count and share.
_LIKELY_ROWS, _LIKELY_SHARE = 3, 0.005
# A scale spans at least so many of a group's standard deviations, unless both ends are piled up.
_LEAST_SPAN = 6.5


class Scale(NamedTuple):
    """A column's least and greatest value, and whether each has a floor or ceiling effect."""

    reached: Array
    piled_up: Array

    def ends(self, sd: float) -> Array:
        """Return the ends of the scale, given the standard deviation within a group."""
        lacking = max(_LEAST_SPAN * sd - np.ptp(self.reached), 0.0)
        outward = np.array([-1, 1]) * ~self.piled_up
        return np.asarray(self.reached + outward * lacking / max(np.abs(outward).sum(), 1))


def find_scales(columns: Array, counts: Array, grids: dict[int, Grid]) -> dict[int, Scale]:
    """Return each of several columns that is a rating scale.

    All columns on such grids count if most have a likely floor or ceiling, or if all are coarse.
    """
    scales, sure, coarse = {}, {}, 0
    for index, grid in grids.items() if len(columns) > 1 else ():
        seen = ~np.isnan(columns[index])
        column, weights = columns[index, seen], counts[seen]
        reached = np.array([column.min(), column.max()])
        n_steps = np.ptp(column) / grid.typical_step
        most_steps = min(_MOST_STEPS, weights.sum() / _LEAST_REPEATS)
        if not (grid.even and _LEAST_STEPS - 0.5 < n_steps < most_steps):
            continue
        coarse += n_steps < _COARSE_STEPS + 0.5
        inward = np.round(np.abs(column - reached[:, None]) / grid.typical_step)
        at_ends, beside = ((inward == steps) @ weights for steps in (0, 1))
        likely = at_ends >= max(_LIKELY_ROWS, _LIKELY_SHARE * weights.sum())
        shown = is_pile(at_ends, weights.sum())
        # A sum of items that often reaches its end also falls one step short of it.
        likely &= shown | (beside > 0)
        scales[index], sure[index] = Scale(reached, likely), shown.any()
    most = 2 * sum(scale.piled_up.any() for scale in scales.values()) > max(len(scales), 2)
    every = most or coarse >= max(len(scales), _COARSE_COLUMNS)
    return {index: scale for index, scale in scales.items() if every or sure[index]}

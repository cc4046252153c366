"""How continuous columns were recorded: rounded, heaped, censored, or piled on one value."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._typing import Array, Rng
from .batch import collapse
from .grids import Grid, find_grid, merge_near_ties, relative_error, with_direction
from .heaps import Precision, find_precisions
from .point_masses import find_point_masses
from .rating_scales import Scale, find_scales
from .table import Block, Table
from .units import Units

# The least standard deviation of a component, in steps of the grid. From here up, a normal density
# sums to 1 over the grid within 1e-4, so a component gains nothing by narrowing onto tied values.
FLOOR_IN_STEPS = 0.75
# The relative error of a censoring limit that is typed to ten digits, as our advice prints it.
_TYPING_ERROR = 5e-10
# Far from zero, data can vary in those last digits. So no value is moved onto a limit by more than
# this share of their spread.
_MOST_SNAPPED = 1e-3


class PointMass(NamedTuple):
    """One value that is repeated too often, in the user's units."""

    column: int
    value: float
    share: float
    # At an end of the data: which (0 or 1), and the limit of censoring that would explain it.
    end: int | None = None
    limit: float = np.nan


@dataclass(frozen=True)
class Recording:
    """What was done to the values on their way into the table, in standard units."""

    grids: dict[int, Grid] = field(default_factory=dict)  # by column, the grid of most rows
    # For columns with mixed precision: each grid (None if unrounded), with its share of the rows.
    heaps: dict[int, list[tuple[Grid | None, float]]] = field(default_factory=dict)
    least_value: float = -np.inf
    limits: tuple[float, float] | None = None  # of censoring
    rating_scales: dict[int, Scale] = field(default_factory=dict)
    # Set only under a power transform. The columns are then logs, and the grids in user's units.
    units: Units | None = None

    def record(self, responses: Array, rng: Rng) -> None:
        """Round exact (columns, rows) as the data were rounded, in place."""
        if self.units is None:
            self._round(responses, rng)
        elif self.grids or self.heaps:
            responses[:] = self.units.standardize(self._round(self.units.restore(responses), rng))

    def _round(self, columns: Array, rng: Rng) -> Array:
        for index in sorted(self.grids.keys() | self.heaps.keys()):
            ways = self.heaps.get(index) or [(self.grids[index], 1.0)]
            shares = [share for _, share in ways]
            chosen = rng.choice(len(ways), columns.shape[1], p=shares) if len(ways) > 1 else 0
            for way, (grid, _) in enumerate(ways):
                if grid is not None:
                    recorded = np.maximum(grid.record(columns[index]), self.least_value)
                    if self.units is not None and self.units.transform == "box-cox":
                        # Had a value been written as zero, the transform would have been refused.
                        recorded[recorded < grid.steps[0] / 100] = grid.steps[0]
                    np.copyto(columns[index], recorded, where=chosen == way)
        return columns

    def floors(self, n_columns: int) -> Array:
        """Return the least standard deviation that each column can show."""
        floors = np.zeros(n_columns)
        for index, grid in self.grids.items():
            floors[index] = grid.typical_step
        if self.heaps and n_columns == 1:
            # With one column, a narrow component could sit on a heap, so its step counts too.
            squares = (share * grid.typical_step**2 for grid, share in self.heaps[0] if grid)
            floors[0] = np.sqrt(sum(squares))
        return FLOOR_IN_STEPS * floors * (1 if self.units is None else np.exp(self.units.log_slope))


def censor(x: Array, limits: tuple[float, float]) -> tuple[Array, Array]:
    """Return the values cut at the limits, and their side: -1 below, 1 above, and else 0."""
    return np.clip(x, *limits), 1.0 * (x >= limits[1]) - (x <= limits[0])


def censored(table: Table, limits: tuple[float, float] | None) -> Table:
    """Return the table with its responses cut at the limits, and their side of censoring."""
    if limits is None:
        return table
    values, side = censor(_snapped(table["response"].values, limits), limits)
    return table | {"response": table["response"]._replace(values=values), "side": Block(side)}


def _snapped(x: Array, limits: tuple[float, float]) -> Array:
    """Move onto each limit the values that differ from it only by its rounding, or by theirs."""
    distinct = np.unique(x)
    spread = np.median(np.abs(distinct - np.median(distinct)))
    error = max(relative_error(distinct), _TYPING_ERROR)
    for limit in filter(np.isfinite, limits):
        tolerance = min(error * max(abs(limit), spread), _MOST_SNAPPED * spread or np.inf)
        x = np.where(np.abs(x - limit) <= tolerance, limit, x)
    return x


def read_recording(
    columns: Array, weights: Array, ties: Array, units: Units, from_zero: bool = False
) -> tuple[Recording, list[PointMass]]:
    """Return how continuous columns were recorded. ``ties`` is how often each row was seen."""
    recording, masses = Recording(least_value=0.0 if from_zero else -np.inf), []
    all_weights, all_ties = weights, ties
    for i in _columns_with_ties(columns, weights):
        column, weights, ties = columns[i], all_weights, all_ties
        if not (seen := ~np.isnan(column)).all():
            column, weights = column[seen], weights[seen]
            ties = weights if all_ties is all_weights else ties[seen]
        distinct, counts = collapse(column[None], ties)
        values, counts = merge_near_ties(distinct[0], counts)
        # Grids are found from the summed weights, and heaps and point masses from the ties.
        filled = counts
        if ties is not weights:
            filled = merge_near_ties(distinct[0], collapse(column[None], weights)[1])[1]
        precisions = find_precisions(values, counts, find_grid(values, filled))
        found = find_point_masses(values, counts, precisions, len(columns))
        if found and precisions[0].grid is None and len(precisions) == 1:
            # A filled-in value can hide a grid that shows no heaps.
            grid = find_grid(np.delete(values, found), np.delete(filled, found))
            precisions = [replace(precisions[0], grid=grid)]
        masses += [_point_mass(i, values, counts, index, precisions) for index in found]
        grids = [precision.grid for precision in precisions]
        if from_zero and grids[0] is not None and len(grids) == 1:
            grids = [with_direction(grids[0], values, filled)]
        if units.transform is None:
            grids = [grid and grid.standardized(units.centre[i], units.scale[i]) for grid in grids]
        if usual := grids[_usual(precisions)]:
            recording.grids[i] = usual
        if len(grids) > 1:
            shares = -np.diff([precision.share for precision in precisions], append=0)
            recording.heaps[i] = list(zip(grids, shares.tolist(), strict=True))
    if units.transform is not None and (recording.grids or recording.heaps):
        return replace(recording, units=units), masses
    if recording.grids:
        scales = find_scales(units.standardize(columns), all_ties, recording.grids)
        recording.rating_scales.update(scales)
    return recording, masses


def _columns_with_ties(columns: Array, weights: Array) -> list[int]:
    """Return the columns that vary, and in which a value recurs. Only those can show rounding."""
    ordered = np.sort(columns)  # Missing values come last.
    least, most = ordered[:, 0], np.fmax.reduce(ordered, axis=1)
    closest = np.fmin.reduce(np.diff(ordered), axis=1, initial=np.inf)
    repeated = ~np.isnan(columns[:, weights > 1]).all(axis=1)
    tied = repeated | (closest <= 1e-13 * np.maximum(np.abs(least), np.abs(most)))
    return np.flatnonzero(tied & (least < most)).tolist()


def _usual(precisions: Sequence[Precision]) -> int:
    """Return the index of the coarsest precision to which most rows were rounded."""
    return sum(precision.share > 0.5 for precision in precisions) - 1


def _point_mass(
    column: int, values: Array, counts: Array, index: int, precisions: Sequence[Precision]
) -> PointMass:
    """Describe the point mass at ``index``, and at an end the censoring limit that explains it."""
    mass = PointMass(column, values[index], counts[index] / counts.sum())
    if 0 < index < len(values) - 1:
        return mass
    outward, rest = (1, values[:-1]) if index else (-1, values[1:])
    nearest, step = rest[-1 if index else 0], precisions[_usual(precisions)].step
    # In a thin tail, neighbouring values are many steps apart.
    spacing = max(step, np.ptp(rest[-11:] if index else rest[:11]) / 10)
    limit = values[index]
    if abs(limit - nearest) > 5 * spacing > 0:
        # The pile stands apart, as when one code is written for every value past a limit. The
        # limit then lies just beyond the nearest other value: half a step, or a round number.
        digit = 10 ** np.floor(np.log10(spacing))
        round_number = outward * digit * (np.floor(outward * nearest / digit) + 1)
        limit = nearest + outward * step / 2 if step else round_number
    return mass._replace(end=int(index > 0), limit=limit)

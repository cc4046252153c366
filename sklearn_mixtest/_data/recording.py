"""How a continuous column was recorded: its grid, if it was rounded, and point masses."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._typing import Array
from ..exceptions import MixtureWarning, PointMassWarning
from .sample import collapse
from .units import Units

# From this many steps up, a normal density sums to 1 over the grid within 1e-4.
FLOOR_IN_STEPS = 0.75
# An uneven step may grow by this factor from one gap to the next. The logs of
# 1, 2, 3, ... are the steepest common case.
_STEP_GROWTH = 1.5
# With fewer repeats than this, ties off an even grid are taken for accidents.
_LEAST_TIED_SHARE = 0.1


@dataclass(frozen=True)
class Grid:
    """The values that could have been recorded, as knots of a map to the integers."""

    values: Array
    positions: Array
    steps: Array  # the step at each knot
    typical_step: float
    even: bool

    def record(self, x: Array) -> Array:
        return self.value_at(np.round(self.position_of(x)))

    def cell_edges(self, position: Array) -> tuple[Array, Array]:
        """Return the least and greatest values that are recorded at these positions."""
        return self.value_at(position - 0.5), self.value_at(position + 0.5)

    def position_of(self, x: Array) -> Array:
        """Map grid values to whole numbers. The grid goes on past its ends with the end steps."""
        inside = np.clip(x, self.values[0], self.values[-1])
        end_step = np.where(x < inside, self.steps[0], self.steps[-1])
        return np.asarray(np.interp(x, self.values, self.positions) + (x - inside) / end_step)

    def value_at(self, position: Array) -> Array:
        beyond = position - np.clip(position, 0, self.positions[-1])
        end_step = np.where(beyond < 0, self.steps[0], self.steps[-1])
        return np.asarray(np.interp(position, self.positions, self.values) + beyond * end_step)


@dataclass(frozen=True)
class Recording:
    """What was done to the values on their way into the table, in standard units."""

    grids: dict[int, Grid] = field(default_factory=dict)  # by column
    least_value: float = -np.inf

    def record(self, columns: Array) -> Array:
        """Treat exact (columns, rows) likewise, in place."""
        for index, grid in self.grids.items():
            columns[index] = np.maximum(grid.record(columns[index]), self.least_value)
        return columns

    def floors(self, n_columns: int) -> Array:
        """Return the least standard deviation that each column can show."""
        floors = np.zeros(n_columns)
        for index, grid in self.grids.items():
            floors[index] = FLOOR_IN_STEPS * grid.typical_step
        return floors


def read_recording(
    columns: Array, weights: Array, units: Units, names: Sequence[str]
) -> tuple[Recording, list[MixtureWarning]]:
    """Return how continuous columns were recorded, and any doubts about their ties."""
    grids: dict[int, Grid] = {}
    doubts: list[MixtureWarning] = []
    for i, column in enumerate(columns):
        ordered = column if (np.diff(column) >= 0).all() else np.sort(column)
        if weights.max() <= 1 and np.diff(ordered).min() > 1e-13 * np.abs(ordered[[0, -1]]).max():
            continue
        distinct, counts = collapse(column[None], weights)
        values, counts = merge_near_ties(distinct[0], counts)
        if (index := find_point_mass(counts)) is not None:
            doubts.append(
                PointMassWarning(
                    f"The value {values[index]:.10g} makes up {counts[index] / counts.sum():.0%} "
                    f"of {names[i]}, far more than its neighbours. A continuous mixture gives such "
                    "a point mass a component of its own, and tests reject because of it. Model it "
                    "apart, and fit the other rows."
                )
            )
        if grid := find_grid((values - units.centre[i]) / units.scale[i], counts):
            grids[i] = grid
    return Recording(grids), doubts


def merge_near_ties(values: Array, counts: Array) -> tuple[Array, Array]:
    """Merge sorted values that differ by rounding error alone, as 0.1 + 0.2 and 0.3."""
    noise = 64 * np.finfo(float).eps * max(abs(values[0]), abs(values[-1]))
    gaps = np.diff(values)
    if not len(gaps) or gaps.min() > noise or np.median(gaps[gaps >= gaps.mean()]) < 1e6 * noise:
        return values, counts
    starts = np.flatnonzero(np.r_[True, gaps > noise])
    return values[starts], np.add.reduceat(counts, starts)


def find_grid(values: Array, counts: Array) -> Grid | None:
    """Infer the grid from sorted distinct values, or return None if they are not rounded."""
    repeats = np.maximum(counts - 1, 0)
    if len(values) < 2 or not repeats.any():
        return None
    gaps = np.diff(values)
    step = _even_step(gaps)
    if step is not None:
        knots = values[np.argmax(counts)] + np.array([0, step])
        return Grid(knots, np.array([0.0, 1.0]), np.full(2, step), step, even=True)
    if repeats.sum() - repeats.max() < _LEAST_TIED_SHARE * (counts.sum() - repeats.max()):
        return None
    local = _local_steps(gaps)
    steps = np.sqrt(np.r_[local[0], local] * np.r_[local, local[-1]])
    positions = np.r_[0, np.cumsum(np.round(gaps / local))]
    # A spike gains most on a well-filled value with a wide step.
    filled = counts >= max(0.05 * counts.sum(), 2 * np.median(counts))
    typical = steps[filled].max(initial=np.median(steps))
    return Grid(values, positions, steps, float(typical), even=False)


def _even_step(gaps: Array) -> float | None:
    smallest = gaps.min()
    step = float(gaps[gaps < 1.5 * smallest].mean())
    multiples = gaps / step
    # A long gap magnifies the error in the step, and says nothing against a grid.
    short = multiples[multiples < 50]
    if 2 * len(short) < len(gaps) or np.abs(short - np.round(short)).max() > 0.02:
        return None
    return step


def _local_steps(gaps: Array) -> Array:
    """Return the largest steps that fit under the gaps and change only gradually."""
    ramp = np.log(_STEP_GROWTH) * np.arange(len(gaps))
    log_gaps = np.log(gaps)
    from_left = np.minimum.accumulate(log_gaps - ramp) + ramp
    from_right = np.minimum.accumulate((log_gaps + ramp)[::-1])[::-1] - ramp
    return np.exp(np.minimum(from_left, from_right))


def find_point_mass(counts: Array) -> int | None:
    """Return the index of a value repeated far more often than its neighbours."""
    least = max(5.0, 0.01 * counts.sum())
    if len(counts) < 2 or counts.max() < least:
        return None
    padded = np.pad(counts, 2)
    neighbours = np.max([padded[:-4], padded[1:-3], padded[3:-1], padded[4:]], axis=0)
    # Three times its neighbours, with room for Poisson noise in theirs.
    excess = counts - 3 * neighbours - 4 * np.sqrt(neighbours)
    excess[counts < least] = 0
    index = int(np.argmax(excess))
    return index if excess[index] > 0 else None

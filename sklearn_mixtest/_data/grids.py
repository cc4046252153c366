"""The grid to which a column was rounded.

The grid is inferred from the spacings between the sorted distinct values. Ties alone are no
evidence of rounding, since weights, duplicates and resampling give ties to unrounded data too.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtrc, xlogy

from .._typing import Array
from .guesses import BY_ACCIDENT

# The step of an uneven grid may grow by this factor from one spacing to the next. The logs of
# 1, 2, 3, ... are the steepest common case.
_STEP_GROWTH = 1.5
# If a smaller share of the rows than this are ties, an uneven grid is too fine to matter.
_LEAST_TIED_SHARE = 0.1
# The smallest spacing may be this many steps. Finer grids would fit unrounded values by accident.
FINEST_DIVISION = 20
# A spacing so many times the smallest magnifies the error in the step, and says nothing of a grid.
_LONG_SPACING = 50
# So few distinct values, each seen several times, are categories however they are spaced.
_FEW_VALUES = 6
# Three spacings in a row change smoothly if the second difference of their logs is below
# _MOST_CURVATURE. Unrounded values do so with a probability below _SMOOTH_BY_ACCIDENT.
_MOST_CURVATURE, _SMOOTH_BY_ACCIDENT = 0.15, 0.05


@dataclass(frozen=True)
class Grid:
    """The values that could have been recorded, as knots of a map to the integers."""

    values: Array
    positions: Array
    steps: Array  # the step at each knot
    typical_step: float
    even: bool
    # Added before the fraction is dropped: 0 rounds down, 0.5 to the nearest, and 1 up.
    lift: float = 0.5
    # A waiting time is placed at the middle of its cell. That is `shift` above the recorded value,
    # or `least` in a first cell that is only half as wide.
    shift: float = 0.0
    least: float = -np.inf

    @classmethod
    def through(cls, value: float, step: float) -> "Grid":
        """Return the even grid with this step that contains ``value``."""
        return cls(value + np.array([0, step]), np.array([0.0, 1.0]), np.full(2, step), step, True)

    def standardized(self, centre: float, scale: float) -> "Grid":
        values, steps = (self.values - centre) / scale, self.steps / scale
        return replace(
            self,
            values=values,
            steps=steps,
            typical_step=self.typical_step / scale,
            shift=self.shift / scale,
            least=self.least / scale,
        )

    def record(self, x: Array) -> Array:
        """Round exact values as the data were rounded."""
        return self.middle(self.value_at(np.floor(self.position_of(x) + self.lift)))

    def middle(self, written: Array) -> Array:
        """Return the middle of the cell of each recorded value."""
        return np.maximum(written + self.shift, self.least)

    def cell_edges(self, position: Array) -> tuple[Array, Array]:
        """Return the least and greatest values that are recorded at these positions."""
        return self.value_at(position - self.lift), self.value_at(position + 1 - self.lift)

    def position_of(self, x: Array) -> Array:
        """Map grid values to whole numbers. The grid goes on past its ends with the end steps."""
        inside = np.clip(x, self.values[0], self.values[-1])
        end_step = np.where(x < inside, self.steps[0], self.steps[-1])
        positions = np.interp(x, self.values, self.positions) + (x - inside) / end_step
        # A value may lie just between two cells, and a rounding error must not choose its side.
        return np.asarray(positions.round(6))

    def value_at(self, position: Array) -> Array:
        """Invert `position_of`."""
        beyond = position - np.clip(position, 0, self.positions[-1])
        end_step = np.where(beyond < 0, self.steps[0], self.steps[-1])
        return np.asarray(np.interp(position, self.positions, self.values) + beyond * end_step)


def merge_near_ties(values: Array, counts: Array) -> tuple[Array, Array]:
    """Merge sorted values that differ by rounding error alone, as 0.1 + 0.2 and 0.3."""
    noise = 64 * np.finfo(float).eps * max(abs(values[0]), abs(values[-1]))
    spacings = np.diff(values)
    if (
        not len(spacings)
        or spacings.min() > noise
        or np.median(spacings[spacings >= spacings.mean()]) < 1e6 * noise
    ):
        return values, counts
    starts = np.flatnonzero(np.r_[True, spacings > noise])
    return values[starts], np.add.reduceat(counts, starts)


def relative_error(values: Array) -> float:
    """Return the relative floating-point error of values, which may have been float32."""
    with np.errstate(over="ignore"):
        single = (values.astype(np.float32) == values).all() and (values % 1).any()
    return 2.5e-7 if single else 1e-14


def resolution(values: Array) -> float:
    """Return the largest floating-point error in sorted values."""
    return float(relative_error(values) * np.abs(values[[0, -1]]).max())


def find_grid(values: Array, counts: Array) -> Grid | None:
    """Infer the grid from sorted distinct values, or return None if they are not rounded."""
    if len(values) < 2:
        return None
    spacings, step = np.diff(values), even_step(values)
    few = len(values) <= _FEW_VALUES and counts.mean() >= 3
    # Rounded, transformed and then printed values lie sparsely on the grid of their digits.
    if step is not None:
        wide = spacings[spacings > 2.5 * step]
        if not (np.median(spacings) > 2.5 * step and (few or _is_smooth(wide, strictly=True))):
            return Grid.through(values[np.argmax(counts)], step)
    repeats = np.maximum(counts - 1, 0)
    if repeats.sum() - repeats.max() < _LEAST_TIED_SHARE * (counts.sum() - repeats.max()):
        return None
    if not (few or _is_smooth(spacings) or untransformed(values) is not None):
        return None
    local = _local_steps(spacings)
    steps = np.sqrt(np.r_[local[0], local] * np.r_[local, local[-1]])
    positions = np.r_[0, np.cumsum(np.round(spacings / local))]
    # The typical step sets the variance floor. A spike in the likelihood gains most on a frequent
    # value with a wide step, so the widest such step is taken.
    filled = counts >= max(0.05 * counts.sum(), 2 * np.median(counts))
    typical = steps[filled].max(initial=np.median(steps))
    return Grid(values, positions, steps, float(typical), even=False)


def even_step(values: Array, noise: float | None = None) -> float | None:
    """Return the largest step of which all spacings are multiples, if it is no accident."""
    spacings = np.diff(values)
    noise = resolution(values) if noise is None else noise
    smallest = spacings[spacings < 1.1 * spacings.min()]
    short = np.sort(spacings)[
        : max((spacings < _LONG_SPACING * spacings.min()).sum(), (len(spacings) + 1) // 2)
    ]
    # Thirds printed as 0.33 and 0.67 are a grid too. Unlike noise, they give few distinct spacings.
    n_sizes = 1 + (np.diff(np.sort(smallest)) > 2 * noise).sum()
    if (
        1 < n_sizes <= min(3, len(smallest) / 2)
        and _off_whole(short / smallest.mean()).max() < 0.04
    ):
        return float(smallest.mean())
    unit = spacings[spacings < spacings.min() + 2 * noise].mean()
    for division in range(1, FINEST_DIVISION + 1):
        multiples = short * (division / unit)
        allowed = np.minimum(1e-7 + 2 * noise * (division + multiples) / unit, 0.02)
        if (_off_whole(multiples[-9:]) < allowed[-9:]).all() and (
            _off_whole(multiples) < allowed
        ).all():
            return float(short.sum() / np.round(multiples).sum())
    return None


def untransformed(values: Array) -> tuple[str, Array] | None:
    """Return "log", "root" or "arcsinh", and the values before it, if those lie on an even grid."""
    options = [("root", values**2)] if values[0] >= 0 and values[-1] < 1e100 else []
    if np.abs(values).max() < 40:
        options = [("log", base**values) for base in (np.e, 2.0, 10.0)] + options
        options.append(("arcsinh", np.sinh(values)))
    for name, before in options if len(values) > 3 else ():
        noise = 50 * resolution(values) / np.abs(values).max() * np.median(np.abs(before))
        # Spacings of very different sizes are near multiples of the smallest by accident.
        least = max(100 * noise, np.median(spacings := np.diff(before)) / _LONG_SPACING)
        if spacings.min() > least and even_step(before, noise):
            return name, before
    return None


def with_direction(grid: Grid, values: Array, counts: Array) -> Grid:
    """Infer whether waiting times on an even grid through zero were rounded down or up.

    Only the cell at zero tells: it is whole (down), half (to the nearest) or empty (up). Mistaking
    rounding down for rounding to the nearest makes a test reject too often, so down is preferred.
    """
    cells = values / grid.typical_step
    if not grid.even or _off_whole(cells[:1])[0] > 0.05 or cells[0] > 1.5:
        return grid
    at_zero, later = counts[cells < 0.5].sum(), counts[cells > 0.5].sum()
    # The later cells give the probability of surviving one more cell. The times are censored at
    # their median, as a mixture decays faster before it.
    horizon = max(cells[np.searchsorted(np.cumsum(counts), at_zero + later / 2)], 2)
    n_events = counts[(cells > 0.5) & (cells < horizon + 0.5)].sum()
    survival = 1 - n_events / (counts @ np.minimum(cells, horizon))
    # The log-likelihoods of the count at zero, if its cell is whole and if it is half.
    down, nearest = (
        xlogy(at_zero, 1 - probability) + xlogy(later, max(probability, 1e-9))
        for probability in (survival, survival**0.5)
    )
    if not at_zero:
        return replace(grid, lift=1.0) if nearest < -3 else grid
    if down > nearest - 1:
        return replace(grid, lift=0.0, shift=grid.typical_step / 2)
    return replace(grid, least=grid.typical_step / 4)


def _off_whole(multiples: Array) -> Array:
    """Return the distance of each number from the nearest whole one."""
    return np.abs(multiples - np.round(multiples))


def _is_smooth(spacings: Array, strictly: bool = False) -> bool:
    """Say whether the spacings change too smoothly for unrounded values."""
    curvatures = np.abs(np.diff(np.log(spacings), 2))
    n_smooth = int((curvatures < _MOST_CURVATURE).sum())
    if n_smooth < 3 or (strictly and 2 * n_smooth < len(curvatures)):
        return False
    if np.ptp(np.log(spacings[1:-1][curvatures < _MOST_CURVATURE])) < 2 * _MOST_CURVATURE:
        return False  # nearly even, as is a trend with little noise
    return bool(bdtrc(n_smooth - 1, len(curvatures), _SMOOTH_BY_ACCIDENT) < BY_ACCIDENT)


def _local_steps(spacings: Array) -> Array:
    """Return the largest steps that fit under the spacings and change only gradually."""
    ramp = np.log(_STEP_GROWTH) * np.arange(len(spacings))
    log_gaps = np.log(spacings)
    from_left = np.minimum.accumulate(log_gaps - ramp) + ramp
    from_right = np.minimum.accumulate((log_gaps + ramp)[::-1])[::-1] - ramp
    return np.exp(np.minimum(from_left, from_right))

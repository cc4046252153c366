"""The grid to which a column was rounded.

The evidence must be in the distinct values themselves. Their counts are none, since
weights, duplicates and resampling give ties to unrounded data too.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtrc, xlogy

from .._typing import Array

# An uneven step may grow by this factor from one gap to the next. The logs of
# 1, 2, 3, ... are the steepest common case.
_STEP_GROWTH = 1.5
# With fewer repeats than this, an uneven grid is too fine to matter.
_LEAST_TIED_SHARE = 0.1
# The smallest gap may be this many steps.
FINEST_DIVISION = 20
# So few values, each seen several times, are categories however they are spaced.
_FEW_VALUES = 6
# Unrounded gaps bend by less than the first, in logs, with less than the second chance.
_SMOOTH, _CHANCE_OF_SMOOTH = 0.15, 0.05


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
    # Waits are taken at the middle of their cell: `shift` above what was written, and at
    # `least` in a first cell that is half as wide.
    shift: float = 0.0
    least: float = -np.inf

    @classmethod
    def through(cls, value: float, step: float) -> "Grid":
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
        return self.middle(self.value_at(np.floor(self.position_of(x) + self.lift)))

    def middle(self, written: Array) -> Array:
        return np.maximum(written + self.shift, self.least)

    def cell_edges(self, position: Array) -> tuple[Array, Array]:
        """Return the least and greatest values that are recorded at these positions."""
        return self.value_at(position - self.lift), self.value_at(position + 1 - self.lift)

    def position_of(self, x: Array) -> Array:
        """Map grid values to whole numbers. The grid goes on past its ends with the end steps."""
        inside = np.clip(x, self.values[0], self.values[-1])
        end_step = np.where(x < inside, self.steps[0], self.steps[-1])
        return np.asarray(np.interp(x, self.values, self.positions) + (x - inside) / end_step)

    def value_at(self, position: Array) -> Array:
        beyond = position - np.clip(position, 0, self.positions[-1])
        end_step = np.where(beyond < 0, self.steps[0], self.steps[-1])
        return np.asarray(np.interp(position, self.positions, self.values) + beyond * end_step)


def merge_near_ties(values: Array, counts: Array) -> tuple[Array, Array]:
    """Merge sorted values that differ by rounding error alone, as 0.1 + 0.2 and 0.3."""
    noise = 64 * np.finfo(float).eps * max(abs(values[0]), abs(values[-1]))
    gaps = np.diff(values)
    if not len(gaps) or gaps.min() > noise or np.median(gaps[gaps >= gaps.mean()]) < 1e6 * noise:
        return values, counts
    starts = np.flatnonzero(np.r_[True, gaps > noise])
    return values[starts], np.add.reduceat(counts, starts)


def resolution(values: Array) -> float:
    """Return how far arithmetic may have moved sorted values."""
    with np.errstate(over="ignore"):
        single = (values.astype(np.float32) == values).all() and (values % 1).any()
    return float((2.5e-7 if single else 1e-14) * np.abs(values[[0, -1]]).max())


def find_grid(values: Array, counts: Array) -> Grid | None:
    """Infer the grid from sorted distinct values, or return None if they are not rounded."""
    if len(values) < 2:
        return None
    gaps, step = np.diff(values), even_step(values)
    few = len(values) <= _FEW_VALUES and counts.mean() >= 3
    # Rounded, transformed and then printed values lie sparsely on the grid of their digits.
    if step is not None and not (
        np.median(gaps) > 2.5 * step and (few or _smooth(gaps[gaps > 2.5 * step], True))
    ):
        return Grid.through(values[np.argmax(counts)], step)
    repeats = np.maximum(counts - 1, 0)
    if repeats.sum() - repeats.max() < _LEAST_TIED_SHARE * (counts.sum() - repeats.max()):
        return None
    if not (few or _smooth(gaps) or untransformed(values) is not None):
        return None
    local = _local_steps(gaps)
    steps = np.sqrt(np.r_[local[0], local] * np.r_[local, local[-1]])
    positions = np.r_[0, np.cumsum(np.round(gaps / local))]
    # A spike gains most on a well-filled value with a wide step.
    filled = counts >= max(0.05 * counts.sum(), 2 * np.median(counts))
    typical = steps[filled].max(initial=np.median(steps))
    return Grid(values, positions, steps, float(typical), even=False)


def even_step(values: Array, noise: float | None = None) -> float | None:
    """Return the largest step of which all gaps are multiples, if it is no accident."""
    gaps = np.diff(values)
    noise = resolution(values) if noise is None else noise
    smallest = gaps[gaps < 1.1 * gaps.min()]
    # A long gap magnifies the error in the step, and says nothing against a grid.
    short = np.sort(gaps)[: max((gaps < 50 * gaps.min()).sum(), (len(gaps) + 1) // 2)]
    # Thirds printed as 0.33 and 0.67 are a grid too. Unlike noise, they give few sizes of gap.
    n_sizes = 1 + (np.diff(np.sort(smallest)) > 2 * noise).sum()
    if 1 < n_sizes <= min(3, len(smallest) / 2) and _miss(short / smallest.mean()).max() < 0.04:
        return float(smallest.mean())
    unit = gaps[gaps < gaps.min() + 2 * noise].mean()
    for division in range(1, FINEST_DIVISION + 1):
        multiples = short * (division / unit)
        allowed = np.minimum(1e-7 + 2 * noise * (division + multiples) / unit, 0.02)
        if (_miss(multiples[-9:]) < allowed[-9:]).all() and (_miss(multiples) < allowed).all():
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
        if np.diff(before).min() > 100 * noise and even_step(before, noise):
            return name, before
    return None


def with_direction(grid: Grid, values: Array, counts: Array) -> Grid:
    """Say, for waits on an even grid through zero, whether they were rounded down or up.

    Only the first cell tells: it is whole, half or empty. Taking rounding down for rounding
    to the nearest makes a test reject too often, so down has the benefit of the doubt.
    """
    cells = values / grid.typical_step
    if not grid.even or _miss(cells[:1])[0] > 0.05 or cells[0] > 1.5:
        return grid
    at_zero, later = counts[cells < 0.5].sum(), counts[cells > 0.5].sum()
    # The cells after the first give the chance of a wait going on. Only the nearer half of
    # the waits is followed, as a mixture decays faster there.
    horizon = max(cells[np.searchsorted(np.cumsum(counts), at_zero + later / 2)], 2)
    going_on = 1 - counts[(cells > 0.5) & (cells < horizon + 0.5)].sum() / (
        counts @ np.minimum(cells, horizon)
    )
    down, nearest = (
        xlogy(at_zero, 1 - chance) + xlogy(later, max(chance, 1e-9))
        for chance in (going_on, going_on**0.5)
    )
    if not at_zero:
        return replace(grid, lift=1.0) if nearest < -3 else grid
    if down > nearest - 1:
        return replace(grid, lift=0.0, shift=grid.typical_step / 2)
    return replace(grid, least=grid.typical_step / 4)


def _miss(multiples: Array) -> Array:
    return np.abs(multiples - np.round(multiples))


def _smooth(gaps: Array, strictly: bool = False) -> bool:
    """Say whether the gaps change too smoothly for unrounded values."""
    bends = np.abs(np.diff(np.log(gaps), 2))
    n_smooth = int((bends < _SMOOTH).sum())
    if n_smooth < 3 or (strictly and 2 * n_smooth < len(bends)):
        return False
    if np.ptp(np.log(gaps[1:-1][bends < _SMOOTH])) < 2 * _SMOOTH:
        return False  # nearly even, as is a trend with little noise
    return bool(bdtrc(n_smooth - 1, len(bends), _CHANCE_OF_SMOOTH) < 2e-4)


def _local_steps(gaps: Array) -> Array:
    """Return the largest steps that fit under the gaps and change only gradually."""
    ramp = np.log(_STEP_GROWTH) * np.arange(len(gaps))
    log_gaps = np.log(gaps)
    from_left = np.minimum.accumulate(log_gaps - ramp) + ramp
    from_right = np.minimum.accumulate((log_gaps + ramp)[::-1])[::-1] - ramp
    return np.exp(np.minimum(from_left, from_right))

"""Values that are repeated far more often than rounding or resampling explains."""

import numpy as np
from scipy.special import betainc

from .._typing import Array
from .follow_up import LifeTable
from .heaps import Precision, dispersion

# Fewer equal values than this are never a point mass, as they hardly affect a test.
_LEAST_COUNT = 5
# The probability of a false finding in one data set: once for the ends, and once for the interior.
_FALSE_ALARM_RATE = 0.004
# A smooth density may be this many times higher in a cell than beside it: inside, and at an end.
_INNER_PEAK, _END_PEAK = 2.0, 1.2
# A cell is compared with at least so many observations, within so many cells on each side. A wider
# window gives a steadier comparison, but a less local one.
_LEAST_NEIGHBOURS, _MOST_CELLS = 40, 25
# On a grid of about so few cells, a real group may be one cell wide, so higher peaks are allowed.
_FEW_CELLS = 9
# The first step of waiting times is judged with this margin, in standard errors, and against a
# hazard that falls no faster than that of this Weibull shape.
_MARGIN, _LEAST_SHAPE = 2.0, 0.3


def find_point_masses(
    values: Array, counts: Array, precisions: list[Precision], n_columns: int
) -> list[int]:
    """Return the indices of sorted distinct values that are point masses, largest first."""
    level = np.sum([precision.on_grid for precision in precisions], axis=0) - 1
    is_end = np.isin(np.arange(len(values)), [0, len(values) - 1])
    # A few equal values in the interior of the data do not affect a test.
    least = np.where(is_end, _LEAST_COUNT, max(_LEAST_COUNT, 0.2 * np.sqrt(counts.sum())))
    n_tests = np.where(is_end, 2, len(values)) * n_columns
    found: list[int] = []
    for rank, precision in enumerate(precisions):
        peers = np.flatnonzero(level == rank)
        if not (candidates := counts[peers] >= least[peers]).any():
            continue
        if precision.grid is None:
            usual = np.sort(np.r_[np.ones(4), counts[peers]])[-1 - min(3, len(peers) // 4 + 1)]
            found += peers[counts[peers] >= np.maximum(least[peers], 4 * usual)].tolist()
            continue
        cells = np.round(precision.grid.position_of(values[peers]))
        # The estimated dispersion is itself noisy, so a small excess over 1 is discounted.
        least_weight = counts[peers].min() * (len(peers) > 7)
        noise = max(dispersion(cells, counts[peers], 1) / 1.4, 1, least_weight)
        pvalues = _tail_probabilities(cells, counts[peers] / noise, is_end[peers], candidates)
        tested = peers[candidates]
        found += tested[pvalues * n_tests[tested] < _FALSE_ALARM_RATE].tolist()
    return sorted(found, key=lambda index: -counts[index])


def falling_hazard_explains_first_step(table: LifeTable) -> bool:
    """Say whether the events at step 0 are as many as a Weibull hazard over the next steps implies.

    Its cumulative hazard is a power of time, so it grows by one factor from each of the times 1, r
    and r² to the next. The growth is taken at the least that the later steps leave plausible.
    """
    hazards = -np.log1p(-np.minimum(table.events / table.at_risk, 1 - 1e-9))
    # A longer reach gives more events, but needs rows that are still at risk at its end.
    reach = 4 if table.at_risk[table.times >= 16].max(initial=0) > 0.2 * table.at_risk[0] else 2
    period = np.searchsorted([1, reach, reach**2], table.times, side="right")
    events, gains = (np.bincount(period, each, 4)[:3] for each in (table.events, hazards))
    if not events.all():
        return False
    growth = gains[2] / gains[1] * np.exp(-_MARGIN * np.sqrt((1 / events[1:]).sum()))
    least_first = gains[0] * np.exp(-_MARGIN * np.sqrt((1 / events[:2]).sum()))
    return bool(least_first * (max(growth, reach**_LEAST_SHAPE) - 1) <= gains[1])


def _tail_probabilities(cells: Array, counts: Array, is_end: Array, candidates: Array) -> Array:
    """Return the binomial p-value of each candidate's count, given the cells around it."""
    own, count, end = cells[candidates, None], counts[candidates], is_end[candidates]
    reach, totals = np.arange(_MOST_CELLS + 1), np.r_[0, np.cumsum(counts)]
    above = totals[np.searchsorted(cells, own + reach + 0.5)]
    below = totals[np.searchsorted(cells, own - reach - 0.5)]
    # The fuller side is used for both, since a density may end or fall steeply on the other.
    sides = np.stack([above - above[:, :1], below[:, :1] - below])
    width = np.minimum((sides.max(axis=0) < _LEAST_NEIGHBOURS).sum(axis=1), _MOST_CELLS)
    # Cells past the last observation on both sides are not counted, unless all are empty.
    both = sides.sum(axis=0)
    width = np.where(both[:, -1] > 0, np.minimum(width, (both < both[:, -1:]).sum(axis=1)), width)
    rows = np.arange(len(count))
    beside = sides[sides[:, rows, width].argmax(axis=0), rows]
    # Where the counts fall fast, as around a group one step wide, the peak is higher too.
    next_to_it = beside[:, 1] - np.sqrt(beside[:, 1])
    second = beside[:, 2] - beside[:, 1]
    fall = np.maximum(next_to_it / (second + np.sqrt(second) + 1), 1)
    nearest = np.maximum(next_to_it / (beside[rows, width] / width + 1), 1)
    coarseness = 1 + (_FEW_CELLS / len(cells)) ** 3 * (both[:, 1] > 0)
    peak = np.where(end, _END_PEAK * fall, _INNER_PEAK * np.sqrt(fall)) * nearest * coarseness
    return np.asarray(betainc(count, beside[rows, width] + 1, peak / (peak + width)))

"""Mixed precision: some rows were rounded more coarsely than others, and heap up there."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtri, rel_entr

from .._typing import Array
from .grids import FINEST_DIVISION, Grid, resolution
from .guesses import BY_ACCIDENT

# Coarser steps are sought among the distances between so many of the most frequent values, and
# among the multiples of the finer step to which people usually round.
_MOST_PEAKS, _USUAL_STEP_RATIOS = 8, np.array([2, 5, 10])
# Heaps with a smaller share of all rows than this are negligible.
_LEAST_EXCESS_SHARE = 0.02
# The largest heap is seldom more than this many times the next. A point mass often is.
_MOST_HEAP_RATIO = 3


@dataclass(frozen=True)
class Precision:
    """One of the ways in which a column's values were rounded."""

    grid: Grid | None  # None if the values were not rounded
    share: float  # the share of the rows that were rounded at least so coarsely
    on_grid: Array  # whether each distinct value lies on the grid

    @property
    def step(self) -> float:
        return 0.0 if self.grid is None else self.grid.typical_step


def find_precisions(values: Array, counts: Array, finest: Grid | None) -> list[Precision]:
    """Return nested grids, finest first, from sorted distinct values."""
    found = [Precision(finest, 1.0, np.ones(len(values), dtype=bool))]
    if (finest is not None and not finest.even) or (counts >= 3).sum() < 3:
        return found
    # The clearest heaps come first; others are then sought on either side of them.
    place = 0
    while place < len(found):
        coarser = found[place + 1] if place + 1 < len(found) else None
        if (between := _precision_between(values, counts, found[place], coarser)) is None:
            place += 1
        else:
            found.insert(place + 1, between)
    shares = [1.0]
    for finer, precision in pairwise(found):
        expected_share = finer.step / precision.step
        excess = counts[precision.on_grid].sum() - expected_share * counts[finer.on_grid].sum()
        shares.append(float(np.clip(excess / (1 - expected_share) / counts.sum(), 0, shares[-1])))
    return [replace(precision, share=share) for precision, share in zip(found, shares, strict=True)]


def dispersion(values: Array, counts: Array, step: float) -> float:
    """Return the counts' variance over that of Poisson counts. Weights and resampling raise it."""
    if len(counts) < 8:
        return 1.0
    if np.median(counts) < 4 * counts.min():
        # Most cells are empty or nearly so: compare a row's ties with its neighbours' counts.
        usual = np.minimum(counts, np.sort(counts)[-3])
        around = [counts_at(values, usual, values + lag * step, step) for lag in (-2, -1, 1, 2)]
        beside = max(usual @ (around[0] + around[3]), usual @ (around[1] + around[2])) / 2
        return float(max(1, counts.min(), (usual @ usual - beside) / usual.sum()))
    between = (counts[:-2] + counts[2:]) / 2
    squares = (counts[1:-1] - between) ** 2 / (counts[1:-1] + 2 * between) * 2
    return float(max(1, counts.min(), np.median(squares) / 0.455))  # the median of χ²(1)


def counts_at(values: Array, counts: Array, wanted: Array, step: float) -> Array:
    """Return the count of each wanted value on a grid, or 0 if it was not seen."""
    index = np.minimum(np.searchsorted(values, wanted - step / 10), len(values) - 1)
    return np.where(np.abs(values[index] - wanted) < step / 10, counts[index], 0)


def _precision_between(
    values: Array, counts: Array, finer: Precision, coarser: Precision | None
) -> Precision | None:
    """Return the grid with the clearest heaps that nests between two others, if there is one."""
    free = finer.on_grid if coarser is None else finer.on_grid & ~coarser.on_grid
    if (counts[free] > 1).sum() < 3:
        return None
    x, seen, noise = values[free], counts[free], 1000 * resolution(values)
    origins, steps = _candidates(x, seen, finer, coarser)
    if not len(steps := steps[steps > 10 * noise]):
        return None
    multiples = (values - origins[:, None, None]) / steps[:, None]
    on_grid = np.abs(multiples - np.round(multiples)) * steps[:, None] < (finer.step / 10 or noise)
    probability = finer.step / steps if finer.step else np.full(len(steps), 1 / FINEST_DIVISION)
    if coarser is not None and finer.step:
        probability = (coarser.step / steps - 1) / (coarser.step / finer.step - 1)
    # A binomial test of the rows on each grid. The peak through which it was laid does not count,
    # nor does a pile that would pass for heaps on its own: at an end, or far above all others.
    piles = np.isin(x, values[[0, -1]]) | (seen > _MOST_HEAP_RATIO * np.sort(seen)[-2])
    others = seen * ((x != origins[:, None]) & ~piles)
    total, hits = others.sum(axis=1)[:, None], (on_grid[..., free] @ others[..., None])[..., 0]
    excess = hits - total * probability
    misses = np.maximum(total - hits, 0)
    deviance = rel_entr(hits, total * probability) + rel_entr(misses, total * (1 - probability))
    z = np.sqrt(2 * np.abs(deviance)) * (excess > 0)
    needed = -ndtri(BY_ACCIDENT / z.size)  # Bonferroni's correction for the grids that are tried
    for origin, index in zip(*np.unravel_index(np.argsort(-z, axis=None), z.shape), strict=True):
        if z[origin, index] < needed:
            break
        heaps, grid = on_grid[origin, index, free], Grid.through(origins[origin], steps[index])
        if (
            z[origin, index] > needed * np.sqrt(dispersion(x[~heaps], seen[~heaps], finer.step))
            and excess[origin, index] > _LEAST_EXCESS_SHARE * counts.sum()
            and _are_heaps(x, seen, heaps, grid, finer.step)
        ):
            return Precision(grid, np.nan, on_grid[origin, index] & finer.on_grid)
    return None


def _candidates(
    values: Array, counts: Array, finer: Precision, coarser: Precision | None
) -> tuple[Array, Array]:
    """Return the origins and steps of grids that nest between two others."""
    if coarser is not None and coarser.grid is not None:
        ratio = round(coarser.step / finer.step) if finer.step else 100
        parts = np.arange(2, min(ratio, 100))
        return coarser.grid.values[:1], coarser.step / parts[ratio % parts == 0]
    peaks = values[np.argsort(-counts, kind="stable")[:_MOST_PEAKS]]
    # The highest peak may be a filled-in value, so a grid through the next is tried too.
    steps = np.unique(np.abs(peaks - peaks[:2, None]))
    if finer.step:
        ratios = np.round(steps / finer.step)
        steps = finer.step * np.union1d(ratios[ratios > 1], _USUAL_STEP_RATIOS)
    return peaks[:2], steps


def _are_heaps(values: Array, counts: Array, heaps: Array, grid: Grid, finer_step: float) -> bool:
    """Tell heaps from evenly spaced groups, which also fill the values next to their peaks."""
    beside, positions = np.ones(heaps.sum()), grid.position_of(values)
    for side in (-finer_step, finer_step) if finer_step else ():
        beside = np.maximum(beside, counts_at(values, counts, values[heaps] + side, finer_step))
    peaks = np.round(positions[heaps][counts[heaps] > beside])
    needed = 5 if grid.typical_step < 2.5 * finer_step else 3
    # A floor and a ceiling pile up values too, and any one pile between them lies on some grid.
    n_inner = np.sum((peaks > positions[0] + 1e-6) & (peaks < positions[-1] - 1e-6))
    if len(peaks) < needed or n_inner < 2 or np.median(np.diff(peaks)) > 3:
        return False
    between = np.where(heaps, 0, counts)
    between[np.argmax(between)] = 0  # it may be a filled-in value
    # Groups put the other rows near their peaks, where this mean cosine is 1. Heaps do not.
    closeness = between @ np.cos(2 * np.pi * positions) / max(between.sum(), 1)
    if 0 < 3.5 * finer_step < grid.typical_step:
        away = np.round(np.abs(positions - np.round(positions)) * grid.typical_step / finer_step)
        first, second = between[away == 1].sum(), between[away == 2].sum()
        if first > 3 * second + 4 * np.sqrt(first):
            return False
    if_even = -finer_step / (grid.typical_step - finer_step)
    return bool(closeness - if_even < min(0.15 + 2 / np.sqrt(max(between.sum(), 1)), 0.7))

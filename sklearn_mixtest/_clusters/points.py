"""The rows as points with no ties and no missing values, so that only a real valley shows."""

import numpy as np

from .._data.batch import collapse
from .._data.dataset import Dataset
from .._data.grids import Grid, find_grid, untransformed
from .._families.interfaces.description import Spread
from .._limits import blocks
from .._solver.problem import Problem
from .._solver.responsibilities import memberships
from .._typing import Array, Rng
from .gaps import LEAST_ROWS

# Larger data are thinned to so many points, which bounds the time and memory of the tests.
_MOST_POINTS = 200_000
# A pile at the end of a scale is spread outward, over at most so many steps.
_WIDEST_PILE = 4


def row_numbers(data: Dataset) -> Array:
    """Return each distinct row as often as it was seen; past a limit, an even share of them."""
    ends = np.cumsum(data.row_weights)
    count = int(min(ends[-1], _MOST_POINTS))
    return np.asarray(np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / count))


def unrounded(data: Dataset, rows: Array, rng: Rng) -> Array:
    """Return (rows, columns) with each rounded value moved at random within its cell."""
    values, recording = data.values()[:, rows], data.recording
    heaped = {index: ways[-1][0] for index, ways in recording.heaps.items()}
    grids = recording.grids | {index: grid for index, grid in heaped.items() if grid}
    for index, grid in grids.items():
        if not (data.batch.n_rows < LEAST_ROWS and _is_irregular(data, index)):
            values[index] = _within_cells(values[index], grid, rng)
    return values.T


def _is_irregular(data: Dataset, index: int) -> bool:
    """Say whether no rounding gives a column's values. A few such rows are piles, and not cells."""
    column = data.units.restore(data.values())[index]
    (values,), counts = collapse(column[None], data.row_weights * ~np.isnan(column))
    grid = find_grid(values, counts)
    return not (grid and grid.even) and untransformed(values) is None


def _within_cells(values: Array, grid: Grid, rng: Rng) -> Array:
    """Spread rounded values over their cells, and a pile at either end further outward."""
    places = grid.position_of(values)
    # Each cell is filled evenly, in a random order, so that the noise makes no valleys of its own.
    _, cells, counts = np.unique(places.round(), return_inverse=True, return_counts=True)
    ranks = np.argsort(np.lexsort((rng.random(len(values)), cells)))
    noise = (ranks - (counts.cumsum() - counts)[cells] + 0.5) / counts[cells]
    moved = places + noise - 0.5
    for end, outward in ((np.nanmin(places), -1), (np.nanmax(places), 1)):
        last, beside = (np.abs(places - end + outward * step) < 0.5 for step in (0, 1))
        if beside.any():
            width = np.clip(last.sum() / beside.sum(), 1, _WIDEST_PILE)
            moved[last] = places[last] + outward * (width * noise[last] - 0.5)
    return grid.value_at(moved)


def completed(points: Array, problem: Problem, theta: Array, rows: Array, rng: Rng) -> Array:
    """Draw each missing value from the mixture, given the rest of its row.

    Conditional means would pile up, and so make a peak of their own.
    """
    own, width = problem.components, points.shape[1]
    incomplete = np.flatnonzero(np.isnan(points).any(axis=1))
    covariances = own.via(Spread).covariance(theta[:, 1 : 1 + own.n_params])
    roots, points = np.linalg.cholesky(covariances), points.copy()
    # Each row needs a matrix of its own.
    for block in (incomplete[some] for some in blocks(len(incomplete), width**2)):
        columns = problem.batch.columns[0][:, rows[block]]
        probabilities = memberships(problem.family, theta, columns)[0]
        labels = (probabilities.cumsum(axis=1)[:, :-1] < rng.random((len(block), 1))).sum(axis=1)
        noise = roots[labels] @ rng.standard_normal((len(block), width, 1))
        drawn, seen = theta[labels, 1 : 1 + width] + noise[..., 0], ~np.isnan(points[block])
        known = np.where(seen[:, None] & seen[..., None], covariances[labels], np.eye(width))
        pull = np.linalg.solve(known, np.where(seen, points[block] - drawn, 0)[..., None])
        points[block] = np.where(seen, points[block], drawn + (covariances[labels] @ pull)[..., 0])
    return points

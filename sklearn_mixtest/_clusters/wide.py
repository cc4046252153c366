"""Wide tables, in which gaps are sought only along the principal axes that stand above the noise.

With few rows for each column, a direction that is fitted to labels finds a gap even in pure noise.
Principal axes use no labels.
"""

import numpy as np

from .._families.numerics.axes import principal_scores
from .._limits import MOST_CORRELATED_COLUMNS, SUBSAMPLE_ROWS
from .._solver.choice import ROWS_PER_AXIS
from .._typing import Array, Rng
from .discriminants import thinned

# With fewer rows for each column, a table is wide.
_LEAST_ROWS_PER_COLUMN = 4
# More axes than this would make the search slow.
_MOST_AXES = 50
# Missing values are predicted from the axes, which are then found again, this many times.
_IMPUTATIONS = 4


def is_wide(n_rows: float, n_columns: int) -> bool:
    crowded = n_rows < _LEAST_ROWS_PER_COLUMN * n_columns and n_columns > _LEAST_ROWS_PER_COLUMN
    return crowded or n_columns > MOST_CORRELATED_COLUMNS


def leading_scores(points: Array, rng: Rng) -> Array:
    """Return the scores of (rows, columns) points on the axes that shuffled columns cannot match.

    That is the parallel analysis of Horn (1965). The first axis is always kept.
    """
    missing, most = np.isnan(points), min(max(len(points) // ROWS_PER_AXIS, 2), _MOST_AXES)
    points = np.where(missing, np.nanmean(points, axis=0), points)
    some = points[thinned(len(points), SUBSAMPLE_ROWS)]
    noise = _axes(rng.permuted(some, axis=0), 1)[1][0]
    scores, sds = _axes(points, most)
    count = max(int((sds > noise).sum()), 1)
    for _ in range(_IMPUTATIONS * missing.any()):
        design = np.column_stack([np.ones(len(points)), scores[:, :count]])
        points = np.where(missing, design @ np.linalg.lstsq(design, points, rcond=None)[0], points)
        scores = _axes(points, count)[0]
    return scores[:, :count]


def _axes(points: Array, count: int) -> tuple[Array, Array]:
    scores, sds = principal_scores(points.T[None], np.ones((1, len(points))), count)
    return scores[0].T, sds.ravel()

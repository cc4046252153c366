"""Student's t in any number of columns. Parameters: those of the normal family, then 1/df.

The code calls 1/df the ``tail``. On that scale the normal is at 0, and the likelihood is smooth
there.
"""

from typing import Any, Self

import numpy as np
from scipy.special import digamma, gammaln, zeta

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Ceiling, Constraints
from ..covariances.base import Structure
from ..numerics.arrays import TINY, appended, box, row_dot
from .elliptical import Elliptical, Sums

# The estimated degrees of freedom stop at those of the Cauchy distribution.
_LEAST_DF = 1.0
# A fit starts from 10 degrees of freedom, between the normal and heavy tails.
_FIRST_TAIL = 0.1
# Below this 1/df, series take over from formulas whose terms cancel.
_NEARLY_NORMAL = 1e-4
_HEAVIER_STILL = (
    f"df_ is at its bound of {_LEAST_DF:g}, as the tails are heavier still. Check for gross "
    "outliers or a spike of equal values, or take logs."
)


class Student(Elliptical):
    """t components with one number of degrees of freedom: ``df``, or estimated if None."""

    n_shape_params = 1

    def __init__(
        self,
        structure: Structure,
        tied: bool = False,
        shrinkage: float | None = 0.0,
        df: float | None = None,
    ) -> None:
        super().__init__(structure, tied, shrinkage)
        self.tail_range = (0.0, 1 / _LEAST_DF) if df is None else (1 / df, 1 / df)
        self.df, self.estimates_df = df, df is None
        self.total_weight_at = 1 + self.n_columns + structure.n_entries
        self.ceiling = Ceiling(1, 1 / _LEAST_DF, _HEAVIER_STILL) if df is None else None

    def with_structure(self, structure: Structure) -> Self:
        return type(self)(structure, df=self.df)

    def count_parameters(self, n_components: int) -> int:
        return super().count_parameters(n_components) - (not self.estimates_df)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        squares, log_determinant, residual = self.distances(params, columns)
        tail = np.maximum(params[:, :1, -1:], 1e-12)
        width: Any = self.n_columns
        if self.has_missing:
            width = columns[:, self.n_columns :].sum(axis=1, keepdims=True)
            index = np.arange(len(params))[:, None, None], 0, width.astype(np.intp)
            by_width = _constants(tail, np.arange(self.n_columns + 1))
            constant, slope = (values[index] for values in by_width)
        else:
            constant, slope = _constants(tail, width)
        grown, stretched = 1 + tail * width, tail * squares
        logs = np.log1p(stretched)
        logs *= 1 / tail
        stretched += 1
        weights = np.divide(grown, stretched, out=stretched)
        score = None
        if self.estimates_df:
            score = logs - weights * squares
            score *= 0.5 / tail
            if len(near := np.flatnonzero(tail < _NEARLY_NORMAL)):
                shape = len(tail), 1, 1 if np.isscalar(width) else squares.shape[2]
                own, q = np.broadcast_to(width, shape)[near], squares[near]
                score[near] = q * ((q - 2 * own) / 4 + tail[near] * q * (own / 2 - q / 3))
            score += slope
        logs *= -0.5 * grown
        logs += constant - 0.5 * log_determinant
        return logs, residual._replace(weights=weights, tail_score=score)

    def statistics(self, mass: Array, residual: Any, columns: Any) -> Array:
        """Append the rows' total weight, and the sum and the squares of their scores for 1/df."""
        moments = super().statistics(mass, residual, columns)
        extra = np.zeros((*mass.shape[:2], 3))
        extra[..., 0], moments[..., 0] = moments[..., 0], mass.sum(axis=2)
        if self.estimates_df:
            scored = mass * residual.tail_score
            extra[..., 1], extra[..., 2] = scored.sum(axis=2), row_dot(scored, residual.tail_score)
        return np.concatenate([moments, extra], axis=2)

    def update(self, params: Array, sums: Sums, constraints: Constraints) -> Array:
        """Give 1/df a scoring step on the likelihood, as its EM step is very slow."""
        tail, statistics = params[:, :1, -1], sums.statistics
        if self.estimates_df:
            score, squares = statistics[..., -2:].sum(axis=1).T[..., None]
            expected = statistics[..., :1].sum(axis=1) * _information(tail, self.n_columns) + TINY
            # About half a step, since the scale moves the same way at the same time.
            step = score / (expected + np.clip(squares, expected / 2, 8 * expected) * 0.75)
            tail = tail + np.clip(step, -0.7 * tail - 1e-3, 0.1)
            own = self.n_params - 1
            tail = np.clip(tail, constraints.lower[:, :1, own], constraints.upper[:, :1, own])
        return appended(super().update(params, sums, constraints), tail[..., None])

    def slopes(self, params: Array, sums: Sums) -> Array:
        return appended(super().slopes(params, sums), sums.statistics[..., -2:-1])

    def step_sizes(self, params: Array) -> Array:
        return appended(super().step_sizes(params), np.minimum(1e3 * params[..., -1:], 0.5))

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        lower, upper = box(floor, self.n_params)
        lower[..., -1], upper[..., -1] = self.tail_range
        return lower, upper

    def neutral(self, batch: Batch) -> Array:
        return appended(super().neutral(batch), np.clip(_FIRST_TAIL, *self.tail_range))

    def noise(self, params: Array, n_rows: int, rng: Rng) -> Array:
        noise, tail = rng.standard_normal((self.n_columns, n_rows)), params[0, -1]
        return noise / np.sqrt(tail * rng.chisquare(1 / tail, n_rows)) if tail > 0 else noise

    def reported(self, params: Array, data: Dataset) -> Array:
        """Append the log of the degrees of freedom, if they are estimated."""
        values = super().reported(params, data)
        with np.errstate(divide="ignore"):
            return appended(values, -np.log(params[..., -1:])) if self.estimates_df else values


def _constants(tail: Array, width: Any) -> tuple[Array, Array]:
    """Return the log of the density's constant over the normal's, and its slope in 1/df."""
    half = 0.5 / np.maximum(tail, _NEARLY_NORMAL)
    constant = gammaln(half + width / 2) - gammaln(half) - width / 2 * np.log(half)
    slope = 2 * half**2 * (digamma(half) - digamma(half + width / 2)) + width * half
    near, first_slope = tail < _NEARLY_NORMAL, width * (width - 2) / 4
    # Without this second term the score would jump at the switch, and fits would oscillate.
    second_order = tail * (width - 1) / 3
    return (
        np.where(near, tail * first_slope * (1 - second_order), constant),
        np.where(near, first_slope * (1 - 2 * second_order), slope),
    )


def _information(tail: Array, width: int) -> Array:
    """Return one observation's expected information about 1/df."""
    df = 1 / np.maximum(tail, 0.003)
    trigamma = zeta(2, df / 2) - zeta(2, (df + width) / 2)
    rational = width * (df + width + 4) / (2 * df * (df + width) * (df + width + 2))
    return np.asarray(df**4 * (trigamma / 4 - rational))

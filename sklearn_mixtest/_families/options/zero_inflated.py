"""Any family of counts, in which any row may be an extra zero. Its chance is the last parameter."""

from typing import Any

import numpy as np
from scipy.special import logit

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Constraints, Family
from ..interfaces.description import MissingValues
from ..numerics.arrays import TINY, row_dot
from .base import Extended, View

_MOST_CHANCE = 0.999
# A chance of 0 counts as this, so that a zero which no component explains can raise it at once.
_LEAST_CHANCE = 1e-10
# From here down, a step may go all the way to 0.
_NEGLIGIBLE = 1e-4


class ZeroInflated(Extended, MissingValues):
    """The inner family's `log_base` must be 0 at a count of 0."""

    subject = "extra zeros"

    def __init__(self, inner: Family) -> None:
        super().__init__(inner, n_added_columns=0, shared=np.ones(1, bool), most=_MOST_CHANCE)

    def with_missing(self) -> "ZeroInflated":
        return ZeroInflated(self.inner.via(MissingValues).with_missing())

    def inner_statistics(self, statistics: Array) -> Array:
        return statistics[..., 1:-2]

    def inner_view(self, view: View) -> View:
        counted = self.evaluate(view.params, view.columns)[1][1][0]
        return super().inner_view(view._replace(mass=view.mass * counted))

    def _zeros(self, columns: Array) -> Array:
        return np.asarray(~columns[:, : self.n_columns].any(axis=1, keepdims=True))

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        """Leave the chance that each row is no extra zero, and its score for the parameter."""
        log_density, residual = self.inner.evaluate(self.inner_params(params), columns)
        chance, zeros = np.maximum(params[:, :1, -1:], _LEAST_CHANCE), self._zeros(columns)
        own = np.exp(log_density.clip(-60, 0))
        whole = chance + (1 - chance) * own
        counted = np.where(zeros, 1 - chance / whole, 1)
        score = np.where(zeros, (1 - own) / whole, 1 / (chance - 1))
        log_density = np.where(zeros, np.log(whole), log_density + np.log1p(-chance))
        return log_density, (residual, counted, score)

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        inner, counted, score = residual
        scored, sums = mass * score, self.inner.statistics(mass * counted, inner, columns)
        own = np.stack([scored.sum(axis=2), row_dot(scored, score)], axis=2)
        return np.concatenate([mass.sum(axis=2, keepdims=True), sums, own], axis=2)

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Take Newton's step, which can reach 0, or EM's where that goes further up."""
        chance, totals = params[:, :1, -1:], statistics.sum(axis=1, keepdims=True)
        score, information = totals[..., -2:-1], totals[..., -1:] + TINY
        by_em = np.maximum(chance, _LEAST_CHANCE) * (1 - chance) / totals[..., :1]
        moved = chance + score * np.maximum(1 / information, by_em * (score > 0))
        moved = np.clip(moved, 0.3 * chance * (chance > _NEGLIGIBLE), _MOST_CHANCE)
        return self.join(super().maximize(params, statistics, constraints), moved)

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return self.join(super().gradient(params, statistics, constraints), statistics[..., -2:-1])

    def step_sizes(self, params: Array) -> Array:
        sizes = super().step_sizes(params)
        sizes[..., -1] = np.minimum(1e3 * params[..., -1], 0.5)
        return sizes

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        lower, upper = super().bounds(floor)
        lower[..., -1] = 0
        return lower, upper

    def neutral(self, batch: Batch) -> Array:
        share_of_zeros = batch.mean(1.0 * self._zeros(batch.columns))
        return self.join(self.inner.neutral(batch), share_of_zeros / 2)

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        drawn = self.inner.draw(self.inner_params(params), labels, columns, rng)
        drawn[: self.n_columns] *= rng.random(len(labels)) >= params[0, -1]
        return drawn

    def reported(self, params: Array, data: Dataset) -> Array:
        values = super().reported(params, data)
        values[..., -1] = logit(values[..., -1])
        return values

"""Any family of counts, with extra zeros. Their probability is the last parameter."""

from typing import Any

import numpy as np
from scipy.special import logit

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Constraints, Family
from ..interfaces.derivatives import Curvature, Quadratic
from ..interfaces.description import MissingValues
from ..numerics.arrays import NEAR_ZERO, TINY, row_dot
from .base import Extended, View

# The probability of an extra zero stays below 1, so that other counts keep a finite log-density.
_MOST_PROBABILITY = 0.999
# A step may lower the probability only by a bounded factor, or to 0 once it is below this.
_NEGLIGIBLE_PROBABILITY = 1e-4


class ZeroInflated(Extended, Curvature, MissingValues):
    """The inner family's `log_base` must be 0 at a count of 0."""

    subject = "extra zeros"

    def __init__(self, inner: Family) -> None:
        super().__init__(inner, n_added_columns=0, shared=np.ones(1, bool), most=_MOST_PROBABILITY)

    def with_missing(self) -> "ZeroInflated":
        return ZeroInflated(self.inner.via(MissingValues).with_missing())

    def inner_statistics(self, statistics: Array) -> Array:
        return statistics[..., 1:-2]

    def inner_view(self, view: View) -> View:
        counted = self.evaluate(view.params, view.columns)[1][1][0]
        return super().inner_view(view._replace(mass=view.mass * counted))

    def _zeros(self, columns: Array) -> Array:
        """Return which rows are zero in every column."""
        return np.asarray(~columns[:, : self.n_columns].any(axis=1, keepdims=True))

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        """Add to the residual each row's probability of being no extra zero, and its score."""
        log_density, residual = self.inner.evaluate(self.inner_params(params), columns)
        share, zeros = np.maximum(params[..., -1:], NEAR_ZERO), self._zeros(columns)
        own = np.exp(log_density.clip(-60, 0))
        whole = share + (1 - share) * own
        counted = np.where(zeros, 1 - share / whole, 1)
        score = np.where(zeros, (1 - own) / whole, 1 / (share - 1))
        log_density = np.where(zeros, np.log(whole), log_density + np.log1p(-share))
        return log_density, (residual, counted, score)

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        inner, counted, score = residual
        scored, sums = mass * score, self.inner.statistics(mass * counted, inner, columns)
        own = np.stack([scored.sum(axis=2), row_dot(scored, score)], axis=2)
        return np.concatenate([mass.sum(axis=2, keepdims=True), sums, own], axis=2)

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Take Newton's step, which can reach 0, or EM's where that goes further up."""
        share, totals = params[:, :1, -1:], statistics.sum(axis=1, keepdims=True)
        score, information = totals[..., -2:-1], totals[..., -1:] + TINY
        by_em = np.maximum(share, NEAR_ZERO) * (1 - share) / totals[..., :1]
        moved = share + score * np.maximum(1 / information, by_em * (score > 0))
        moved = np.clip(moved, 0.3 * share * (share > _NEGLIGIBLE_PROBABILITY), _MOST_PROBABILITY)
        return self.join(super().maximize(params, statistics, constraints), moved)

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return self.join(super().gradient(params, statistics, constraints), statistics[..., -2:-1])

    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        inner, counted, score = residual
        self.inner.via(Curvature).scores(self.inner_params(params), inner, columns, out[:, :, :-1])
        out[:, :, :-1] *= counted[:, :, None]
        out[:, :, -1] = score

    def derivatives(self, params: Array, statistics: Array, constraints: Constraints) -> Quadratic:
        sums = self.inner_sums(params, statistics, constraints)
        gradient, information = self.inner.via(Curvature).derivatives(*sums)
        information = np.pad(information, ((0, 0), (0, 0), (0, 1), (0, 1)))
        information[..., -1, -1] = statistics[..., -1]
        return self.join(gradient, statistics[..., -2:-1]), information

    def hidden_information(
        self, params: Array, mass: Array, residual: Any, columns: Array
    ) -> Array:
        """Return the information that is lost by not knowing which zeros are extra."""
        (inner, counted, _), own = residual, self.inner_params(params)
        curvature, scores = self.inner.via(Curvature), np.empty((*own.shape, mass.shape[2]))
        curvature.scores(own, inner, columns, scores)
        weighted = scores * (mass * counted * (1 - counted))[:, :, None]
        share = np.maximum(params[..., -1:], NEAR_ZERO)
        hidden = np.zeros((*params.shape, self.n_params))
        hidden[..., :-1, :-1] = weighted @ scores.swapaxes(-1, -2)
        hidden[..., :-1, :-1] += curvature.hidden_information(own, mass * counted, inner, columns)
        hidden[..., -1, :-1] = hidden[..., :-1, -1] = -weighted.sum(axis=3) / (share * (1 - share))
        return hidden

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

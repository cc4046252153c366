"""A covariate that acts on one response directly, by the same amount in every component.

The covariate's terms are the last columns. Parameters: the inner family's, and then a slope for
each term and each contrast of the response.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from ..._data.batch import Batch
from ..._typing import Array, Rng
from ..base import Constraints, Family
from ..components.latent_class import LatentClass
from ..numerics.arrays import LOG_INFINITY, TINY
from ..numerics.linear import weighted_gram
from .base import Extended

# A scoring step can overshoot far from the maximum, so it moves no slope by more than this.
_LONGEST_STEP = 1.0
# The step, in standard units, of the differences that give a density's derivatives in a value.
_DIFFERENCE_STEP = 1e-3


class DirectEffect(Extended):
    """The residual of `evaluate` is the inner one, and each row's scores and fitted values."""

    subject = "a direct effect"

    def __init__(self, inner: Family, column: int, n_terms: int, n_contrasts: int) -> None:
        shared = np.ones(n_contrasts * n_terms, dtype=bool)
        super().__init__(inner, n_added_columns=n_terms, shared=shared, most=LOG_INFINITY)
        self.column, self.n_contrasts = column, n_contrasts
        self.n_sums = (1 + n_terms) * (1 + n_terms + n_contrasts) + n_contrasts

    @abstractmethod
    def row_information(self, fitted: Array) -> Array:
        """Return one row's (..., contrasts, contrasts) information, from the mean fitted values."""

    def _predictors(self, params: Array, columns: Array) -> Array:
        """Return the (runs, contrasts, rows) effects."""
        slopes = self.added_params(params[:, 0]).reshape(len(params), self.n_contrasts, -1)
        return slopes @ columns[:, -self.n_added_columns :]

    def _seen(self, columns: Array) -> Array:
        """Return (runs, 1, rows): whether the response was observed."""
        own = self.inner_columns(columns)
        if own.shape[1] == self.n_columns:
            return np.ones_like(own[:, :1])
        return own[:, [self.n_columns + self.column]]

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        """Append the sums of products of (1, terms) with itself and the scores, and the fits."""
        (inner, scores, fitted), seen = residual, mass * self._seen(columns)
        terms = columns[:, -self.n_added_columns :]
        design = np.concatenate([np.ones_like(terms[:, :1]), terms], axis=1)
        crossed = (scores * seen[:, :, None]) @ design[:, None].swapaxes(2, 3)
        parts = (
            self.inner.statistics(mass, inner, self.inner_columns(columns)),
            weighted_gram(seen, design),
            crossed.reshape(*mass.shape[:2], -1),
            (fitted @ seen[..., None])[..., 0],
        )
        return np.concatenate(parts, axis=2)

    def inner_statistics(self, statistics: Array) -> Array:
        return statistics[..., : -self.n_sums]

    def _own_sums(self, statistics: Array) -> tuple[Array, Array, Array]:
        width, lead = 1 + self.n_added_columns, statistics.shape[:2]
        own = statistics[..., -self.n_sums :]
        gram, crossed, fitted = np.split(own, [width**2, -self.n_contrasts], axis=2)
        return gram.reshape(*lead, width, width), crossed.reshape(*lead, -1, width), fitted

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Take a scoring step with the terms centred in each component, whose means are free."""
        gram, crossed, fitted = self._own_sums(statistics)
        count = gram[..., :1, :1] + TINY
        means = gram[..., :1, 1:] / count
        scatter = gram[..., 1:, 1:] - gram[..., 1:, :1] * means
        score = (crossed[..., 1:] - crossed[..., :1] * means).sum(axis=1).reshape(len(params), -1)
        of_row = self.row_information(fitted / count[..., 0])
        information = np.einsum("rkab,rkst->rasbt", of_row, scatter).reshape(*score.shape, -1)
        information = information + 1e-6 * np.eye(score.shape[1])
        step = np.linalg.solve(information, score[..., None]).swapaxes(1, 2)
        step /= np.maximum(np.abs(step).max(axis=2, keepdims=True) / _LONGEST_STEP, 1)
        slopes = (self.added_params(params) + step).clip(-self.most, self.most)
        return self.join(super().maximize(params, statistics, constraints), slopes)

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        raise NotImplementedError("Only the maximum of a direct effect is ever sought.")

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        raise NotImplementedError("Only the maximum of a direct effect is ever sought.")

    def probes(self, params: Array, batch: Batch, rng: Rng) -> None:
        return None


class EffectOnMean(DirectEffect):
    """The covariate shifts a measurement. A fitted value is the curvature of the log-density."""

    def __init__(self, inner: Family, column: int, n_terms: int) -> None:
        super().__init__(inner, column, n_terms, n_contrasts=1)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        own, seen = self.inner_columns(columns), self._seen(columns)[:, 0]
        effects = self._predictors(params, columns)[:, 0]

        def at(change: float) -> tuple[tuple[Array, Any], Array]:
            shifted = np.broadcast_to(own, (len(params), *own.shape[1:])).copy()
            shifted[:, self.column] -= (effects + change) * seen
            return self.inner.evaluate(self.inner_params(params), shifted), shifted

        (log_density, inner), shifted = at(0.0)
        above, below = (at(sign * _DIFFERENCE_STEP)[0][0] for sign in (1, -1))
        scores = (above - below) / (2 * _DIFFERENCE_STEP)
        curvature = np.abs(above + below - 2 * log_density) / _DIFFERENCE_STEP**2
        return log_density, ((inner, scores[:, :, None], curvature[:, :, None]), shifted)

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        residual, shifted = residual
        terms = columns[:, -self.n_added_columns :]
        terms = np.broadcast_to(terms, (len(shifted), *terms.shape[1:]))
        return super().statistics(mass, residual, np.concatenate([shifted, terms], axis=1))

    def row_information(self, fitted: Array) -> Array:
        return fitted[..., None]


class EffectOnLevels(DirectEffect):
    """The covariate shifts the log-odds of each level of an item against its first."""

    inner: LatentClass

    def __init__(self, inner: LatentClass, column: int, n_terms: int) -> None:
        items = inner.items
        super().__init__(inner, column, n_terms, n_contrasts=items.n_levels[column] - 1)
        first = items.starts[items.blocks.index((column, column))]
        self.cells = slice(first, first + items.n_levels[column])

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        own = self.inner_params(params)
        log_density, inner = self.inner.evaluate(own, self.inner_columns(columns))
        effects = self._predictors(params, columns)
        base = self.inner.probabilities(own)[..., self.cells, None]
        odds = base[:, :, 1:] * np.exp(effects)[:, None]
        total = base[:, :, 0] + odds.sum(axis=2)
        chosen = columns[:, [self.column]] == np.arange(1, 1 + self.n_contrasts)[:, None]
        change = (chosen * effects).sum(axis=1, keepdims=True) - np.log(total)
        fitted = odds / total[:, :, None]
        return log_density + change * self._seen(columns), (inner, chosen[:, None] - fitted, fitted)

    def inner_sums(
        self, params: Array, statistics: Array, constraints: Constraints
    ) -> tuple[Array, Array, Constraints]:
        """Scale each level's probability by its observed over its expected count."""
        own, sums, constraints = super().inner_sums(params, statistics, constraints)
        sums, fitted = sums.copy(), self._own_sums(statistics)[2]
        observed = sums[..., 1:][..., self.cells]
        count = observed.sum(axis=2, keepdims=True)
        expected = np.concatenate([count - fitted.sum(axis=2, keepdims=True), fitted], axis=2)
        scaled = self.inner.probabilities(own)[..., self.cells] * observed / (expected + 1e-12)
        observed[:] = count * scaled / (scaled.sum(axis=2, keepdims=True) + TINY)
        return own, sums, constraints

    def row_information(self, fitted: Array) -> Array:
        return np.asarray(fitted[..., None] * (np.eye(self.n_contrasts) - fitted[..., None, :]))

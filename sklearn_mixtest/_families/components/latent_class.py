"""Latent classes: categories, and normal columns beside them, independent within a class.

Parameters: a score that only sorts the classes; the square root of each cell's probability, on
which scale 0 is an interior point; and the means and log variances. See `Items` for the cells.
"""

from typing import Any

import numpy as np
from scipy.special import logit

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Constraints, Family
from ..covariances.base import capped_prior_variance
from ..interfaces.derivatives import Gradient
from ..interfaces.description import MissingValues
from ..interfaces.speed import LogLinearFeatures
from ..interfaces.variances import Variances
from ..numerics.arrays import NEAR_ZERO, TINY, box
from ..numerics.items import Items

# EM cannot leave a probability of 0, so one step keeps at least this share of the old probability.
# A start from a hard partition can then still move.
_LEAST_KEPT_SHARE = 0.1
# A cell that expects fewer rows than this is on the boundary.
_LEAST_EXPECTED_ROWS = 1e-3


class LatentClass(Family, LogLinearFeatures, Variances, Gradient, MissingValues):
    """Features: 1, the states' indicators, and for normal columns whether observed, x and x²."""

    def __init__(self, items: Items, smoothing: float = 0.0) -> None:
        self.items, self.n_columns = items, len(items.n_levels)
        self.continuous = np.flatnonzero(items.n_levels == 0)
        self.discrete = not (width := len(self.continuous))
        self.variance = "free" if width else "none"
        self.pseudo_counts = smoothing / np.repeat(items.sizes, items.sizes)
        self.cells, end = slice(1, 1 + items.n_cells), 1 + items.n_cells
        self.means, self.spreads = slice(end, end + width), slice(end + width, end + 2 * width)
        self.shared = np.zeros(end + 2 * width, dtype=bool)
        self.ranks = items.margins @ (items.levels / (items.n_levels[items.owners] - 1).clip(1))

    def count_parameters(self, n_components: int) -> int:
        return n_components * (self.n_params - len(self.items.blocks)) - 1

    def probabilities(self, params: Array) -> Array:
        """Return the probability of each cell, which sum to 1 in each block."""
        squares = params[..., self.cells] ** 2 + NEAR_ZERO**2
        return np.asarray(squares / self.items.totals(squares))

    def pack(self, probabilities: Array, means: Array, variances: Array) -> Array:
        """Return the parameters, with the score that sorts the classes in front."""
        score = probabilities @ self.ranks + np.tanh(means).sum(axis=-1) / 2
        parts = score[..., None], np.sqrt(probabilities), means, np.log(variances)
        return np.concatenate(parts, axis=-1)

    def codes(self, columns: Array) -> Array:
        """Return the responses, with -1 for a missing category."""
        values = columns[:, : self.n_columns]
        return np.where(self._seen(columns), values, -1) if self.has_missing else values

    def _seen(self, columns: Array) -> Array:
        return columns[:, -self.n_columns :] if self.has_missing else np.ones_like(columns)

    def n_features(self) -> int:
        return 1 + len(self.items.states) + 3 * len(self.continuous)

    def features(self, columns: Array) -> Array:
        x, indicators = columns[:, self.continuous], self.items.indicators(self.codes(columns))
        parts = np.ones_like(columns[:, :1]), indicators, self._seen(columns)[:, self.continuous]
        return np.concatenate([*parts, x, x * x], axis=1, dtype=float)

    def coefficients(self, params: Array) -> Array:
        parts = [0 * params[..., :1], np.log(self.items.of_states(self.probabilities(params)))]
        if not self.discrete:
            mean, log_variance = params[..., self.means], params[..., self.spreads]
            precision = np.exp(-log_variance)
            constant = -(np.log(2 * np.pi) + log_variance + mean**2 * precision) / 2
            parts += [constant, mean * precision, -precision / 2]
        return np.concatenate(parts, axis=-1)

    def cancellation(self, params: Array) -> Array:
        terms = (1 + params[..., self.means] ** 2) * np.exp(-params[..., self.spreads])
        return np.asarray(1 + terms.sum(axis=-1))

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        features = self.features(columns)
        end = 1 + len(self.items.states)
        log_density = self.coefficients(params)[..., :end] @ features[:, :end]
        # The features x and x² would cancel in a column that lies far from 0, as the user's may.
        means, spreads = params[..., self.means, None], params[..., self.spreads, None]
        for place, column in enumerate(self.continuous):
            x, seen = columns[:, None, column], features[:, None, end + place]
            squares = (x - means[:, :, place]) ** 2 * np.exp(-spreads[:, :, place])
            log_density -= seen * (np.log(2 * np.pi) + spreads[:, :, place] + squares) / 2
        return log_density, features

    def log_base(self, columns: Array) -> Array:
        codes, levels = columns[:, self.items.columns], self.items.n_levels[self.items.columns]
        return np.where((codes < levels[:, None]).all(axis=1), 0.0, -np.inf)

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        return np.asarray(mass @ residual.swapaxes(1, 2))

    def _sums(self, probabilities: Array, statistics: Array) -> list[Array]:
        """Return the cells' counts, and for normal columns the count, the sum and the squares."""
        end = 1 + len(self.items.states)
        counts = self.items.cell_counts(statistics[..., 1:end], probabilities) + self.pseudo_counts
        return [counts, *np.split(statistics[..., end:], 3, axis=-1)]

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        old = self.probabilities(params)
        counts, seen, total, squares = self._sums(old, statistics)
        least = np.maximum(_LEAST_KEPT_SHARE * old, NEAR_ZERO)
        probabilities = np.maximum(counts / (self.items.totals(counts) + TINY), least)
        means = variances = total
        if not self.discrete:
            means, strength = total / (seen + TINY), 2 * constraints.strength[..., None]
            scatter = squares - means * total + strength * constraints.prior_variance
            floors = constraints.floor[:, None, self.continuous] ** 2 + NEAR_ZERO
            variances = np.maximum(scatter / (seen + strength + TINY), floors)
        return self.pack(probabilities / self.items.totals(probabilities), means, variances)

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        probabilities, roots = self.probabilities(params), params[..., self.cells]
        counts, seen, total, squares = self._sums(probabilities, statistics)
        on_roots = (counts / probabilities - self.items.totals(counts)) * roots
        mean, precision = params[..., self.means], np.exp(-params[..., self.spreads])
        on_spreads = ((squares - 2 * mean * total + seen * mean**2) * precision - seen) / 2
        on_spreads += constraints.strength[..., None] * (constraints.prior_variance * precision - 1)
        parts = 2 * on_roots / self.items.totals(roots**2), (total - seen * mean) * precision
        return np.concatenate([0 * params[..., :1], *parts, on_spreads], axis=-1)

    def step_sizes(self, params: Array) -> Array:
        sizes = np.ones(params.shape)
        sizes[..., self.means] = np.exp(params[..., self.spreads] / 2)
        return sizes

    def prior_variance(self, params: Array) -> Array:
        return np.exp(params[..., self.spreads])

    def penalty(self, theta: Array, constraints: Constraints) -> Array:
        log_ratio = np.log(constraints.prior_variance) - theta[..., 1:][..., self.spreads]
        total = -constraints.strength * (np.expm1(log_ratio) - log_ratio).sum(axis=-1)
        if self.pseudo_counts.any():
            total = total + np.log(self.probabilities(theta[..., 1:])) @ self.pseudo_counts
        return np.asarray(total)

    def tighter_prior(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        seen = self._sums(self.probabilities(params), statistics)[1]
        pooled = (seen * self.prior_variance(params)).sum(axis=1) / seen.sum(axis=1)
        return capped_prior_variance(constraints.prior_variance[:, 0], pooled)

    def neutral(self, batch: Batch) -> Array:
        even = 1 / self.items.totals(np.ones((len(batch), self.items.n_cells)))
        sums = batch.mean(self.features(batch.columns))
        counts, zeros = self._sums(even, sums)[0], np.zeros((len(batch), len(self.continuous)))
        counts = counts - self.pseudo_counts + NEAR_ZERO
        return self.pack(counts / self.items.totals(counts), zeros, 1 + zeros)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        return box(floor, 1)

    def geometry(self, columns: Array) -> Array:
        """Return centred indicators, of which a yes-or-no column needs one, and normal values."""
        kept = (self.items.levels > 0) | (self.items.n_levels[self.items.owners] > 2)
        owners, seen = self.items.owners[kept], self._seen(columns)
        points = (self.codes(columns)[:, owners] == self.items.levels[kept, None]) * seen[:, owners]
        usual = points.sum(axis=2, keepdims=True) / (seen[:, owners].sum(2, keepdims=True) + TINY)
        parts = points - usual * seen[:, owners], columns[:, self.continuous] / 2
        return np.concatenate(parts, axis=1, dtype=float)

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        items, drawn, n_blocks = self.items, columns.astype(float), len(self.items.blocks)
        # Each block's probabilities sum to 1, so block b spans (b, b + 1) of their cumulative sum.
        places = rng.random((n_blocks, len(labels))) + np.arange(n_blocks)[:, None]
        for number, ends in enumerate(np.cumsum(self.probabilities(params), axis=1)):
            rows = np.flatnonzero(labels == number)
            cells = np.searchsorted(ends, places[:, rows]).clip(0, items.n_cells - 1)
            i, a, j, b = np.moveaxis(items.states[cells], 2, 0)
            drawn[i, rows], drawn[j, rows] = a, b
        own = params[labels].T
        drawn[self.continuous] = rng.normal(own[self.means], np.exp(own[self.spreads] / 2))
        return drawn

    def runaway(self, params: Array, mass: Array, columns: Array) -> Array:
        """Return the directions that are not estimated.

        They are the sorting score, the scale of each block's roots, and probabilities of 0.
        """
        blocks = np.repeat(np.eye(len(self.items.blocks)), self.items.sizes, axis=1)
        unit, found = np.eye(self.n_params), []
        for number, (own, size) in enumerate(zip(params[0], mass.sum(axis=1), strict=True)):
            empty = self.probabilities(own) * size < _LEAST_EXPECTED_ROWS
            scales = blocks * own[self.cells] * ~empty @ unit[self.cells]
            rows = np.vstack([unit[:1], scales, unit[self.cells][empty]])
            found.append(rows[:, None] * np.eye(len(mass))[number, :, None])
        return np.concatenate(found)

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        params, units = params.copy(), data.units.take(self.continuous)
        params[..., self.means] = units.centre + units.scale * params[..., self.means]
        params[..., self.spreads] += 2 * np.log(units.scale)
        return params

    def reported(self, params: Array, data: Dataset) -> Array:
        """Return the log-odds of each level of each column, the means and the log variances."""
        normal = self.in_user_units(params, data)[..., self.means.start :]
        probabilities = (self.probabilities(params) @ self.items.margins).clip(0, 1)
        return np.concatenate([logit(probabilities), normal], axis=-1)

"""The negative binomial family. Parameters: each column's log rate, then its dispersion.

Columns: the counts, the exposure, and any indicators of which values were observed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Ceiling, Constraints
from ..interfaces.derivatives import Gradient
from ..interfaces.description import Spread, Tails
from ..numerics import dispersion
from ..numerics.arrays import LOG_INFINITY, TINY, box
from ..numerics.counts import LOG_LEAST_RATE
from .columnwise import Columnwise


class NegativeBinomial(Columnwise, Gradient, Spread, Tails):
    """Each column has a dispersion for each component, or one for all."""

    discrete = True

    def __init__(self, n_columns: int = 1, equal_dispersion: bool = True) -> None:
        super().__init__(n_columns, shared=(False, equal_dispersion))
        self.ceiling = Ceiling(n_columns, dispersion.MOST, dispersion.AT_BOUND)

    def _parts(self, columns: Array) -> tuple[Array, Array, Array | float]:
        """Return the counts, the exposure, and which values were observed."""
        width, seen = self.n_columns, self.seen(columns) if self.has_missing else 1.0
        return columns[:, :width], columns[:, width : width + 1], seen

    def _unpack(self, params: Array) -> tuple[Array, Array]:
        return params[..., : self.n_columns], params[..., self.n_columns :]

    def by_column(self, params: Array, x: Array, columns: Array) -> Sequence[Array]:
        (log_rate, alpha), exposure = np.split(params, 2, axis=2), self._parts(columns)[1][:, None]
        alpha = alpha[:, :1] if self.shared[-1] else alpha
        log_kernel, score, mean, shrink = dispersion.log_kernel_and_score(
            x, log_rate + np.log(exposure), np.exp(log_rate) * exposure, alpha
        )
        return log_kernel, x * shrink, mean * shrink, score

    def log_base(self, columns: Array) -> Array:
        return np.asarray(-gammaln(columns[:, : self.n_columns] + 1).sum(axis=1))

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        on_alpha = dispersion.sums(mass[:, :, None], score=residual[2], damped_mean=residual[1])
        return np.concatenate([super().statistics(mass, residual[:2], columns), *on_alpha], axis=2)

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        log_rate, alpha = self._unpack(params)
        seen, expected, score, information = np.split(statistics[..., 1:], 4, axis=2)
        log_rate = np.maximum(log_rate + np.log((seen + TINY) / (expected + TINY)), LOG_LEAST_RATE)
        alpha = dispersion.step(alpha, score, information, np.exp(log_rate), self.shared[-1])
        return np.concatenate([log_rate, alpha], axis=2)

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        seen, expected, score, _ = np.split(statistics[..., 1:], 4, axis=2)
        return np.concatenate([seen - expected, score], axis=2)

    def step_sizes(self, params: Array) -> Array:
        log_rate, alpha = self._unpack(params)
        spread = alpha + 1 / (1 + np.exp(log_rate))
        # Near α = 0 the size shrinks, so that a finite difference cannot cross that bound.
        on_alpha = np.minimum(spread, 1e3 * alpha)
        return np.concatenate([np.sqrt(spread), on_alpha], axis=2)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        ends = [LOG_LEAST_RATE, 0], [LOG_INFINITY, dispersion.MOST]
        return box(floor, self.n_params, *np.repeat(ends, self.n_columns, axis=1))

    def neutral(self, batch: Batch) -> Array:
        x, exposure, seen = self._parts(batch.columns)
        rate = np.maximum(batch.mean(x) / batch.mean(exposure * seen), np.exp(LOG_LEAST_RATE))
        mean = rate[..., None] * exposure * seen
        alpha = batch.mean((x - mean) ** 2 - mean) / batch.mean(mean**2)
        return np.hstack([np.log(rate), np.clip(alpha, 0, 3)])

    def geometry(self, columns: Array) -> Array:
        x, exposure, seen = self._parts(columns)
        logs = np.log((x + 0.5) / exposure) * seen
        return np.asarray(logs + (1 - seen) * logs.mean(axis=2, keepdims=True))

    def mean(self, params: Array) -> Array:
        return np.exp(self._unpack(params)[0])

    def log_tails(self, params: Array, columns: Array, x: Array | float) -> tuple[Array, Array]:
        return dispersion.log_tails(x, self.mean(params) * columns[:, 1:2], params[..., 1:])

    def covariance(self, params: Array) -> Array:
        mean = self.mean(params)
        return (mean + self._unpack(params)[1] * mean**2)[..., None] * np.eye(self.n_columns)

    def draw_values(self, params: Array, columns: Array, rng: Rng) -> Array:
        log_rate, alpha = np.split(params, 2)
        return dispersion.draw_counts(np.exp(log_rate) * columns[self.n_columns], alpha, rng)

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        return params - np.repeat([np.log(data.size_unit), 0], self.n_columns)

    def reported(self, params: Array, data: Dataset) -> Array:
        log_rate, alpha = self._unpack(self.in_user_units(params, data))
        with np.errstate(divide="ignore"):
            return np.concatenate([log_rate, np.log(alpha)], axis=-1)

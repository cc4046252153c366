"""The negative binomial family. Parameters: each column's log rate, then its dispersion.

Columns: the counts, the exposure, and with gaps what was seen.
"""

from typing import Any

import numpy as np
from scipy.special import gammaln

from .._data.dataset import Dataset
from .._data.sample import Sample
from .._typing import Array
from ..exceptions import MixtureWarning
from .base import TINY, Family, Limits, row_dot
from .counts import LOG_LEAST_RATE
from .dispersion import (
    MOST_DISPERSION,
    dispersion_doubts,
    dispersion_step,
    dispersion_sums,
    draw_counts,
    log_kernel_and_score,
)


class NegativeBinomial(Family):
    """Independent columns, each with a dispersion for each component or one for all."""

    discrete = True
    has_derivatives = False
    n_exact_steps = None
    cut_metric = "diagonal"

    def __init__(self, n_columns: int = 1, equal_dispersion: bool = True) -> None:
        self.n_columns, self.n_params = n_columns, 2 * n_columns
        self.shared = np.repeat([False, equal_dispersion], n_columns)

    def _parts(self, columns: Array) -> tuple[Array, Array, Array | float]:
        width = self.n_columns
        return (
            columns[:, :width],
            columns[:, width : width + 1],
            columns[:, width + 1 :] if self.has_gaps else 1.0,
        )

    def _unpack(self, params: Array) -> tuple[Array, Array]:
        return params[..., : self.n_columns], params[..., self.n_columns :]

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        (x, exposure, seen), (log_rate, alpha) = self._parts(columns), self._unpack(params)
        alpha = alpha[:, :1] if self.shared[-1] else alpha
        log_mean = log_rate[..., None] + np.log(exposure[:, None])
        log_kernel, score, mean, shrink = log_kernel_and_score(
            x[:, None], log_mean, np.exp(log_rate[..., None]) * exposure[:, None], alpha[..., None]
        )
        if isinstance(seen, np.ndarray):
            log_kernel, score, shrink = (
                values * seen[:, None] for values in (log_kernel, score, shrink)
            )
        return log_kernel.sum(axis=2), (score, mean * shrink, x[:, None] * shrink)

    def log_base(self, columns: Array) -> Array:
        return np.asarray(-gammaln(columns[:, : self.n_columns] + 1).sum(axis=1))

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        (score, damped_mean, damped_x), by_column = residual, mass[:, :, None]
        sums = row_dot(by_column, damped_x), row_dot(by_column, damped_mean)
        parts = (
            mass.sum(axis=2, keepdims=True),
            *sums,
            *dispersion_sums(by_column, score, damped_mean),
        )
        return np.concatenate(parts, axis=2)

    def maximize(self, params: Array, statistics: Array, limits: Limits) -> Array:
        (log_rate, alpha), (seen, expected, score, information) = (
            self._unpack(params),
            np.split(statistics[..., 1:], 4, axis=2),
        )
        log_rate = np.maximum(log_rate + np.log((seen + TINY) / (expected + TINY)), LOG_LEAST_RATE)
        alpha = dispersion_step(alpha, score, information, np.exp(log_rate), self.shared[-1])
        return np.concatenate([log_rate, alpha], axis=2)

    def gradient(self, params: Array, statistics: Array, limits: Limits | None) -> Array:
        seen, expected, score, _ = np.split(statistics[..., 1:], 4, axis=2)
        return np.concatenate([seen - expected, score], axis=2)

    def step_sizes(self, params: Array) -> Array:
        log_rate, alpha = self._unpack(params)
        spread = alpha + 1 / (1 + np.exp(log_rate))
        on_alpha = np.minimum(spread, 1e3 * alpha)
        return np.concatenate([np.sqrt(spread), on_alpha], axis=2)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        ends = np.repeat([[LOG_LEAST_RATE, 0], [60, MOST_DISPERSION]], self.n_columns, axis=1)
        lower, upper = (np.tile(end, (*floor.shape, 1)) for end in ends)
        return lower, upper

    def fits_single_precision(self, params: Array, columns: Array) -> bool:
        return bool(columns[:, : self.n_columns].mean() * columns.shape[2] < 2e4)

    def neutral(self, sample: Sample) -> Array:
        x, exposure, seen = self._parts(sample.columns)
        rate = np.maximum(sample.mean(x) / sample.mean(exposure * seen), np.exp(LOG_LEAST_RATE))
        mean = rate[..., None] * exposure * seen
        alpha = sample.mean((x - mean) ** 2 - mean) / sample.mean(mean**2)
        return np.hstack([np.log(rate), np.clip(alpha, 0, 3)])

    def geometry(self, columns: Array) -> Array:
        x, exposure, seen = self._parts(columns)
        logs = np.log((x + 0.5) / exposure) * seen
        return np.asarray(logs + (1 - seen) * logs.mean(axis=2, keepdims=True))

    def mean(self, params: Array) -> Array:
        return np.exp(self._unpack(params)[0])

    def covariance(self, params: Array) -> Array:
        mean = self.mean(params)
        return (mean + self._unpack(params)[1] * mean**2)[..., None] * np.eye(self.n_columns)

    def draw(self, params: Array, labels: Array, columns: Array, rng: np.random.Generator) -> Array:
        log_rate, alpha = self._unpack(params[labels])
        counts = draw_counts(np.exp(log_rate.T) * columns[self.n_columns], alpha.T, rng)
        return np.vstack([counts, columns[self.n_columns :]])

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        return params - np.repeat([np.log(data.exposure_unit), 0], self.n_columns)

    def reported(self, params: Array, data: Dataset) -> Array:
        log_rate, alpha = self._unpack(self.in_user_units(params, data))
        with np.errstate(divide="ignore"):
            return np.concatenate([log_rate, np.log(alpha)], axis=-1)

    def doubts(
        self, theta: Array, limits: Limits, mass: Array, data: Dataset
    ) -> list[MixtureWarning]:
        return dispersion_doubts(self._unpack(theta[..., 1:])[1])

"""The normal family in several independent columns. Parameters: means, log variances."""

import numpy as np

from .._data.dataset import Dataset
from .._data.sample import Sample
from .._typing import Array
from .base import (
    LOG_2PI,
    TINY,
    Family,
    Limits,
    capped_prior_variance,
    child_shifts,
    variance_penalty,
)
from .normal import LEAST_SD


class DiagonalNormal(Family):
    """Normal components with a variance per column, or one for all columns."""

    has_derivatives = False
    variance = "free"

    def __init__(self, floors: Array, spherical: bool = False) -> None:
        self.floors = floors.max(keepdims=True) if spherical else floors
        self.n_columns = len(floors)
        self.spherical = spherical
        self.n_params = self.n_columns + len(self.floors)
        self.shared = np.zeros(self.n_params, dtype=bool)

    def _unpack(self, params: Array) -> tuple[Array, Array]:
        mean = params[..., : self.n_columns]
        return mean, np.broadcast_to(params[..., self.n_columns :], mean.shape)

    def covariance(self, params: Array) -> Array:
        return np.exp(self._unpack(params)[1])[..., None] * np.eye(self.n_columns)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        mean, log_variance = self._unpack(params)
        residual = columns[:, None] - mean[..., None]
        residual *= np.exp(-0.5 * log_variance[..., None])
        squares = np.einsum("rkdn,rkdn->rkn", residual, residual)
        return -0.5 * (squares + log_variance.sum(axis=2, keepdims=True)), residual

    def log_base(self, columns: Array) -> Array:
        return super().log_base(columns) - self.n_columns * LOG_2PI / 2

    def statistics(self, mass: Array, residual: Array, columns: Array) -> Array:
        first, second = residual @ mass[..., None], residual**2 @ mass[..., None]
        return np.concatenate([mass.sum(axis=2, keepdims=True), first[..., 0], second[..., 0]], 2)

    def _mean_and_scatter(self, params: Array, statistics: Array) -> tuple[Array, Array]:
        mean, log_variance = self._unpack(params)
        first, second = np.split(statistics[..., 1:], 2, axis=2)
        shift = first / (statistics[..., :1] + TINY)
        scatter = np.exp(log_variance) * np.maximum(second - shift * first, 0)
        if self.spherical:
            scatter = scatter.mean(axis=2, keepdims=True)
        return mean + shift * np.exp(log_variance / 2), scatter

    def maximize(self, params: Array, statistics: Array, limits: Limits) -> Array:
        mean, scatter = self._mean_and_scatter(params, statistics)
        prior = 2 * limits.strength[..., None]
        variance = (scatter + prior * limits.prior_variance) / (statistics[..., :1] + prior + TINY)
        least = np.maximum(self.floors, LEAST_SD) ** 2
        return np.concatenate([mean, np.log(np.maximum(variance, least))], axis=2)

    def prior_variance(self, params: Array) -> Array:
        return np.exp(params[..., self.n_columns :])

    def penalty(self, params: Array, limits: Limits) -> Array:
        log_variance = self._unpack(params)[1]
        return variance_penalty(
            log_variance, limits.prior_variance, limits.strength[..., None]
        ).sum(axis=2)

    def tighten_prior_variance(
        self, prior_variance: Array, params: Array, statistics: Array
    ) -> Array:
        scatter = self._mean_and_scatter(params, statistics)[1].sum(axis=1)
        pooled = scatter / statistics[..., :1].sum(axis=1)
        return capped_prior_variance(prior_variance, np.maximum(pooled, self.floors**2))

    def neutral(self, sample: Sample) -> Array:
        return np.pad(sample.mean(sample.columns), ((0, 0), (0, len(self.floors))))

    def splits(self, params: Array, share: float) -> Array:
        log_variance = self._unpack(params)[1]
        widest = np.argmax(log_variance, axis=-1)[..., None] == np.arange(self.n_columns)
        move = (0.7 * widest * np.exp(log_variance / 2))[..., None, :]
        children = np.tile(params[..., None, None, :], (2, 2, 1))
        children[..., 0, :, : self.n_columns] += child_shifts(share)[:, None] * move
        children[..., 1, :, self.n_columns :] += np.log([[2.0], [0.6]])
        return children

    def draw(self, params: Array, columns: Array, rng: np.random.Generator) -> Array:
        mean, log_variance = self._unpack(params)
        return rng.normal(mean, np.exp(log_variance / 2)).T

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        centre, scale = data.units.centre, data.units.scale
        log_variances = params[..., self.n_columns :] + 2 * np.log(scale[: len(self.floors)])
        return np.concatenate([centre + scale * params[..., : self.n_columns], log_variances], -1)

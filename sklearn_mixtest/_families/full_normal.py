"""The normal family in several correlated columns.

Parameters: the mean, then the lower Cholesky factor of the covariance, row by
row, with its diagonal on the log scale.
"""

import numpy as np

from .._data.dataset import Dataset
from .._data.sample import Sample
from .._typing import Array
from ..exceptions import DegenerateFitWarning, MixtureWarning
from .base import LOG_2PI, PRIOR_EXCESS, TINY, Family, Limits, child_shifts
from .normal import LEAST_SD

_SPLIT_AXES = 2


class FullNormal(Family):
    """Normal components with a covariance matrix each, or one between them."""

    has_derivatives = False

    def __init__(self, floors: Array, tied: bool = False) -> None:
        self.floors = floors
        self.n_columns = len(floors)
        self._rows, self._cols = np.tril_indices(self.n_columns)
        self._on_diagonal = self._rows == self._cols
        self.n_params = self.n_columns + len(self._rows)
        self.shared = tied & (np.arange(self.n_params) >= self.n_columns)
        self.variance = "common" if tied else "free"

    def factor(self, params: Array) -> Array:
        """Return the Cholesky factor of the covariance."""
        entries = params[..., self.n_columns :].copy()
        entries[..., self._on_diagonal] = np.exp(
            np.clip(entries[..., self._on_diagonal], -350, 350)
        )
        factor = np.zeros((*params.shape[:-1], self.n_columns, self.n_columns))
        factor[..., self._rows, self._cols] = entries
        return factor

    def covariance(self, params: Array) -> Array:
        factor = self.factor(params)
        return factor @ factor.swapaxes(-1, -2)

    def pack(self, mean: Array, covariance: Array) -> Array:
        """Return the parameters of these means and covariances."""
        # The nudge is at rounding level, and keeps a nearly flat component factorable.
        nudged = covariance * (1 + 1e-14 * self.n_columns * np.eye(self.n_columns))
        entries = np.linalg.cholesky(nudged)[..., self._rows, self._cols]
        entries[..., self._on_diagonal] = np.log(entries[..., self._on_diagonal])
        entries = np.broadcast_to(entries, (*mean.shape[:-1], len(self._rows)))
        return np.concatenate([mean, entries], axis=-1)

    def _half_log_determinant(self, params: Array) -> Array:
        return params[..., self.n_columns :][..., self._on_diagonal].sum(axis=-1)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        whitener = np.linalg.inv(self.factor(params))
        # One product whitens and centres the rows for every component.
        affine = np.concatenate([whitener, -whitener @ params[..., : self.n_columns, None]], axis=3)
        rows = np.concatenate([columns, np.ones_like(columns[:, :1])], axis=1)
        residual = affine.reshape(len(params), -1, self.n_columns + 1) @ rows
        residual = residual.reshape(*whitener.shape[:3], -1)
        log_density = np.einsum("rkdn,rkdn->rkn", residual, residual)
        log_density *= -0.5
        log_density -= self._half_log_determinant(params)[..., None]
        return log_density, residual

    def log_base(self, columns: Array) -> Array:
        return super().log_base(columns) - self.n_columns * LOG_2PI / 2

    def statistics(self, mass: Array, residual: Array, columns: Array) -> Array:
        second = (residual * mass[:, :, None]) @ residual.swapaxes(-1, -2)
        first = (residual @ mass[..., None])[..., 0]
        parts = mass.sum(axis=2, keepdims=True), first, second.reshape(*mass.shape[:2], -1)
        return np.concatenate(parts, axis=2)

    def _mean_and_scatter(self, params: Array, statistics: Array) -> tuple[Array, Array]:
        width, factor = self.n_columns, self.factor(params)
        first = statistics[..., 1 : 1 + width, None]
        shift = first / (statistics[..., :1, None] + TINY)
        second = statistics[..., 1 + width :].reshape(factor.shape)
        # Again a nudge at rounding level: the subtraction must not leave a negative.
        scatter = second * (1 + 1e-14 * width * np.eye(width)) - shift * first.swapaxes(-1, -2)
        mean = params[..., :width] + (factor @ shift)[..., 0]
        return mean, factor @ scatter @ factor.swapaxes(-1, -2)

    def maximize(self, params: Array, statistics: Array, limits: Limits) -> Array:
        mean, scatter = self._mean_and_scatter(params, statistics)
        prior = 2 * limits.strength[..., None, None]
        scatter += prior * limits.prior_variance.reshape(scatter.shape)
        count = statistics[..., :1, None] + prior + TINY
        if self.variance == "common":
            scatter, count = scatter.sum(axis=1, keepdims=True), count.sum(axis=1, keepdims=True)
        least = np.diag(np.maximum(1e-3 * self.floors, LEAST_SD) ** 2)
        covariance = scatter / count + least * (limits.strength == 0)[..., None, None]
        if self.floors.any():
            covariance = _raise_to(covariance, np.diag(self.floors**2))
        return self.pack(mean, covariance)

    def prior_variance(self, params: Array) -> Array:
        return self.covariance(params).reshape(*params.shape[:-1], -1)

    def penalty(self, params: Array, limits: Limits) -> Array:
        factor = self.factor(params)
        prior_factor = self.factor(
            self.pack(params[..., : self.n_columns], limits.prior_variance.reshape(factor.shape))
        )
        ratio = np.linalg.solve(factor, prior_factor)
        log_determinant = 2 * np.log(np.einsum("...ii->...i", ratio)).sum(axis=-1)
        return -limits.strength * ((ratio**2).sum(axis=(-1, -2)) - log_determinant - self.n_columns)

    def tighten_prior_variance(
        self, prior_variance: Array, params: Array, statistics: Array
    ) -> Array:
        size = statistics[..., 0].sum(axis=1)
        pooled = self._mean_and_scatter(params, statistics)[1].sum(axis=1) / size[:, None, None]
        factor = self.factor(
            self.pack(params[:, 0, : self.n_columns], prior_variance.reshape(pooled.shape))
        )
        relative, axes = _relative_eigenpairs(pooled + np.diag(self.floors**2), factor)
        # With few rows per column, a flat direction is chance and not structure.
        enough_rows = size > 2 * params.shape[1] * (self.n_columns + 1)
        excessive = (PRIOR_EXCESS * relative < 1) & enough_rows[:, None]
        shrink = np.where(excessive, PRIOR_EXCESS / 2 * np.maximum(relative, 1e-13), 1)
        tightened = ((axes * shrink[:, None]) @ axes.swapaxes(-1, -2)).reshape(prior_variance.shape)
        return np.where(excessive.any(axis=1, keepdims=True), tightened, prior_variance)

    def neutral(self, sample: Sample) -> Array:
        return self.pack(sample.mean(sample.columns), np.eye(self.n_columns))

    def splits(self, params: Array, share: float) -> Array:
        mean, covariance = params[..., None, : self.n_columns], self.covariance(params)
        variances, axes = np.linalg.eigh(covariance)
        ways = []
        for axis in range(1, _SPLIT_AXES + 1):
            move = 0.7 * axes[..., -axis] * np.sqrt(np.abs(variances[..., -axis, None]))
            narrower = covariance - move[..., None] * move[..., None, :]
            children = mean + child_shifts(share)[:, None] * move[..., None, :]
            ways.append(self.pack(children, narrower[..., None, :, :]))
        if self.variance == "free":
            nested = np.array([2.0, 0.6])[:, None, None] * covariance[..., None, :, :]
            ways.append(self.pack(np.repeat(mean, 2, axis=-2), nested))
        return np.stack(ways, axis=-3)

    def draw(self, params: Array, columns: Array, rng: np.random.Generator) -> Array:
        noise = rng.standard_normal((len(params), self.n_columns, 1))
        return (params[:, : self.n_columns] + (self.factor(params) @ noise)[..., 0]).T

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        centre, scale = data.units.centre, data.units.scale
        means = centre + scale * params[..., : self.n_columns]
        return self.pack(means, self.covariance(params) * np.outer(scale, scale))

    def doubts(self, theta: Array, limits: Limits, data: Dataset) -> list[MixtureWarning]:
        counts = np.exp(theta[0, :, 0]) * data.sample.size[0]
        if self.variance == "common" or len(counts) == 1 or counts.min() >= self.n_columns + 0.5:
            return []
        message = (
            f"A component holds about {counts.min():.0f} of the observations, too few for a "
            f"covariance in {self.n_columns} columns. Check for outliers, or use fewer "
            "components or a simpler covariance_type."
        )
        return [DegenerateFitWarning(message)]


def _relative_eigenpairs(matrix: Array, factor: Array) -> tuple[Array, Array]:
    """Return d and A with matrix = A diag(d) A' and factor factor' = A A'."""
    whitener = np.linalg.inv(factor)
    values, vectors = np.linalg.eigh(whitener @ matrix @ whitener.swapaxes(-1, -2))
    return values, factor @ vectors


def _raise_to(covariance: Array, floor: Array) -> Array:
    """Return the likeliest covariance that is at least ``floor`` in every direction."""
    both = (covariance + floor) * (1 + 1e-13 * np.eye(len(floor)))
    floor_share, axes = _relative_eigenpairs(floor, np.linalg.cholesky(both))
    shortfall = np.maximum(2 * floor_share - 1, 0)
    return covariance + (axes * shortfall[..., None, :]) @ axes.swapaxes(-1, -2)

"""The normal family in several columns. Parameters: the mean, then the covariance's entries."""

from copy import copy
from typing import Self

import numpy as np

from .._data.dataset import Dataset
from .._data.sample import Sample
from .._typing import Array
from ..exceptions import DegenerateFitWarning, MixtureWarning
from .base import LOG_2PI, TINY, Family, Limits
from .covariances import Diagonal
from .flatness import shape_doubts
from .normal import LEAST_SD

# Past this many columns, the products of a row cost more than its residuals.
_MOST_FEATURE_COLUMNS = 40
# Relative to the second moments: it keeps what cancels in them from leaving a negative.
_RIDGE = {np.dtype("f4"): 1e-5, np.dtype("f8"): 1e-13}


class MultivariateNormal(Family):
    """Normal components with a covariance each, or one between them.

    ``shrinkage`` imagined rows pull each covariance towards the pooled one; None is "auto".
    """

    has_derivatives = False
    tabulable = False

    def __init__(
        self, structure: Diagonal, tied: bool = False, shrinkage: float | None = 0.0
    ) -> None:
        self.structure, self.n_columns = structure, structure.n_columns
        self.n_params = self.n_columns + structure.n_entries
        self.cut_metric = "full" if structure.correlated else "diagonal"
        self._tie(tied, shrinkage)

    def _tie(self, tied: bool, shrinkage: float | None) -> None:
        is_entry = np.zeros(self.n_params, dtype=bool)
        is_entry[self.n_columns : self.n_columns + self.structure.n_entries] = True
        self.shared = is_entry & tied
        self.variance = "common" if tied else "free"
        self.shrinkage = 0.0 if tied else shrinkage

    def variant(self, tied: bool, shrinkage: float = 0.0) -> Self:
        """Return this family with its covariances tied, or else free and shrunk."""
        other = copy(self)
        other._tie(tied, shrinkage)
        return other

    def unpack(self, params: Array) -> tuple[Array, Array]:
        """Return the means and the entries, batch last; tied ones for one component only."""
        table = np.ascontiguousarray(params.transpose(-1, *range(params.ndim - 1)))
        entries = table[self.n_columns : self.n_columns + self.structure.n_entries]
        return table[: self.n_columns], entries[..., :1] if self.variance == "common" else entries

    def pack(self, mean: Array, entries: Array) -> Array:
        """Invert `unpack`."""
        table = np.empty((len(mean) + len(entries), *mean.shape[1:]))
        table[: len(mean)], table[len(mean) :] = mean, entries
        return table.transpose(*range(1, table.ndim), 0)

    def covariance(self, params: Array) -> Array:
        entries = np.moveaxis(params, -1, 0)[self.n_columns :]
        return self.structure.matrices(entries[: self.structure.n_entries])

    # The E-step, from the rows themselves or from their features.

    def n_features(self) -> int:
        affordable = self.n_columns <= _MOST_FEATURE_COLUMNS or not self.structure.correlated
        return 1 + self.n_columns + self.structure.n_entries if affordable else 0

    def features(self, columns: Array) -> Array:
        table = np.empty((len(columns), self.n_features(), columns.shape[2]), columns.dtype)
        table[:, 0], table[:, 1 : 1 + self.n_columns] = 1, columns
        for one, x in zip(table, columns, strict=True):
            one[1 + self.n_columns :] = self.structure.products(x)
        return table

    def cancellation(self, params: Array) -> Array:
        mean, entries = self.unpack(params)
        precision = self.structure.variances(self.structure.invert(entries)[0])
        return np.asarray((precision * (mean**2 + self.structure.variances(entries))).sum(axis=0))

    def coefficients(self, params: Array) -> Array:
        mean, entries = self.unpack(params)
        precision, log_determinant, linear = self.structure.invert(entries, mean)
        table = np.empty((1 + len(mean) + len(entries), *mean.shape[1:]), mean.dtype)
        table[0] = -0.5 * (log_determinant + (linear * mean).sum(axis=0))
        table[1 : 1 + len(mean)] = linear
        table[1 + len(mean) :] = precision * (-0.5 * self.structure.multiplicity[:, None, None])
        return table.transpose(1, 2, 0)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        deviations = columns[:, None] - params[..., : self.n_columns, None]
        squares, log_determinant = self.structure.distances(self.unpack(params)[1], deviations)
        squares += log_determinant[..., None]
        squares *= -0.5
        return squares, deviations

    def log_base(self, columns: Array) -> Array:
        return super().log_base(columns) - self.n_columns * LOG_2PI / 2

    def statistics(self, mass: Array, residual: Array, columns: Array) -> Array:
        """Return the count and two moments about the mean; those of features are about zero."""
        first, second = (residual @ mass[..., None])[..., 0], self.structure.scatter(residual, mass)
        return np.concatenate([mass.sum(axis=2, keepdims=True), first, second], axis=2)

    # The M-step and its penalties.

    def _moments(self, params: Array, statistics: Array) -> tuple[Array, Array, Array]:
        """Return the counts, means and scatters."""
        table = np.ascontiguousarray(statistics.transpose(2, 0, 1))
        count, second = table[0] + TINY, table[1 + self.n_columns :]
        mean = table[1 : 1 + self.n_columns] / count
        ridge = _RIDGE[self.feature_type] if self.feature_type else 1e-14 * self.n_columns
        scatter = second * (1 + ridge * self.structure.on_diagonal[:, None, None])
        scatter -= count * self.structure.products(mean)
        if self.feature_type is None:
            mean += params[..., : self.n_columns].transpose(2, 0, 1)
        return count, mean, scatter

    def maximize(self, params: Array, statistics: Array, limits: Limits) -> Array:
        count, mean, scatter = self._moments(params, statistics)
        return self.pack(mean, self._covariances(count, scatter, limits))

    def _covariances(self, count: Array, scatter: Array, limits: Limits) -> Array:
        prior_rows = 2 * limits.strength
        scatter += prior_rows * limits.prior_variance[:, 0].T[..., None]
        count = count + prior_rows
        ones = np.ones((count.shape[1], 1))
        if self.variance == "common":
            scatter, count = scatter @ ones, count @ ones
        elif limits.shrinkage.any():
            scatter += (scatter @ ones) * (limits.shrinkage / (count @ ones))
            count = count + limits.shrinkage
        scatter /= count
        scatter[self.structure.on_diagonal] += LEAST_SD**2
        if limits.floor.any():
            return self.structure.raise_to(scatter, limits.floor.T[..., None])
        return scatter

    def prior_variance(self, params: Array) -> Array:
        return params[..., self.n_columns : self.n_columns + self.structure.n_entries]

    def penalty(self, theta: Array, limits: Limits) -> Array:
        entries = self.unpack(theta[..., 1:])[1]
        targets, strengths = [limits.prior_variance[:, 0].T[..., None]], [limits.strength]
        if self.variance == "free" and limits.shrinkage.any():
            # At a fixed point of the M-step, this average is the pooled scatter.
            counts = np.exp(theta[..., 0]) * limits.size + limits.shrinkage
            targets.append(
                np.einsum("erk,rk->er", entries, counts / counts.sum(1, keepdims=True))[..., None]
            )
            strengths.append(limits.shrinkage / 2)
        width = entries.shape[2]
        precision, log_determinant, _ = self.structure.invert(
            np.concatenate([entries, *targets], 2)
        )
        precision = precision[..., :width] * self.structure.multiplicity[:, None, None]
        total = np.zeros(theta.shape[:2])
        for i, (target, strength) in enumerate(zip(targets, strengths, strict=True)):
            log_ratio = log_determinant[:, width + i, None] - log_determinant[:, :width]
            total -= strength * ((precision * target).sum(axis=0) - log_ratio - self.n_columns)
        return total

    def tighten_prior_variance(self, limits: Limits, params: Array, statistics: Array) -> Array:
        count, _, scatter = self._moments(params, statistics)
        size = count.sum(axis=1)
        pooled = scatter.sum(axis=2) / size + self.structure.from_variances(limits.floor.T**2)
        spare_rows = size - 2 * params.shape[1] * (self.n_columns + 1)
        return self.structure.cap(limits.prior_variance[:, 0].T, pooled, spare_rows).T

    def search_shrinkage(self) -> float:
        return float(self.structure.least_rows) if self.shrinkage is None else self.shrinkage

    def final_shrinkage(self, counts: Array) -> Array:
        if self.shrinkage is not None:
            return np.full(len(counts), self.shrinkage)
        # It fades as the smallest component fills, and is gone at 5 rows a column.
        return np.round(np.maximum(2 * self.structure.least_rows - counts.min(axis=1) / 2.5, 0))

    # The rest.

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        upper = np.full((*floor.shape, 1), np.inf)
        return -upper, upper

    def neutral(self, sample: Sample) -> Array:
        unit = self.structure.from_variances(np.ones((self.n_columns, 1)))
        return self.pack(sample.mean(sample.columns).T, unit)

    def draw(self, params: Array, labels: Array, columns: Array, rng: np.random.Generator) -> Array:
        x = self._noise(params, len(labels), rng)
        for j, own in enumerate(params):
            rows = labels == j
            coloured = self.structure.colour(self.prior_variance(own), x[:, rows])
            x[:, rows] = own[: self.n_columns, None] + coloured
        return x

    def _noise(self, params: Array, n_rows: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal((self.n_columns, n_rows))

    def rescaled(self, params: Array, centre: Array, scale: Array) -> Array:
        """Return the parameters of centre + scale * x."""
        factor = np.moveaxis(self.structure.products(np.moveaxis(scale, -1, 0)), 0, -1)
        new = params.copy()
        new[..., : self.n_columns] = centre + scale * params[..., : self.n_columns]
        self.prior_variance(new)[...] *= factor
        return new

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        return self.rescaled(params, data.units.centre, data.units.scale)

    def doubts(
        self, theta: Array, limits: Limits, mass: Array, data: Dataset
    ) -> list[MixtureWarning]:
        collinear = any(isinstance(doubt, DegenerateFitWarning) for doubt in data.doubts)
        if collinear or theta.shape[1] == 1:
            return []
        fitted = self.covariance(theta[0, :, 1:])
        return shape_doubts(self.structure, self.variance == "common", fitted, mass, data)

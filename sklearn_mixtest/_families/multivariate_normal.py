"""The normal family in several columns. Parameters: the mean, then the covariance's entries."""

from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np

from .._data.dataset import Dataset
from .._data.sample import Sample
from .._typing import Array
from ..exceptions import DegenerateFitWarning, MixtureWarning
from .base import LOG_2PI, TINY, Family, Limits
from .covariances import Diagonal
from .flatness import shape_doubts
from .gaps import Hidden, fill_in
from .normal import LEAST_SD

# Past this many columns, the products of a row cost more than its residuals.
_MOST_FEATURE_COLUMNS = 40
# From here on, chance clusters can outdo real groups.
_MANY_COLUMNS = 5
_MOST_SINGLE_CANCELLATION = 3000
# Relative to the second moments: it keeps what cancels in them from leaving a negative.
_RIDGE = {np.dtype("f4"): 1e-5, np.dtype("f8"): 1e-13}


class Residual(NamedTuple):
    """What the E-step leaves for the M-step."""

    deviations: Any  # from the mean, with missing values filled in; None from features
    hidden: Hidden | None = None
    # For heavy tails: how much each row counts, and its score for them.
    weights: Any = None
    tail_score: Any = None


class MultivariateNormal(Family):
    """Normal components with a covariance each, or one between them.

    ``shrinkage`` imagined rows pull each covariance towards the pooled one; None is "auto".
    """

    has_derivatives = False
    tabulable = False
    structure: Diagonal

    def __init__(
        self, structure: Diagonal, tied: bool = False, shrinkage: float | None = 0.0
    ) -> None:
        self.structure, self.n_columns = structure, structure.n_columns
        self.n_params = self.n_columns + structure.n_entries
        self.cut_metric = "full" if structure.correlated else "diagonal"
        self.binnable = self.n_columns == 1
        self._tie(tied, shrinkage)

    def _tie(self, tied: bool, shrinkage: float | None) -> None:
        # Whatever a subclass puts after the covariance is shared.
        self.shared = np.arange(self.n_params) >= self.n_columns + self.structure.n_entries * (
            not tied
        )
        self.variance = "common" if tied else "free"
        self.shrinkage = 0.0 if tied else shrinkage

    def variant(self, tied: bool, shrinkage: float = 0.0) -> Self:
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
        if self.structure.correlated and (self.has_gaps or self.n_columns > _MOST_FEATURE_COLUMNS):
            return 0
        return 1 + self.n_columns * (1 + self.has_gaps) + self.structure.n_entries

    def features(self, columns: Array) -> Array:
        """Return 1, x, its products and, with gaps, which values are missing."""
        width, end = self.n_columns, 1 + self.n_columns + self.structure.n_entries
        table = np.empty((len(columns), self.n_features(), columns.shape[2]), columns.dtype)
        table[:, 0], table[:, 1 : 1 + width], table[:, end:] = (
            1,
            columns[:, :width],
            1 - columns[:, width:],
        )
        for one, x in zip(table, columns[:, :width], strict=True):
            one[1 + width : end] = self.structure.products(x)
        return table

    def fits_single_precision(self, params: Array, columns: Array) -> bool:
        with np.errstate(all="ignore"):
            return bool(self.cancellation(params).max() < _MOST_SINGLE_CANCELLATION)

    def cancellation(self, params: Array) -> Array:
        mean, entries = self.unpack(params)
        precision = self.structure.variances(self.structure.invert(entries)[0])
        return np.asarray((precision * (mean**2 + self.structure.variances(entries))).sum(axis=0))

    def _natural(self, params: Array) -> tuple[Array, Array]:
        """Return the coefficients of minus half the squared distance, and the log-determinant."""
        mean, entries = self.unpack(params)
        precision, log_determinant, linear = self.structure.invert(entries, mean)
        table = np.empty((1 + len(mean) + len(entries), *mean.shape[1:]), mean.dtype)
        table[0] = -0.5 * (linear * mean).sum(axis=0)
        table[1 : 1 + len(mean)] = linear
        table[1 + len(mean) :] = precision * (-0.5 * self.structure.multiplicity[:, None, None])
        if self.has_gaps:
            absent = (np.log(self.structure.variances(entries)) + linear * mean) / 2
            table = np.concatenate([table, absent])
        return table.transpose(1, 2, 0), log_determinant

    def coefficients(self, params: Array) -> Array:
        coefficients, log_determinant = self._natural(params)
        coefficients[..., 0] -= 0.5 * log_determinant
        return coefficients

    def from_moments(self, moments: Array, params: Array) -> Array:
        if not self.has_gaps:
            return moments
        (mean, entries), width = self.unpack(params), self.n_columns
        table = np.ascontiguousarray(moments.transpose(2, 0, 1))
        table, missing = table[:-width], table[-width:]
        table[1 : 1 + width] += missing * mean
        table[1 + width :] += self.structure.averaged(missing * (mean**2 + entries))
        return table.transpose(1, 2, 0)

    def distances(self, params: Array, columns: Array) -> tuple[Array, Array, Residual]:
        """Return squared Mahalanobis lengths and log-determinants, of what was observed."""
        width, entries = self.n_columns, self.unpack(params)[1]
        deviations = columns[:, None, :width] - params[..., :width, None]
        if self.has_gaps:
            *found, hidden = fill_in(self.structure, entries, deviations, columns[:, width:])
            return found[0], found[1], Residual(deviations, hidden)
        squares, log_determinant = self.structure.distances(entries, deviations)
        return squares, log_determinant[..., None], Residual(deviations)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        squares, log_determinant, residual = self.distances(params, columns)
        squares += log_determinant
        squares *= -0.5
        return squares, residual

    def log_base(self, columns: Array) -> Array:
        n_seen = columns[:, self.n_columns :].sum(axis=1) if self.has_gaps else self.n_columns
        return super().log_base(columns) - n_seen * LOG_2PI / 2

    def statistics(self, mass: Array, residual: Any, columns: Any) -> Array:
        """Return the count and two moments about the mean; those of features are about zero."""
        weighted = mass if residual.weights is None else mass * residual.weights
        if self.feature_type is not None:
            return np.asarray(columns.total(weighted))
        first = (residual.deviations @ weighted[..., None])[..., 0]
        second = self.structure.scatter(residual.deviations, weighted)
        if residual.hidden is not None:
            second += residual.hidden(mass)
        return np.concatenate([weighted.sum(axis=2, keepdims=True), first, second], axis=2)

    # The M-step and its penalties.

    def _moments(self, params: Array, statistics: Array) -> tuple[Array, Array, Array]:
        """Return the counts, means and scatters."""
        table, width = np.ascontiguousarray(statistics.transpose(2, 0, 1)), self.n_columns
        total, second = (
            self._total_weight(table) + TINY,
            table[1 + width :][: self.structure.n_entries],
        )
        mean = table[1 : 1 + width] / total
        ridge = _RIDGE[self.feature_type] if self.feature_type else 1e-14 * width
        scatter = second * (1 + ridge * self.structure.on_diagonal[:, None, None])
        scatter -= total * self.structure.products(mean)
        if self.feature_type is None:
            mean += params[..., :width].transpose(2, 0, 1)
        return table[0] + TINY, mean, scatter

    def _total_weight(self, table: Array) -> Array:
        return np.asarray(table[0])

    def gradient(self, params: Array, statistics: Array, limits: Limits | None) -> Array:
        structure, (mean, entries) = self.structure, self.unpack(params)
        count, centre, scatter = self._moments(params, statistics)
        total = self._total_weight(statistics.transpose(2, 0, 1))
        if limits is not None:
            count, scatter = self._with_imagined_rows(count, scatter, limits)
        excess = scatter + total * structure.products(centre - mean) - count * entries
        precision, _, on_mean = structure.invert(entries, total * (centre - mean))
        if structure.correlated:
            matrices = structure.matrices(precision)
            on_entries = structure.entries(matrices @ structure.matrices(excess) @ matrices)
        else:
            on_entries = excess * precision**2
        assert on_mean is not None
        return self.pack(on_mean, on_entries * structure.multiplicity[:, None, None] / 2)

    def step_sizes(self, params: Array) -> Array:
        # Given the other columns, so that no step leaves the positive definite matrices.
        precision = self.structure.invert(self.unpack(params)[1])[0]
        sds = np.broadcast_to(
            self.structure.variances(precision) ** -0.5, (self.n_columns, *params.shape[:2])
        )
        return self.pack(sds, self.structure.products(sds))

    def maximize(self, params: Array, statistics: Array, limits: Limits) -> Array:
        count, mean, scatter = self._moments(params, statistics)
        return self.pack(mean, self._covariances(count, scatter, limits))

    def _with_imagined_rows(
        self, count: Array, scatter: Array, limits: Limits
    ) -> tuple[Array, Array]:
        prior_rows = 2 * limits.strength
        scatter += prior_rows * limits.prior_variance[:, 0].T[..., None]
        count = count + prior_rows
        if self.variance == "free" and limits.shrinkage.any():
            ones = np.ones((count.shape[1], 1))
            scatter += (scatter @ ones) * (limits.shrinkage / (count @ ones))
            count = count + limits.shrinkage
        return count, scatter

    def own_share(self, params: Array, statistics: Array, limits: Limits) -> Array:
        """Return how much of each variance comes from the component's own rows."""
        count, _, scatter = self._moments(params, statistics)
        own = self.structure.variances(scatter).clip(0)
        whole = self.structure.variances(self._with_imagined_rows(count, scatter, limits)[1])
        return np.moveaxis(own / np.maximum(whole, own + TINY), 0, -1) * (self.variance == "free")

    def _covariances(self, count: Array, scatter: Array, limits: Limits) -> Array:
        count, scatter = self._with_imagined_rows(count, scatter, limits)
        # A transform gives each component a floor of its own.
        floors = limits.floor.reshape(len(count), -1, self.n_columns).transpose(2, 0, 1)
        if self.variance == "common":
            ones = np.ones((count.shape[1], 1))
            scatter, count, floors = scatter @ ones, count @ ones, floors.max(axis=2, keepdims=True)
        scatter /= count
        scatter[self.structure.on_diagonal] += LEAST_SD**2
        return self.structure.raise_to(scatter, floors) if floors.any() else scatter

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

    def doubts_free_covariances(self) -> bool:
        return self.shrinkage is None and self.structure.least_rows >= _MANY_COLUMNS

    def smoothing_shrinkage(self) -> float:
        return float(self.structure.least_rows * (self.variance == "free"))

    def search_shrinkage(self) -> float:
        return self.smoothing_shrinkage() if self.shrinkage is None else self.shrinkage

    def final_shrinkage(self, counts: Array) -> Array:
        if self.shrinkage is not None:
            return np.full(len(counts), self.shrinkage)
        if self.n_columns == 1:
            return np.zeros(len(counts))
        # It fades as the smallest component fills, and is gone at 5 rows a column.
        return np.round(np.maximum(2 * self.structure.least_rows - counts.min(axis=1) / 2.5, 0))

    # The rest.

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        upper = np.full((*floor.shape, 1), np.inf)
        return -upper, upper

    def cell_floor(self, width: Array) -> Array:
        return self.bounds(width)[0]

    def neutral(self, sample: Sample) -> Array:
        x = sample.columns[:, : self.n_columns]
        mean = sample.mean(x)
        variances = sample.mean((x - mean[..., None]) ** 2)
        return self.pack(
            mean.T, self.structure.from_variances(np.where(variances > 0, variances, 1).T)
        )

    def moments(self, params: Array, columns: Array) -> tuple[Array, Array]:
        return params[..., 0], np.sqrt(params[..., 1])

    def geometry(self, columns: Array) -> Array:
        return columns[:, : self.n_columns]

    def points(self, params: Array, columns: Array) -> Array:
        return self.distances(params, columns)[2].deviations[:, 0] if self.has_gaps else columns

    def localized(self, params: Array, sample: Sample) -> tuple[Array, Sample]:
        width, columns = self.n_columns, sample.columns.copy()
        centre, scale = (
            params[:, :width],
            np.sqrt(self.structure.variances(self.prior_variance(params).T).T),
        )
        columns[:, :width] = (columns[:, :width] - centre[..., None]) / scale[..., None]
        if self.has_gaps:
            columns[:, :width] *= columns[:, width:]
        local = Sample(columns, sample.weights, sample.floor / scale)
        return self.rescaled(params, -centre / scale, 1 / scale), local

    def draw(self, params: Array, labels: Array, columns: Array, rng: np.random.Generator) -> Array:
        x = self._noise(params, len(labels), rng)
        for j, own in enumerate(params):
            rows = labels == j
            coloured = self.structure.colour(self.prior_variance(own), x[:, rows])
            x[:, rows] = own[: self.n_columns, None] + coloured
        return np.vstack([x, columns[self.n_columns :]])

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

    def reported(self, params: Array, data: Dataset) -> Array:
        """Return the means and the log variances."""
        user = self.in_user_units(params, data)
        variances = self.structure.variances(np.moveaxis(self.prior_variance(user), -1, 0))
        return np.concatenate(
            [user[..., : self.n_columns], np.log(np.moveaxis(variances, 0, -1))], -1
        )

    def doubts(
        self, theta: Array, limits: Limits, mass: Array, data: Dataset
    ) -> list[MixtureWarning]:
        collinear = any(isinstance(doubt, DegenerateFitWarning) for doubt in data.doubts)
        if collinear or theta.shape[1] == 1:
            return []
        deviations = self.distances(theta[..., 1:], data.sample.columns)[2].deviations[0]
        fitted = self.covariance(theta[0, :, 1:])
        return shape_doubts(
            self.structure, self.variance == "common", fitted, deviations, mass, data
        )

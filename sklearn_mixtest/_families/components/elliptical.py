"""What normal and Student components share. Parameters: the mean, then a matrix's entries."""

from abc import abstractmethod
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Constraints, Family
from ..interfaces.derivatives import Gradient
from ..interfaces.description import MissingValues, Spread
from ..interfaces.speed import Binnable
from ..interfaces.starts import Cuts
from ..interfaces.variances import Covariances, Shrinkage, Variances
from ..numerics.arrays import LOG_2PI, TINY, box
from ..numerics.covariances import LEAST_SD, Diagonal
from ..numerics.missing_values import Hidden, fill_in


class Residual(NamedTuple):
    """What the E-step leaves for the M-step."""

    deviations: Any  # from the mean, with missing values filled in
    hidden: Hidden | None = None
    # For Student components: each row's weight in the M-step, and its score for 1/df.
    weights: Any = None
    tail_score: Any = None


@dataclass(frozen=True)
class Sums:
    """The sufficient statistics about each component's new mean, with (runs, components) last."""

    count: Array
    total: Array  # of the rows' weights, under heavy tails
    mean: Array
    scatter: Array
    statistics: Array


class Elliptical(
    Family,
    Variances,
    Covariances,
    Gradient,
    Binnable,
    Cuts,
    MissingValues,
    Spread,
):
    """Components with a covariance or scale matrix each, or one between them.

    ``shrinkage`` pseudo-observations pull each matrix towards the pooled one; None is "auto".
    """

    n_shape_params = 0  # they follow the matrix, and are shared
    total_weight_at = 0  # the entry of `statistics` that sums the rows' weights

    def __init__(
        self, structure: Diagonal, tied: bool = False, shrinkage: float | None = 0.0
    ) -> None:
        self.structure, self.n_columns = structure, structure.n_columns
        self.cut_metric = "full" if structure.correlated else "diagonal"
        self._tie(tied, shrinkage)

    def _tie(self, tied: bool, shrinkage: float | None) -> None:
        """Set which parameters are shared, and the shrinkage that free matrices get."""
        counts = self.n_columns, self.structure.n_entries, self.n_shape_params
        self.shared = np.repeat([False, tied, True], counts)
        self.variance = "common" if tied else "free"
        # "auto" fades as the smallest component fills, and is gone at 5 rows a column.
        rows = float(self.structure.least_rows)
        free = Shrinkage(shrinkage, rows, fades_from=2 * rows * (self.n_columns > 1))
        self.shrinkage = Shrinkage() if tied else free

    def variant(self, tied: bool, shrinkage: float = 0.0) -> Self:
        other = copy(self)
        other._tie(tied, shrinkage)
        return other

    def unpack(self, params: Array) -> tuple[Array, Array]:
        """Return the means and the matrix entries, with (runs, components) as the last axes.

        A tied matrix is returned for one component only.
        """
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

    # The E-step.

    def distances(self, params: Array, columns: Array) -> tuple[Array, Array, Residual]:
        """Return squared Mahalanobis lengths and log-determinants, of what was observed."""
        width, entries = self.n_columns, self.unpack(params)[1]
        deviations = columns[:, None, :width] - params[..., :width, None]
        if self.has_missing:
            *found, hidden = fill_in(self.structure, entries, deviations, columns[:, width:])
            return found[0], found[1], Residual(deviations, hidden)
        squares, log_determinant = self.structure.distances(entries, deviations)
        return squares, log_determinant[..., None], Residual(deviations)

    def log_base(self, columns: Array) -> Array:
        n_seen = columns[:, self.n_columns :].sum(axis=1) if self.has_missing else self.n_columns
        return super().log_base(columns) - n_seen * LOG_2PI / 2

    def statistics(self, mass: Array, residual: Any, columns: Any) -> Array:
        """Return the count and two moments about the mean."""
        weighted = mass if residual.weights is None else mass * residual.weights
        first = (residual.deviations @ weighted[..., None])[..., 0]
        second = self.structure.scatter(residual.deviations, weighted)
        if residual.hidden is not None:
            second += residual.hidden(mass)
        return np.concatenate([weighted.sum(axis=2, keepdims=True), first, second], axis=2)

    # The M-step and its penalties.

    def sums(self, params: Array, statistics: Array) -> Sums:
        """Centre the statistics on each component's new mean."""
        table, width = np.ascontiguousarray(statistics.transpose(2, 0, 1)), self.n_columns
        total, second = table[self.total_weight_at], table[1 + width :][: self.structure.n_entries]
        mean = table[1 : 1 + width] / (total + TINY)
        # The ridge keeps rounding in the subtraction of the mean from leaving a negative variance.
        ridge = 1e-14 * width
        scatter = second * (1 + ridge * self.structure.on_diagonal[:, None, None])
        scatter -= (total + TINY) * self.structure.products(mean)
        mean += params[..., :width].transpose(2, 0, 1)
        return Sums(table[0] + TINY, total, mean, scatter, statistics)

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return self.slopes(params, self.penalised(self.sums(params, statistics), constraints))

    def slopes(self, params: Array, sums: Sums) -> Array:
        """Return the gradient in the means and the matrix entries, from `sums`."""
        structure, (mean, entries) = self.structure, self.unpack(params)
        count, total, centre, scatter = sums.count, sums.total, sums.mean, sums.scatter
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
        # Each sd is conditional on the other columns, so that a step keeps the matrix definite.
        precision = self.structure.invert(self.unpack(params)[1])[0]
        sds = self.structure.variances(precision) ** -0.5
        sds = np.broadcast_to(sds, (self.n_columns, *params.shape[:2]))
        return self.pack(sds, self.structure.products(sds))

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        sums = self.penalised(self.sums(params, statistics), constraints)
        return self.update(params, sums, constraints)

    def penalised(self, sums: Sums, constraints: Constraints) -> Sums:
        """Add the pseudo-observations of the penalty and of the shrinkage."""
        prior_rows = 2 * constraints.strength
        scatter = sums.scatter + prior_rows * constraints.prior_variance[:, 0].T[..., None]
        count = sums.count + prior_rows
        if self.variance == "free" and constraints.shrinkage.any():
            ones = np.ones((count.shape[1], 1))
            scatter += (scatter @ ones) * (constraints.shrinkage / (count @ ones))
            count = count + constraints.shrinkage
        return replace(sums, count=count, scatter=scatter)

    def own_share(self, sums: Sums, penalised: Sums) -> Array | float:
        """Return how much of each variance comes from the component's own rows."""
        if self.variance == "common":
            return 0.0
        own = self.structure.variances(sums.scatter).clip(0)
        whole = self.structure.variances(penalised.scatter)
        return np.moveaxis(own / np.maximum(whole, own + TINY), 0, -1)

    def update(self, params: Array, sums: Sums, constraints: Constraints) -> Array:
        """Take the M-step from penalised sums."""
        count, scatter = sums.count, sums.scatter
        # A transform gives each component a floor of its own.
        floors = constraints.floor.reshape(len(count), -1, self.n_columns).transpose(2, 0, 1)
        if self.variance == "common":
            ones = np.ones((count.shape[1], 1))
            scatter, count, floors = scatter @ ones, count @ ones, floors.max(axis=2, keepdims=True)
        scatter = scatter / count
        scatter[self.structure.on_diagonal] += LEAST_SD**2
        entries = self.structure.raise_to(scatter, floors) if floors.any() else scatter
        return self.pack(sums.mean, entries)

    def prior_variance(self, params: Array) -> Array:
        return params[..., self.n_columns : self.n_columns + self.structure.n_entries]

    def penalty(self, theta: Array, constraints: Constraints) -> Array:
        entries = self.unpack(theta[..., 1:])[1]
        targets, strengths = [constraints.prior_variance[:, 0].T[..., None]], [constraints.strength]
        if self.variance == "free" and constraints.shrinkage.any():
            # At a fixed point of the M-step, this average is the pooled scatter.
            counts = np.exp(theta[..., 0]) * constraints.size + constraints.shrinkage
            shares = counts / counts.sum(1, keepdims=True)
            targets.append(np.einsum("erk,rk->er", entries, shares)[..., None])
            strengths.append(constraints.shrinkage / 2)
        width, matrices = entries.shape[2], np.concatenate([entries, *targets], 2)
        precision, log_determinant, _ = self.structure.invert(matrices)
        precision = precision[..., :width] * self.structure.multiplicity[:, None, None]
        total = np.zeros(theta.shape[:2])
        for i, (target, strength) in enumerate(zip(targets, strengths, strict=True)):
            log_ratio = log_determinant[:, width + i, None] - log_determinant[:, :width]
            total -= strength * ((precision * target).sum(axis=0) - log_ratio - self.n_columns)
        return total

    def tighter_prior(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        sums = self.sums(params, statistics)
        size = sums.count.sum(axis=1)
        least = self.structure.from_variances(constraints.floor.T**2)
        pooled = sums.scatter.sum(axis=2) / size + least
        spare_rows = size - 2 * params.shape[1] * (self.n_columns + 1)
        return self.structure.cap(constraints.prior_variance[:, 0].T, pooled, spare_rows).T

    # Starts, draws and units.

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        return box(floor, 1)

    def neutral(self, batch: Batch) -> Array:
        x = batch.columns[:, : self.n_columns]
        mean = batch.mean(x)
        variances = batch.mean((x - mean[..., None]) ** 2)
        entries = self.structure.from_variances(np.where(variances > 0, variances, 1).T)
        return self.pack(mean.T, entries)

    def moments(self, params: Array, columns: Array) -> tuple[Array, Array]:
        return params[..., 0], np.sqrt(params[..., 1])

    def points(self, params: Array, columns: Array) -> Array:
        return self.distances(params, columns)[2].deviations[:, 0] if self.has_missing else columns

    def localized(self, params: Array, batch: Batch) -> tuple[Array, Batch]:
        width, columns = self.n_columns, batch.columns.copy()
        centre = params[:, :width]
        scale = np.sqrt(self.structure.variances(self.prior_variance(params).T).T)
        columns[:, :width] = (columns[:, :width] - centre[..., None]) / scale[..., None]
        if self.has_missing:
            columns[:, :width] *= columns[:, width:]
        local = Batch(columns, batch.weights, batch.floor / scale)
        return self.rescaled(params, -centre / scale, 1 / scale), local

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        x = self.noise(params, len(labels), rng)
        for j, own in enumerate(params):
            rows = labels == j
            coloured = self.structure.colour(self.prior_variance(own), x[:, rows])
            x[:, rows] = own[: self.n_columns, None] + coloured
        return np.vstack([x, columns[self.n_columns :]])

    @abstractmethod
    def noise(self, params: Array, n_rows: int, rng: Rng) -> Array:
        """Return (columns, rows) draws with centre 0 and the identity as their matrix."""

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
        log_variances = np.log(np.moveaxis(variances, 0, -1))
        return np.concatenate([user[..., : self.n_columns], log_variances], -1)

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
from ..covariances.base import Hidden, Structure
from ..covariances.linear import Linear
from ..interfaces.derivatives import Gradient
from ..interfaces.description import MissingValues, Spread
from ..interfaces.speed import Binnable
from ..interfaces.starts import Cuts
from ..interfaces.variances import Covariances, Shrinkage, Variances
from ..numerics.arrays import LOG_2PI, TINY, box

# Where an M-step only improves a matrix, so many of them turn a partition into a start.
_ITERATED_START_STEPS = 3


class Residual(NamedTuple):
    """What the E-step leaves for the M-step."""

    deviations: Array  # from the mean, with missing values filled in
    entries: Array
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
    entries: Array  # of the matrices at which they were gathered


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
        self, structure: Structure, tied: bool = False, shrinkage: float | None = 0.0
    ) -> None:
        self.structure, self.n_columns = structure, structure.n_columns
        self.cut_metric = "full" if structure.dense else "diagonal"
        self.n_start_steps = 1 if isinstance(structure, Linear) else _ITERATED_START_STEPS
        self._tie(tied, shrinkage)

    def _tie(self, tied: bool, shrinkage: float | None) -> None:
        """Set which parameters are shared, and the shrinkage that free matrices get."""
        shared = self.structure.shared(tied)
        self.shared = np.r_[
            np.zeros(self.n_columns, bool), shared, np.ones(self.n_shape_params, bool)
        ]
        # A matrix with a part in common cannot collapse in one component, so it needs no shrinkage.
        self.tied, self.variance = tied, "common" if shared.any() else "free"
        # "auto" fades as the smallest component fills, and is gone at 5 rows a column.
        rows = float(self.structure.least_rows)
        free = Shrinkage(shrinkage, rows, fades_from=2 * rows * (self.n_columns > 1))
        self.shrinkage = Shrinkage() if shared.any() else free

    def variant(self, tied: bool, shrinkage: float = 0.0) -> Self:
        other = copy(self)
        other._tie(tied, shrinkage)
        return other

    def with_structure(self, structure: Structure) -> Self:
        return type(self)(structure)

    def count_parameters(self, n_components: int) -> int:
        n_matrices = 1 if self.tied else n_components
        return super().count_parameters(n_components) - n_matrices * self.structure.n_redundant

    def runaway(self, params: Array, mass: Array, columns: Array) -> Array:
        """Return the directions in which the entries change, and the matrices do not."""
        entries, order = self.unpack(params)[1][:, 0].T, len(mass)
        owners = np.ones((1, order)) if self.tied else np.eye(order)
        found = [
            self.structure.redundant(own)[:, None] * owner[:, None]
            for own, owner in zip(entries, owners, strict=True)
        ]
        return np.pad(np.concatenate(found), ((0, 0), (0, 0), (self.n_columns, 0)))

    def lower_at(self, params: Array, lower: Array) -> Array:
        held = np.zeros(params.shape, dtype=bool)
        self.prior_variance(held)[...] = np.moveaxis(
            self.structure.held(self.unpack(params)[1]), 0, -1
        )
        return np.where(held, params, lower)

    def unpack(self, params: Array) -> tuple[Array, Array]:
        """Return the means and the matrix entries, with (runs, components) as the last axes.

        A tied matrix is returned for one component only.
        """
        table = np.ascontiguousarray(params.transpose(-1, *range(params.ndim - 1)))
        entries = table[self.n_columns : self.n_columns + self.structure.n_entries]
        return table[: self.n_columns], entries[..., :1] if self.tied else entries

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
            deviations *= columns[:, None, width:]
            *found, hidden = self.structure.fill_in(entries, deviations, columns[:, width:])
            return found[0], found[1], Residual(deviations, entries, hidden)
        squares, log_determinant = self.structure.distances(entries, deviations)
        return squares, log_determinant[..., None], Residual(deviations, entries)

    def log_base(self, columns: Array) -> Array:
        n_seen = columns[:, self.n_columns :].sum(axis=1) if self.has_missing else self.n_columns
        return super().log_base(columns) - n_seen * LOG_2PI / 2

    def statistics(self, mass: Array, residual: Any, columns: Any) -> Array:
        """Return the count and two moments about the mean."""
        weighted = mass if residual.weights is None else mass * residual.weights
        first = (residual.deviations @ weighted[..., None])[..., 0]
        second = self.structure.scatter(residual.entries, residual.deviations, weighted)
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
        old_mean, entries = self.unpack(params)
        scatter -= (total + TINY) * self.structure.outer(entries, mean)
        return Sums(table[0] + TINY, total, old_mean + mean, scatter, statistics, entries)

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return self.slopes(params, self.penalised(self.sums(params, statistics), constraints))

    def slopes(self, params: Array, sums: Sums) -> Array:
        """Return the gradient in the means and the matrix entries, from `sums`."""
        structure, (mean, entries) = self.structure, self.unpack(params)
        shift = sums.mean - mean
        scatter = sums.scatter + sums.total * structure.outer(entries, shift)
        on_mean = structure.solve(entries, (sums.total * shift).transpose(1, 2, 0)[..., None])
        on_entries = structure.gradient(entries, scatter, sums.count)
        return self.pack(on_mean[..., 0].transpose(2, 0, 1), on_entries)

    def step_sizes(self, params: Array) -> Array:
        sds = self.structure.step_scales(self.unpack(params)[1])
        sds = np.broadcast_to(sds, (self.n_columns, *params.shape[:2]))
        return self.pack(sds, self.structure.stretch(sds))

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        sums = self.penalised(self.sums(params, statistics), constraints)
        return self.update(params, sums, constraints)

    def penalised(self, sums: Sums, constraints: Constraints) -> Sums:
        """Add the pseudo-observations of the penalty and of the shrinkage."""
        prior_rows = 2 * constraints.strength
        prior = self.structure.expected_scatter(
            sums.entries, constraints.prior_variance[:, :1].transpose(2, 0, 1)
        )
        scatter = sums.scatter + prior_rows * prior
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
        if self.tied:
            ones = np.ones((count.shape[1], 1))
            scatter, count, floors = scatter @ ones, count @ ones, floors.max(axis=2, keepdims=True)
        return self.pack(
            sums.mean, self.structure.estimate(sums.entries, scatter / count, count, floors)
        )

    def prior_variance(self, params: Array) -> Array:
        return params[..., self.n_columns : self.n_columns + self.structure.n_entries]

    def penalty(self, theta: Array, constraints: Constraints) -> Array:
        entries, total = self.unpack(theta[..., 1:])[1], np.zeros(theta.shape[:2])
        prior = constraints.prior_variance[:, 0].T[..., None]
        total -= constraints.strength * self.structure.divergence(entries, prior)
        if self.variance == "free" and constraints.shrinkage.any():
            # At a fixed point of the M-step, this average is the pooled scatter.
            counts = np.exp(theta[..., 0]) * constraints.size + constraints.shrinkage
            pooled = np.einsum("erk,rk->er", entries, counts / counts.sum(1, keepdims=True))
            total -= (
                constraints.shrinkage / 2 * self.structure.divergence(entries, pooled[..., None])
            )
        return total

    def tighter_prior(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        sums = self.sums(params, statistics)
        size = sums.count.sum(axis=1)
        pooled = sums.scatter.sum(axis=2) / size
        spare_rows = size - 2 * params.shape[1] * (self.n_columns + 1)
        return self.structure.cap(
            constraints.prior_variance[:, 0].T, pooled, constraints.floor.T, spare_rows
        ).T

    # Starts, draws and units.

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        return box(floor, 1)

    def neutral(self, batch: Batch) -> Array:
        x = batch.columns[:, : self.n_columns]
        mean = batch.mean(x)
        shares = batch.weights / batch.size[:, None]
        return self.pack(mean.T, self.structure.start(x - mean[..., None], shares))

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
        factor = np.moveaxis(self.structure.stretch(np.moveaxis(scale, -1, 0)), 0, -1)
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

"""Normal or Student components after a power transform that is fitted with them.

Columns are centred logs. Parameters: the inner family's, then one power for each column.
"""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._data.units import Units
from ..._typing import Array, Rng
from ..base import Ceiling, Constraints
from ..components.elliptical import Elliptical
from ..covariances.base import Structure
from ..interfaces.description import MissingValues
from ..interfaces.speed import Binnable
from ..interfaces.starts import Cuts
from ..interfaces.variances import Covariances
from ..numerics.arrays import TINY, row_dot
from ..numerics.power_curve import PowerCurve, bounded_exp
from .base import Extended, View

# The bound on a power. A fit that reaches it gets the warning below.
_MOST_POWER = 5.0
# A step may change a component's skewness by about three times this.
LONGEST_STEP = 0.25
# The information about a power is only approximate, so this share of a scoring step is taken.
_DAMPING = 0.8
# Draws outside the transform's range are repeated this often before an error is raised.
_MOST_REDRAWS = 200
# The number of sums that `Powered.statistics` adds for each column.
_N_SUMS = 5
CEILING = Ceiling(
    1,
    _MOST_POWER,
    f"The power for {{columns}} is at its bound of ±{_MOST_POWER:g}. A power hardly alters values "
    "that vary little for their size. Subtract a baseline, or standardise them and use "
    "power_transform='yeo-johnson'.",
)


class Residual(NamedTuple):
    """What the E-step leaves for `Powered.statistics`."""

    inner: Any
    columns: Array  # transformed
    params: Array


class Powered(Extended, Covariances, Binnable, Cuts, MissingValues):
    """The likelihood has the Jacobian, so it can be compared between powers and families."""

    inner: Elliptical
    subject = "a power transform"

    def __init__(self, inner: Elliptical, units: Units) -> None:
        shared = np.ones(inner.n_columns, dtype=bool)
        super().__init__(inner, n_added_columns=0, shared=shared, most=_MOST_POWER)
        self.curve = PowerCurve.of(units)
        self.structure, self.cut_metric = inner.structure, inner.cut_metric
        self.has_missing, self.units = inner.has_missing, units
        self.ceiling = CEILING._replace(n_params=len(shared))

    def variant(self, tied: bool, shrinkage: float = 0.0) -> Self:
        return type(self)(self.inner.variant(tied, shrinkage), self.units)

    def with_structure(self, structure: Structure) -> Elliptical:
        return self.inner.with_structure(structure)

    def with_missing(self) -> Self:
        return type(self)(self.inner.with_missing(), self.units)

    def _powers(self, params: Array) -> Array:
        """Return (runs, columns, 1)."""
        return params[:, 0, -self.n_columns :, None]

    def transformed(self, params: Array, columns: Array) -> Array:
        """Return the columns after each run's transform, with any indicators of observed values."""
        y = self.curve.value(self._powers(params), columns[:, : self.n_columns])
        if not self.has_missing:
            return y
        return np.concatenate([y, np.broadcast_to(columns[:, self.n_columns :], y.shape)], axis=1)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        y = self.transformed(params, columns)
        log_density, residual = self.inner.evaluate(self.inner_params(params), y)
        log_density += self._powers(params).swapaxes(1, 2) @ columns[:, : self.n_columns]
        return log_density, Residual(residual, y, params)

    def log_base(self, columns: Array) -> Array:
        return np.asarray(self.inner.log_base(columns) - columns[:, : self.n_columns].sum(axis=1))

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        """Append, by column: the power's score, the count, and weighted sums of 1, u and u²."""
        width, (inner, y, params) = self.n_columns, residual
        u = columns[:, :width]
        seen = columns[:, width:] if self.has_missing else np.ones_like(u)
        weighted = mass if inner.weights is None else mass * inner.weights
        slope = self.curve.slope_in_power(self._powers(params), u, y[:, :width])
        pull = self.structure.solve(inner.entries, inner.deviations)
        pull *= weighted[:, :, None]
        pull = row_dot(pull, slope[:, None])
        sums = weighted @ np.concatenate([seen, u, u * u], axis=1).swapaxes(1, 2)
        parts = [mass @ u.swapaxes(1, 2) - pull, mass @ seen.swapaxes(1, 2), sums]
        return np.concatenate([self.inner.statistics(mass, inner, y), *parts], axis=2)

    def inner_statistics(self, statistics: Array) -> Array:
        return statistics[..., : -_N_SUMS * self.n_columns]

    def _own_sums(self, statistics: Array) -> Array:
        """Return (sums, runs, components, columns)."""
        own = statistics[..., -_N_SUMS * self.n_columns :]
        return own.reshape(*statistics.shape[:2], _N_SUMS, -1).transpose(2, 0, 1, 3)

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Take the inner M-step, and then a scoring step in the powers.

        A new power would shift and stretch every component. So each component's mean and scale are
        moved with the power, and the step changes only its skewness.
        """
        width, own = self.n_columns, self.inner_params(params)
        powers = self.added_params(params)[:, :1]
        score, count, total, first, second = self._own_sums(statistics)
        sums = self.inner.sums(own, self.inner_statistics(statistics))
        penalised = self.inner.penalised(sums, constraints)
        centre = first / (total + TINY)
        variance = np.maximum(second / (total + TINY) - centre**2, 0)
        floor = floor_at(constraints.floor[:, None], powers, centre)
        new = self.inner.update(own, penalised, replace(constraints, floor=floor))

        # A covariance is stretched only by the share of it that comes from its own rows.
        stretch = self.inner.own_share(sums, penalised) * centre
        at_centre = self.curve.value(powers[..., None], centre[..., None])
        drift = self.curve.slope_in_power(powers[..., None], centre[..., None], at_centre)[..., 0]
        at_centre, gradient = at_centre[..., 0], self.inner.slopes(own, sums)
        entries, on_entries = self.inner.prior_variance(own), self.inner.prior_variance(gradient)
        on_scale = self.structure.scale_gradient(entries, on_entries)
        # The transform's curvature moves a component's mean by about half its variance.
        curved = variance / 2 * bounded_exp(powers * centre)
        mean_moves = drift + curved + stretch * (own[..., :width] - at_centre)
        score = (score + gradient[..., :width] * mean_moves + on_scale * stretch).sum(axis=1)
        lower, upper = constraints.lower[:, :1, -width:], constraints.upper[:, :1, -width:]
        held = np.where(score[:, None] > 0, powers >= upper, powers <= lower)[:, 0]
        step = self._step(new, score, count * variance, count * (centre - stretch) ** 2, held)
        spread = ((variance + (centre - stretch) ** 2) * count).sum(1) / (count.sum(1) + TINY)
        longest = LONGEST_STEP / np.sqrt(spread + 1e-12)
        step /= np.maximum(np.abs(step / longest).max(axis=1, keepdims=True), 1)
        moved = np.clip(powers + step[:, None], lower, upper)

        scale = bounded_exp((moved - powers) * stretch)
        shift = self.curve.value(moved[..., None], centre[..., None])[..., 0] - scale * at_centre
        shift += (moved - powers) * curved
        return self.join(self.inner.rescaled(new, shift, scale), moved)

    def _step(self, own: Array, score: Array, within: Array, between: Array, held: Array) -> Array:
        """Divide the score by the approximate information left when means and scales move too."""
        identity = np.eye(self.n_columns)
        covariance = self.inner.covariance(own)
        sds = np.sqrt(np.einsum("rkii->rki", covariance))
        correlation = np.nan_to_num(covariance / (sds[..., None] * sds[..., None, :]))
        inverse = np.linalg.inv(correlation + 1e-9 * identity)
        within, between = (s[..., None] * s[..., None, :] for s in map(np.sqrt, (within, between)))
        information = within * (inverse * correlation**2 / 2 + identity)
        information += between * (inverse * correlation + identity)
        information = information.sum(axis=1) + 1e-12 * identity
        # A power that presses on its bound must not hold back the others.
        information = np.where(held[..., None], identity, information)
        step = np.linalg.solve(information, (score * ~held)[..., None])[..., 0]
        return np.asarray(_DAMPING * step)

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        own = super().gradient(params, statistics, constraints)
        return self.join(own, self._own_sums(statistics)[0])

    def step_sizes(self, params: Array) -> Array:
        return self.join(self.inner.step_sizes(self.inner_params(params)), 0.1)

    def neutral(self, batch: Batch) -> Array:
        powers = self.curve.first_powers(batch.columns[:, : self.n_columns])
        y = self.transformed(powers[:, None], batch.columns)
        return self.join(self.inner.neutral(replace(batch, columns=y)), powers)

    def moments(self, params: Array, columns: Array) -> tuple[Array, Array]:
        mean, sd = self.inner.moments(params, columns)
        centre = np.nan_to_num(self.curve.inverse(self._powers(params), mean[:, None]))[:, 0]
        return centre, sd * bounded_exp(-params[..., -1] * centre) / 2

    def geometry(self, columns: Array) -> Array:
        u = columns[:, : self.n_columns]
        return np.asarray(u / (np.abs(u).mean(axis=2, keepdims=True) + TINY))

    def points(self, params: Array, columns: Array) -> Array:
        return self.inner.points(self.inner_params(params), self.transformed(params, columns))

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        """Draw again whatever falls past the end of the transform's range."""
        drawn, rows = columns.astype(float), np.arange(len(labels))
        for _ in range(_MOST_REDRAWS):
            y = self.inner.draw(self.inner_params(params), labels[rows], columns[:, rows], rng)
            u = self.curve.inverse(params[0, -self.n_columns :, None], y[: self.n_columns])
            drawn[: self.n_columns, rows] = u
            # Past 300, the value itself would overflow.
            if not len(rows := rows[~(np.abs(u) < 300).all(axis=0)]):
                return drawn
        raise ValueError(
            "A component lies outside the range of the transform, so nothing can be drawn."
        )

    def medians(self, params: Array, units: Units) -> Array:
        """Return the centre of each component, in the user's units."""
        powers, means = params[..., -self.n_columns :, None], params[..., : self.n_columns, None]
        return units.restore(self.curve.inverse(powers, means))[..., 0]

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        powers = params[..., -self.n_columns :]
        shift, scale = self.curve.user_map(powers, data.units.centre)
        return self.join(self.inner.rescaled(self.inner_params(params), shift, scale), powers)

    def reported(self, params: Array, data: Dataset) -> Array:
        """Put the medians in place of the means, which depend on the powers; append those."""
        own = self.inner_params(self.in_user_units(params, data))
        values = self.inner.reported(own, replace(data, units=Units.unchanged(self.n_columns)))
        values[..., : self.n_columns] = self.medians(params, data.units)
        return self.join(values, params[..., -self.n_columns :])

    def inner_view(self, view: View) -> View:
        columns = self.transformed(view.params, view.columns)
        seen = view.columns[0, self.n_columns :] if self.has_missing else np.ones_like(columns[0])
        centre = view.mass @ view.columns[0, : self.n_columns].T / (view.mass @ seen.T + TINY)
        floor = floor_at(view.floor, self.added_params(view.params)[0], centre)
        return super().inner_view(view._replace(columns=columns, floor=floor))


def floor_at(floor: Array, powers: Array, centre: Array) -> Array:
    """Return the floor on the transformed scale, at each component's centre."""
    return np.asarray(floor * bounded_exp((powers - 1) * centre))


class PoweredInUserUnits(Powered):
    """The same model on the user's own values. Its parameters keep their digits at any power."""

    def _logs(self, columns: Array) -> Array:
        """Turn the user's values into centred logs."""
        width, logs = self.n_columns, columns.astype(float)
        seen = columns[:, width:] if self.has_missing else 1
        logs[:, :width] = self.units.standardize(np.where(seen, columns[:, :width], 1)) * seen
        return logs

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        return super().evaluate(params, self._logs(columns))

    def log_base(self, columns: Array) -> Array:
        seen = columns[:, self.n_columns :] if self.has_missing else np.ones_like(columns)
        return np.asarray(super().log_base(self._logs(columns)) + self.units.log_slope @ seen)

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        return self.units.restore(super().draw(params, labels, columns, rng))

"""Normal regressions, with or without random effects, after a power transform of the response.

The response is a centred log, u. Parameters: the regression's, and then the power.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._data.groups import Groups
from ..._data.units import Units
from ..._typing import Array, Rng
from ..base import Constraints, Family
from ..interfaces.least_squares import LeastSquares
from ..numerics.arrays import TINY
from ..numerics.linear import batch_last, coefficient_step
from ..numerics.power_curve import PowerCurve
from .base import Extended, View
from .grouped import WholeGroups, groups_of
from .powered import CEILING, LONGEST_STEP, floor_at

# The sums that `PoweredRegression.statistics` adds, besides one for each coefficient.
_N_SUMS = 5


class Residual(NamedTuple):
    """What the E-step leaves for `PoweredRegression.statistics`."""

    inner: Any
    response: Array  # transformed
    params: Array


class PoweredRegression(Extended, WholeGroups):
    """The likelihood has the Jacobian, so it can be compared between powers and families."""

    subject = "a power transform"
    ceiling = CEILING

    def __init__(self, inner: Family, units: Units) -> None:
        super().__init__(inner, n_added_columns=0, shared=np.array([True]), most=CEILING.most)
        self.units, self.curve, self.regression = (
            units,
            PowerCurve.of(units),
            inner.via(LeastSquares),
        )
        self.width = self.regression.n_coefficients  # also the place of the log variance

    @cached_property
    def groups(self) -> Groups | None:
        """The groups of the random effects. Without those, an observation is a row."""
        return groups_of(self.inner)

    def with_groups(self, groups: Groups) -> Self:
        return type(self)(self.inner.via(WholeGroups).with_groups(groups), self.units)

    def _total(self, values: Array) -> Array:
        """Sum (..., rows) over each observation, which is a group if there are random effects."""
        return values if self.groups is None else self.groups.total(values)

    def _transformed(self, powers: Array, columns: Array) -> Array:
        """Return the columns with the response transformed, by one power for each data set."""
        response = self.curve.value(powers[:, None, None], columns[:, :1])
        return np.concatenate([response, columns[:, 1:]], axis=1)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        power, u = params[:, :1, -1:], columns[:, :1]
        y = self.curve.value(power, u)
        log_density, inner = self.regression.evaluate_response(params[..., :-1], y, columns)
        log_density += power * self._total(u)
        return log_density, Residual(inner, y, params)

    def log_base(self, columns: Array) -> Array:
        return np.asarray(self.inner.log_base(columns) - self._total(columns[:, 0]))

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        """Append the products with the response's slope in the power, and sums of 1, u and u²."""
        (inner, y, params), u = residual, columns[:, :1]
        slope = self.curve.slope_in_power(params[:, :1, -1:], u, y)
        products = self.regression.weighted_products(params[..., :-1], mass, inner, columns, slope)
        moments = self._total(np.concatenate([np.ones_like(u), u, u * u], axis=1))
        parts = self.inner.statistics(mass, inner, columns), products, mass @ moments.swapaxes(1, 2)
        return np.concatenate(parts, axis=2)

    def inner_statistics(self, statistics: Array) -> Array:
        return statistics[..., : -self.width - _N_SUMS]

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        """Leave out the floor, which depends on the power and so is set in each M-step."""
        return super().bounds(0 * floor)

    def _with_floor(self, lower: Array, floor: Array, powers: Array, centre: Array) -> Array:
        """Raise the lower bounds to the floor that the rounding sets at each component's centre."""
        if not floor.any():
            return lower
        return np.maximum(lower, super().bounds(floor_at(floor[:, :1], powers, centre))[0])

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Take the regression's M-step, and then a scoring step in the power.

        A new power would shift and stretch every component. So the coefficients and the variances
        are moved with it, which leaves the step to change only the shape.
        """
        width, power = self.width, params[..., -1]
        own = batch_last(statistics[..., -width - _N_SUMS :])
        crossed, (pull, squares, n_rows, first, second) = own[:width], own[width:]
        centre = first / (n_rows + TINY)
        lower = self._with_floor(constraints.lower, constraints.floor, power, centre)
        constraints = replace(constraints, lower=lower)
        old, sums, limits = self.inner_sums(params, statistics, constraints)
        new = self.join(self.inner.maximize(old, sums, limits), power[..., None])
        moved = batch_last(new - params)
        # The sums were weighted by the old variances.
        reweight = np.exp(-moved[width])
        score = first - reweight * (pull - (crossed * moved[:width]).sum(axis=0))

        # The coefficients follow the part of the response's slope that the regressors explain.
        gram = self.regression.coefficient_information(old, sums).transpose(2, 3, 0, 1) * reweight
        crossed, unbounded = crossed * reweight, np.full(crossed.shape, np.inf)
        drift = coefficient_step(gram, crossed, self.shared[:width], -unbounded, unbounded)
        explained = (drift * (2 * crossed - np.einsum("ijrk,jrk->irk", gram, drift))).sum(axis=0)
        # A free variance follows the slope of the transform, as far as its own rows determine it.
        freedom = np.maximum(n_rows - self.regression.n_effects * statistics[..., 0], 0)
        freedom *= self.variance == "free"
        stretch = centre * freedom / (freedom + 2 * constraints.strength + TINY)
        # The expected product of the residuals and the second derivative is the sum of u².
        information = reweight * squares - explained + second - 2 * freedom * centre * stretch
        information = np.maximum(information, second - first * centre)

        longest = LONGEST_STEP * np.sqrt(n_rows.sum(axis=1) / (second.sum(axis=1) + TINY))
        step = (score.sum(axis=1) / (information.sum(axis=1) + TINY)).clip(-longest, longest)
        new[..., -1] = (power + step[:, None]).clip(lower[..., -1], constraints.upper[..., -1])
        step = new[..., -1] - power
        new[..., :width] += (drift * step).transpose(1, 2, 0)
        new[..., width] += 2 * stretch * step
        return constraints.clip(new)

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        pull, _, _, first, _ = batch_last(statistics[..., -_N_SUMS:])
        return self.join(
            super().gradient(params, statistics, constraints), (first - pull)[..., None]
        )

    def neutral(self, batch: Batch) -> Array:
        powers = self.curve.first_powers(batch.columns[:, :1])
        return self.join(self.inner.neutral(batch), powers)

    def geometry(self, columns: Array) -> Array:
        """Give the logs the spread of the regressors, which are standardised."""
        columns = columns.copy()
        columns[:, 0] /= columns[:, 0].std(axis=1, keepdims=True) + TINY
        return self.inner.geometry(columns)

    def probes(self, params: Array, batch: Batch, rng: Rng) -> Array | None:
        columns = self._transformed(params[:, 0, -1], batch.columns)
        return super().probes(params, replace(batch, columns=columns), rng)

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        mean, sd = self.regression.draw_means(params[:, :-1], labels, columns, rng)
        u = self.curve.normal_quantiles(params[:1, -1:], mean, sd, rng.random(len(mean)))
        return np.vstack([u, columns[1:]])

    def centred_in_user_units(self, params: Array, data: Dataset) -> Array:
        """Return parameters for the user's regressors, and a response that is still centred."""
        return super().in_user_units(params, replace(data, units=Units.unchanged(1)))

    def _on_the_usual_scale(self, params: Array, data: Dataset) -> tuple[Array, Dataset]:
        """Return the parameters for the transform of ``scipy.stats``, and data in no more units."""
        shift, scale = self.curve.user_map(params[..., -1:], self.units.centre)
        own = params[..., :-1] * scale
        own[..., :1] += shift
        own[..., self.width] = params[..., self.width] + 2 * np.log(scale[..., 0])
        return self.join(own, params[..., -1:]), replace(data, units=Units.unchanged(1))

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        return super().in_user_units(*self._on_the_usual_scale(params, data))

    def reported(self, params: Array, data: Dataset) -> Array:
        return super().reported(*self._on_the_usual_scale(params, data))

    def inner_view(self, view: View) -> View:
        u, powers = view.columns[0, 0], view.params[..., -1]
        centre = view.mass @ self._total(u) / (view.mass @ self._total(np.ones_like(u)) + TINY)
        lower = self._with_floor(view.lower, view.floor, powers, centre)
        columns = self._transformed(powers[:, 0], view.columns)
        return super().inner_view(view._replace(columns=columns, lower=lower))


class PoweredRegressionInUserUnits(PoweredRegression):
    """The same model on the user's own values. Its parameters keep their digits at any power."""

    def _logs(self, columns: Array) -> Array:
        """Turn the user's response into centred logs."""
        return np.concatenate([self.units.standardize(columns[:, :1]), columns[:, 1:]], axis=1)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        return super().evaluate(params, self._logs(columns))

    def log_base(self, columns: Array) -> Array:
        n_rows = self._total(np.ones_like(columns[:, 0]))
        return np.asarray(super().log_base(self._logs(columns)) + self.units.log_slope * n_rows)

"""Any family with one response, of which only the values between two bounds are seen.

A row's log-density depends on its component through a location and perhaps a shape. So a few
differences in those two give every derivative, whatever the family and its regressors.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._typing import Array, Rng
from ..base import Constraints, Family
from ..components.generalized_linear import GeneralizedLinear
from ..components.normal import Normal
from ..interfaces.derivatives import Curvature, Gradient, Quadratic
from ..interfaces.description import Tails
from ..interfaces.speed import Binnable
from ..numerics.newton_step import newton_step
from .base import Option

# The step of the differences, in about the standard error that one observation gives.
_STEP = 1e-4
# Where only the tail of a normal component is seen, its mean can run away. It stops at so many
# standard deviations of the data past a bound.
MOST_SHIFT = 10.0
# Draws outside the bounds are repeated this often. Any that remain are found by bisection.
_REDRAWS, _BISECTIONS = 8, 60


@dataclass
class _Rows:
    """What an E-step leaves. The derivatives are found only if they are asked for."""

    family: "Truncated"
    params: Array
    columns: Array
    log_density: Array
    inner: Any

    @cached_property
    def derivatives(self) -> tuple[Array, Array]:
        """The rows' (runs, components, m, rows) scores and (…, m, m, rows) information."""
        family, params, moved = self.family, self.params, self.family.moved
        steps = _STEP * family.step_sizes(params)[..., None, :] * np.eye(params.shape[2])[moved]
        sizes = steps.sum(axis=3)[..., None]

        def change(step: Array) -> Array:
            return family.evaluate(params + step, self.columns)[0] - self.log_density

        # A dispersion may be 0 and no less, so the differences are all on one side.
        once, twice = (
            np.stack([change(times * steps[:, :, i]) for i in range(len(moved))], axis=2)
            for times in (1, 2)
        )
        second = (twice - 2 * once)[:, :, None] * np.eye(len(moved))[..., None]
        if len(moved) > 1:
            second[:, :, 0, 1] = second[:, :, 1, 0] = change(steps.sum(axis=2)) - once.sum(axis=2)
        return (2 * once - twice / 2) / sizes, -second / (sizes[:, :, None] * sizes[:, :, :, None])


class Truncated(Option, Curvature, Binnable):
    """Each component's density is divided by its probability of lying within the bounds."""

    subject = "truncated data"
    own_interfaces = (Curvature, Gradient)

    def __init__(self, inner: Family, lower: float, upper: float) -> None:
        super().__init__(inner, n_added_columns=0)
        self.lower, self.upper, self.n_start_steps = lower, upper, 8
        regression = inner.has(GeneralizedLinear)
        self.n_coefficients = inner.via(GeneralizedLinear).n_coefficients if regression else 1
        self.moved = [0, *range(self.n_coefficients, self.n_params)]
        # Which of the moved parameters each parameter acts through.
        self.through = 1 * (np.arange(self.n_params) >= self.n_coefficients)

    def log_probability(
        self, params: Array, columns: Array, lower: Any = None, upper: Any = None
    ) -> Array:
        """Return the log-probability of the values within the bounds, or within narrower ones."""
        lower, upper = (
            (self.lower if lower is None else lower),
            (self.upper if upper is None else upper),
        )
        tails = self.inner.via(Tails).log_tails
        low: tuple[Any, Any] = -np.inf, 0.0
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if np.isfinite(lower).all():
                low = tails(params, columns, lower - self.discrete)
            if not np.isfinite(upper).all():
                return np.asarray(low[1])
            high = tails(params, columns, upper)
            # The difference is taken in the smaller tail, where it keeps its digits.
            far = low[1] < high[0]
            larger, smaller = np.where(far, low[1], high[0]), np.where(far, high[1], low[0])
            # If both tails have underflowed, too high a probability keeps the fit away from there.
            return np.where(smaller < larger, larger + np.log(-np.expm1(smaller - larger)), larger)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        log_density, residual = self.inner.evaluate(params, columns)
        log_density = log_density - self.log_probability(params, columns)
        return log_density.copy(), _Rows(self, params, columns, log_density, residual)

    def _design(self, columns: Array) -> Array:
        """Return what multiplies a row's derivative in the location or shape, by parameter."""
        design = np.ones((len(columns), 1, self.n_params, columns.shape[2]))
        if self.n_coefficients > 1:
            design[:, 0, : self.n_coefficients] = columns[:, 2:]
        return design

    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        np.multiply(residual.derivatives[0][:, :, self.through], self._design(columns), out=out)

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        """Append the gradient and the information to the inner family's statistics."""
        design, (scores, curvature) = self._design(columns), residual.derivatives
        # A row that a component cannot have may have no finite derivatives under it.
        weighted = (mass > 1e-100)[:, :, None]
        gradient = (np.where(weighted, scores, 0)[:, :, self.through] * design) @ mass[..., None]
        curvature = np.where(weighted[:, :, None], curvature, 0) * mass[:, :, None, None]
        information = sum(
            (design * (self.through == i)[:, None] * curvature[:, :, i, j, None])
            @ (design * (self.through == j)[:, None]).swapaxes(2, 3)
            for i in range(len(self.moved))
            for j in range(len(self.moved))
        )
        own = gradient[..., 0], np.reshape(information, (*mass.shape[:2], -1))
        return np.concatenate([self.inner.statistics(mass, residual.inner, columns), *own], axis=2)

    def inner_statistics(self, statistics: Array) -> Array:
        return statistics[..., : -self.n_params * (1 + self.n_params)]

    def derivatives(self, params: Array, statistics: Array, constraints: Constraints) -> Quadratic:
        own = statistics[..., -self.n_params * (1 + self.n_params) :].copy()
        gradient = own[..., : self.n_params]
        information = own[..., self.n_params :].reshape(*params.shape, self.n_params)
        if self.variance != "none":
            # The penalty is on the log variance, which comes last.
            pull = (
                constraints.strength * constraints.prior_variance[..., 0] * np.exp(-params[..., -1])
            )
            gradient[..., -1] += pull - constraints.strength
            information[..., -1, -1] += pull
        return gradient, information

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return self.derivatives(params, statistics, constraints)[0]

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        gradient, information = self.derivatives(params, statistics, constraints)
        units = self.step_sizes(params)
        if self.shared[-1]:
            units[..., -1] = units[:, :1, -1]
        counts, sides = statistics[..., 0], constraints.sides(params)
        new = params + newton_step(gradient, information, units, counts, self.shared, sides)
        return np.maximum(constraints.clip(new), self.lower_at(new, constraints.lower))

    def step_sizes(self, params: Array) -> Array:
        sizes = super().step_sizes(params) if self.inner.has(Curvature) else np.ones(params.shape)
        if self.discrete and len(self.moved) > 1:
            sizes[..., -1] = params[..., -1] + 0.1  # a dispersion, which may be 0
        return sizes

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        lower, upper = self.inner.bounds(floor)
        if self.inner.has(Normal):
            lower[..., 0], upper[..., 0] = self.lower - MOST_SHIFT, self.upper + MOST_SHIFT
        return lower, upper

    def moments(self, params: Array, columns: Array) -> tuple[Array, Array]:
        return self.inner.via(Binnable).moments(params, columns)

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        drawn, rows = columns.astype(float), np.arange(len(labels))
        for _ in range(_REDRAWS):
            drawn[0, rows] = x = self.inner.draw(params, labels[rows], columns[:, rows], rng)[0]
            if not len(rows := rows[(x < self.lower) | (x > self.upper)]):
                return drawn
        drawn[0, rows] = self._quantiles(
            params[labels[rows]], columns[:, rows], rng.random(len(rows))
        )
        return drawn

    def _quantiles(self, params: Array, columns: Array, shares: Array) -> Array:
        """Return a quantile for each row, under that row's own parameters."""
        params, columns = params[:, None], columns.T[..., None].astype(float)
        target = np.log(shares)[:, None, None] + self.log_probability(params, columns)
        # On the scale of asinh, one bracket holds values of any size.
        ends = np.clip(np.arcsinh([self.lower, self.upper + self.discrete]), -40, 40)
        low, high = ends[:, None, None, None] + 0 * target
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            x = np.floor(np.sinh(middle)) if self.discrete else np.sinh(middle)
            enough = self.log_probability(params, columns, upper=x) >= target
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        x = np.floor(np.sinh(high) + 1e-9) if self.discrete else np.sinh(high)
        return np.clip(x.ravel(), self.lower, self.upper)

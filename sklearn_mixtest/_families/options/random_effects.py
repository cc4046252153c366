"""Normal regressions on groups whose intercept and some slopes vary about their component's.

A group's rows are X β + Z L a + noise, with a standard normal. Parameters: those of the
regression, then the lower triangle of L, which all components share. The coefficients take a
generalised least squares step, and L a step of parameter-expanded EM, which is fast both where the
effects are large and where they vanish. Small axes come first, and (runs, components, groups) last.
"""

from copy import copy
from dataclasses import replace
from itertools import accumulate, pairwise
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._data.groups import Groups
from ..._typing import Array, Rng
from ..base import Constraints, Family
from ..components.normal_regression import NormalRegression
from ..covariances.base import capped_prior_variance
from ..interfaces.least_squares import LeastSquares
from ..numerics.arrays import TINY, appended, row_dot
from ..numerics.linear import batch_last, coefficient_step
from ..numerics.matrices import factors, invert, solve
from .base import Extended
from .grouped import Grouping, WholeGroups

# The sd of the effects at the start, and the least that a step leaves, since EM cannot leave 0.
# Both are in standard units.
_FIRST_SD, _LEAST_SD = 0.3, 1e-6
# A variance below this share of the noise's is within the solver's tolerance of 0, and is shown as
# 0.
_LEAST_VARIANCE_SHARE = 1e-6


class Posterior(NamedTuple):
    """What the E-step knows of each group."""

    gram: Array  # X'X
    crossed: Array  # X'r, with r the residuals from the component's regression
    squares: Array  # r'r
    loading: Array  # L'Z'X
    mean: Array  # of a
    covariance: Array
    precision: Array  # of the noise
    residuals: Array | None = None  # r itself, unless only the sums were read


class RandomEffects(Extended, Grouping, WholeGroups, LeastSquares):
    """``varying`` are the coefficients with an effect; the intercept is the first."""

    inner: NormalRegression
    n_rows: Array  # of each group
    subject = "random effects"
    own_interfaces = (WholeGroups,)
    reads_sums = False  # then the columns are each group's sums of the inner family's features

    def __init__(self, inner: NormalRegression, varying: Array) -> None:
        self.varying, self.triangle = varying, np.tril_indices(len(varying))
        shared = np.ones(len(self.triangle[0]), dtype=bool)
        super().__init__(inner, n_added_columns=0, shared=shared, most=np.inf)
        self.width = self.n_coefficients = inner.n_coefficients
        self.n_effects = len(varying)

    def with_groups(self, groups: Groups) -> "RandomEffects":
        other = copy(self)
        other.groups, other.n_rows = groups, groups.total(np.ones(len(groups.copies)))
        return other

    def on_sums(self, batch: Batch) -> tuple[Family, Batch]:
        """Return a family and a batch in which each group is one row of sums of products."""
        other = copy(self)
        other.reads_sums = True
        return other, replace(batch, columns=self.groups.total(self.inner.features(batch.columns)))

    def factor(self, params: Array) -> Array:
        """Return (..., effects, effects) L, from (..., parameters)."""
        factor = np.zeros((*params.shape[:-1], len(self.varying), len(self.varying)))
        factor[..., *self.triangle] = self.added_params(params)
        return factor

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        if not self.reads_sums:
            return self.evaluate_response(params, columns[:, :1], columns)
        # The columns hold the products of (X, y), and r is (X, y) times (-coefficients, 1).
        products = np.moveaxis(columns, 1, 0)[self.inner.products.index][:, :, :, None]
        form = np.moveaxis(appended(-params[..., : self.width], 1.0), 2, 0)[..., None]
        crossed = (products * form).sum(axis=1)
        return self._from_sums(
            params, products[:-1, :-1], crossed[:-1], (crossed * form).sum(axis=0)
        )

    def evaluate_response(
        self, params: Array, response: Array, columns: Array
    ) -> tuple[Array, Any]:
        design, total = np.moveaxis(columns[:, 1:], 1, 0)[:, :, None], self.groups.total
        residuals = response - params[..., : self.width] @ columns[:, 1:]
        sums = total(design[:, None] * design), total(design * residuals), total(residuals**2)
        log_density, posterior = self._from_sums(params, *sums)
        return log_density, posterior._replace(residuals=residuals)

    def _from_sums(
        self, params: Array, gram: Array, crossed: Array, squares: Array
    ) -> tuple[Array, Posterior]:
        """Take the E-step from each group's X'X, X'r and r'r."""
        factor, log_variance = self.factor(params[:, 0]), params[..., self.width, None]
        precision, size = np.exp(-log_variance), len(self.varying)
        # L' times whatever has the effects along its first axis.
        across = factor.transpose(1, 2, 0)[..., None, None]
        loading = (across[:, :, None] * gram[self.varying, None]).sum(axis=0)
        pull = (across * crossed[self.varying, None]).sum(axis=0)
        within = (across[:, None] * loading[:, self.varying].swapaxes(0, 1)[:, :, None]).sum(axis=0)
        within = within * precision + np.eye(size)[..., None, None, None]
        covariance, log_determinant = invert(within.reshape(size, size, -1))
        covariance = covariance.reshape(within.shape)
        mean = (covariance * pull).sum(axis=1) * precision
        distance = (squares - (pull * mean).sum(axis=0)) * precision
        log_density = (
            self.n_rows * log_variance + log_determinant.reshape(distance.shape) + distance
        )
        posterior = Posterior(gram, crossed, squares, loading, mean, covariance, precision)
        return -0.5 * log_density, posterior

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        """Return the count of groups, and then the sums that `_parts` names."""
        gram, crossed, squares, loading, mean, covariance, precision, _ = residual
        solved = (covariance[:, :, None] * loading).sum(axis=1) * precision
        second, own = covariance + mean[:, None] * mean, gram[self.varying][:, self.varying]
        terms = (
            np.ones(1),
            self.n_rows,
            squares,
            gram - (loading[:, :, None] * solved[:, None]).sum(axis=0),
            crossed - (loading * mean[:, None]).sum(axis=0),
            second,
            crossed[self.varying, None] * mean,
            own[:, None, :, None] * second[:, None],
        )
        sums = [row_dot(term, mass).reshape(-1, *mass.shape[:2]) for term in terms]
        return np.concatenate(sums).transpose(1, 2, 0)

    def weighted_products(
        self, params: Array, mass: Array, residual: Any, columns: Array, values: Array
    ) -> Array:
        *_, loading, mean, covariance, precision, residuals = residual
        design, total = np.moveaxis(columns[:, 1:], 1, 0)[:, :, None], self.groups.total
        crossed, across = total(design * values), self.factor(params[:, 0]).transpose(1, 2, 0)
        pull = (across[..., None, None] * crossed[self.varying, None]).sum(axis=0)
        solved = (covariance * pull).sum(axis=1) * precision
        terms = (
            *(crossed - (loading * solved[:, None]).sum(axis=0)),
            total(residuals * values) - (pull * mean).sum(axis=0),
            total(values**2) - (pull * solved).sum(axis=0),
        )
        return np.asarray(np.stack([row_dot(term, mass) for term in terms], axis=2) * precision)

    def coefficient_information(self, params: Array, statistics: Array) -> Array:
        return np.asarray(self._parts(statistics)[2] * np.exp(-params[..., self.width, None, None]))

    def _parts(self, statistics: Array) -> list[Array]:
        """Split the statistics into their parts.

        They are the count of rows, r'r, the coefficients' information and gradient times the
        noise's variance, and the sums of aa', Z'r a' and Z'Z ⊗ aa'.
        """
        p, q, lead = self.width, len(self.varying), statistics.shape[:2]
        shapes = (), (), (p, p), (p,), (q, q), (q * q,), (q * q, q * q)
        ends = accumulate(map(prod, shapes), initial=1)
        parts = (statistics[..., start:end] for start, end in pairwise(ends))
        return [part.reshape(*lead, *shape) for part, shape in zip(parts, shapes, strict=True)]

    def _noise(self, factor: Array, statistics: Array) -> tuple[Array, Array]:
        """Return the noise's expected sum of squares, and minus half its gradient in L.

        ``factor`` is L, flattened to (runs, effects²).
        """
        _, squares, *_, pull, curvature = self._parts(statistics)
        fall = pull - (curvature @ factor[:, None, :, None])[..., 0]
        return squares - ((pull + fall) * factor[:, None]).sum(axis=2), fall

    def inner_statistics(self, statistics: Array) -> Array:
        """The rows are not independent, so none of the sums is the inner family's."""
        return statistics[..., :0]

    def tighter_prior(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        noise = self._noise(self.factor(params[:, 0]).reshape(len(params), -1), statistics)[0]
        pooled = noise.sum(axis=1) / statistics[..., 1].sum(axis=1)
        return capped_prior_variance(constraints.prior_variance[:, 0], pooled[:, None])

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        n_rows, _, gram, gradient, second, pull, curvature = self._parts(statistics)
        new, constraints = self.inner_params(params).copy(), self.inner_constraints(constraints)
        precision, size = np.exp(-new[..., -1:]), len(self.varying)
        ends = constraints.lower, constraints.upper
        room = (batch_last(end[..., :-1] - new[..., :-1]) for end in ends)
        gram = (gram * precision[..., None]).transpose(2, 3, 0, 1)
        shared = self.inner.shared[:-1]
        step = coefficient_step(gram, batch_last(gradient * precision), shared, *room)
        new[..., :-1] += step.transpose(1, 2, 0)

        curvature = (curvature * precision[..., None]).sum(axis=1)
        pull = (pull * precision).sum(axis=1)
        ridge = 1e-12 * np.einsum("rii->r", curvature) + TINY
        factor = solve(curvature.transpose(1, 2, 0), pull.T, ridge).T
        self.inner.set_variance(new, self._noise(factor, statistics)[0], n_rows + TINY, constraints)
        factor = factor.reshape(-1, size, size)
        spread = second.sum(axis=1) / statistics[..., :1, None].sum(axis=1)
        covariance = factor @ spread @ factor.swapaxes(1, 2) * (1 + 1e-12 * np.eye(size))
        factor = factors(covariance + _LEAST_SD**2 * np.eye(size))
        return self.join(new, factor[:, None, *self.triangle])

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        n_rows, _, _, on_coefficients, *_ = self._parts(statistics)
        factor, precision = self.factor(params[:, 0]), np.exp(-params[..., self.width, None])
        noise, fall = self._noise(factor.reshape(len(params), -1), statistics)
        on_noise = (noise[..., None] * precision - n_rows[..., None]) / 2
        on_noise += constraints.strength[..., None] * (constraints.prior_variance * precision - 1)
        on_factor = fall.reshape(*params.shape[:2], *factor.shape[1:])[..., *self.triangle]
        return np.concatenate(
            [on_coefficients * precision, on_noise, on_factor * precision], axis=2
        )

    def step_sizes(self, params: Array) -> Array:
        sizes = self.inner.step_sizes(self.inner_params(params))
        return self.join(sizes, sizes[..., :1])

    def neutral(self, batch: Batch) -> Array:
        first = _FIRST_SD * np.equal(*self.triangle)
        return self.join(self.inner.neutral(self.inner_batch(batch)), first)

    def splits(self, params: Array, share: float) -> Array:
        """Separate the children by the spread of the effects as well as that of the noise."""
        whole = params.copy()
        variance = np.exp(params[..., self.width]) + (self.added_params(params) ** 2).sum(axis=-1)
        whole[..., self.width] = np.log(variance)
        children = super().splits(whole, share)
        children[..., self.width] += (params - whole)[..., None, None, self.width]
        return children

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        drawn = self.inner.draw(self.inner_params(params), self.groups.spread(labels), columns, rng)
        drawn[0] += self._draw_effects(params, columns, rng)
        return drawn

    def draw_means(
        self, params: Array, labels: Array, columns: Array, rng: Rng
    ) -> tuple[Array, Array]:
        own, labels = self.inner_params(params), self.groups.spread(labels)
        mean, sd = self.inner.draw_means(own, labels, columns, rng)
        return mean + self._draw_effects(params, columns, rng), sd

    def _draw_effects(self, params: Array, columns: Array, rng: Rng) -> Array:
        """Draw each group's effects, and return what they add to each of its rows."""
        standard = rng.standard_normal((self.n_effects, len(self.groups.starts)))
        effects = self.groups.spread(self.factor(params[0]) @ standard)
        return np.asarray((effects * columns[1 + self.varying]).sum(axis=0))

    def added_in_user_units(self, params: Array, data: Dataset) -> Array:
        """Return the variances of the effects, and then their covariances."""
        factor = self.factor(params)
        noise = np.exp(params[..., self.width, None, None]).mean(axis=-3, keepdims=True)
        factor *= (factor**2).sum(axis=-1, keepdims=True) > _LEAST_VARIANCE_SHARE * noise
        effects = factor.swapaxes(-1, -2) @ np.eye(self.width)[self.varying]
        design = data.designs["regressors"]
        effects = design.user_coefficients(effects, replace(data.units, centre=np.zeros(1)))
        effects = effects[..., np.flatnonzero(np.r_[True, design.kept])[self.varying]]
        covariance = effects.swapaxes(-1, -2) @ effects
        pairs = covariance[..., *np.tril_indices(len(self.varying), -1)]
        return np.concatenate([np.einsum("...ii->...i", covariance), pairs], axis=-1)

    def reported(self, params: Array, data: Dataset) -> Array:
        values = super().reported(params, data)
        variances = values[..., -len(self.triangle[0]) :][..., : len(self.varying)]
        with np.errstate(divide="ignore"):
            np.log(variances, out=variances)
        return values

"""Any family with one normal response, censored at a lower or an upper limit.

The last column holds each row's side: -1 if censored below, 1 if above, and 0 if it is exact.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Constraints
from ..components.normal import NormalErrors
from ..interfaces.derivatives import Curvature, Quadratic
from ..interfaces.speed import Binnable
from ..interfaces.starts import Univariate
from ..interfaces.testing import Homogeneity
from ..numerics.arrays import LOG_2PI, row_dot
from .base import Option, View


class Residual(NamedTuple):
    """The conditional moments of the standardised residual z, given what was observed."""

    mean: Array
    variance: Array
    at_limit: Array  # z at the recorded value
    censored: Array


class Censored(Option, Curvature, Univariate, Binnable, Homogeneity):
    """A censored row has the probability of its tail, and the E-step fills in its moments."""

    inner: NormalErrors
    subject = "censored data"
    two_sided = True

    def __init__(self, inner: NormalErrors) -> None:
        super().__init__(inner, n_added_columns=1)

    def inner_statistics(self, statistics: Array) -> Array:
        return statistics

    def inner_view(self, view: View) -> View:
        """Leave the inner family only the mass of the uncensored values."""
        return super().inner_view(view._replace(mass=view.mass * (view.columns[0, -1] == 0)))

    def derivatives(self, params: Array, statistics: Array, constraints: Constraints) -> Quadratic:
        return self.inner.derivatives(params, statistics, constraints)

    def jitter(self, params: Array, uniforms: Array) -> Array:
        return self.inner.via(Univariate).jitter(params, uniforms)

    def moments(self, params: Array, columns: Array) -> tuple[Array, Array]:
        return self.inner.via(Binnable).moments(params, self.inner_columns(columns))

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        log_density, z = self.inner.evaluate(params, self.inner_columns(columns))
        side = np.broadcast_to(columns[:, -1:], z.shape)
        censored = side != 0
        side, edge = side[censored], z[censored].astype(float)
        log_density[censored] = log_tail = log_ndtr(-side * edge)
        # Far in the tail the two logs cancel, and the conditional mean is just past the limit.
        hazard = np.exp(np.minimum(-(edge**2 + LOG_2PI) / 2 - log_tail, np.log(np.abs(edge) + 1)))
        hazard = np.where(side * edge > 1e3, np.abs(edge), hazard)
        mean, variance = z.copy(), np.zeros_like(z)
        mean[censored] = side * hazard
        variance[censored] = np.clip(1 - hazard * (hazard - side * edge), 0, 1)
        return log_density, Residual(mean, variance, z, censored)

    def log_base(self, columns: Array) -> Array:
        return np.asarray(self.inner.log_base(self.inner_columns(columns)) * (columns[:, -1] == 0))

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        statistics = self.inner.statistics(mass, residual.mean, self.inner_columns(columns))
        statistics[..., -1] += row_dot(mass, residual.variance)
        return statistics

    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        self.inner.scores(params, residual.mean, self.inner_columns(columns), out)
        out[:, :, -1] += residual.variance / 2

    def hidden_information(
        self, params: Array, mass: Array, residual: Any, columns: Array
    ) -> Array:
        # The complete score is z times `slope` for the mean, and (z² - 1)/2 for the variance.
        rows = np.flatnonzero(residual.censored.any(axis=(0, 1)))
        first, variance, edge, censored = (values[..., rows] for values in residual)
        mass = mass[..., rows] * censored
        second, third = 1 + edge * first, (edge**2 + 2) * first
        fourth = 3 + edge * (edge**2 + 3) * first
        slope = np.empty((*params.shape, len(rows)))
        self.inner.scores(params, np.ones_like(mass), columns[:, :-1, rows], slope)
        hidden = (slope * (mass * variance)[:, :, None]) @ slope.swapaxes(-1, -2)
        crossed = (slope @ (mass * (third - first * second) / 2)[..., None])[..., 0]
        hidden[..., -1] = hidden[..., -1, :] = crossed
        hidden[..., -1, -1] = row_dot(mass, fourth - second**2) / 4
        return np.asarray(hidden)

    def homogeneity_score(self, params: Array, residual: Any, columns: Array) -> Array:
        exact = self.inner.homogeneity_score(params, residual.mean, self.inner_columns(columns))
        return np.where(residual.censored, (residual.at_limit**2 - 1) * residual.mean, exact)

    def intercept_derivatives(self, residual: Any, columns: Array) -> tuple[Array, Array]:
        return residual.mean, 1 - residual.variance

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        """Draw exact values; censoring them is part of recording them."""
        return np.vstack([self.inner.draw(params, labels, columns[:-1], rng), 0 * columns[-1]])

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        raise ValueError("A score_function cannot see censored values. Leave it at None.")

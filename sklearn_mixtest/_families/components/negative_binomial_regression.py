"""Negative binomial regression. Parameters: those of Poisson regression, then the dispersion."""

from typing import Any

import numpy as np
from scipy.special import gammaln

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Ceiling, Constraints
from ..interfaces.derivatives import Gradient
from ..interfaces.description import Tails
from ..numerics import dispersion
from .poisson_regression import LogLinear

# The α from which a fit starts: moderate, and off the bound at 0.
_FIRST_DISPERSION = 0.3


class NegativeBinomialRegression(LogLinear, Gradient, Tails):
    """Log-linear regressions on overdispersed counts."""

    ceiling = Ceiling(1, dispersion.MOST, dispersion.AT_BOUND)
    # The one-component fit explains distant groups by a large dispersion. A start takes several
    # M-steps on its fixed partition to lower that, or the first E-step would merge the groups
    # again.
    n_start_steps = 5

    def __init__(self, shared_slopes: Array, equal_dispersion: bool = True) -> None:
        super().__init__(shared_slopes)
        self.shared = np.append(self.shared, equal_dispersion)
        self._directions = np.pad(self._directions, ((0, 0), (0, 1)))

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        alpha = params[:, :1, -1:] if self.shared[-1] else params[..., -1:]
        log_mean = self.log_mean(params, columns)
        log_kernel, *residual = dispersion.log_kernel_and_score(
            columns[:, :1], log_mean, np.exp(log_mean), alpha
        )
        return log_kernel, residual

    def log_base(self, columns: Array) -> Array:
        return np.asarray(-gammaln(columns[:, 0] + 1))

    def log_tails(self, params: Array, columns: Array, x: Array | float) -> tuple[Array, Array]:
        return dispersion.log_tails(x, np.exp(self.log_mean(params, columns)), params[..., -1:])

    def intercept_derivatives(self, residual: Any, columns: Array) -> tuple[Array, Array]:
        _, mean, shrink = residual
        return (columns[:, :1] - mean) * shrink, mean * shrink

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        score, mean, shrink = residual
        own = np.stack(dispersion.sums(mass, score, mean * shrink), axis=2)
        return np.concatenate([super().statistics(mass, residual, columns), own], axis=2)

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        coefficients = super().maximize(params, statistics, constraints)
        score, information = statistics[..., -2], statistics[..., -1]
        mean = np.exp(coefficients[..., 0])
        alpha = dispersion.step(params[..., -1], score, information, mean, self.shared[-1])
        return np.concatenate([coefficients, alpha[..., None]], axis=2)

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return np.concatenate([statistics[..., 1 : self.n_params], statistics[..., -2:-1]], axis=2)

    def step_sizes(self, params: Array) -> Array:
        sizes = np.ones(params.shape)
        sizes[..., -1] = np.minimum(1e3 * params[..., -1], 1)
        return sizes

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        lower, upper = super().bounds(floor)
        lower[..., -1], upper[..., -1] = 0, dispersion.MOST
        return lower, upper

    def neutral(self, batch: Batch) -> Array:
        params = super().neutral(batch)
        params[:, -1] = _FIRST_DISPERSION
        return params

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        means = self._means_of(params, labels, columns)
        return np.vstack([dispersion.draw_counts(means, params[labels, -1], rng), columns[1:]])

    def reported(self, params: Array, data: Dataset) -> Array:
        values = self.in_user_units(params, data)
        with np.errstate(divide="ignore"):
            values[..., -1] = np.log(values[..., -1])
        return values

"""The Poisson family. Parameter: the log rate."""

import numpy as np

from .._typing import Array
from .base import TINY
from .counts import LOG_LEAST_RATE, lattice, log_likelihood_ratio, log_saturated
from .one_parameter import OneParameter


class Poisson(OneParameter):
    """Poisson components."""

    discrete = True
    parameter_range = (LOG_LEAST_RATE, 60.0)

    def mean(self, params: Array) -> Array:
        return np.exp(params)

    def link(self, mean: Array) -> Array:
        return np.log(np.maximum(mean, TINY))

    def unit_variance(self, params: Array) -> Array:
        return np.exp(params)

    def log_kernel(self, params: Array, x: Array, trials: Array | float) -> Array:
        return log_likelihood_ratio(x, params)

    def log_base(self, columns: Array) -> Array:
        return log_saturated(columns).sum(axis=1)

    def step_unit(self, params: Array) -> Array:
        return 1 / np.sqrt(np.exp(params) + 0.5)

    def _raw_estimates(self, columns: Array) -> Array:
        return np.log(np.maximum(columns, 0.05))

    def homogeneity_score(self, params: Array, residual: Array, columns: Array) -> Array:
        rate = np.exp(params)
        # Near a rate of 0 the plain form loses the terms that are left at x = 0 and 1.
        factorial_form = columns * (columns - 1) - rate * (2 * columns - rate)
        return np.where(rate < 1, factorial_form, residual[:, :, 0] ** 2 - columns)

    def dispersion_variance(self, params: Array, columns: Array) -> Array:
        return 2 * np.exp(2 * params)

    def nodes(self, params: Array, columns: Array) -> tuple[Array, Array]:
        counts, widths = lattice(np.exp(params), np.exp(params / 2), np.inf)
        return counts.reshape(len(params), 1, -1), widths.reshape(len(params), -1)

    def draw(self, params: Array, labels: Array, columns: Array, rng: np.random.Generator) -> Array:
        params = params[labels]
        return rng.poisson(np.exp(params.T)).astype(float)

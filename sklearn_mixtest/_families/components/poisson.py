"""The Poisson family. Parameter: the log rate."""

from typing import Any

import numpy as np

from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..interfaces.description import Tails
from ..numerics.arrays import LOG_INFINITY, TINY
from ..numerics.counts import (
    LOG_LEAST_RATE,
    lattice,
    log_likelihood_ratio,
    log_saturated,
    nodes_by_level,
    poisson_log_tails,
    trial_levels,
)
from .one_parameter import OneParameter


class Poisson(OneParameter, Tails):
    """Poisson components."""

    discrete = True
    parameter_range = (LOG_LEAST_RATE, LOG_INFINITY)

    def mean(self, params: Array) -> Array:
        return np.exp(params)

    def link(self, mean: Array) -> Array:
        return np.log(np.maximum(mean, TINY))

    def unit_variance(self, params: Array) -> Array:
        return np.exp(params)

    def log_kernel(self, params: Array, x: Array, trials: Array | float) -> Array:
        return log_likelihood_ratio(x, params)

    def log_base(self, columns: Array) -> Array:
        return log_saturated(columns[:, : self.n_params]).sum(axis=1)

    def log_tails(self, params: Array, columns: Array, x: Array | float) -> tuple[Array, Array]:
        return poisson_log_tails(x, np.exp(params) * self.trials(columns))

    def step_unit(self, params: Array) -> Array:
        return 1 / np.sqrt(np.exp(params) + 0.5)

    def raw_estimates(self, columns: Array) -> Array:
        return np.log(np.maximum(columns[:, : self.n_params], 0.05) / self.trials(columns))

    def homogeneity_score(self, params: Array, residual: Any, columns: Array) -> Array:
        rate = np.exp(params)
        # Near a rate of 0 the plain form loses the terms that are left at x = 0 and 1.
        factorial_form = columns * (columns - 1) - rate * (2 * columns - rate)
        return np.where(rate < 1, factorial_form, residual[0][:, :, 0] ** 2 - columns)

    def dispersion_variance(self, params: Array, columns: Array) -> Array:
        return 2 * np.exp(2 * params)

    def nodes(self, params: Array, columns: Array) -> tuple[Array, Array]:
        counts, widths = lattice(np.exp(params), np.exp(params / 2), np.inf)
        return counts.reshape(len(params), 1, -1), widths.reshape(len(params), -1)

    def draw_values(self, params: Array, columns: Array, rng: Rng) -> Array:
        return np.asarray(rng.poisson(np.exp(params) * np.ravel(self.trials(columns[None]))))


class ExposedPoisson(Poisson):
    """Rates are multiplied by an exposure, whose mean is about 1. It follows the counts."""

    def trials(self, columns: Array) -> Array:
        return columns[:, self.n_params : self.n_params + 1]

    def log_kernel(self, params: Array, x: Array, trials: Array | float) -> Array:
        return log_likelihood_ratio(x, params + np.log(trials))

    def homogeneity_score(self, params: Array, residual: Any, columns: Array) -> Array:
        log_mean = params + np.log(self.trials(columns))
        return super().homogeneity_score(log_mean, residual, columns[:, :1])

    def dispersion_variance(self, params: Array, columns: Array) -> Array:
        return super().dispersion_variance(params + np.log(self.trials(columns)), columns)

    def nodes(self, params: Array, columns: Array) -> tuple[Array, Array]:
        exposure = trial_levels(columns)
        mean = exposure * np.exp(params[..., None])
        return nodes_by_level(*lattice(mean, np.sqrt(mean), np.inf), exposure)

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        return params - np.log(data.size_unit)

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        return {"x": columns[0], "theta": np.exp(params) * columns[1]}

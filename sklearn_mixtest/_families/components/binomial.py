"""The binomial family. Parameter: the log-odds. The trials follow the columns of counts."""

from typing import Any

import numpy as np
from scipy.special import expit, log_expit, logit

from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..numerics.counts import (
    LOG_LEAST_RATE,
    lattice,
    log_likelihood_ratio,
    log_saturated,
    nodes_by_level,
    trial_levels,
)
from .one_parameter import OneParameter


def binomial_log_kernel(log_odds: Array, successes: Array, trials: Array) -> Array:
    """Return the binomial log-probability, less `binomial_log_base`."""
    log_trials = np.log(np.maximum(trials, 1e-300))
    return log_likelihood_ratio(successes, log_trials + log_expit(log_odds)) + (
        log_likelihood_ratio(trials - successes, log_trials + log_expit(-log_odds))
    )


def binomial_log_base(successes: Array, trials: Array) -> Array:
    """Return the binomial log-probability when the probability is the observed share."""
    return log_saturated(successes) + log_saturated(trials - successes) - log_saturated(trials)


class Binomial(OneParameter):
    """Binomial components. ``typical_trials`` sets how far apart their starts are placed."""

    discrete = True
    parameter_range = (LOG_LEAST_RATE, -LOG_LEAST_RATE)

    def __init__(self, n_columns: int = 1, typical_trials: float = 1.0) -> None:
        super().__init__(n_columns)
        self.typical_trials = typical_trials

    def trials(self, columns: Array) -> Array:
        return columns[:, self.n_params : self.n_params + 1]

    def mean(self, params: Array) -> Array:
        return expit(params)

    def link(self, mean: Array) -> Array:
        return logit(np.clip(mean, 1e-15, 1 - 1e-15))

    def unit_variance(self, params: Array) -> Array:
        return expit(params) * expit(-params)

    def log_kernel(self, params: Array, x: Array, trials: Array | float) -> Array:
        return binomial_log_kernel(params, x, np.asarray(trials))

    def log_base(self, columns: Array) -> Array:
        trials = np.asarray(self._seen_trials(columns))
        return binomial_log_base(columns[:, : self.n_params], trials).sum(axis=1)

    def step_unit(self, params: Array) -> Array:
        return 1 / np.sqrt(self.typical_trials * self.unit_variance(params) + 0.5)

    def raw_estimates(self, columns: Array) -> Array:
        return logit((columns[:, : self.n_params] + 0.05) / (self.trials(columns) + 0.1))

    def homogeneity_score(self, params: Array, residual: Any, columns: Array) -> Array:
        successes, trials = columns[:, :1], columns[:, 1:]
        failures = trials - successes
        # Susko's (11), arranged so that nothing cancels near a probability of 0 or 1.
        odds = np.exp(params)
        return (
            successes * (successes - 1) / odds
            + failures * (failures - 1) * odds
            - 2 * successes * failures
        )

    def dispersion_variance(self, params: Array, columns: Array) -> Array:
        return 2 * columns[:, 1:] * (columns[:, 1:] - 1)

    def nodes(self, params: Array, columns: Array) -> tuple[Array, Array]:
        trials, params = trial_levels(columns).round(), params[..., None]
        sd = np.sqrt(trials * self.unit_variance(params))
        return nodes_by_level(*lattice(trials * expit(params), sd, trials), trials)

    def draw_values(self, params: Array, columns: Array, rng: Rng) -> Array:
        return np.asarray(rng.binomial(columns[self.n_columns].astype(np.int64), expit(params)))

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        return super().score_arguments(params, columns, data) | {"trials": columns[1]}

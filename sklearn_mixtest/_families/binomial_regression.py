"""Logistic regression. Parameters: intercept and slopes.

Columns: the successes, the trials, a column of ones, then the regressors.
"""

from typing import Any

import numpy as np
from scipy.special import expit

from .._data.dataset import Dataset
from .._data.sample import Sample
from .._typing import Array
from ..exceptions import DegenerateFitWarning, MixtureWarning
from .base import Family, Limits, child_shifts, row_dot
from .binomial import binomial_log_base, binomial_log_kernel
from .linear import batch_last, coefficient_step, split_directions, weighted_gram

# Log-odds per standard deviation of a regressor. Only separated data get this far.
COEFFICIENT_LIMIT = 40.0
_LONGEST_STEP = 2.0
# Fitted log-odds beyond this mean probabilities of 0 or 1 for all purposes.
_SEPARATED_LOG_ODDS = 15.0
_PROBE_SHIFTS = np.arange(-3.0, 3.01, 0.125)


class BinomialRegression(Family):
    """Logistic regressions on counts of successes."""

    n_exact_steps = None
    discrete = True

    def __init__(self, shared_slopes: Array) -> None:
        self.shared = np.append(False, shared_slopes).astype(bool)
        self.n_params = len(self.shared)
        self.n_slopes = int((~shared_slopes).sum())
        self._directions = split_directions(self.shared)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the log-density, and the log-odds in place of residuals."""
        log_odds = params @ columns[:, 2:]
        return binomial_log_kernel(log_odds, columns[:, :1], columns[:, 1:2]), log_odds

    def log_base(self, columns: Array) -> Array:
        return binomial_log_base(columns[:, 0], columns[:, 1])

    def intercept_derivatives(self, residual: Array, columns: Array) -> tuple[Array, Array]:
        expected = columns[:, 1:2] * expit(residual)
        return columns[:, :1] - expected, expected * expit(-residual)

    def statistics(self, mass: Array, residual: Array, columns: Array) -> Array:
        excess, variance = self.intercept_derivatives(residual, columns)
        design = columns[:, 2:]
        parts = (
            mass.sum(axis=2, keepdims=True),
            (mass * excess) @ design.transpose(0, 2, 1),
            weighted_gram(mass * variance, design),
        )
        return np.concatenate(parts, axis=2)

    def derivatives(self, params: Array, statistics: Array, limits: Limits) -> tuple[Array, Array]:
        information = statistics[..., 1 + self.n_params :].reshape(*params.shape, -1)
        return statistics[..., 1 : 1 + self.n_params], information

    def maximize(self, params: Array, statistics: Array, limits: Limits) -> Array:
        """Take one short scoring step, as the M-step has no closed form."""
        gradient, information = self.derivatives(params, statistics, limits)
        lower = np.maximum(limits.lower - params, -_LONGEST_STEP)
        upper = np.minimum(limits.upper - params, _LONGEST_STEP)
        gradient, lower, upper = map(batch_last, (gradient, lower, upper))
        step = coefficient_step(
            information.transpose(2, 3, 0, 1), gradient, self.shared, lower, upper
        )
        return params + step.transpose(1, 2, 0)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        upper = np.full((*floor.shape, self.n_params), COEFFICIENT_LIMIT)
        return -upper, upper

    def scores(self, params: Array, residual: Array, columns: Array, out: Array) -> None:
        excess, _ = self.intercept_derivatives(residual, columns)
        np.multiply(excess[:, :, None], columns[:, None, 2:], out=out)

    def homogeneity_score(self, params: Array, residual: Array, columns: Array) -> Array:
        excess, variance = self.intercept_derivatives(residual, columns)
        return excess**2 - variance

    def geometry(self, columns: Array) -> Array:
        successes, trials = columns[:, :1], columns[:, 1:2]
        return np.log((successes + 0.5) / (trials - successes + 0.5))

    def neutral(self, sample: Sample) -> Array:
        params = np.zeros((len(sample), self.n_params))
        params[:, :1] = sample.mean(self.geometry(sample.columns))
        return params

    def splits(self, params: Array, share: float) -> Array:
        lengths = [0.2, 0.8] if share == 0.5 else [0.3, -0.3]
        moves = np.concatenate([length * self._directions for length in lengths])
        return params[..., None, None, :] + moves[:, None] * child_shifts(share)[:, None]

    def probes(self, params: Array, sample: Sample, rng: np.random.Generator) -> Array:
        return params[:, :, None] + _PROBE_SHIFTS[:, None] * np.eye(self.n_params)[0]

    def draw(self, params: Array, labels: Array, columns: Array, rng: np.random.Generator) -> Array:
        params = params[labels]
        probability = expit(row_dot(params, columns[2:].T))
        return np.vstack([rng.binomial(columns[1].astype(np.int64), probability), columns[1:]])

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        return data.user_coefficients(params)

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        return {"x": columns[0], "theta": expit(params @ columns[2:]), "trials": columns[1]}

    def doubts(
        self, theta: Array, limits: Limits, mass: Array, data: Dataset
    ) -> list[MixtureWarning]:
        if np.abs(theta[..., 1:] @ data.sample.columns[:, 2:]).max() < _SEPARATED_LOG_ODDS:
            return []
        message = (
            "Some fitted probabilities are 0 or 1: the successes may be separated from the "
            "failures, and then the coefficients have no finite estimate. Use fewer regressors "
            "or components."
        )
        return [DegenerateFitWarning(message)]

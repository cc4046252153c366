"""Logistic regression for groups of rows. Parameters: intercept and slopes.

One observation is a group, padded to ``group_size`` members with zero trials.
Its columns are the members' successes, trials, ones and regressors.
"""

import numpy as np
from scipy.special import expit

from .._typing import Array
from .base import Family, Limits, child_offsets
from .binomial import binomial_log_base, binomial_log_kernel
from .linear import coefficient_step, split_directions
from .sample import Sample

# Log-odds per standard deviation of a regressor. Only separated data get this far.
COEFFICIENT_LIMIT = 40.0
_LONGEST_STEP = 2.0
_PROBE_SHIFTS = np.arange(-3.0, 3.01, 0.125)


class BinomialRegression(Family):
    """Logistic regressions on counts of successes."""

    closed_form = False
    discrete = True

    def __init__(self, shared_slopes: Array, group_size: int = 1) -> None:
        self.shared = np.append(False, shared_slopes).astype(bool)
        self.n_params = len(self.shared)
        self.n_slopes = int((~shared_slopes).sum())
        self.group_size = group_size
        self._directions = split_directions(self.shared)

    def unpack(self, columns: Array) -> tuple[Array, Array, Array]:
        """Return successes, trials and design, each (runs, any, members, groups)."""
        table = columns.reshape(len(columns), -1, self.group_size, columns.shape[-1])
        return table[:, :1], table[:, 1:2], table[:, 2:]

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the log-density, and each member's log-odds in place of residuals."""
        successes, trials, design = self.unpack(columns)
        log_odds = params @ design.reshape(len(design), self.n_params, -1)
        log_odds = log_odds.reshape(*params.shape[:2], self.group_size, -1)
        return binomial_log_kernel(log_odds, successes, trials).sum(axis=2), log_odds

    def log_base(self, columns: Array) -> Array:
        successes, trials, _ = self.unpack(columns)
        return binomial_log_base(successes, trials).sum(axis=(1, 2))

    def _excess_and_variance(self, log_odds: Array, columns: Array) -> tuple[Array, Array]:
        successes, trials, _ = self.unpack(columns)
        expected = trials * expit(log_odds)
        return successes - expected, expected * expit(-log_odds)

    def statistics(self, mass: Array, residual: Array, columns: Array) -> Array:
        excess, variance = self._excess_and_variance(residual, columns)
        design = self.unpack(columns)[2].reshape(len(columns), self.n_params, -1)
        products = (design[:, :, None] * design[:, None]).reshape(len(design), -1, design.shape[2])
        flat = (*mass.shape[:2], -1)
        parts = (
            mass.sum(axis=2, keepdims=True),
            (mass[:, :, None] * excess).reshape(flat) @ design.transpose(0, 2, 1),
            (mass[:, :, None] * variance).reshape(flat) @ products.transpose(0, 2, 1),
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
        return params + coefficient_step(information, gradient, self.shared, lower, upper)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        upper = np.full((*floor.shape, self.n_params), COEFFICIENT_LIMIT)
        return -upper, upper

    def scores(self, params: Array, residual: Array, columns: Array, out: Array) -> None:
        excess, _ = self._excess_and_variance(residual, columns)
        np.sum(excess[:, :, None] * self.unpack(columns)[2][:, None], axis=3, out=out)

    def homogeneity_score(self, params: Array, residual: Array, columns: Array) -> Array:
        excess, variance = self._excess_and_variance(residual, columns)
        return excess.sum(axis=2) ** 2 - variance.sum(axis=2)

    def geometry(self, columns: Array) -> Array:
        successes, trials, _ = self.unpack(columns)
        wins, losses = successes.sum(axis=2), (trials - successes).sum(axis=2)
        return np.log((wins + 0.5) / (losses + 0.5))

    def neutral(self, sample: Sample) -> Array:
        params = np.zeros((len(sample), self.n_params))
        params[:, :1] = sample.mean(self.geometry(sample.columns))
        return params

    def splits(self, params: Array, share: float) -> Array:
        lengths = [0.2, 0.8] if share == 0.5 else [0.3, -0.3]
        moves = np.concatenate([length * self._directions for length in lengths])
        return params[..., None, None, :] + moves[:, None] * child_offsets(share)[:, None]

    def probes(self, params: Array, sample: Sample, rng: np.random.Generator) -> Array:
        return params[:, :, None] + _PROBE_SHIFTS[:, None] * np.eye(self.n_params)[0]

    def draw(self, params: Array, columns: Array, rng: np.random.Generator) -> Array:
        _, trials, design = self.unpack(columns[None])
        probability = expit(np.einsum("np,pgn->gn", params, design[0]))
        successes = rng.binomial(trials[0, 0].astype(np.int64), probability)
        return np.vstack([successes, columns[self.group_size :]])

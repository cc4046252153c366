"""Regressions of counts through a link: logistic, Poisson and negative binomial.

Parameters: intercept and slopes. Columns: the counts, their trials or exposure, a column of
ones, then the regressors.
"""

from typing import Any

import numpy as np
from scipy.special import expit

from .._data.dataset import Dataset
from .._data.sample import Sample
from .._typing import Array
from ..exceptions import DegenerateFitWarning, MixtureWarning
from . import design_products
from .base import Family, Limits, child_shifts, row_dot
from .binomial import binomial_log_base, binomial_log_kernel
from .counts import log_likelihood_ratio, log_saturated
from .linear import batch_last, coefficient_step, split_directions, weighted_gram

# On the link's scale, per standard deviation of a regressor. Only separated data get this far.
COEFFICIENT_LIMIT = 40.0
_LONGEST_STEP = 2.0
# A split's length, by its first child's share. Short, even splits would all end at one maximum.
_SPLITS = {0.5: 0.8, 0.15: 0.4, 0.96: 0.25}
_FEW_DIRECTIONS = 4
_PROBE_SHIFTS = np.arange(-3.0, 3.01, 0.125)
# Fitted log-odds beyond this mean probabilities of 0 or 1 for all purposes.
_SEPARATED_LOG_ODDS = 15.0
_MOST_LOG_MEAN = 45.0
# A component that expects fewer counts than this, over all its rows, is one of zeros.
_NO_COUNTS = 0.01
_MOSTLY = 0.8
# The products of a wider design take more memory than they save time.
_MOST_FEATURED_COEFFICIENTS = 16


class GeneralizedLinear(Family):
    """A subclass gives `evaluate`, `log_base`, `intercept_derivatives`, `geometry` and `draw`."""

    n_exact_steps = None
    discrete = True
    log_linear = False
    second_order_features = True
    split_shares = tuple(_SPLITS)

    def __init__(self, shared_slopes: Array) -> None:
        self.shared = np.append(False, shared_slopes).astype(bool)
        self.n_params = self.n_coefficients = len(self.shared)
        self.n_slopes = int((~shared_slopes).sum())
        self._directions = split_directions(self.shared)

    def n_features(self) -> int:
        width = self.n_coefficients
        return 2 + width * (width + 1) // 2 if width <= _MOST_FEATURED_COEFFICIENTS else 0

    def features(self, columns: Array) -> Array:
        return design_products.with_products(columns)

    def linear_predictor(self, params: Array, columns: Any) -> Array:
        coefficients = params[..., : self.n_coefficients]
        if self.feature_type is None:
            return np.asarray(coefficients @ columns[:, 2:])
        return np.asarray(
            columns.combine(coefficients, design_products.design_of(self.n_coefficients))
        )

    def statistics(self, mass: Array, residual: Any, columns: Any) -> Array:
        (excess, variance), width = (
            self.intercept_derivatives(residual, columns),
            self.n_coefficients,
        )
        if self.feature_type is None:
            gradient = (mass * excess) @ columns[:, 2:].transpose(0, 2, 1)
            information = weighted_gram(mass * variance, columns[:, 2:])
        else:
            gradient = columns.total(mass * excess, design_products.design_of(width))
            information = design_products.gram(mass * variance, columns, width)
        return np.concatenate([mass.sum(axis=2, keepdims=True), gradient, information], axis=2)

    def missing_information(
        self, responsibility: Array, mass: Array, residual: Any, features: Any
    ) -> Array:
        excess, _ = self.intercept_derivatives(residual, features)
        return design_products.missing_information(
            responsibility, mass, excess, features, self.n_coefficients
        )

    def derivatives(self, params: Array, statistics: Array, limits: Limits) -> tuple[Array, Array]:
        width = self.n_coefficients
        information = statistics[..., 1 + width : 1 + width + width**2]
        return statistics[..., 1 : 1 + width], information.reshape(*params.shape[:2], width, width)

    def maximize(self, params: Array, statistics: Array, limits: Limits) -> Array:
        """Take one short scoring step, as the M-step has no closed form."""
        own = np.s_[..., : self.n_coefficients]
        gradient, information = self.derivatives(params, statistics, limits)
        lower = np.maximum(limits.lower[own] - params[own], -_LONGEST_STEP)
        upper = np.minimum(limits.upper[own] - params[own], _LONGEST_STEP)
        gradient, lower, upper = map(batch_last, (gradient, lower, upper))
        step = coefficient_step(
            information.transpose(2, 3, 0, 1), gradient, self.shared[own], lower, upper
        )
        return params[own] + step.transpose(1, 2, 0)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        upper = np.full((*floor.shape, self.n_params), COEFFICIENT_LIMIT)
        return -upper, upper

    def scores(self, params: Array, residual: Array, columns: Array, out: Array) -> None:
        excess, _ = self.intercept_derivatives(residual, columns)
        np.multiply(excess[:, :, None], columns[:, None, 2:], out=out)

    def homogeneity_score(self, params: Array, residual: Array, columns: Array) -> Array:
        excess, variance = self.intercept_derivatives(residual, columns)
        return excess**2 - variance

    def neutral(self, sample: Sample) -> Array:
        params = np.zeros((len(sample), self.n_params))
        params[:, :1] = sample.mean(self.geometry(sample.columns))
        return params

    def splits(self, params: Array, share: float) -> Array:
        """Deal the directions out among the shares, unless they are few."""
        turns = len(_SPLITS) if len(self._directions) > _FEW_DIRECTIONS else 1
        moves = _SPLITS[share] * self._directions[self.split_shares.index(share) % turns :: turns]
        return params[..., None, None, :] + moves[:, None] * child_shifts(share)[:, None]

    def probes(self, params: Array, sample: Sample, rng: np.random.Generator) -> Array:
        return params[:, :, None] + _PROBE_SHIFTS[:, None] * np.eye(self.n_params)[0]

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        coefficients = data.user_coefficients(params[..., : self.n_coefficients])
        coefficients[..., 0] -= np.log(data.exposure_unit)
        return np.concatenate([coefficients, params[..., self.n_coefficients :]], axis=-1)


class BinomialRegression(GeneralizedLinear):
    """Logistic regressions on counts of successes."""

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the log-density, and the log-odds in place of residuals."""
        log_odds = self.linear_predictor(params, columns)
        return binomial_log_kernel(log_odds, columns[:, :1], columns[:, 1:2]), log_odds

    def log_base(self, columns: Array) -> Array:
        return binomial_log_base(columns[:, 0], columns[:, 1])

    def intercept_derivatives(self, residual: Array, columns: Array) -> tuple[Array, Array]:
        expected = columns[:, 1:2] * expit(residual)
        return columns[:, :1] - expected, expected * expit(-residual)

    def geometry(self, columns: Array) -> Array:
        successes, trials = columns[:, :1], columns[:, 1:2]
        return np.log((successes + 0.5) / (trials - successes + 0.5))

    def draw(self, params: Array, labels: Array, columns: Array, rng: np.random.Generator) -> Array:
        params = params[labels]
        probability = expit(row_dot(params, columns[2:].T))
        return np.vstack([rng.binomial(columns[1].astype(np.int64), probability), columns[1:]])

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


class PoissonRegression(GeneralizedLinear):
    """Log-linear regressions on counts, with an exposure."""

    def log_mean(self, params: Array, columns: Array) -> Array:
        log_mean = self.linear_predictor(params, columns)
        log_mean += np.log(columns[:, 1:2])
        return np.asarray(log_mean.clip(-_MOST_LOG_MEAN, _MOST_LOG_MEAN, out=log_mean))

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        """Return the log-density, and the mean in place of residuals."""
        log_mean, counts = self.log_mean(params, columns), columns[:, :1]
        mean = np.exp(log_mean)
        if counts.max() > 1e4:
            return log_likelihood_ratio(counts, log_mean), mean
        log_mean += 1 - np.log(np.maximum(counts, 1))
        log_mean *= counts
        log_mean -= mean
        return log_mean, mean

    def log_base(self, columns: Array) -> Array:
        return log_saturated(columns[:, 0])

    def intercept_derivatives(self, residual: Any, columns: Array) -> tuple[Array, Array]:
        return columns[:, :1] - residual, residual

    def fits_single_precision(self, params: Array, columns: Array) -> bool:
        return bool(columns[:, 0].sum(axis=1).max() < 2e4)

    def geometry(self, columns: Array) -> Array:
        return np.log((columns[:, :1] + 0.5) / columns[:, 1:2])

    def _means_of(self, params: Array, labels: Array, columns: Array) -> Array:
        return np.exp(self.log_mean(params[None], columns[None])[0, labels, np.arange(len(labels))])

    def draw(self, params: Array, labels: Array, columns: Array, rng: np.random.Generator) -> Array:
        means = np.minimum(self._means_of(params, labels, columns), 1e18)
        return np.vstack([rng.poisson(means), columns[1:]])

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        return {
            "x": columns[0],
            "theta": np.exp(self.log_mean(params[None, None], columns[None]))[0, 0],
        }

    def doubts(
        self, theta: Array, limits: Limits, mass: Array, data: Dataset
    ) -> list[MixtureWarning]:
        log_mean = self.log_mean(theta[..., 1:], data.sample.columns)[0]
        vanishing, count = log_mean < -_SEPARATED_LOG_ODDS, mass.sum(axis=1)
        empty = row_dot(mass, np.exp(log_mean)) < _NO_COUNTS
        # A steep slope lets a component of zeros take a count at the edge of the design too.
        empty |= (len(mass) > 1) & (row_dot(mass, vanishing) > _MOSTLY * count)
        if (empty := empty & (count > 0.5)).any():
            message = (
                f"Component {np.argmax(empty)} holds only zeros, or nearly so, as in a "
                "zero-inflated model. Its coefficients have no finite estimate: read only its "
                "weight."
            )
        elif (vanishing & (mass > 0.1)).any():
            message = (
                "Some fitted means are 0: a regressor may set rows of zeros apart, and then the "
                "coefficients have no finite estimate. Use fewer regressors or components."
            )
        else:
            return []
        return [DegenerateFitWarning(message)]

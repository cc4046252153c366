"""Log-linear regressions on counts, with an exposure."""

from typing import Any

import numpy as np

from .._data.dataset import Dataset
from .._typing import Array
from ..exceptions import DegenerateFitWarning, MixtureWarning
from . import design_products
from .base import Limits, row_dot
from .counts import log_likelihood_ratio, log_saturated
from .generalized_linear import SEPARATED_LOG_ODDS, GeneralizedLinear

_MOST_LOG_MEAN = 45.0
# A component that expects fewer counts than this, over all its rows, is one of zeros.
_NO_COUNTS = 0.01
_MOSTLY = 0.8
# Above this count, the terms of a log-density cancel too many digits.
_MOST_PLAIN_COUNT = 1e4


class LogLinear(GeneralizedLinear):
    """What Poisson and negative binomial regressions share."""

    def features(self, columns: Array) -> Array:
        features = super().features(columns)
        np.log(features[:, 1], out=features[:, 1])
        return features

    def log_mean(self, params: Array, columns: Any) -> Array:
        if self.feature_type is None:
            log_mean = self.linear_predictor(params, columns) + np.log(columns[:, 1:2])
        else:
            coefficients = _after_one(params[..., : self.n_coefficients])
            log_mean = columns.combine(coefficients, slice(1, 2 + self.n_coefficients))
        return np.asarray(log_mean.clip(-_MOST_LOG_MEAN, _MOST_LOG_MEAN, out=log_mean))

    def fits_single_precision(self, params: Array, columns: Array) -> bool:
        return bool(columns[:, 0].sum(axis=1).max() < 2e4)

    def geometry(self, columns: Array) -> Array:
        return np.log((columns[:, :1] + 0.5) / columns[:, 1:2])

    def _means_of(self, params: Array, labels: Array, columns: Array) -> Array:
        return np.exp(self.log_mean(params[None], columns[None])[0, labels, np.arange(len(labels))])

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        return {
            "x": columns[0],
            "theta": np.exp(self.log_mean(params[None, None], columns[None]))[0, 0],
        }

    def doubts(
        self, theta: Array, limits: Limits, mass: Array, data: Dataset
    ) -> list[MixtureWarning]:
        log_mean = self.log_mean(theta[..., 1:], data.sample.columns)[0]
        vanishing, count = log_mean < -SEPARATED_LOG_ODDS, mass.sum(axis=1)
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


class PoissonRegression(LogLinear):
    """Its own features are the terms of a log-density that are linear in the coefficients."""

    def n_features(self) -> int:
        return (shared := super().n_features()) and shared + 1 + self.n_coefficients

    def features(self, columns: Array) -> Array:
        counts, exposure, design = columns[:, :1], columns[:, 1:2], columns[:, 2:]
        constant = counts * (1 + np.log(exposure / np.maximum(counts, 1)))
        return np.concatenate([super().features(columns), constant, counts * design], axis=1)

    def evaluate(self, params: Array, columns: Any) -> tuple[Array, Array]:
        """Return the log-density, and the mean in place of residuals."""
        log_mean, plain = self.log_mean(params, columns), self.feature_type is None
        mean = np.exp(log_mean)
        if (columns[:, 0].max() if plain else columns.largest(0)) > _MOST_PLAIN_COUNT:
            return log_likelihood_ratio(columns[:, :1], log_mean), mean
        if plain:
            log_density = columns[:, :1] * (log_mean + (1 - np.log(np.maximum(columns[:, :1], 1))))
        else:
            log_density = columns.combine(_after_one(params), slice(-1 - self.n_params, None))
        log_density -= mean
        return log_density, mean

    def statistics(self, mass: Array, residual: Array, columns: Any) -> Array:
        if self.feature_type is None:
            return super().statistics(mass, residual, columns)
        width = self.n_params
        information = design_products.gram(mass * residual, columns, width)
        gradient = columns.total(mass, slice(-width, None)) - information[..., :width]
        size = columns.total(mass, design_products.design_of(1))
        return np.concatenate([size, gradient, information], axis=2)

    def log_base(self, columns: Array) -> Array:
        return log_saturated(columns[:, 0])

    def intercept_derivatives(self, residual: Array, columns: Array) -> tuple[Array, Array]:
        return columns[:, :1] - residual, residual

    def draw(self, params: Array, labels: Array, columns: Array, rng: np.random.Generator) -> Array:
        means = np.minimum(self._means_of(params, labels, columns), 1e18)
        return np.vstack([rng.poisson(means), columns[1:]])


def _after_one(coefficients: Array) -> Array:
    return np.concatenate([np.ones_like(coefficients[..., :1]), coefficients], axis=-1)

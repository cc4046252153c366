"""Log-linear regressions on counts, with an exposure."""

from typing import Any

import numpy as np

from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..interfaces.speed import SinglePrecision
from ..numerics import design_products
from ..numerics.counts import MOST_SINGLE_PRECISION_TOTAL, log_likelihood_ratio, log_saturated
from .generalized_linear import Canonical, GeneralizedLinear

# Log means are clipped at ± this, so that a wild step cannot overflow single precision.
_MOST_LOG_MEAN = 45.0
# Above this count, the terms of a log-density cancel too many digits.
_MOST_PLAIN_COUNT = 1e4


class LogLinear(GeneralizedLinear, SinglePrecision):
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
        return bool(columns[:, 0].sum(axis=1).max() < MOST_SINGLE_PRECISION_TOTAL)

    def geometry(self, columns: Array) -> Array:
        return np.log((columns[:, :1] + 0.5) / columns[:, 1:2])

    def _means_of(self, params: Array, labels: Array, columns: Array) -> Array:
        """Return the mean of each row under the component that ``labels`` gives it."""
        return np.exp(self.log_mean(params[None], columns[None])[0, labels, np.arange(len(labels))])


class PoissonRegression(LogLinear, Canonical):
    """Poisson regressions. Their features add the terms that are linear in the coefficients."""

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

    def cumulant(self, predictor: Array) -> tuple[Array, Array, Array]:
        mean = np.exp(np.minimum(predictor, _MOST_LOG_MEAN))
        return mean, mean, mean

    def intercept_derivatives(self, residual: Array, columns: Array) -> tuple[Array, Array]:
        return columns[:, :1] - residual, residual

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        means = np.minimum(self._means_of(params, labels, columns), 1e18)
        return np.vstack([rng.poisson(means), columns[1:]])

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        log_mean = self.log_mean(params[None, None], columns[None])[0, 0]
        return {"x": columns[0], "theta": np.exp(log_mean)}


def _after_one(coefficients: Array) -> Array:
    """Put a coefficient of 1 in front, for a feature that enters as an offset."""
    return np.concatenate([np.ones_like(coefficients[..., :1]), coefficients], axis=-1)

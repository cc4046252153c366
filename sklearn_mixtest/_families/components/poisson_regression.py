"""Log-linear regressions on counts, with an exposure."""

from typing import Any

import numpy as np

from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..interfaces.description import Tails
from ..numerics.arrays import LOG_INFINITY
from ..numerics.counts import log_likelihood_ratio, log_saturated, poisson_log_tails
from .generalized_linear import Canonical, GeneralizedLinear

# Above this count, the terms of a log-density cancel too many digits.
_MOST_PLAIN_COUNT = 1e4


class LogLinear(GeneralizedLinear):
    """What Poisson and negative binomial regressions share."""

    def log_mean(self, params: Array, columns: Array) -> Array:
        log_mean = self.linear_predictor(params, columns)
        log_mean += np.log(columns[:, 1:2])
        return np.asarray(log_mean.clip(-LOG_INFINITY, LOG_INFINITY, out=log_mean))

    def geometry(self, columns: Array) -> Array:
        return np.log((columns[:, :1] + 0.5) / columns[:, 1:2])

    def _means_of(self, params: Array, labels: Array, columns: Array) -> Array:
        """Return the mean of each row under the component that ``labels`` gives it."""
        return np.exp(self.log_mean(params[None], columns[None])[0, labels, np.arange(len(labels))])


class PoissonRegression(LogLinear, Canonical, Tails):
    """Poisson regressions."""

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the log-density, and the mean in place of residuals."""
        log_mean, counts = self.log_mean(params, columns), columns[:, :1]
        mean = np.exp(log_mean)
        if counts.max() > _MOST_PLAIN_COUNT:
            return log_likelihood_ratio(counts, log_mean), mean
        log_mean += 1 - np.log(np.maximum(counts, 1))
        log_mean *= counts
        log_mean -= mean
        return log_mean, mean

    def log_base(self, columns: Array) -> Array:
        return log_saturated(columns[:, 0])

    def log_tails(self, params: Array, columns: Array, x: Array | float) -> tuple[Array, Array]:
        return poisson_log_tails(x, np.exp(self.log_mean(params, columns)))

    def cumulant(self, predictor: Array) -> tuple[Array, Array, Array]:
        mean = np.exp(np.minimum(predictor, LOG_INFINITY))
        return mean, mean, mean

    def intercept_derivatives(self, residual: Array, columns: Array) -> tuple[Array, Array]:
        return columns[:, :1] - residual, residual

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        means = np.minimum(self._means_of(params, labels, columns), 1e18)
        return np.vstack([rng.poisson(means), columns[1:]])

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        log_mean = self.log_mean(params[None, None], columns[None])[0, 0]
        return {"x": columns[0], "theta": np.exp(log_mean)}

"""The test of docs/development.md: all that a new test needs."""

import numpy as np

from sklearn_mixtest import OrderTest
from sklearn_mixtest._driver.outcome import Outcome
from sklearn_mixtest._driver.procedure import Procedure


class Skewness(Procedure):
    """The statistic is the size of the first column's skewness."""

    name, title = "SkewnessTest", "Skewness test"

    def measure(self, problem, batch, null, settings):
        x = batch.columns[:, :1]
        deviations = x - batch.mean(x)[..., None]
        skewness = batch.mean(deviations**3) / batch.mean(deviations**2) ** 1.5
        return Outcome(np.abs(skewness[:, 0]), converged=null.best.converged)


class SkewnessTest(OrderTest):
    """Test whether the data are more skewed than the null mixture explains."""

    def _procedure(self, family):
        return Skewness(self.estimator.n_components)

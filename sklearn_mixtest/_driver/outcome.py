"""What a test measures on a batch of data sets."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._solver.fit import Fit
from .._solver.runs import Runs
from .._typing import Array

# A smaller likelihood ratio statistic differs from 0 only by the solver's tolerance.
_LEAST_POSITIVE_STATISTIC = 1e-6


@dataclass(frozen=True)
class Outcome:
    """A test's statistic and its by-products. Every field has one entry per data set."""

    statistic: Array
    converged: Array
    alternative: Runs | None = None  # the fit under the alternative hypothesis
    path: Array | None = None  # an EM test's statistic at K = 1, 2, 3
    penalty: Array | None = None  # the a_n or C that was used
    components: Array | None = None  # each null component's own statistic
    correlation: Array | None = None  # of the scores that set a chi-bar-square's weights
    grown: Fit | None = None  # the null fit of the next order, where it was needed

    @property
    def succeeded(self) -> Array:
        return self.converged & np.isfinite(self.statistic)

    def take(self, index: slice) -> "Outcome":
        """Return the outcome of some of the data sets, without ``grown``."""

        def part(values: Any) -> Any:
            return values.take(index) if isinstance(values, Runs) else values[index]

        fields = vars(replace(self, grown=None)).items()
        return Outcome(**{name: part(values) for name, values in fields if values is not None})


def likelihood_ratio(alternative: Array, null: Array) -> Array:
    """Return twice the gain in log-likelihood, with no gain as exactly 0."""
    statistic = 2 * (alternative - null)
    return np.where(statistic < _LEAST_POSITIVE_STATISTIC + 1e-14 * np.abs(null), 0.0, statistic)

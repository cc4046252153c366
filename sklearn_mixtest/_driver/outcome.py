"""What a test measures on a batch of data sets."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._solver.fit import Fit
from .._solver.runs import Runs
from .._typing import Array

# A likelihood ratio below this is zero but for the solver's tolerance.
_ZERO = 1e-6


@dataclass(frozen=True)
class Outcome:
    """Every field has one entry per data set."""

    statistic: Array
    converged: Array
    alternative: Runs | None = None
    path: Array | None = None  # the statistic at K = 1, 2, 3
    penalty: Array | None = None
    components: Array | None = None  # each null component's own statistic
    correlation: Array | None = None  # of the scores behind a chi-bar-square limit
    grown: Fit | None = None  # the null fit of the next order, where it was needed

    @property
    def succeeded(self) -> Array:
        return self.converged & np.isfinite(self.statistic)

    def take(self, index: slice) -> "Outcome":
        def part(values: Any) -> Any:
            return values.take(index) if isinstance(values, Runs) else values[index]

        fields = vars(replace(self, grown=None)).items()
        return Outcome(**{name: part(values) for name, values in fields if values is not None})


def likelihood_ratio(alternative: Array, null: Array) -> Array:
    """Return twice the gain in log-likelihood, with no gain as exactly 0."""
    statistic = 2 * (alternative - null)
    return np.where(statistic < _ZERO + 1e-14 * np.abs(null), 0.0, statistic)

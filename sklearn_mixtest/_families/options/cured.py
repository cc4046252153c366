"""Any family of censored times, with a cure fraction. Its probability is the last parameter."""

from typing import Any

import numpy as np

from ..._typing import Array, Rng
from ..components.survival import Survival
from .zero_inflated import ZeroInflated

# A probability that is found as 1 less another is not told from 0 below this.
_ROUNDING_ERROR = 1e-14


class Cured(ZeroInflated):
    """A cured row is censored for certain, as an extra zero is 0 for certain.

    So the two options have one likelihood: c + (1 - c) S for such a row, and (1 - c) f for others.
    """

    inner: Survival
    subject = "a cure fraction"

    def _zeros(self, columns: Array) -> Array:
        return np.asarray(self.inner.events(columns) == 0)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        log_density, (inner, not_cured, score) = super().evaluate(params, columns)
        # A cumulative hazard can be so large that a rounding error in its weight would count.
        return log_density, (inner, not_cured * (not_cured > _ROUNDING_ERROR), score)

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        """Draw exact times, which are infinite for the cured."""
        drawn = self.inner.draw(self.inner_params(params), labels, columns, rng)
        drawn[0, rng.random(len(labels)) < params[0, -1]] = np.inf
        return drawn

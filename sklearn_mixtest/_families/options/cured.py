"""Any family of censored times, with a cure fraction. Its probability is the last parameter."""

from typing import Any

import numpy as np

from ..._typing import Array, Rng
from ..base import Constraints
from ..components.survival import Survival
from ..interfaces.derivatives import Curvature, Quadratic
from ..numerics.arrays import row_dot
from .zero_inflated import ZeroInflated

# A probability that is found as 1 less another is not told from 0 below this.
_ROUNDING_ERROR = 1e-14


class Cured(ZeroInflated, Curvature):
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

    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        inner, not_cured, score = residual
        self.inner.scores(self.inner_params(params), inner, columns, out[:, :, :-1])
        out[:, :, :-1] *= not_cured[:, :, None]
        out[:, :, -1] = score

    def derivatives(self, params: Array, statistics: Array, constraints: Constraints) -> Quadratic:
        gradient, own = self.inner.derivatives(*self.inner_sums(params, statistics, constraints))
        information = np.zeros((*params.shape, self.n_params))
        information[..., :-1, :-1], information[..., -1, -1] = own, statistics[..., -1]
        return self.join(gradient, statistics[..., -2:-1]), information

    def hidden_information(
        self, params: Array, mass: Array, residual: Any, columns: Array
    ) -> Array:
        """Return the information that is lost by not knowing which censored rows are cured."""
        inner, not_cured, score = residual
        own = np.empty((*params.shape[:2], self.inner.n_params, mass.shape[2]))
        self.inner.scores(self.inner_params(params), inner, columns, own)
        weighted, hidden = mass * not_cured, np.zeros((*params.shape, self.n_params))
        hidden[..., :-1, :-1] = (own * (weighted * (1 - not_cured))[:, :, None]) @ own.swapaxes(
            2, 3
        )
        # The slope of a row's probability of being not cured, in the cure fraction.
        slope = -weighted * (score + 1 / (1 - params[:, :1, -1:]))
        hidden[..., -1, :-1] = hidden[..., :-1, -1] = row_dot(own, slope[:, :, None])
        return hidden

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        """Draw exact times, which are infinite for the cured."""
        drawn = self.inner.draw(self.inner_params(params), labels, columns, rng)
        drawn[0, rng.random(len(labels)) < params[0, -1]] = np.inf
        return drawn

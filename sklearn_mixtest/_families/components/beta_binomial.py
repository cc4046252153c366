"""The beta-binomial family. Parameters: each column's log-odds, then its θ = ρ / (1 - ρ).

With R(x, α) the sum of log(1 + αi) over i < x, the log-probability of x successes in n trials is
the binomial one plus R(x, θ/p) + R(n - x, θ/q) - R(n, θ). That keeps its digits as θ goes to 0.
The trials follow the columns of counts.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import expit, logit

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Ceiling, Constraints
from ..interfaces.derivatives import Curvature, Quadratic
from ..interfaces.description import Spread
from ..numerics.arrays import TINY, box
from ..numerics.counts import LOG_LEAST_RATE
from ..numerics.dispersion import log_rising
from ..numerics.newton_step import newton_step
from .binomial import binomial_log_base, binomial_log_kernel
from .columnwise import Columnwise

# The bound on θ, at which two trials of a row have a correlation of 0.99.
_MOST = 99.0
_AT_BOUND = (
    "The dispersion of {columns} is at its bound of 0.99: the trials of a row nearly always agree. "
    "Count each row as one trial."
)


class BetaBinomial(Columnwise, Curvature, Spread):
    """Each column has a dispersion for each component, or one for all."""

    discrete = True
    # The one-component fit explains distant groups by its dispersion, which a start must lower.
    n_start_steps = 6

    def __init__(self, n_columns: int, typical_trials: float, equal_dispersion: bool) -> None:
        super().__init__(n_columns, shared=(False, equal_dispersion))
        self.typical_trials, self.ceiling = typical_trials, Ceiling(n_columns, _MOST, _AT_BOUND)

    def _trials(self, columns: Array) -> Array:
        trials = columns[:, self.n_columns : self.n_columns + 1]
        return trials * self.seen(columns) if self.has_missing else trials

    def by_column(self, params: Array, x: Array, columns: Array) -> Sequence[Array]:
        """Return the log-density, its two slopes, and the three entries of its information."""
        (log_odds, theta), n = np.split(params, 2, axis=2), self._trials(columns)[:, None]
        p, q = expit(log_odds), expit(-log_odds)
        a, b = theta / p, theta / q
        (of_a, da, dda), (of_b, db, ddb), (of_n, dn, ddn) = (
            self._rising(*each) for each in ((x, a), (n - x, b), (n, theta))
        )
        return (
            binomial_log_kernel(log_odds, x, n) + of_a + of_b - of_n,
            x - n * p - a * q * da + b * p * db,
            da / p + db / q - dn,
            n * p * q - a * q * (a * q * dda + da) - b * p * (b * p * ddb + db),
            q / p * (a * dda + da) - p / q * (b * ddb + db),
            ddn - dda / p**2 - ddb / q**2,
        )

    def _rising(self, x: Array, alpha: Array) -> tuple[Array, Array, Array]:
        """Return R(x, α) and its first two derivatives in α."""
        value, slope = log_rising(x, alpha)
        step = 1e-6 * (alpha + 1 / self.typical_trials)
        return value, slope, (log_rising(x, alpha + step)[1] - slope) / step

    def log_base(self, columns: Array) -> Array:
        return binomial_log_base(columns[:, : self.n_columns], self._trials(columns)).sum(axis=1)

    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        np.concatenate(residual[:2], axis=2, out=out)

    def derivatives(self, params: Array, statistics: Array, constraints: Constraints) -> Quadratic:
        gradient, entries = np.split(statistics[..., 1:], [self.n_params], axis=2)
        eye = np.eye(self.n_columns)
        on_odds, crossed, on_theta = (
            each[..., None] * eye for each in np.split(entries, 3, axis=2)
        )
        return gradient, np.block([[on_odds, crossed], [crossed, on_theta]])

    def step_sizes(self, params: Array) -> Array:
        theta = params[..., self.n_columns :]
        return np.concatenate([np.ones_like(theta), theta + 1 / self.typical_trials], axis=-1)

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        gradient, information = self.derivatives(params, statistics, constraints)
        units, sides = self.step_sizes(params), constraints.sides(params)
        step = newton_step(gradient, information, units, statistics[..., 0], self.shared, sides)
        return constraints.clip(params + step)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        ends = [LOG_LEAST_RATE, 0], [-LOG_LEAST_RATE, _MOST]
        return box(floor, self.n_params, *np.repeat(ends, self.n_columns, axis=1))

    def neutral(self, batch: Batch) -> Array:
        """Return the estimates by moments."""
        x, n = batch.columns[:, : self.n_columns], self._trials(batch.columns)
        p = np.clip(batch.mean(x) / batch.mean(n), 1e-9, 1 - 1e-9)
        excess = batch.mean((x - n * p[..., None]) ** 2) / (p * (1 - p)) - batch.mean(n)
        rho = np.clip(excess / (batch.mean(n * (n - 1)) + TINY), 0, 0.9)
        return np.hstack([logit(p), rho / (1 - rho)])

    def raw_estimates(self, columns: Array) -> Array:
        return logit((columns[:, : self.n_columns] + 0.5) / (self._trials(columns) + 1))

    def covariance(self, params: Array) -> Array:
        """Return the covariance matrix of a typical row, over its trials."""
        p, theta = expit(params[..., : self.n_columns]), params[..., self.n_columns :]
        variances = p * (1 - p) * (1 + self.typical_trials * theta) / (1 + theta)
        return np.asarray(variances[..., None] * np.eye(self.n_columns))

    def draw_values(self, params: Array, columns: Array, rng: Rng) -> Array:
        log_odds, theta = np.split(params, 2)
        theta = np.maximum(theta, 1e-15)
        shares = rng.beta(expit(log_odds) / theta, expit(-log_odds) / theta)
        return np.asarray(rng.binomial(columns[self.n_columns].astype(np.int64), shares))

    def reported(self, params: Array, data: Dataset) -> Array:
        """Return the log-odds of the probabilities and of the correlations."""
        with np.errstate(divide="ignore"):
            log_odds, theta = np.split(params, 2, axis=-1)
            return np.concatenate([log_odds, np.log(theta)], axis=-1)

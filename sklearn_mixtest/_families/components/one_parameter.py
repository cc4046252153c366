"""What families with one parameter per column share. Columns are independent.

They are natural exponential families with a quadratic variance function, so
everything follows from the mean and that function.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Constraints
from ..interfaces.derivatives import Curvature, Quadratic
from ..interfaces.description import Spread
from ..interfaces.speed import Binnable
from ..interfaces.starts import Univariate
from ..interfaces.testing import AsymptoticTheory, Homogeneity
from ..numerics.arrays import TINY, box, child_shifts
from .columnwise import Columnwise

# Candidates for a new component lie this many sds from an existing one. The infinite shifts are
# clipped to the smallest and largest values, which outliers may need.
_PROBE_SHIFTS = np.r_[-np.inf, np.arange(-3.0, 3.1, 0.5), np.inf]


class OneParameter(
    Columnwise, Curvature, Univariate, Binnable, Homogeneity, AsymptoticTheory, Spread
):
    """A family whose M-step is a weighted mean."""

    # The EM-test's C at orders 1 to 3 is scale * logistic(a + b * Σρ + c / n), as
    # (scale, a, b, c), from Chen and Li (2011). Order 1 is the constant 0.54.
    share_penalty: ClassVar[tuple[tuple[float, float, float, float], ...]] = (
        (1.08, 0.0, 0.0, 0.0),
        (0.5, 5.0, -10.6, -123.0),
        (0.5, 3.3, -5.5, -165.0),
    )
    parameter_range = (-np.inf, np.inf)
    n_exact_steps: int | None = 1

    @abstractmethod
    def mean(self, params: Array) -> Array:
        """Return the mean of one trial."""

    @abstractmethod
    def link(self, mean: Array) -> Array:
        """Invert `mean`."""

    @abstractmethod
    def unit_variance(self, params: Array) -> Array:
        """Return the variance of one trial."""

    @abstractmethod
    def log_kernel(self, params: Array, x: Array, trials: Array | float) -> Array:
        """Return the log-density of each column, less `log_base`."""

    @abstractmethod
    def nodes(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return (data sets, columns, nodes) quadrature nodes, and their widths.

        The components have equally many nodes, which follow each other in order.
        """

    @abstractmethod
    def dispersion_variance(self, params: Array, columns: Array) -> Array:
        """Return the variance of `homogeneity_score` under the component itself."""

    def trials(self, columns: Array) -> Array | float:
        """Return the number of trials behind each value."""
        return 1.0

    def _seen_trials(self, columns: Array) -> Array | float:
        """Return the trials, with 0 where a value is missing."""
        trials = self.trials(columns)
        return trials * self.seen(columns) if self.has_missing else trials

    def _sums(self, statistics: Array) -> tuple[Array, Array]:
        """Return the summed trials, and the summed excess of the values over their expectations."""
        return statistics[..., 1 : -self.n_params], statistics[..., -self.n_params :]

    def score_scale(self, params: Array) -> Array:
        """Return the score's slope in x."""
        return np.ones_like(params)

    def by_column(self, params: Array, x: Array, columns: Array) -> Sequence[Array]:
        trials = self.trials(columns)
        trials = trials[:, None] if isinstance(trials, np.ndarray) else trials
        return self.log_kernel(params, x, trials), x - trials * self.mean(params)

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        count = mass.sum(axis=2, keepdims=True)
        trials = self._seen_trials(columns)
        exposure = mass @ trials.transpose(0, 2, 1) if isinstance(trials, np.ndarray) else count
        excess = np.einsum("rkn,rkdn->rkd", mass, residual[0])
        return np.concatenate([count, exposure, excess], axis=2)

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        trials, excess = self._sums(statistics)
        return constraints.clip(self.link(self.mean(params) + excess / (trials + TINY)))

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        return box(floor, self.n_params, *self.parameter_range)

    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        np.multiply(residual[0], self.score_scale(params)[..., None], out=out)

    def derivatives(self, params: Array, statistics: Array, constraints: Constraints) -> Quadratic:
        gradient = self._sums(statistics)[1] * self.score_scale(params)
        return gradient, self._information(params, statistics)[..., None] * np.eye(self.n_params)

    def _information(self, params: Array, statistics: Array) -> Array:
        """Return the complete-data information about each column's parameter."""
        return self._sums(statistics)[0] * self.unit_variance(params)

    def neutral(self, batch: Batch) -> Array:
        trials = self._seen_trials(batch.columns)
        exposure = batch.mean(trials) if isinstance(trials, np.ndarray) else trials
        mean = batch.mean(batch.columns[:, : self.n_params]) / exposure
        return np.clip(self.link(mean), *self.parameter_range)

    def moments(self, params: Array, columns: Array) -> tuple[Array, Array]:
        trials = self.trials(columns)
        most = trials.max(axis=2) if isinstance(trials, np.ndarray) else trials
        return most * self.mean(params[..., 0]), np.sqrt(most * self.unit_variance(params[..., 0]))

    def rounding_bias(self, params: Array, columns: Array, step: float) -> Array:
        # Rounding adds step²/12 to the variance (Sheppard): keep that within 0.04 standard errors.
        return (step / self.moments(params, columns)[1]) ** 2 / 0.7

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        theta = self.mean(self.in_user_units(params, data))[0]
        return {"x": data.units.restore(columns[:1])[0], "theta": theta}

    def covariance(self, params: Array) -> Array:
        """Return the covariance matrix of one trial."""
        return self.unit_variance(params)[..., None] * np.eye(self.n_params)

    def step_unit(self, params: Array) -> Array:
        """Return about one standard deviation of a value, on the parameter's scale."""
        return np.ones_like(params)

    def splits(self, params: Array, share: float) -> Array:
        apart = np.array([0.5] if share == 0.5 else [0.4, -0.4])[:, None, None]
        parent = params[..., None, None, :]
        return parent + apart * child_shifts(share)[:, None] * self.step_unit(parent)

    def probes(self, params: Array, batch: Batch, rng: Rng) -> Array | None:
        if self.n_columns > 1:
            return None
        seen = self.raw_estimates(batch.columns)
        ends = seen.min(axis=2, keepdims=True), seen.max(axis=2, keepdims=True)
        return np.clip(params + _PROBE_SHIFTS * self.step_unit(params), *ends)[..., None]

    def jitter(self, params: Array, uniforms: Array) -> Array:
        return params + (4 * uniforms[..., :1] - 2) * self.step_unit(params)

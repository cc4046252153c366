"""The normal family in one column. Parameters: the mean and the log variance."""

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._data.grids import Grid
from ..._data.recording import FLOOR_IN_STEPS
from ..._typing import Array, Rng
from ..base import Constraints, Family
from ..covariances.base import LEAST_SD, capped_prior_variance
from ..interfaces.derivatives import Curvature, Quadratic
from ..interfaces.description import Spread, Tails
from ..interfaces.speed import Binnable
from ..interfaces.starts import Univariate
from ..interfaces.testing import AsymptoticTheory, Homogeneity
from ..interfaces.variances import Variances
from ..numerics.arrays import LOG_2PI, TINY, child_shifts, row_dot

# Candidates for a new component have these shares of an existing component's sd, and lie up to this
# many of its sds from its mean. A finer grid would find more narrow maxima, at more cost.
_PROBE_WIDTHS = (0.5, 0.25, 0.125)
_PROBE_REACH = 3.5


class NormalErrors(
    Family,
    Variances,
    Curvature,
    Homogeneity,
    AsymptoticTheory,
    Tails,
):
    """What normal models with one response share: the log variance comes last."""

    two_sided = True
    # The number of slopes that differ between components, or None if this is no regression.
    n_slopes: int | None = None

    def __init__(self, shared_means: Array, common_variance: bool) -> None:
        self.shared = np.append(shared_means, common_variance).astype(bool)
        self.variance = "common" if common_variance else "free"

    def log_base(self, columns: Array) -> Array:
        return super().log_base(columns) - LOG_2PI / 2

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        lower, upper = super().bounds(floor)
        lower[..., -1] = 2 * np.log(np.maximum(floor, LEAST_SD))
        return lower, upper

    def prior_variance(self, params: Array) -> Array:
        return np.exp(params[..., -1:])

    def penalty(self, theta: Array, constraints: Constraints) -> Array:
        """Return -a (s²/σ² + log(σ²/s²) - 1)."""
        log_ratio = np.log(constraints.prior_variance[..., 0]) - theta[..., -1]
        return np.asarray(-constraints.strength * (np.expm1(log_ratio) - log_ratio))

    def tighter_prior(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        scatter = (statistics[..., -1] * np.exp(params[..., -1])).sum(axis=1)
        pooled = scatter / statistics[..., 0].sum(axis=1)
        return capped_prior_variance(constraints.prior_variance[:, 0], pooled[:, None])

    def homogeneity_score(self, params: Array, residual: Array, columns: Array) -> Array:
        return residual * (residual**2 - 3)

    def log_tails(self, params: Array, columns: Array, x: Array | float) -> tuple[Array, Array]:
        z = (x - self.centres(params, columns)) * np.exp(-params[..., -1:] / 2)
        return log_ndtr(z), log_ndtr(-z)

    def centres(self, params: Array, columns: Array) -> Array:
        """Return each component's mean response, for all rows or for each."""
        return params[..., :1] if self.n_slopes is None else params[..., :-1] @ columns[:, 1:]

    def rounding_bias(self, params: Array, columns: Array, step: float) -> Array:
        # Rounding takes step⁴/120 from the fourth cumulant (Sheppard). That is tested
        # two-sided, so it may reach 0.2 standard errors.
        return (step * np.exp(-params[..., -1] / 2)) ** 4 / 100

    def step_sizes(self, params: Array) -> Array:
        is_coefficient = np.arange(self.n_params) < self.n_params - 1
        return np.where(is_coefficient, np.exp(params[..., -1:] / 2), 1)

    def intercept_derivatives(self, residual: Array, columns: Array) -> tuple[Array, Array]:
        return residual, np.ones_like(residual)

    def varying_design(self, columns: Array) -> Array:
        """Return the regressors whose slopes differ between components."""
        return columns[:, :0]

    @staticmethod
    def _standardize(deviation: Array, log_variance: Array) -> tuple[Array, Array]:
        """Return the log-density less its constant, and the deviations, standardised in place."""
        half = -0.5 * log_variance
        deviation *= np.exp(half)
        log_density = deviation * deviation
        log_density *= -0.5
        log_density += half
        return log_density, deviation

    def set_variance(
        self, new: Array, scatter: Array, count: Array, constraints: Constraints
    ) -> None:
        """Write the M-step's penalised and bounded log variance into ``new``."""
        prior = 2 * constraints.strength
        scatter = np.maximum(scatter, 0) + prior * constraints.prior_variance[..., 0]
        count = count + prior
        lower = self.lower_at(new, constraints.lower)[..., -1]
        if self.variance == "common":
            scatter, count = scatter.sum(axis=1, keepdims=True), count.sum(axis=1, keepdims=True)
            lower = lower.max(axis=1, keepdims=True)
        log_variance = np.log(scatter / count + TINY)
        new[..., -1] = np.minimum(np.maximum(log_variance, lower), constraints.upper[..., -1])

    def derivatives(self, params: Array, statistics: Array, constraints: Constraints) -> Quadratic:
        gradient, information = np.empty(params.shape), np.empty((*params.shape, self.n_params))
        gradient[..., :-1], information[..., :-1, :-1] = self._mean_derivatives(params, statistics)
        information[..., :-1, -1] = information[..., -1, :-1] = gradient[..., :-1]
        pull = constraints.strength * constraints.prior_variance[..., 0] * np.exp(-params[..., -1])
        information[..., -1, -1] = on_variance = statistics[..., -1] / 2 + pull
        gradient[..., -1] = on_variance - statistics[..., 0] / 2 - constraints.strength
        return gradient, information

    @abstractmethod
    def _mean_derivatives(self, params: Array, statistics: Array) -> Quadratic:
        """Return the gradient and information for the mean or the regression coefficients."""


class Normal(NormalErrors, Univariate, Binnable, Spread):
    """Normal components with free variances or a common one."""

    n_exact_steps = 1

    def __init__(self, common_variance: bool = False, uneven_grid: Grid | None = None) -> None:
        super().__init__(np.array([False]), common_variance)
        self.uneven_grid = uneven_grid

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        return self._standardize(columns - params[..., :1], params[..., 1:])

    def statistics(self, mass: Array, residual: Array, columns: Array) -> Array:
        """Return the count, and the sums of the standardised residuals and of their squares."""
        statistics = np.empty((*mass.shape[:2], 3))
        weighted = mass * residual
        statistics[..., 0] = np.einsum("...n->...", mass)
        statistics[..., 1] = np.einsum("...n->...", weighted)
        statistics[..., 2] = row_dot(weighted, residual)
        return statistics

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        # The statistics are the count, and the sum and the squares of the standardised residuals at
        # the old parameters. The scatter about the new mean follows from them and the mean's shift.
        count, first, second = statistics[..., 0] + TINY, statistics[..., 1], statistics[..., 2]
        sd = np.exp(params[..., 1] / 2)
        new = np.empty_like(params)
        mean = params[..., 0] + sd * first / count
        lower, upper = constraints.lower[..., 0], constraints.upper[..., 0]
        new[..., 0] = np.minimum(np.maximum(mean, lower), upper)
        shift = (new[..., 0] - params[..., 0]) / sd
        scatter = sd**2 * (second - shift * (2 * first - shift * count))
        self.set_variance(new, scatter, count, constraints)
        return new

    def lower_at(self, params: Array, lower: Array) -> Array:
        grid = self.uneven_grid
        if grid is None:
            return lower
        floor = FLOOR_IN_STEPS * np.interp(params[..., 0], grid.values, grid.steps)
        lower = lower.copy()
        lower[..., 1] = np.maximum(lower[..., 1], 2 * np.log(floor))
        return lower

    def scores(self, params: Array, residual: Array, columns: Array, out: Array) -> None:
        np.multiply(residual, np.exp(-0.5 * params[..., 1:]), out=out[:, :, 0])
        variance_score = residual * residual
        variance_score -= 1
        np.multiply(variance_score, 0.5, out=out[:, :, 1])

    def _mean_derivatives(self, params: Array, statistics: Array) -> Quadratic:
        unit = np.exp(-0.5 * params[..., 1:])
        return statistics[..., 1:2] * unit, (statistics[..., :1] * unit**2)[..., None]

    def neutral(self, batch: Batch) -> Array:
        mean = batch.mean(batch.columns)
        return np.concatenate([mean, np.zeros_like(mean)], axis=1)

    def moments(self, params: Array, columns: Array) -> tuple[Array, Array]:
        return params[..., 0], np.exp(params[..., 1] / 2)

    def covariance(self, params: Array) -> Array:
        return np.exp(params[..., 1:, None])

    def splits(self, params: Array, share: float) -> Array:
        # Each way to split is a pair: the sd between the children as a share of the parent's sd,
        # and the ratio of the first child's variance to the second's.
        ways = [(0.7, 1.0), (-0.7, 1.0)]
        if self.variance == "free":
            ways = [(0.6, 0.7), (-0.6, 0.7), (0.1, 3.0), (-0.1, 0.3)]
            if share == 0.5:
                ways = [(0.7, 1.0), (0.5, 3.0), (-0.5, 3.0), (0.05, 4.0)]
        elif share == 0.5:
            ways = ways[:1]
        apart, ratio = np.array(ways).T[:, :, None]
        variances = np.where([True, False], ratio, 1.0)
        variances *= (1 - apart**2) / (share * ratio + 1 - share)
        return self._around(params[..., None, None, :], apart * child_shifts(share), variances)

    def probes(self, params: Array, batch: Batch, rng: Rng) -> Array:
        widths = _PROBE_WIDTHS if self.variance == "free" else (1.0,)
        shifts = [np.arange(-_PROBE_REACH, _PROBE_REACH + 0.01, min(w, 0.5)) for w in widths]
        variances = np.repeat(np.square(widths), [len(shift) for shift in shifts])
        for shift in shifts:
            shift[[0, -1]] = -np.inf, np.inf  # clipped to the extreme values below
        probes = self._around(params[..., None, :], np.concatenate(shifts), variances)
        ends = batch.columns[:, :, :1], batch.columns[:, :, -1:]
        probes[..., 0] = np.clip(probes[..., 0], *ends)
        return probes

    def jitter(self, params: Array, uniforms: Array) -> Array:
        free = self.variance == "free"
        variances = np.exp(4.2 * uniforms[..., 1] - 3.6) if free else np.full(1, 0.5)
        return self._around(params, 4 * uniforms[..., 0] - 2, variances)

    @staticmethod
    def _around(params: Array, shifts: Array, variances: Array) -> Array:
        """Return components ``shifts`` sds from these, with ``variances`` times their variance."""
        mean = params[..., 0] + shifts * np.exp(params[..., 1] / 2)
        return np.stack([mean, params[..., 1] + np.log(variances)], axis=-1)

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        params = params[labels]
        return rng.normal(params[:, 0], np.exp(params[:, 1] / 2))[None]

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        centre, scale = data.units.centre[0], data.units.scale[0]
        return np.stack([centre + scale * params[..., 0], params[..., 1] + 2 * np.log(scale)], -1)

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        mean, log_variance = self.in_user_units(params, data)
        return {"x": data.units.restore(columns[:1])[0], "theta": (mean, np.exp(log_variance))}

"""The Weibull family. Parameters: each column's log scale, and then minus its log shape.

The log of a time is μ + σz, with μ the log scale and σ one over the shape. Then exp(z) is the
cumulative hazard, and has a standard exponential distribution.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ..._data.dataset import Dataset
from ..._data.units import Units
from ..._typing import Array, Rng
from ..base import Constraints
from ..interfaces.derivatives import Quadratic
from ..interfaces.variances import Unpenalized
from ..numerics.arrays import TINY, row_dot
from .survival import MOST_Z, Survival

# The range of a shape. A shape of its own lets a component narrow onto one time, where the
# likelihood has no bound, so that is held far lower than a common shape.
LEAST_SHAPE, MOST_COMMON_SHAPE = 0.02, 1e6
_MOST_OWN_SHAPE = 30.0
# Times that vary little need high shapes, so the bound is at least this multiple of theirs.
_SHAPE_HEADROOM = 8
# The standard deviation of z.
_SD = np.pi / np.sqrt(6)
# An M-step rests on an expansion about the current shape, so it moves by this factor at most.
_LONGEST_STEP = 2.0


class Weibull(Survival, Unpenalized):
    """Weibull components, with one shape for all or a shape each."""

    n_start_steps = 3

    def __init__(self, n_columns: int = 1, equal_shape: bool = True) -> None:
        super().__init__(n_columns, shared=(False, equal_shape))
        self.equal_shape, self.most_own_shape = equal_shape, _MOST_OWN_SHAPE
        # The least standard deviation that each column's rounding can show.
        self.floor = np.zeros(n_columns)

    def bounded_for(self, data: Dataset) -> Self:
        if not self.equal_shape:
            self.floor = data.recording.floors(self.n_columns)
            times = data.values()
            observed = data.block("event") == 1 if "event" in data.layout else ~np.isnan(times)
            logs = np.log(np.where(observed, times, np.nan))
            shape = _SD / max(Units.of(logs, data.row_weights).scale.min(), 1 / MOST_COMMON_SHAPE)
            self.most_own_shape = max(_MOST_OWN_SHAPE, _SHAPE_HEADROOM * float(shape))
        return super().bounded_for(data)

    def _halves(self, values: Array, axis: int = -1) -> tuple[Array, Array]:
        """Return views of what belongs to the log scales, and to the log sigmas."""
        before = (slice(None),) * (axis % values.ndim)
        return values[*before, : self.n_columns], values[*before, self.n_columns :]

    def by_column(self, params: Array, x: Array, columns: Array) -> Sequence[Array]:
        log_scale, log_sigma = self._halves(params, axis=2)
        events, log_x = self.events(columns)[:, None], np.log(x + TINY)
        z = log_x - log_scale
        z *= np.exp(-log_sigma)
        hazard = np.exp(np.minimum(z, MOST_Z, out=z))
        log_density = z - log_sigma
        log_density -= log_x
        log_density *= events
        log_density -= hazard
        return log_density, events, z, hazard

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        """Sum the events and their z, and the cumulative hazard times 1, z and z²."""
        events, z, hazard = residual
        on_events, on_hazard = mass[:, :, None] * events, mass[:, :, None] * hazard
        tilted = on_hazard * z
        sums = on_events.sum(axis=3), row_dot(on_events, z), on_hazard.sum(axis=3)
        count = mass.sum(axis=2, keepdims=True)
        return np.concatenate([count, *sums, tilted.sum(axis=3), row_dot(tilted, z)], axis=2)

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Multiply the shape by r, and take the best scale for that shape.

        With the scale profiled out, the objective is D log r + r Σz - D log Σexp(rz), for D events.
        The last log is replaced by its quadratic about r = 1, whose terms are the mean and the
        variance of z under the weights exp(z).
        """
        log_scale, log_sigma = self._halves(params)
        events, total_z, hazard, first, second = np.split(statistics[..., 1:], 5, axis=2)
        events, hazard = events + TINY, hazard + TINY
        mean = first / hazard
        variance = np.maximum(second / hazard - mean**2, 0)
        terms = np.array([events * variance, total_z + events * (variance - mean), events])
        a, b, c = terms.sum(axis=2, keepdims=True) if self.equal_shape else terms
        # This is the positive root of a r² - b r - c, in a form that holds where a is 0.
        a, b = a / c, b / c
        ratio = 2 / np.maximum(np.sqrt(b**2 + 4 * a) - b, 2 / _LONGEST_STEP)
        new = log_sigma - np.log(np.maximum(ratio, 1 / _LONGEST_STEP))
        lower = self._halves(self.lower_at(params, constraints.lower))[1]
        new = np.clip(new, lower, self._halves(constraints.upper)[1])
        excess = np.exp(np.clip(log_sigma - new, -1, 1)) - 1
        shift = np.log(hazard) - np.log(events) + excess * (mean + excess * variance / 2)
        return constraints.clip(np.concatenate([log_scale + shift * np.exp(new), new], axis=2))

    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        events, z, hazard = residual
        on_scale, on_sigma = self._halves(out, axis=2)
        np.subtract(hazard, events, out=on_scale)
        np.multiply(on_scale, z, out=on_sigma)
        on_sigma -= events
        on_scale *= self.shapes(params)[..., None]

    def derivatives(self, params: Array, statistics: Array, constraints: Constraints) -> Quadratic:
        """Leave out of the information the terms that vanish at a maximum, so it stays positive."""
        events, total_z, hazard, first, second = np.split(statistics[..., 1:], 5, axis=2)
        shape, eye = self.shapes(params), np.eye(self.n_columns)
        gradient = np.concatenate([shape * (hazard - events), first - total_z - events], axis=2)
        blocks = shape**2 * hazard, shape * first, second + events
        on_scale, crossed, on_sigma = (block[..., None] * eye for block in blocks)
        return gradient, np.block([[on_scale, crossed], [crossed, on_sigma]])

    def step_sizes(self, params: Array) -> Array:
        log_sigma = self._halves(params)[1]
        return np.concatenate([np.exp(log_sigma), np.ones_like(log_sigma)], axis=-1)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        lower, upper = super().bounds(floor)
        lower[..., self.n_columns :] = -np.log(MOST_COMMON_SHAPE)
        upper[..., self.n_columns :] = -np.log(LEAST_SHAPE)
        return lower, upper

    def lower_at(self, params: Array, lower: Array) -> Array:
        """Bound shapes of their own, also so that no component is narrower than the rounding."""
        if self.equal_shape or params.shape[-2] == 1:
            return lower
        by_rounding = np.log(self.floor / _SD + TINY) - self._halves(params)[0]
        least = np.clip(by_rounding, -np.log(self.most_own_shape), -np.log(LEAST_SHAPE))
        return np.concatenate([self._halves(lower)[0] + 0 * least, least], axis=-1)

    def shapes(self, params: Array) -> Array:
        return np.exp(-self._halves(params)[1])

    def draw_values(self, params: Array, columns: Array, rng: Rng) -> Array:
        """Draw exact times; censoring them is part of recording them."""
        scale, sigma = self._halves(np.exp(params), axis=0)
        return np.asarray(scale * rng.standard_exponential(scale.shape) ** sigma)

    def reported(self, params: Array, data: Dataset) -> Array:
        """Return the logs of the scales and of the shapes."""
        return self.in_user_units(params, data) * np.repeat([1, -1], self.n_columns)

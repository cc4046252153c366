"""What families of survival times share, and the exponential one for censored times.

A row has its density if its event was observed, and otherwise its survival function. With one
column of times, the next column holds the events. Several columns are never censored.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Constraints
from ..interfaces.derivatives import Curvature, Quadratic
from ..interfaces.description import Tails
from ..numerics.arrays import LOG_INFINITY, TINY, box, with_complement
from .columnwise import Columnwise
from .exponential import least_scales

# Past this log cumulative hazard z, the density is 0 for all purposes. The square of exp(z) must
# stay negligible beside the least responsibility that the solver gives a row, which is exp(-300).
MOST_Z = 100.0


class Survival(Columnwise, Curvature, Tails):
    """The first parameters are the log scales of the columns."""

    least_scale: Array | float = 0.0

    def bounded_for(self, data: Dataset) -> Self:
        """Set the bounds that keep a component from collapsing on single times of these data."""
        self.least_scale = least_scales(data)
        return self

    def events(self, columns: Array) -> Array:
        """Return (runs or 1, columns, rows): 1 where a time is an event, and else 0."""
        if self.n_columns == 1:
            return columns[:, 1:2]
        return self.seen(columns) if self.has_missing else np.ones_like(columns)

    def shapes(self, params: Array) -> Array:
        """Return the Weibull shape of each component and column."""
        return np.ones_like(params)

    def log_tails(self, params: Array, columns: Array, x: Array | float) -> tuple[Array, Array]:
        z = (np.log(np.maximum(x, TINY)) - params[..., :1]) * self.shapes(params)
        return with_complement(-np.exp(np.minimum(z, MOST_Z)))[::-1]

    def medians(self, params: Array) -> Array:
        """Return the median time of each component and column."""
        return np.asarray(
            np.exp(params[..., : self.n_columns]) * np.log(2) ** (1 / self.shapes(params))
        )

    def neutral(self, batch: Batch) -> Array:
        """Return the exponential fit, whose scale is the total time over the number of events."""
        times, events = batch.columns[:, : self.n_columns], self.events(batch.columns)
        log_scales = np.log(batch.mean(times) + TINY) - np.log(batch.mean(events) + TINY)
        padding = (0, 0), (0, self.n_params - self.n_columns)
        return np.pad(log_scales.clip(max=LOG_INFINITY), padding)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        lower, upper = box(floor, self.n_params)
        lower[..., : self.n_columns] = np.log(self.least_scale + TINY)
        upper[..., : self.n_columns] = LOG_INFINITY
        return lower, upper

    def raw_estimates(self, columns: Array) -> Array:
        times = columns[:, : self.n_columns]
        least = np.where(times > 0, times, np.inf).min(axis=2, keepdims=True)
        return np.log(np.maximum(times, least))

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        return params + np.pad(np.log(data.units.scale), (0, self.n_params - self.n_columns))


class CensoredExponential(Survival):
    """Exponential components for one column of right-censored times."""

    n_exact_steps: int | None = 1

    def by_column(self, params: Array, x: Array, columns: Array) -> Sequence[Array]:
        events, hazard = self.events(columns)[:, None], x * np.exp(-params)
        return -events * params - hazard, events, hazard

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        events, hazard = statistics[..., 1:2], statistics[..., 2:]
        return constraints.clip(params + np.log(hazard + TINY) - np.log(events + TINY))

    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        np.subtract(residual[1], residual[0], out=out)

    def derivatives(self, params: Array, statistics: Array, constraints: Constraints) -> Quadratic:
        events, hazard = statistics[..., 1:2], statistics[..., 2:]
        return hazard - events, hazard[..., None]

    def draw_values(self, params: Array, columns: Array, rng: Rng) -> Array:
        """Draw exact times; censoring them is part of recording them."""
        return np.asarray(rng.exponential(np.exp(params)))

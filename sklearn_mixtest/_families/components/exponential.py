"""The exponential family. Parameter: the log scale."""

from typing import Any

import numpy as np

from ..._data.dataset import Dataset
from ..._data.recording import FLOOR_IN_STEPS
from ..._typing import Array, Rng
from ..interfaces.description import Tails
from ..numerics.arrays import TINY, with_complement
from ..numerics.counts import QUADRATURE_NODES
from .one_parameter import OneParameter

# Where the data set no floor, this keeps the log of a scale finite.
_LEAST_SCALE = 1e-30


def least_scales(data: Dataset) -> Array:
    """Return for each column the least scale that keeps a component off its zeros or first step."""
    columns = data.values()
    least_positive = np.where(columns > 0, columns, np.inf).min(axis=1)
    # A replicate on a grid can hold zeros even where the data have none.
    on_grid = np.minimum(data.recording.floors(len(columns)), least_positive)
    return np.where(np.nanmin(columns, axis=1) == 0, FLOOR_IN_STEPS * least_positive, on_grid)


class Exponential(OneParameter, Tails):
    """Exponential components, on data whose mean is about 1."""

    # The coefficients of the EM-test's C for exponential components: see `OneParameter`.
    share_penalty = ((1.0, 0.74, 0.0, 82.0), (1.0, 2.3, -8.5, 0.0), (1.0, 2.2, -5.9, 0.0))

    def __init__(self, n_columns: int = 1, least_scale: Array | float = 0.0) -> None:
        super().__init__(n_columns)
        self.least_scale = least_scale

    @classmethod
    def for_data(cls, data: Dataset) -> "Exponential":
        """Return the family whose scales cannot collapse on the zeros of these data."""
        return cls(len(data.names), least_scales(data))

    def mean(self, params: Array) -> Array:
        return np.exp(params)

    def link(self, mean: Array) -> Array:
        return np.log(np.maximum(mean, TINY))

    def unit_variance(self, params: Array) -> Array:
        return np.exp(2 * params)

    def score_scale(self, params: Array) -> Array:
        return np.exp(-params)

    def log_kernel(self, params: Array, x: Array, trials: Array | float) -> Array:
        return -params - x * np.exp(-params)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        lower, upper = super().bounds(floor)
        return np.maximum(lower, np.log(np.maximum(self.least_scale, _LEAST_SCALE))), upper

    def _information(self, params: Array, statistics: Array) -> Array:
        count, excess = self._sums(statistics)
        return np.maximum(count + excess * np.exp(-params), 0)

    def raw_estimates(self, columns: Array) -> Array:
        least = np.maximum(np.reshape(self.least_scale, (-1, 1)), _LEAST_SCALE)
        return np.log(np.maximum(columns[:, : self.n_params], least))

    def homogeneity_score(self, params: Array, residual: Any, columns: Array) -> Array:
        z = columns * np.exp(-params)
        return z * (z - 4) + 2

    def dispersion_variance(self, params: Array, columns: Array) -> Array:
        return np.full_like(params, 4.0)

    def nodes(self, params: Array, columns: Array) -> tuple[Array, Array]:
        log_z, spacing = np.linspace(-16, 4, QUADRATURE_NODES, retstep=True)
        x = np.exp(params + log_z).reshape(len(params), 1, -1)
        return x, x[:, 0] * spacing

    def draw_values(self, params: Array, columns: Array, rng: Rng) -> Array:
        return np.asarray(rng.exponential(np.exp(params)))

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        return params + np.log(data.units.scale)

    def log_tails(self, params: Array, columns: Array, x: Array | float) -> tuple[Array, Array]:
        return with_complement(-np.maximum(x, 0) * np.exp(-params))[::-1]

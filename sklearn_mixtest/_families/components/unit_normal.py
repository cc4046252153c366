"""The normal family with known variance, scaled to 1. Parameter: the mean."""

from typing import Any

import numpy as np
from scipy.special import log_ndtr

from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..interfaces.description import Tails
from ..numerics.arrays import LOG_2PI
from ..numerics.counts import QUADRATURE_NODES
from .one_parameter import OneParameter


class UnitNormal(OneParameter, Tails):
    """Normal components with variance 1 in every column."""

    def mean(self, params: Array) -> Array:
        return params

    def link(self, mean: Array) -> Array:
        return mean

    def unit_variance(self, params: Array) -> Array:
        return np.ones_like(params)

    def log_kernel(self, params: Array, x: Array, trials: Array | float) -> Array:
        return -0.5 * (x - params) ** 2

    def log_base(self, columns: Array) -> Array:
        n_seen = self.seen(columns).sum(axis=1) if self.has_missing else self.n_params
        return super().log_base(columns) - n_seen * LOG_2PI / 2

    def homogeneity_score(self, params: Array, residual: Any, columns: Array) -> Array:
        return residual[0][:, :, 0] ** 2 - 1

    def dispersion_variance(self, params: Array, columns: Array) -> Array:
        return np.full_like(params, 2.0)

    def nodes(self, params: Array, columns: Array) -> tuple[Array, Array]:
        z, spacing = np.linspace(-8, 8, QUADRATURE_NODES, retstep=True)
        x = (params + z).reshape(len(params), 1, -1)
        return x, np.full_like(x[:, 0], spacing)

    def draw_values(self, params: Array, columns: Array, rng: Rng) -> Array:
        return np.asarray(rng.normal(params))

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        return data.units.centre + data.units.scale * params

    def log_tails(self, params: Array, columns: Array, x: Array | float) -> tuple[Array, Array]:
        return log_ndtr(x - params), log_ndtr(params - x)

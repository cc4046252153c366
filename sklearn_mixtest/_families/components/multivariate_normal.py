"""The normal family in several columns. Parameters: the mean, then the covariance's entries."""

from typing import Any

import numpy as np

from ..._typing import Array, Rng
from ..interfaces.speed import LogLinearFeatures
from .elliptical import Elliptical


class MultivariateNormal(Elliptical, LogLinearFeatures):
    """Normal components with a covariance each, or one between them."""

    n_exact_steps = 1

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        squares, log_determinant, residual = self.distances(params, columns)
        squares += log_determinant
        squares *= -0.5
        return squares, residual

    def coefficients(self, params: Array) -> Array:
        coefficients, log_determinant = self.natural(params)
        coefficients[..., 0] -= 0.5 * log_determinant
        return coefficients

    def from_moments(self, moments: Array, params: Array) -> Array:
        if not self.has_missing:
            return moments
        # Add the expected moments of the missing values, whose indicators are the last features.
        (mean, entries), width = self.unpack(params), self.n_columns
        table = np.ascontiguousarray(moments.transpose(2, 0, 1))
        table, missing = table[:-width], table[-width:]
        table[1 : 1 + width] += missing * mean
        table[1 + width :] += self.structure.averaged(missing * (mean**2 + entries))
        return table.transpose(1, 2, 0)

    def noise(self, params: Array, n_rows: int, rng: Rng) -> Array:
        return rng.standard_normal((self.n_columns, n_rows))

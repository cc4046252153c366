"""The normal family in several columns. Parameters: the mean, then the covariance's entries."""

from typing import Any

import numpy as np

from ..._typing import Array, Rng
from ..covariances.base import Structure
from ..covariances.diagonal import Diagonal
from ..covariances.linear import Linear
from ..interfaces.speed import LogLinearFeatures
from ..numerics.arrays import TINY
from .elliptical import Elliptical


class MultivariateNormal(Elliptical, LogLinearFeatures):
    """Normal components with a covariance each, or one between them."""

    def __init__(
        self, structure: Structure, tied: bool = False, shrinkage: float | None = 0.0
    ) -> None:
        super().__init__(structure, tied, shrinkage)
        self.n_exact_steps = 1 if isinstance(structure, Linear) else None

    @property
    def linear(self) -> Linear:
        """The structure, in the methods that are called only if it is linear."""
        assert isinstance(self.structure, Linear)
        return self.structure

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        squares, log_determinant, residual = self.distances(params, columns)
        squares += log_determinant
        squares *= -0.5
        return squares, residual

    def n_features(self) -> int:
        if not isinstance(self.structure, Diagonal if self.has_missing else Linear):
            return 0
        return 1 + self.n_columns * (1 + self.has_missing) + self.structure.n_entries

    def features(self, columns: Array) -> Array:
        """Return 1, x, its products and any indicators of missing values."""
        width, end = self.n_columns, 1 + self.n_columns + self.structure.n_entries
        table = np.empty((len(columns), self.n_features(), columns.shape[2]))
        table[:, 0], table[:, 1 : 1 + width] = 1, columns[:, :width]
        table[:, end:] = 1 - columns[:, width:]
        for one, x in zip(table, columns[:, :width], strict=True):
            one[1 + width : end] = self.linear.products(x)
        return table

    def cancellation(self, params: Array) -> Array:
        mean, entries = self.unpack(params)
        precision = self.structure.variances(self.linear.invert(entries)[0])
        return np.asarray((precision * (mean**2 + self.structure.variances(entries))).sum(axis=0))

    def coefficients(self, params: Array) -> Array:
        mean, entries = self.unpack(params)
        precision, log_determinant, linear = self.linear.invert(entries, mean)
        table = np.empty((1 + len(mean) + len(entries), *mean.shape[1:]))
        table[0] = -0.5 * ((linear * mean).sum(axis=0) + log_determinant)
        table[1 : 1 + len(mean)] = linear
        table[1 + len(mean) :] = precision * (-0.5 * self.linear.multiplicity[:, None, None])
        if self.has_missing:
            absent = (np.log(self.structure.variances(entries)) + linear * mean) / 2
            table = np.concatenate([table, absent])
        return table.transpose(1, 2, 0)

    def from_moments(self, moments: Array, params: Array) -> Array:
        """Move the moments from zero to each component's mean."""
        (mean, entries), width, structure = self.unpack(params), self.n_columns, self.linear
        table = np.ascontiguousarray(moments.transpose(2, 0, 1))
        count, first, second = table[0], table[1 : 1 + width], table[1 + width :]
        if self.has_missing and isinstance(structure, Diagonal):
            # Add the expected moments of the missing values, whose indicators come last.
            table, second, missing = table[:-width], second[:-width], second[-width:]
            first += missing * mean
            second += structure.averaged(missing * (mean**2 + entries))
        # The ridge keeps rounding in this subtraction from leaving a negative variance.
        second[structure.on_diagonal] *= 1 + 1e-13
        centre = first / (count + TINY)
        second -= count * (structure.products(centre) - structure.products(centre - mean))
        first -= count * mean
        return table.transpose(1, 2, 0)

    def noise(self, params: Array, n_rows: int, rng: Rng) -> Array:
        return rng.standard_normal((self.n_columns, n_rows))

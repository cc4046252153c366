"""Families whose columns are independent within a component, so missing values just drop out."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._typing import Array, Rng
from ..base import Family
from ..interfaces.description import MissingValues
from ..numerics.arrays import TINY, row_dot


class Columnwise(Family, MissingValues):
    """Parameters: the first of every column, then the second of every column, and so on."""

    def __init__(self, n_columns: int = 1, shared: Sequence[bool] = (False,)) -> None:
        self.n_columns, self.shared = n_columns, np.repeat(shared, n_columns)

    @abstractmethod
    def by_column(self, params: Array, x: Array, columns: Array) -> Sequence[Array]:
        """Return each value's log-density, and then the terms whose sums the M-step needs.

        All broadcast to (runs, components, columns, rows), as ``params`` and ``x`` do.
        """

    @abstractmethod
    def draw_values(self, params: Array, columns: Array, rng: Rng) -> Array:
        """Return (columns, rows) responses, from (parameters, rows)."""

    def seen(self, columns: Array) -> Array:
        """Return the indicators of which values were observed, if `has_missing`."""
        return columns[:, -self.n_columns :]

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        found = self.by_column(params[..., None], columns[:, None, : self.n_columns], columns)
        if self.has_missing:
            found = [values * self.seen(columns)[:, None] for values in found]
        return found[0][:, :, 0] if self.n_columns == 1 else found[0].sum(axis=2), found[1:]

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        sums = (row_dot(mass[:, :, None], term) for term in residual)
        return np.concatenate([mass.sum(axis=2, keepdims=True), *sums], axis=2)

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        drawn = self.draw_values(params[labels].T, columns, rng)
        return np.vstack([drawn, columns[self.n_columns :]], dtype=float)

    def raw_estimates(self, columns: Array) -> Array:
        """Return the parameter that each value suggests by itself, off any boundary."""
        return columns[:, : self.n_columns]

    def geometry(self, columns: Array) -> Array:
        estimates = self.raw_estimates(columns)
        if not self.has_missing:
            return estimates
        seen = self.seen(columns)
        usual = (estimates * seen).sum(2, keepdims=True) / (seen.sum(2, keepdims=True) + TINY)
        return np.where(seen, estimates, usual)

"""Round components, whose columns have one scale."""

import numpy as np

from ..._typing import Array
from .diagonal import Diagonal


class Spherical(Diagonal):
    """The diagonal matrix that has one variance for all columns."""

    def __init__(self, n_columns: int) -> None:
        self.n_columns = n_columns
        self.multiplicity, self.on_diagonal = np.full(1, float(n_columns)), np.ones(1, dtype=bool)

    def averaged(self, values: Array) -> Array:
        return values.mean(axis=0, keepdims=True)

    def from_variances(self, variances: Array) -> Array:
        return variances.max(axis=0, keepdims=True)

    def to_attribute(self, entries: Array) -> Array:
        return np.asarray(entries[0])

"""Features of the rows in which a log-density is linear, such as 1, x and xx'.

One matrix product then gives every component of every run on a data set, and a second
gives all their sufficient statistics.
"""

import numpy as np

from ..._typing import Array


class Features:
    """The (data sets, features, rows) features, as a block of runs sees them."""

    def __init__(self, table: Array, dataset: Array) -> None:
        self.table, self.dataset = table, dataset
        cuts = [0, *(np.flatnonzero(dataset[1:] != dataset[:-1]) + 1).tolist(), len(dataset)]
        self.spans = list(zip(dataset[cuts[:-1]].tolist(), cuts[:-1], cuts[1:], strict=True))

    def combine(self, coefficients: Array) -> Array:
        """Turn (runs, any, features) coefficients into (runs, any, rows) values."""
        return self._multiply(coefficients, self.table)

    def total(self, mass: Array) -> Array:
        """Turn (runs, any, rows) weights into (runs, any, features) sums."""
        return self._multiply(mass, self.table.swapaxes(1, 2))

    def _multiply(self, left: Array, right: Array) -> Array:
        """Multiply each run by its data set's matrix, in one product for consecutive runs."""
        n_runs, width, _ = left.shape
        flat = np.ascontiguousarray(left).reshape(n_runs * width, -1)
        out = np.empty((len(flat), right.shape[2]))
        for dataset, first, last in self.spans:
            rows = slice(first * width, last * width)
            np.matmul(flat[rows], right[dataset], out=out[rows])
        return out.reshape(n_runs, width, -1)

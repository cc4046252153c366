"""Features of the rows in which a log-density is linear, such as 1, x and xx'.

One matrix product then gives every component of every run on a data set, and a second
gives all their sufficient statistics.
"""

import numpy as np

from ..._typing import Array

_ALL = slice(None)


class Features:
    """The (data sets, features, rows) features, as a block of runs sees them."""

    def __init__(self, table: Array, dataset: Array) -> None:
        self.table, self.dataset = table, dataset
        cuts = [0, *(np.flatnonzero(dataset[1:] != dataset[:-1]) + 1).tolist(), len(dataset)]
        self.spans = list(zip(dataset[cuts[:-1]].tolist(), cuts[:-1], cuts[1:], strict=True))

    def __getitem__(self, index: tuple[slice, slice]) -> Array:
        """Return some features of every run, as ``columns[:, some]`` would."""
        which = self.dataset[:1] if len(self.spans) == 1 else self.dataset
        return np.asarray(self.table[which, index[1]])

    def largest(self, feature: int) -> float:
        """Return the largest value of one feature in these runs' data sets."""
        return float(self.table[self.dataset.min() : self.dataset.max() + 1, feature].max())

    def combine(self, coefficients: Array, some: slice = _ALL) -> Array:
        """Turn (runs, any, features) coefficients into (runs, any, rows) values."""
        return self._multiply(coefficients, self.table[:, some])

    def total(self, mass: Array, some: slice = _ALL) -> Array:
        """Turn (runs, any, rows) weights into (runs, any, features) sums."""
        return self._multiply(mass, self.table[:, some].swapaxes(1, 2))

    def _multiply(self, left: Array, right: Array) -> Array:
        """Multiply each run by its data set's matrix, in one product for consecutive runs."""
        n_runs, width, _ = left.shape
        flat = np.ascontiguousarray(left, dtype=right.dtype).reshape(n_runs * width, -1)
        out = np.empty((len(flat), right.shape[2]), dtype=right.dtype)
        for dataset, first, last in self.spans:
            rows = slice(first * width, last * width)
            np.matmul(flat[rows], right[dataset], out=out[rows])
        return out.reshape(n_runs, width, -1)

"""Categorical columns as blocks of cells. A block is one column, or a pair that is joined."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..._typing import Array

# The code of a missing category.
_MISSING = -1


class Items:
    """The cells of the categorical columns, and the states in which a row can be observed.

    ``n_levels`` has an entry for every column, which is 0 if the column is continuous. A cell is a
    level of a single column, or a combination of levels of a pair. The states are the cells, and
    then the ``halves``: pairs of which only one column was observed.
    """

    def __init__(self, n_levels: Sequence[int], pairs: Sequence[tuple[int, int]] = ()) -> None:
        self.n_levels, self.pairs = np.array(n_levels), list(pairs)
        self.columns = np.flatnonzero(self.n_levels)
        alone = [(j, j) for j in self.columns.tolist() if not any(j in pair for pair in pairs)]
        self.blocks = [*alone, *pairs]
        # A state is (column, level, column, level); a single column is written twice.
        cells = [
            [
                (i, a, j, b)
                for a, b in product(*map(range, self.n_levels[[i, j]]))
                if i != j or a == b
            ]
            for i, j in self.blocks
        ]
        halves = [
            (one, a, other, _MISSING)
            for i, j in pairs
            for one, other in ((i, j), (j, i))
            for a in range(self.n_levels[one])
        ]
        self.sizes = np.array([len(block) for block in cells])
        self.starts, self.n_cells = np.cumsum(self.sizes) - self.sizes, int(self.sizes.sum())
        self.states = np.array([*(cell for block in cells for cell in block), *halves])
        # Each level of each column, and the cells in which it occurs.
        self.owners = np.repeat(np.arange(len(n_levels)), n_levels)
        self.levels = np.concatenate([np.arange(count) for count in n_levels])
        self.margins = self._containing(self.owners, self.levels)
        self.halves = self._containing(*self.states[self.n_cells :, :2].T)

    def _containing(self, columns: Array, levels: Array) -> Array:
        """Return (cells, any): whether each cell has this level of this column."""
        i, a, j, b = self.states[: self.n_cells].T[..., None]
        return 1.0 * (((i == columns) & (a == levels)) | ((j == columns) & (b == levels)))

    def totals(self, values: Array) -> Array:
        """Return, for each cell, the sum over its block."""
        return np.repeat(np.add.reduceat(values, self.starts, axis=-1), self.sizes, axis=-1)

    def indicators(self, codes: Array) -> Array:
        """Return the states' indicators, from (data sets, columns, rows) codes; -1 is missing."""
        i, a, j, b = self.states.T
        found = codes[:, i] == a[:, None]
        return np.asarray(found & (codes[:, j] == b[:, None]) if self.pairs else found)

    def of_states(self, probabilities: Array) -> Array:
        """Append the probabilities of the half-observed pairs to those of the cells."""
        if not self.pairs:
            return probabilities
        return np.concatenate([probabilities, probabilities @ self.halves], axis=-1)

    def cell_counts(self, counts: Array, probabilities: Array) -> Array:
        """Share the counts of half-observed pairs among their cells."""
        whole, half = counts[..., : self.n_cells], counts[..., self.n_cells :]
        if not self.pairs:
            return whole
        ratios = half / (probabilities @ self.halves)
        return np.asarray(whole + probabilities * (ratios @ self.halves.T))

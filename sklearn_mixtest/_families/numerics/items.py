"""Categorical columns as blocks of cells. A block is one column, or a pair that is joined."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..._typing import Array

_MISSING = -1


class Items:
    """``n_levels`` has an entry for every column, which is 0 if the column is continuous."""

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
        """Turn (data sets, columns, rows) codes, with -1 at a gap, into those of the states."""
        i, a, j, b = self.states.T
        found = codes[:, i] == a[:, None]
        return np.asarray(found & (codes[:, j] == b[:, None]) if self.pairs else found)

    def of_states(self, chances: Array) -> Array:
        """Append the chances of the half-observed pairs to those of the cells."""
        return np.concatenate([chances, chances @ self.halves], axis=-1) if self.pairs else chances

    def cell_counts(self, counts: Array, chances: Array) -> Array:
        """Share the counts of half-observed pairs among their cells."""
        whole, half = counts[..., : self.n_cells], counts[..., self.n_cells :]
        if not self.pairs:
            return whole
        return np.asarray(whole + chances * (half / (chances @ self.halves) @ self.halves.T))

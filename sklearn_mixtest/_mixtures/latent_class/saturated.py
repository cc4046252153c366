"""The highest likelihood of any table of answers, where values are missing at random (Fuchs 1982).

Each cell has a free probability, and an incomplete row has the sum over the cells that agree with
it. Cells that agree with no row get none, so the whole table is never built.
"""

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from ..._typing import Array

# Beyond four for each distinct row, at most so many completions are listed.
_MOST_COMPLETIONS = 20_000
_BLOCK_ELEMENTS = 2_000_000
_MOST_STEPS = 500
# In units of the log-likelihood.
_TOL = 1e-5


def saturated_log_likelihood(codes: Array, counts: Array, n_levels: Array) -> float:
    """Take (columns, distinct rows) codes, with -1 for a missing value.

    If the rows have too many completions to list, the least complete ones may use only the cells
    that other rows suggest and one more each, and the result is a lower bound.
    """
    if (codes >= 0).all():
        return float(xlogy(counts, counts / counts.sum()).sum())
    return _maximize(_agreement(codes.astype(np.int8), counts, n_levels), counts)


def _agreement(codes: Array, counts: Array, n_levels: Array) -> sparse.csr_matrix:
    """Return (rows, cells): whether each cell that may have a probability agrees with each row."""
    log_sizes = np.log(n_levels) @ (codes < 0)
    order, listed = np.argsort(log_sizes, kind="stable"), np.zeros(len(counts), dtype=bool)
    listed[order] = np.exp(log_sizes[order].clip(max=50)).cumsum() <= (
        _MOST_COMPLETIONS + 4 * len(counts)
    )
    commonest = [np.bincount(x[x >= 0], counts[x >= 0], 1).argmax() for x in codes]
    filled = np.where((codes < 0) & ~listed, np.array(commonest, dtype=np.int8)[:, None], codes)
    rows, cells = _completions(filled, n_levels)
    keys = np.ascontiguousarray(cells.T).view(f"V{len(cells)}").ravel()
    _, first, places, n_rows = np.unique(keys, True, True, True)
    # A cell that agrees with only one row is no better than any other of that row's.
    useful = n_rows > 1
    useful[places[np.searchsorted(rows, np.arange(len(counts)))]] = True
    kept = useful[places] & listed[rows]
    pairs = [(rows[kept], (useful.cumsum() - 1)[places[kept]])]
    if len(others := np.flatnonzero(~listed)):
        owners = np.repeat(np.arange(len(n_levels)), n_levels)
        levels = np.concatenate([np.arange(count) for count in n_levels])[:, None]
        in_cells = (cells[:, first[useful]][owners] == levels).astype(np.float32)
        size = max(_BLOCK_ELEMENTS // in_cells.shape[1], 1)
        for block in np.split(others, range(size, len(others), size)):
            in_rows = (codes[:, block][owners] == levels).astype(np.float32).T
            row, cell = np.nonzero(in_rows @ in_cells == in_rows.sum(axis=1, keepdims=True))
            pairs.append((block[row], cell))
    row, cell = np.hstack(pairs)
    return sparse.csr_matrix((np.ones(len(row)), (row, cell)), (len(counts), useful.sum()))


def _completions(codes: Array, n_levels: Array) -> tuple[Array, Array]:
    """Return every way to fill in the missing values: the row of each, in order, and its codes."""
    sizes = np.where(codes < 0, n_levels[:, None], 1)
    totals = sizes.prod(axis=0)
    rows = np.repeat(np.arange(len(totals)), totals)
    cells, number = codes[:, rows], np.arange(len(rows)) - (totals.cumsum() - totals)[rows]
    for column, count in zip(cells, n_levels, strict=True):
        missing = column < 0
        number[missing], column[missing] = np.divmod(number[missing], count)
    return rows, cells


def _maximize(agreement: sparse.csr_matrix, counts: Array) -> float:
    """Run EM with squared extrapolation. The log-likelihood is concave, so any start will do."""
    transposed, shares = agreement.T.tocsr(), counts / counts.sum()

    def em_step(cells: Array) -> tuple[Array, float]:
        rows = agreement @ cells
        return cells * (transposed @ (shares / rows)), float(counts @ np.log(rows))

    cells, best = np.full(agreement.shape[1], 1 / agreement.shape[1]), -np.inf
    for _ in range(_MOST_STEPS):
        first, value = em_step(cells)
        if value < best + _TOL:
            break
        (second, reached), best = em_step(first), value
        slope, bend = first - cells, second - 2 * first + cells
        length = max(np.sqrt(slope @ slope / (bend @ bend + 1e-300)), 1)
        # EM cannot leave a probability of 0, so the extrapolation stops short of it.
        trial = np.maximum(cells + 2 * length * slope + length**2 * bend, second / 10)
        third, found = em_step(trial / trial.sum())
        cells = third if found >= reached else second
    return max(value, best)

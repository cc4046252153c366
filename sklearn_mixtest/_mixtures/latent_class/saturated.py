"""The saturated model of a table of answers, where values are missing at random (Fuchs 1982).

Each cell has a free probability, and an incomplete row has the sum over the cells that agree with
it. Cells that agree with no row get probability 0, so the whole table is never built.
"""

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from ..._limits import blocks
from ..._typing import Array

# A completion is one way to fill in a row's missing values. Their number grows exponentially, so
# at most this many are listed, beyond four for each distinct row.
_MOST_COMPLETIONS = 20_000
# EM stops after this many steps, or once a step gains less log-likelihood than this.
_MOST_EM_STEPS, _LEAST_GAIN = 500, 1e-5


def saturated_log_likelihood(codes: Array, counts: Array, n_levels: Array) -> float:
    """Return the maximum log-likelihood of (columns, distinct rows) codes; -1 is a missing value.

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
    # List the completions of the most complete rows, as far as the budget goes. Each other row
    # gets a single completion, by the commonest level of each column.
    budget = _MOST_COMPLETIONS + 4 * len(counts)
    listed[order] = np.exp(log_sizes[order].clip(max=50)).cumsum() <= budget
    commonest = [np.bincount(x[x >= 0], counts[x >= 0], 1).argmax() for x in codes]
    filled = np.where((codes < 0) & ~listed, np.array(commonest, dtype=np.int8)[:, None], codes)
    rows, cells = _completions(filled, n_levels)
    keys = np.ascontiguousarray(cells.T).view(f"V{len(cells)}").ravel()
    _, first, places, n_rows = np.unique(keys, True, True, True)
    # A cell that agrees with only one row is no better than any other cell of that row. So keep
    # the cells that rows share, and the first of each row.
    useful = n_rows > 1
    useful[places[np.searchsorted(rows, np.arange(len(counts)))]] = True
    kept = useful[places] & listed[rows]
    pairs = [(rows[kept], (useful.cumsum() - 1)[places[kept]])]
    # Match the other rows against the cells that were kept, by a product of indicator matrices.
    if len(others := np.flatnonzero(~listed)):
        owners = np.repeat(np.arange(len(n_levels)), n_levels)
        levels = np.concatenate([np.arange(count) for count in n_levels])[:, None]
        in_cells = (cells[:, first[useful]][owners] == levels).astype(np.float32)
        for block in (others[rows] for rows in blocks(len(others), 1 + in_cells.shape[1])):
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
    """Run EM with SQUAREM extrapolation. The log-likelihood is concave, so any start will do."""
    transposed, shares = agreement.T.tocsr(), counts / counts.sum()

    def em_step(cells: Array) -> tuple[Array, float]:
        rows = agreement @ cells
        return cells * (transposed @ (shares / rows)), float(counts @ np.log(rows))

    cells, best = np.full(agreement.shape[1], 1 / agreement.shape[1]), -np.inf
    for _ in range(_MOST_EM_STEPS):
        first, value = em_step(cells)
        if value < best + _LEAST_GAIN:
            break
        (second, reached), best = em_step(first), value
        slope, curvature = first - cells, second - 2 * first + cells
        length = max(np.sqrt(slope @ slope / (curvature @ curvature + 1e-300)), 1)
        # EM cannot leave a probability of 0, so the extrapolation stops short of it.
        trial = np.maximum(cells + 2 * length * slope + length**2 * curvature, second / 10)
        third, found = em_step(trial / trial.sum())
        cells = third if found >= reached else second
    return max(value, best)

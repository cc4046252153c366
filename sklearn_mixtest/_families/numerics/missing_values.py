"""Missing values in normal or Student columns: the observed block, and the rest given it.

With P the precision and M a row's missing columns, those have the covariance inv(P_MM) and
the mean that brings (P r)_M to zero. The work is by row, so the number of patterns does not matter.
"""

from collections.abc import Callable

import numpy as np

from ..._typing import Array
from .arrays import upper_triangle
from .covariances import Diagonal, Full
from .matrices import invert

# A function of the mass that gives the (runs, components, entries) sums of the missing values'
# conditional covariances, which the M-step adds to the scatter.
Hidden = Callable[[Array], Array]


def fill_in(
    structure: Diagonal, entries: Array, deviations: Array, seen: Array
) -> tuple[Array, Array, Hidden]:
    """Fill in the deviations; return the observed squared lengths and log-determinants."""
    deviations *= seen[:, None]
    if isinstance(structure, Full):
        return _fill_in_correlated(structure, entries, deviations, seen)
    variances = structure.variances(entries)

    def hidden(mass: Array) -> Array:
        missing = (mass @ (1 - seen).swapaxes(1, 2)).transpose(2, 0, 1)
        return structure.averaged(variances * missing).transpose(1, 2, 0)

    squares = structure.distances(entries, deviations)[0]
    return squares, np.log(variances).transpose(1, 2, 0) @ seen, hidden


def _fill_in_correlated(
    structure: Full, entries: Array, deviations: Array, seen: Array
) -> tuple[Array, Array, Hidden]:
    """Do `fill_in` for a full covariance, in blocks of rows that miss equally many values."""
    n_runs, n_components, width, n_rows = deviations.shape
    precision, whole, _ = structure.invert(entries)
    shape = n_runs, n_components, width, width
    precision = np.broadcast_to(structure.matrices(precision), shape).copy()
    pull = precision @ deviations
    squares = np.einsum("rkdn,rkdn->rkn", pull, deviations)
    n_missing = width - np.ones(width) @ seen

    # Most incomplete rows miss one value, which needs no inverse.
    alone, diagonal = (1 - seen) * (n_missing == 1)[:, None], np.einsum("rkii->rki", precision)
    log_determinant = np.log(diagonal) @ alone + whole[..., None]
    fill = pull * alone[:, None]
    fill *= 1 / diagonal[..., None]
    deviations -= fill
    squares -= np.einsum("rkdn,rkdn->rkn", fill, pull)

    seen = np.broadcast_to(seen, (n_runs, width, n_rows))
    n_missing = np.broadcast_to(n_missing, (n_runs, n_rows))
    runs, rows = np.nonzero(n_missing > 1)
    sizes, blocks = n_missing[runs, rows].astype(int), []
    for size in np.unique(sizes):
        run, row = runs[sizes == size], rows[sizes == size]
        # Flat indices, batch last: (missing columns, rows, components).
        column = np.nonzero(seen[run, :, row] == 0)[1].reshape(-1, size).T[..., None]
        owner = run[:, None] * n_components + np.arange(n_components)
        at_column, at_row = owner * width + column, owner * n_rows + row[:, None]
        block = precision.take(at_column[:, None] * width + column)
        covariance, log_block = invert(block.reshape(size, size, -1))
        covariance, at_value = covariance.reshape(block.shape), at_column * n_rows + row[:, None]
        own_pull = pull.take(at_value)
        fill = np.einsum("ijnk,jnk->ink", covariance, own_pull)
        deviations.put(at_value, -fill)
        squares.reshape(-1)[at_row] -= (fill * own_pull).sum(axis=0)
        log_determinant.reshape(-1)[at_row] += log_block.reshape(at_row.shape)
        second, first = upper_triangle(size)
        at_entry = owner * structure.n_entries + structure.index[column[first], column[second]]
        blocks.append((at_row, at_entry, covariance[first, second]))

    def hidden(mass: Array) -> Array:
        total = np.zeros((n_runs, n_components, structure.n_entries))
        total[..., structure.on_diagonal] = mass @ alone.swapaxes(1, 2) / diagonal
        for at_row, at_entry, covariance in blocks:
            weighted = (covariance * mass.take(at_row)).ravel()
            total += np.bincount(at_entry.ravel(), weighted, total.size).reshape(total.shape)
        return total

    return squares, log_determinant, hidden

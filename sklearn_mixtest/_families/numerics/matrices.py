"""Many small symmetric matrices at once. One that is not positive definite gives NaN."""

import numpy as np

from ..._typing import Array

# Elimination that is vectorised over the batch beats one LAPACK call for each matrix, if there are
# at least this many matrices and they have at most this many columns.
_LEAST_SWEPT_BATCH = 12
_MOST_SWEPT_COLUMNS = 24


def invert(matrices: Array) -> tuple[Array, Array]:
    """Return the inverses and log-determinants of (d, d, batch) matrices, which are overwritten."""
    size = len(matrices)
    if matrices.shape[2] < _LEAST_SWEPT_BATCH or size > _MOST_SWEPT_COLUMNS:
        roots = whiteners(matrices.transpose(2, 0, 1))
        inverses = roots.swapaxes(1, 2) @ roots
        return inverses.transpose(1, 2, 0), -2 * np.log(np.einsum("bii->ib", roots)).sum(axis=0)
    pivots, update = np.empty_like(matrices[0]), np.empty_like(matrices)
    for i in range(size):
        pivots[i] = matrices[i, i]
        row = matrices[i] / pivots[i]
        matrices -= np.multiply(matrices[i, :, None], row, out=update)
        row[i] = -1 / pivots[i]
        matrices[i] = matrices[:, i] = row
    return np.negative(matrices, out=matrices), np.log(pivots).sum(axis=0)


def is_positive_definite(matrices: Array) -> Array:
    """Test (d, d, batch) matrices, which are overwritten."""
    with np.errstate(all="ignore"):
        for i in range(len(matrices) - 1):
            row = matrices[i, i + 1 :]
            matrices[i + 1 :, i + 1 :] -= row[:, None] * (row / matrices[i, i])
    return np.asarray((np.einsum("iib->ib", matrices) > 0).all(axis=0))


def factors(matrices: Array) -> Array:
    """Return the lower Cholesky factors of (..., d, d) matrices."""
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        if matrices.ndim == 2:
            return np.diag(np.full(len(matrices), np.nan))
        return np.stack([factors(matrix) for matrix in matrices])


def whiteners(matrices: Array) -> Array:
    """Return the inverses of `factors`."""
    return np.linalg.inv(factors(matrices))


def relative_eigenpairs(matrices: Array, references: Array) -> tuple[Array, Array]:
    """Return d and A with matrix = A diag(d) A' and reference = A A'."""
    factor = factors(references)
    root = np.linalg.inv(factor)
    values, vectors = np.linalg.eigh(np.nan_to_num(root @ matrices @ root.swapaxes(-1, -2)))
    return values, factor @ vectors


def solve_uphill(matrices: Array, vectors: Array, least_pivot: Array | float) -> Array:
    """Solve each system, raising pivots as needed to make it positive definite.

    That turns a step towards a saddle point into one away from it.
    """
    n_systems, size = vectors.shape
    system = np.empty((size, size + 1, n_systems))
    system[:, :size], system[:, size] = matrices.transpose(1, 2, 0), vectors.T
    for i in range(size):
        system[i, i + 1 :] /= np.maximum(np.abs(system[i, i]), least_pivot)
        system[i + 1 :, i + 1 :] -= system[i + 1 :, i, None] * system[i, i + 1 :]
    solution = system[:, size]
    for i in range(size - 1, 0, -1):
        solution[:i] -= system[:i, i] * solution[i]
    return solution.T


def solve(matrices: Array, vectors: Array, ridge: Array) -> Array:
    """Solve (d, d, batch) systems for (d, batch) vectors, with ``ridge`` on their diagonals."""
    size = len(vectors)
    if vectors.shape[1] < 2 * _LEAST_SWEPT_BATCH or size > _MOST_SWEPT_COLUMNS // 2:
        stack = matrices.transpose(2, 0, 1) + ridge[:, None, None] * np.eye(size)
        return np.linalg.solve(stack, vectors.T[..., None])[..., 0].T
    system = np.concatenate([matrices, vectors[:, None]], axis=1)
    for i in range(size):
        row = system[i, i + 1 :] / (system[i, i] + ridge)
        system[:, i + 1 :] -= system[:, i, None] * row
        system[i, i + 1 :] = row
    return system[:, size]

"""A covariance matrix with no restriction."""

import numpy as np

from ..._typing import Array
from ..numerics.arrays import upper_triangle
from ..numerics.matrices import (
    factors,
    invert,
    is_positive_definite,
    relative_eigenpairs,
    whiteners,
)
from .base import MOST_PRIOR_RATIO, Hidden
from .linear import Linear


class Full(Linear):
    """The lower triangle, row by row."""

    dense = True

    def __init__(self, n_columns: int) -> None:
        self.n_columns = self.least_rows = n_columns
        self.rows, self.cols = np.tril_indices(n_columns)
        self.on_diagonal = self.rows == self.cols
        self.multiplicity = 2.0 - self.on_diagonal
        self.index = np.zeros((n_columns, n_columns), dtype=np.intp)
        self.index[self.rows, self.cols] = self.index[self.cols, self.rows] = range(len(self.rows))

    def products(self, x: Array) -> Array:
        return x[self.rows] * x[self.cols]

    def variances(self, entries: Array) -> Array:
        return entries[self.on_diagonal]

    def from_variances(self, variances: Array) -> Array:
        entries = np.zeros((self.n_entries, *variances.shape[1:]))
        entries[self.on_diagonal] = variances
        return entries

    def matrices(self, entries: Array) -> Array:
        return np.moveaxis(entries, 0, -1)[..., self.index]

    def to_attribute(self, entries: Array) -> Array:
        return self.matrices(entries)

    def from_attribute(self, values: Array) -> Array:
        return self.entries(values.reshape(-1, *self.index.shape))

    def entries(self, matrices: Array) -> Array:
        """Invert `matrices`."""
        return np.moveaxis(matrices[..., self.rows, self.cols], -1, 0)

    def _stack(self, entries: Array) -> Array:
        return entries.reshape(self.n_entries, -1)[self.index]

    def invert(self, entries: Array, x: Array | None = None) -> tuple[Array, Array, Array | None]:
        precision, log_determinant = invert(self._stack(entries))
        precision = precision.reshape(*self.index.shape, *entries.shape[1:])
        product = None if x is None else (precision * x[:, None]).sum(axis=0)
        return precision[self.rows, self.cols], log_determinant.reshape(entries.shape[1:]), product

    def _precisions(self, entries: Array) -> Array:
        """Return the inverses of `matrices`."""
        stack = np.ascontiguousarray(invert(self._stack(entries))[0].transpose(2, 0, 1))
        return stack.reshape(*entries.shape[1:], *self.index.shape)

    def distances(self, entries: Array, deviations: Array) -> tuple[Array, Array]:
        roots = whiteners(self.matrices(entries))
        white = roots @ deviations
        squares = np.einsum("...dn,...dn->...n", white, white)
        return squares, -2 * np.log(np.einsum("...ii->...i", roots)).sum(axis=-1)

    def solve(self, entries: Array, deviations: Array) -> Array:
        return np.asarray(self._precisions(entries) @ deviations)

    def fill_in(
        self, entries: Array, deviations: Array, seen: Array
    ) -> tuple[Array, Array, Hidden]:
        """Work in blocks of rows that miss equally many values, whatever their patterns.

        With P the precision and M a row's missing columns, those have the covariance inv(P_MM), and
        the mean that brings (P r)_M to zero.
        """
        n_runs, n_components, width, n_rows = deviations.shape
        precision, whole, _ = self.invert(entries)
        shape = n_runs, n_components, width, width
        precision = np.broadcast_to(self.matrices(precision), shape).copy()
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
            covariance, at_value = (
                covariance.reshape(block.shape),
                at_column * n_rows + row[:, None],
            )
            own_pull = pull.take(at_value)
            fill = np.einsum("ijnk,jnk->ink", covariance, own_pull)
            deviations.put(at_value, -fill)
            squares.reshape(-1)[at_row] -= (fill * own_pull).sum(axis=0)
            log_determinant.reshape(-1)[at_row] += log_block.reshape(at_row.shape)
            second, first = upper_triangle(size)
            at_entry = owner * self.n_entries + self.index[column[first], column[second]]
            blocks.append((at_row, at_entry, covariance[first, second]))

        def hidden(mass: Array) -> Array:
            total = np.zeros((n_runs, n_components, self.n_entries))
            total[..., self.on_diagonal] = mass @ alone.swapaxes(1, 2) / diagonal
            for at_row, at_entry, covariance in blocks:
                weighted = (covariance * mass.take(at_row)).ravel()
                total += np.bincount(at_entry.ravel(), weighted, total.size).reshape(total.shape)
            return total

        return squares, log_determinant, hidden

    def scatter(self, entries: Array, deviations: Array, mass: Array) -> Array:
        weighted = deviations * np.sqrt(mass)[..., None, :]
        return (weighted @ weighted.swapaxes(-1, -2))[..., self.rows, self.cols]

    def colour(self, entries: Array, noise: Array) -> Array:
        return factors(self.matrices(entries)) @ noise

    def gradient(self, entries: Array, scatter: Array, count: Array) -> Array:
        precision = self._precisions(entries)
        slopes = self.entries(precision @ self.matrices(scatter - count * entries) @ precision)
        return np.asarray(slopes * self.multiplicity[:, None, None] / 2)

    def scale_gradient(self, entries: Array, gradient: Array) -> Array:
        by_entry = 2 * entries * gradient / self.multiplicity
        return np.asarray(by_entry[..., self.index].sum(axis=-1))

    def raise_to(self, entries: Array, floors: Array) -> Array:
        least = np.broadcast_to(self.from_variances(floors**2), entries.shape)
        low = ~is_positive_definite(self._stack(entries - least)).reshape(entries.shape[1:])
        if low.any():
            covariance, floor = self.matrices(entries[:, low]), self.matrices(least[:, low])
            both = (covariance + floor) * (1 + 1e-13 * np.eye(self.n_columns))
            floor_share, axes = relative_eigenpairs(floor, both)
            shortfall = np.maximum(2 * floor_share - 1, 0)
            entries[:, low] += self.entries((axes * shortfall[:, None]) @ axes.swapaxes(1, 2))
        return entries

    def cap(self, prior: Array, pooled: Array, floors: Array, spare_rows: Array) -> Array:
        pooled = pooled + self.from_variances(floors**2)
        relative, axes = relative_eigenpairs(self.matrices(pooled), self.matrices(prior))
        # With few rows per column, a direction of little variance can arise by chance.
        excessive = (MOST_PRIOR_RATIO * relative < 1) & (spare_rows > 0)[:, None]
        shrink = np.where(excessive, MOST_PRIOR_RATIO / 2 * np.maximum(relative, 1e-13), 1)
        capped = self.entries((axes * shrink[:, None]) @ axes.swapaxes(1, 2))
        return np.where(excessive.any(axis=1), capped, prior)

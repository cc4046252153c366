"""Columns that are independent within a component."""

import numpy as np

from ..._typing import Array
from .base import Hidden, capped_prior_variance
from .linear import Linear


class Diagonal(Linear):
    """A variance for each column."""

    def __init__(self, n_columns: int) -> None:
        self.n_columns = n_columns
        self.multiplicity, self.on_diagonal = np.ones(n_columns), np.ones(n_columns, dtype=bool)

    def averaged(self, values: Array) -> Array:
        """Turn a (d, ...) value for each column into one for each entry."""
        return values

    def products(self, x: Array) -> Array:
        return self.averaged(x * x)

    def variances(self, entries: Array) -> Array:
        return np.broadcast_to(entries, (self.n_columns, *entries.shape[1:]))

    def from_variances(self, variances: Array) -> Array:
        return variances

    def matrices(self, entries: Array) -> Array:
        return np.moveaxis(self.variances(entries), 0, -1)[..., None] * np.eye(self.n_columns)

    def colour(self, entries: Array, noise: Array) -> Array:
        return np.sqrt(entries)[:, None] * noise

    def invert(self, entries: Array, x: Array | None = None) -> tuple[Array, Array, Array | None]:
        log_determinant = np.log(entries).sum(axis=0) * float(self.multiplicity[0])
        return 1 / entries, log_determinant, None if x is None else x / entries

    def distances(self, entries: Array, deviations: Array) -> tuple[Array, Array]:
        variances = self.variances(entries).transpose(1, 2, 0)
        squares = (1 / variances[..., None, :]) @ (deviations * deviations)
        return squares[..., 0, :], np.log(variances).sum(axis=-1)

    def solve(self, entries: Array, deviations: Array) -> Array:
        return np.asarray(deviations / entries.transpose(1, 2, 0)[..., None])

    def fill_in(
        self, entries: Array, deviations: Array, seen: Array
    ) -> tuple[Array, Array, Hidden]:
        variances = self.variances(entries)

        def hidden(mass: Array) -> Array:
            missing = (mass @ (1 - seen).swapaxes(1, 2)).transpose(2, 0, 1)
            return self.averaged(variances * missing).transpose(1, 2, 0)

        squares = self.distances(entries, deviations)[0]
        return squares, np.log(variances).transpose(1, 2, 0) @ seen, hidden

    def scatter(self, entries: Array, deviations: Array, mass: Array) -> Array:
        return self.averaged(((deviations * deviations) @ mass[..., None])[..., 0].T).T

    def raise_to(self, entries: Array, floors: Array) -> Array:
        return np.maximum(entries, self.from_variances(floors**2))

    def cap(self, prior: Array, pooled: Array, floors: Array, spare_rows: Array) -> Array:
        return capped_prior_variance(prior, pooled + self.from_variances(floors**2))

    def gradient(self, entries: Array, scatter: Array, count: Array) -> Array:
        return np.asarray((scatter - count * entries) / entries**2 * self.multiplicity[0] / 2)

    def scale_gradient(self, entries: Array, gradient: Array) -> Array:
        return 2 * entries * gradient

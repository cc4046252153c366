"""The structures of a covariance matrix: full, diagonal and spherical.

A covariance is held as its distinct entries. Here they run along the first axis, with
the batch behind them, which is the order in which NumPy works fast on small matrices.
"""

import numpy as np

from ..._typing import Array
from .matrices import factors, invert, is_positive_definite, relative_eigenpairs, whiteners

# A prior variance of more than this many times the variance within components reflects the distance
# between them, not their width, and would inflate every variance.
_MOST_PRIOR_RATIO = 100.0
# The least sd of a component, in units of the data's spread. Double precision cannot locate a
# narrower one.
LEAST_SD = 1e-11


def capped_prior_variance(prior_variance: Array, pooled_variance: Array) -> Array:
    """Cap a prior variance that is far above the pooled within-component variance."""
    cap = _MOST_PRIOR_RATIO * np.maximum(pooled_variance, 1e-24)
    return np.where(prior_variance > cap, cap / 2, prior_variance)


class Diagonal:
    """A variance for each column."""

    correlated = False

    def __init__(self, n_columns: int) -> None:
        self.n_columns = n_columns
        # How often each entry stands in the matrix, and which are variances.
        self.multiplicity = np.ones(n_columns)
        self.on_diagonal = np.ones(n_columns, dtype=bool)

    @property
    def n_entries(self) -> int:
        return len(self.multiplicity)

    @property
    def least_rows(self) -> int:
        """The degrees of freedom without which an estimate is singular, but at least 2."""
        return 2

    def products(self, x: Array) -> Array:
        """Return the entries of xx', for (d, ...) vectors."""
        return x * x

    def variances(self, entries: Array) -> Array:
        """Return the variance of each column."""
        return np.broadcast_to(entries, (self.n_columns, *entries.shape[1:]))

    def from_variances(self, variances: Array) -> Array:
        """Return the entries of the least covariance that has these variances or more."""
        return variances

    def averaged(self, values: Array) -> Array:
        """Turn a value for each column into one for each variance."""
        return values

    def matrices(self, entries: Array) -> Array:
        """Return (..., d, d) matrices."""
        return np.moveaxis(self.variances(entries), 0, -1)[..., None] * np.eye(self.n_columns)

    def entries(self, matrices: Array) -> Array:
        """Invert `matrices`."""
        return np.einsum("...ii->i...", matrices)

    def invert(self, entries: Array, x: Array | None = None) -> tuple[Array, Array, Array | None]:
        """Return the precision's entries, the log-determinant, and the precision times x."""
        log_determinant = np.log(entries).sum(axis=0) * float(self.multiplicity[0])
        return 1 / entries, log_determinant, None if x is None else x / entries

    def distances(self, entries: Array, deviations: Array) -> tuple[Array, Array]:
        """Return the squared Mahalanobis lengths of (..., d, rows), and the log-determinant."""
        variances = np.moveaxis(self.variances(entries), 0, -1)
        squares = (1 / variances[..., None, :]) @ (deviations * deviations)
        return squares[..., 0, :], np.log(variances).sum(axis=-1)

    def scatter(self, deviations: Array, mass: Array) -> Array:
        """Return the (..., entries) sums of products of (..., d, rows) deviations."""
        return ((deviations * deviations) @ mass[..., None])[..., 0]

    def scale_gradient(self, entries: Array, gradient: Array) -> Array:
        """Turn a (..., entries) gradient into one in the log of each column's scale."""
        return 2 * entries * gradient

    def colour(self, entries: Array, noise: Array) -> Array:
        """Give (d, rows) white noise one covariance."""
        return np.sqrt(entries)[:, None] * noise

    def raise_to(self, entries: Array, floors: Array) -> Array:
        """Return the likeliest covariance that is no narrower than the floors, in any direction."""
        return np.maximum(entries, self.from_variances(floors**2))

    def cap(self, prior: Array, pooled: Array, spare_rows: Array) -> Array:
        """Cap a prior covariance in the directions where it dwarfs the pooled one."""
        return capped_prior_variance(prior, pooled)


class Spherical(Diagonal):
    """One variance for all columns."""

    def __init__(self, n_columns: int) -> None:
        self.n_columns = n_columns
        self.multiplicity = np.full(1, float(n_columns))
        self.on_diagonal = np.ones(1, dtype=bool)

    def products(self, x: Array) -> Array:
        return (x * x).mean(axis=0, keepdims=True)

    def from_variances(self, variances: Array) -> Array:
        return variances.max(axis=0, keepdims=True)

    def averaged(self, values: Array) -> Array:
        return values.mean(axis=0, keepdims=True)

    def entries(self, matrices: Array) -> Array:
        return super().entries(matrices).mean(axis=0, keepdims=True)

    def scatter(self, deviations: Array, mass: Array) -> Array:
        return super().scatter(deviations, mass).mean(axis=-1, keepdims=True)


class Full(Diagonal):
    """The lower triangle, row by row."""

    correlated = True

    def __init__(self, n_columns: int) -> None:
        self.n_columns = n_columns
        self.rows, self.cols = np.tril_indices(n_columns)
        self.on_diagonal = self.rows == self.cols
        self.multiplicity = 2.0 - self.on_diagonal
        self.index = np.zeros((n_columns, n_columns), dtype=np.intp)
        self.index[self.rows, self.cols] = self.index[self.cols, self.rows] = range(len(self.rows))

    @property
    def least_rows(self) -> int:
        return self.n_columns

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

    def entries(self, matrices: Array) -> Array:
        return np.moveaxis(matrices[..., self.rows, self.cols], -1, 0)

    def _stack(self, entries: Array) -> Array:
        return entries.reshape(self.n_entries, -1)[self.index]

    def invert(self, entries: Array, x: Array | None = None) -> tuple[Array, Array, Array | None]:
        precision, log_determinant = invert(self._stack(entries))
        precision = precision.reshape(*self.index.shape, *entries.shape[1:])
        product = None if x is None else (precision * x[:, None]).sum(axis=0)
        return precision[self.rows, self.cols], log_determinant.reshape(entries.shape[1:]), product

    def distances(self, entries: Array, deviations: Array) -> tuple[Array, Array]:
        roots = whiteners(self.matrices(entries))
        white = roots @ deviations
        squares = np.einsum("...dn,...dn->...n", white, white)
        return squares, -2 * np.log(np.einsum("...ii->...i", roots)).sum(axis=-1)

    def scatter(self, deviations: Array, mass: Array) -> Array:
        weighted = deviations * np.sqrt(mass)[..., None, :]
        return (weighted @ weighted.swapaxes(-1, -2))[..., self.rows, self.cols]

    def colour(self, entries: Array, noise: Array) -> Array:
        return factors(self.matrices(entries)) @ noise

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

    def cap(self, prior: Array, pooled: Array, spare_rows: Array) -> Array:
        relative, axes = relative_eigenpairs(self.matrices(pooled), self.matrices(prior))
        # With few rows per column, a direction of little variance can arise by chance.
        excessive = (_MOST_PRIOR_RATIO * relative < 1) & (spare_rows > 0)[:, None]
        shrink = np.where(excessive, _MOST_PRIOR_RATIO / 2 * np.maximum(relative, 1e-13), 1)
        capped = self.entries((axes * shrink[:, None]) @ axes.swapaxes(1, 2))
        return np.where(excessive.any(axis=1), capped, prior)

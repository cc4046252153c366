"""Structures whose entries are those of the matrix itself.

Their scatter is a plain sum of products, and its mean is their estimate. So they also allow
features of the rows, shrinkage towards a pooled matrix, and standard errors in closed form.
"""

from abc import abstractmethod

import numpy as np

from ..._typing import Array
from .base import LEAST_SD, Structure


class Linear(Structure):
    """A matrix that is linear in its entries."""

    multiplicity: Array  # how often each entry stands in the matrix

    @abstractmethod
    def products(self, x: Array) -> Array:
        """Return the entries of xx', for (d, ...) vectors."""

    @abstractmethod
    def from_variances(self, variances: Array) -> Array:
        """Return the entries of the least covariance that has these variances or more."""

    @abstractmethod
    def invert(self, entries: Array, x: Array | None = None) -> tuple[Array, Array, Array | None]:
        """Return the precision's entries, the log-determinant, and the precision times x."""

    @abstractmethod
    def raise_to(self, entries: Array, floors: Array) -> Array:
        """Return the likeliest covariance that is no narrower than the floors, in any direction."""

    def to_attribute(self, entries: Array) -> Array:
        return entries.T

    def from_attribute(self, values: Array) -> Array:
        """Invert `to_attribute`."""
        return values.reshape(-1, self.n_entries).T

    def stretch(self, scale: Array) -> Array:
        return self.products(scale)

    def start(self, deviations: Array, shares: Array) -> Array:
        variances = (deviations**2 @ shares[..., None])[..., 0]
        return self.from_variances(np.where(variances > 0, variances, 1).T)

    def outer(self, entries: Array, x: Array) -> Array:
        return self.products(x)

    def expected_scatter(self, entries: Array, other: Array) -> Array:
        return other

    def estimate(self, entries: Array, scatter: Array, count: Array, floors: Array) -> Array:
        scatter[self.on_diagonal] += LEAST_SD**2
        return self.raise_to(scatter, floors) if floors.any() else scatter

    def divergence(self, entries: Array, target: Array) -> Array:
        precision, log_determinant, _ = self.invert(np.concatenate([entries, target], axis=2))
        trace = np.einsum("e,erk,er->rk", self.multiplicity, precision[..., :-1], target[..., 0])
        return np.asarray(
            trace + log_determinant[:, :-1] - log_determinant[:, -1:] - self.n_columns
        )

    def step_scales(self, entries: Array) -> Array:
        # These sds are conditional on the other columns.
        return np.asarray(self.variances(self.invert(entries)[0]) ** -0.5)

"""What normal and Student components need from the structure of their matrices.

A matrix is held as its ``entries``, which run along the first axis, with the batch behind them.
That is the order in which NumPy works fast on small matrices. ``deviations`` from the mean are
(runs, components, columns, rows). A ``scatter`` holds the sums of their products that the M-step
needs. It has as many entries as a matrix, and may depend on the matrix at which it was gathered.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..._typing import Array

# A prior variance of more than this many times the variance within components reflects the distance
# between them, not their width, and would inflate every variance.
MOST_PRIOR_RATIO = 100.0
# The least sd of a component, in units of the data's spread. Double precision cannot locate a
# narrower one.
LEAST_SD = 1e-11

# A function of the mass that gives the (runs, components, entries) scatter of the missing values
# about their conditional means.
Hidden = Callable[[Array], Array]


def capped_prior_variance(prior_variance: Array, pooled_variance: Array) -> Array:
    """Cap a prior variance that is far above the pooled within-component variance."""
    cap = MOST_PRIOR_RATIO * np.maximum(pooled_variance, 1e-24)
    return np.where(prior_variance > cap, cap / 2, prior_variance)


class Structure(ABC):
    """A family of covariance matrices."""

    n_columns: int
    on_diagonal: Array  # which entries of a scatter are sums of squares
    dense = False  # whether every correlation is a parameter of its own
    n_redundant = 0  # the number of `redundant` directions
    least_rows = 2  # the degrees of freedom without which an estimate is singular, or else 2

    @property
    def n_entries(self) -> int:
        return len(self.on_diagonal)

    def shared(self, tied: bool) -> Array:
        """Return which entries are common to all components."""
        return np.full(self.n_entries, tied)

    def redundant(self, entries: Array) -> Array:
        """Return the (any, entries) directions in which one matrix does not change."""
        return np.zeros((0, self.n_entries))

    def held(self, entries: Array) -> Array:
        """Return which entries the M-step holds at a bound of the structure's own."""
        return np.zeros(entries.shape, dtype=bool)

    # A matrix in other forms.

    @abstractmethod
    def variances(self, entries: Array) -> Array:
        """Return the variance of each column."""

    @abstractmethod
    def matrices(self, entries: Array) -> Array:
        """Return (..., d, d) matrices."""

    def to_attribute(self, entries: Array) -> Array:
        """Turn (entries, components) into matrices of the shape that users see."""
        return self.matrices(entries)

    @abstractmethod
    def stretch(self, scale: Array) -> Array:
        """Return the factor by which each entry grows, if the columns grow by (d, ...) scale."""

    @abstractmethod
    def colour(self, entries: Array, noise: Array) -> Array:
        """Give (d, rows) white noise one covariance."""

    # The E-step.

    @abstractmethod
    def distances(self, entries: Array, deviations: Array) -> tuple[Array, Array]:
        """Return the squared Mahalanobis lengths, and the log-determinant."""

    @abstractmethod
    def solve(self, entries: Array, deviations: Array) -> Array:
        """Return the inverse of each matrix times the deviations."""

    @abstractmethod
    def fill_in(
        self, entries: Array, deviations: Array, seen: Array
    ) -> tuple[Array, Array, Hidden]:
        """Put conditional means, in place, for the deviations that are missing and so are zero.

        Return the squared lengths and the log-determinants of what each row has observed.
        """

    @abstractmethod
    def scatter(self, entries: Array, deviations: Array, mass: Array) -> Array:
        """Return the (runs, components, entries) scatter of the rows."""

    # The M-step.

    @abstractmethod
    def start(self, deviations: Array, shares: Array) -> Array:
        """Return entries from which to fit (data sets, d, rows) with these shares of the weight."""

    @abstractmethod
    def outer(self, entries: Array, x: Array) -> Array:
        """Return the scatter of one (d, runs, components) deviation."""

    @abstractmethod
    def expected_scatter(self, entries: Array, other: Array) -> Array:
        """Return the mean scatter of a deviation whose covariance has the entries ``other``."""

    @abstractmethod
    def estimate(self, entries: Array, scatter: Array, count: Array, floors: Array) -> Array:
        """Return likelier entries, given the mean scatter of so many rows and the least sds."""

    @abstractmethod
    def divergence(self, entries: Array, target: Array) -> Array:
        """Return tr(TΣ⁻¹) - log det(TΣ⁻¹) - d, for each matrix Σ and its run's target T."""

    @abstractmethod
    def cap(self, prior: Array, pooled: Array, floors: Array, spare_rows: Array) -> Array:
        """Cap a prior covariance in the directions where it dwarfs the pooled mean scatter."""

    # Derivatives.

    @abstractmethod
    def gradient(self, entries: Array, scatter: Array, count: Array) -> Array:
        """Return the gradient of the normal log-likelihood of rows with this scatter."""

    @abstractmethod
    def scale_gradient(self, entries: Array, gradient: Array) -> Array:
        """Turn a (..., entries) gradient into one in the log of each column's scale."""

    @abstractmethod
    def step_scales(self, entries: Array) -> Array:
        """Return an sd for each column, on whose scale a short step keeps the matrix definite."""

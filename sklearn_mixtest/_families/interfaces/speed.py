"""Faster ways to the same E-step."""

from abc import abstractmethod

from ..._typing import Array
from ..base import Family, Interface


class Binnable(Interface):
    """One column, which can be cut into cells that are narrow beside the components."""

    needs_one_column = True

    @abstractmethod
    def moments(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the mean and standard deviation of each component."""


class LogLinearFeatures(Interface):
    """A log-density that is linear in features of the rows, such as 1, x and xx'.

    One matrix product then gives the log-densities of all runs, and a second gives their sufficient
    statistics. Feature 0 is 1.
    """

    @abstractmethod
    def n_features(self) -> int:
        """Return the number of `features`, or 0 if the log-density is not linear in any."""

    @abstractmethod
    def features(self, columns: Array) -> Array:
        """Return (data sets, features, rows)."""

    @abstractmethod
    def coefficients(self, params: Array) -> Array:
        """Return (runs, components, features): the natural parameters."""

    def from_moments(self, moments: Array, params: Array) -> Array:
        """Turn weighted sums of the features into `statistics`."""
        return moments

    @abstractmethod
    def cancellation(self, params: Array) -> Array:
        """Return the size of the terms that cancel in each component's log-density."""


def n_features(family: Family) -> int:
    """Return the number of features that a family offers, or 0."""
    return family.via(LogLinearFeatures).n_features() if family.has(LogLinearFeatures) else 0

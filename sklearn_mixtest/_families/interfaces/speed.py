"""Faster ways to the same E-step."""

from abc import abstractmethod
from copy import copy
from typing import Any

import numpy as np

from ..._data.batch import Batch
from ..._typing import Array
from ..base import Family, Interface


class SinglePrecision(Interface):
    """Arithmetic that keeps its dtype, so that starts can be screened in float32."""

    @abstractmethod
    def fits_single_precision(self, params: Array, columns: Array) -> bool:
        """Say whether float32 can resolve components like these."""


class Binnable(Interface):
    """One column, which can be cut into cells that are narrow beside the components."""

    needs_one_column = True

    @abstractmethod
    def moments(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the mean and standard deviation of each component."""


class Condensable(Interface):
    """Rows that the family itself can condense into fewer, on which starts are screened."""

    needs_one_column = True

    @abstractmethod
    def condensed(self, params: Array, batch: Batch) -> Batch:
        """Return rows with nearly the same likelihood near each data set's ``params``."""


class Featured(Interface):
    """Features of the rows, such as 1, x and xx', so that one matrix product serves all runs."""

    @abstractmethod
    def n_features(self) -> int:
        """Return the number of `features`, or 0 if they would not save time."""

    @abstractmethod
    def features(self, columns: Array) -> Array:
        """Return (data sets, features, rows)."""

    def with_features(self, dtype: Any) -> Any:
        """Return a copy of this family that reads `Features` in place of columns."""
        other: Any = copy(self)
        other.feature_type = np.dtype(dtype)
        return other


def n_features(family: Family) -> int:
    """Return the number of features that a family offers, or 0."""
    return family.via(Featured).n_features() if family.has(Featured) else 0


class MomentFeatures(Featured):
    """Features that give squared distances as differences of large terms, and no curvature."""

    # Under a weaker variance penalty than this, features are not used, because only Newton steps
    # find the maxima.
    least_strength = 0.0

    @abstractmethod
    def cancellation(self, params: Array) -> Array:
        """Return the size of the terms that cancel."""


class LogLinearFeatures(MomentFeatures):
    """Features in which the log-density itself is linear. Feature 0 is 1."""

    @abstractmethod
    def coefficients(self, params: Array) -> Array:
        """Return (runs, components, features): the natural parameters."""

    def from_moments(self, moments: Array, params: Array) -> Array:
        """Turn weighted sums of the features into `statistics`."""
        return moments


class SecondOrderFeatures(Featured):
    """Features that serve Newton steps too."""

    @abstractmethod
    def missing_information(
        self, responsibility: Array, mass: Array, residual: Any, features: Any
    ) -> Array:
        """Return the complete-data information less the observed information."""

"""What the tests of the five papers need. The bootstrap likelihood ratio needs none of it."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ..._data.dataset import Dataset
from ..._typing import Array
from ..base import Interface


class AsymptoticTheory(Interface):
    """A family that is regular enough for the papers' limit laws."""

    def rounding_bias(self, params: Array, columns: Array, step: float) -> Array:
        """Return each component's bias from rounding; over 1/√n, it upsets a limit law."""
        return np.zeros(params.shape[:-1])


class Homogeneity(Interface):
    """A score for whether a component hides another."""

    needs_one_column = True
    two_sided = False

    @abstractmethod
    def homogeneity_score(self, params: Array, residual: Any, columns: Array) -> Array:
        """Return t(x, θ), which has mean zero unless it does."""

    @abstractmethod
    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        """Return x and theta, and any trials, for a user's function of one component."""


class Intercept(Interface):
    """What a group's homogeneity score is made of."""

    @abstractmethod
    def intercept_derivatives(self, residual: Any, columns: Array) -> tuple[Array, Array]:
        """Return each row's score and information for a shift of its linear predictor."""


class NormalResponse(Interface):
    """Rows with one normal response each, whose log variance is the last parameter."""

    n_slopes: int | None = None  # the regressors with a slope for each component; None if none

"""What the published tests need of a family. The bootstrap likelihood ratio needs none of it."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ..._data.dataset import Dataset
from ..._typing import Array
from ..base import Interface


class AsymptoticTheory(Interface):
    """A family that is regular enough for the published asymptotic distributions."""

    def rounding_bias(self, params: Array, columns: Array, step: float) -> Array:
        """Return the bias that rounding to ``step`` gives each component's score.

        It is scaled so that the asymptotic distribution fails once it exceeds 1/√n.
        """
        return np.zeros(params.shape[:-1])


class Homogeneity(Interface):
    """A score for whether one component is really a mixture of several."""

    needs_one_column = True
    two_sided = False  # whether a mixture can make the score's mean negative too

    @abstractmethod
    def homogeneity_score(self, params: Array, residual: Any, columns: Array) -> Array:
        """Return t(x, θ), which has mean zero if the component is homogeneous."""

    @abstractmethod
    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        """Return x, theta and any trials of one component, for a user's score function."""

    def intercept_derivatives(self, residual: Any, columns: Array) -> tuple[Array, Array]:
        """Return each row's score and information for a shift of its linear predictor.

        A group's homogeneity score is made from them, so only regressions need them.
        """
        raise NotImplementedError

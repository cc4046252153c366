"""What a power transform of the response needs of a regression with normal errors."""

from abc import abstractmethod
from typing import Any

from ..._typing import Array, Rng
from ..base import Interface


class LeastSquares(Interface):
    """Responses that are N(Xβ, V). The parameters begin with β and the noise's log variance.

    Any further parameters are in the units of the response.
    """

    n_coefficients: int
    n_effects = 0  # the random effects of each observation

    @abstractmethod
    def evaluate_response(
        self, params: Array, response: Array, columns: Array
    ) -> tuple[Array, Any]:
        """Return what `evaluate` would if each run had its own (runs, 1, rows) response."""

    @abstractmethod
    def weighted_products(
        self, params: Array, mass: Array, residual: Any, columns: Array, values: Array
    ) -> Array:
        """Sum X'V⁻¹v, r'V⁻¹v and v'V⁻¹v, for (runs, 1, rows) values v and the residuals r."""

    @abstractmethod
    def coefficient_information(self, params: Array, statistics: Array) -> Array:
        """Return each component's X'V⁻¹X."""

    @abstractmethod
    def draw_means(
        self, params: Array, labels: Array, columns: Array, rng: Rng
    ) -> tuple[Array, Array]:
        """Draw any random effects, and return each row's mean and standard deviation given them."""

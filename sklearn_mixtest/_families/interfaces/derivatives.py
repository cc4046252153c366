"""Derivatives, for standard errors and Newton steps. Without them, differences are taken."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ..._typing import Array
from ..base import Constraints, Interface

# The gradient and the information (minus the Hessian), which give a quadratic approximation.
Quadratic = tuple[Array, Array]


class Gradient(Interface):
    """First derivatives, from the M-step's own statistics."""

    @abstractmethod
    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Return the gradient of the penalised log-likelihood."""

    def step_sizes(self, params: Array) -> Array:
        """Return about the standard error of each parameter from one observation."""
        return np.ones(params.shape)


class Curvature(Gradient):
    """Second derivatives."""

    @abstractmethod
    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        """Write each row's log-density gradient to (runs, components, parameters, rows)."""

    @abstractmethod
    def derivatives(self, params: Array, statistics: Array, constraints: Constraints) -> Quadratic:
        """Return the gradient and information of the M-step's objective."""

    def hidden_information(
        self, params: Array, mass: Array, residual: Any, columns: Array
    ) -> Array | float:
        """Return the information lost within a component, as by censoring.

        `derivatives` gives the complete-data information, which overstates it by this much.
        """
        return 0.0

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return self.derivatives(params, statistics, constraints)[0]

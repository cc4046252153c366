"""What missing values, replicates, checks and plots may need to know of a family."""

from abc import abstractmethod
from copy import copy
from typing import Any, NamedTuple

from ..._typing import Array
from ..base import Interface


class MissingValues(Interface):
    """Several columns, of which a row may lack some."""

    # If set, the last columns say which values were observed (1) or are missing (0, and zeroed).
    has_missing = False

    def with_missing(self) -> Any:
        """Return this family, for columns with missing values."""
        other: Any = copy(self)
        other.has_missing, other.n_exact_steps = True, None
        return other


class Distribution(Interface):
    """A distribution function, with which rounded replicates are drawn as frequency tables."""

    needs_one_column = True

    @abstractmethod
    def cdf(self, params: Array, columns: Array) -> Array:
        """Return the distribution function of the response."""


class Tails(Interface):
    """The probabilities on either side of a value, with which a family can be truncated.

    The first parameter must shift a row's location, and a last one that is no slope is its shape.
    """

    needs_one_column = True

    @abstractmethod
    def log_tails(self, params: Array, columns: Array, x: Array | float) -> tuple[Array, Array]:
        """Return log P(X ≤ x) and log P(X > x), for each row's regressors and exposure."""


class Spread(Interface):
    """Components that can be drawn as ellipses."""

    @abstractmethod
    def covariance(self, params: Array) -> Array:
        """Return each component's covariance or scale matrix, for one trial."""


class Ceiling(NamedTuple):
    """The bound on the size of the last ``n_params`` parameters, and what reaching it means."""

    n_params: int
    most: float
    message: str  # may name the {columns} at the bound


class Shaped(Interface):
    """Shape parameters, which come last. A fit that reaches their bound gets a warning."""

    ceiling: Ceiling | None


class Separable(Interface):
    """Parameters that the data may not determine, as logits where the data are separated."""

    @abstractmethod
    def runaway(self, params: Array, mass: Array, columns: Array) -> Array:
        """Return (any, components, parameters) directions in which one fit's likelihood is flat."""

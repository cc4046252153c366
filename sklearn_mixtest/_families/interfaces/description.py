"""What missing values, replicates, checks and plots may need to know of a family."""

from abc import abstractmethod
from copy import copy
from typing import Any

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


class Tails(Interface):
    """A distribution function, for truncation and for rounded replicates as frequency tables."""

    needs_one_column = True

    @abstractmethod
    def log_tails(self, params: Array, columns: Array, x: Array | float) -> tuple[Array, Array]:
        """Return log P(X ≤ x) and log P(X > x), for each row's regressors and exposure."""


class Spread(Interface):
    """Components that can be drawn as ellipses."""

    @abstractmethod
    def covariance(self, params: Array) -> Array:
        """Return each component's covariance or scale matrix, for one trial."""

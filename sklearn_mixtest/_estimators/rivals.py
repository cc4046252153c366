"""Models under which fewer groups may explain what a mixture takes for more."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

from .._data.units import Units
from .._typing import Array


class Rival(NamedTuple):
    """A more flexible model, and the units in which it needs the data, if not their own."""

    estimator: Any
    shape: str
    units: Units | None = None


class HasRivals(ABC):
    """A mixture that the shape check can set against others."""

    @abstractmethod
    def _rivals(self, X: Array, weights: Array) -> Iterator[Rival]:
        """Yield the rivals on (rows, columns) X, in the order in which to try them."""

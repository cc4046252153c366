"""Where a search starts. A family without `Splits` has its rows cut in two."""

from abc import abstractmethod
from typing import Any, Literal

from ..._data.batch import Batch
from ..._typing import Array, Rng
from ..base import Family, Interface


class Splits(Interface):
    """Starts that are placed in the space of the parameters."""

    split_shares: tuple[float, ...] = (0.5,)  # the values of ``share`` that a search tries

    @abstractmethod
    def splits(self, params: Array, share: float) -> Array:
        """Return (..., ways, 2, parameters): children that together resemble a parent.

        The first child takes ``share`` of the parent's weight.
        """

    @abstractmethod
    def probes(self, params: Array, batch: Batch, rng: Rng) -> Array | None:
        """Return (data sets, components, probes, parameters) candidates for a new component."""


class Cuts(Interface):
    """Starts that cut one component's rows in two."""

    cut_metric: Literal["full", "diagonal"] = "diagonal"  # how the rows are whitened first

    @abstractmethod
    def points(self, params: Array, columns: Array) -> Array:
        """Return the coordinates in which to cut each data set's (1, parameters) component."""

    @classmethod
    def fallback(cls, family: Family) -> Any:
        return _GeometryCuts(family)


class _GeometryCuts(Cuts):
    def __init__(self, family: Family) -> None:
        self.family = family

    def points(self, params: Array, columns: Array) -> Array:
        return self.family.geometry(columns)


class Univariate(Splits):
    """One column and no regressors, so that fixed starts can cover the space with no seed."""

    needs_one_column = True

    @abstractmethod
    def jitter(self, params: Array, uniforms: Array) -> Array:
        """Move and reshape components, by (..., 2) numbers between 0 and 1."""

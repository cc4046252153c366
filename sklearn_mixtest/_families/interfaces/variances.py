"""Variances that are estimated, and so need a penalty, a floor and maybe shrinkage."""

from abc import abstractmethod
from typing import Any, Literal, NamedTuple

import numpy as np

from ..._data.batch import Batch
from ..._typing import Array
from ..base import Constraints, Family, Interface
from ..numerics.covariances import Diagonal

# From here on, chance clusters can outdo real groups.
_MANY_COLUMNS = 5


class Shrinkage(NamedTuple):
    """Imagined rows that pull each covariance towards the pooled one."""

    given: float | None = 0.0  # None is "auto"
    smoothing: float = 0.0  # the rows that hide chance clusters
    fades_from: float = 0.0  # the rows that "auto" gives to an empty component

    @property
    def search(self) -> float:
        """The rows under which starts are screened."""
        return self.smoothing if self.given is None else self.given

    @property
    def prefers_tied(self) -> bool:
        """Whether the search takes a tied partition, unless the data speak against it."""
        return self.given is None and self.smoothing >= _MANY_COLUMNS

    def final(self, counts: Array) -> Array:
        """Return the rows for fits with these (runs, components) counts."""
        if self.given is not None:
            return np.full(len(counts), self.given)
        return np.round(np.maximum(self.fades_from - counts.min(axis=1) / 2.5, 0))


class Variances(Interface):
    """The penalty that keeps variances off zero."""

    variance: Literal["none", "free", "common"]
    shrinkage = Shrinkage()

    @abstractmethod
    def prior_variance(self, params: Array) -> Array:
        """Return the s² at which the penalty of ``params`` vanishes."""

    @abstractmethod
    def penalty(self, theta: Array, constraints: Constraints) -> Array:
        """Return the penalty of each component."""

    @abstractmethod
    def tighter_prior(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Return each run's prior variance, cut if it dwarfs the spread inside components."""

    def lower_at(self, params: Array, lower: Array) -> Array:
        """Tighten the floors that depend on where a component is."""
        return lower

    @classmethod
    def fallback(cls, family: Family) -> Any:
        return _NoVariances()


class _NoVariances(Variances):
    variance = "none"

    def prior_variance(self, params: Array) -> Array:
        return params[..., :0]

    def penalty(self, theta: Array, constraints: Constraints) -> Array:
        return np.zeros(theta.shape[:-1])

    def tighter_prior(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return constraints.prior_variance[:, 0]


class Covariances(Interface):
    """A mean and then a covariance, which the split test can tie, free and split."""

    structure: Diagonal

    @abstractmethod
    def variant(self, tied: bool, shrinkage: float = 0.0) -> Family:
        """Return this family with its covariances tied, or else free and shrunk."""

    def localized(self, params: Array, batch: Batch) -> tuple[Array, Batch]:
        """Return one component of each data set, and that data set, in the component's units."""
        return params, batch

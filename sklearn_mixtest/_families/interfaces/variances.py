"""Variances that are estimated, and so need a penalty, a floor and maybe shrinkage."""

from abc import abstractmethod
from typing import Any, Literal, NamedTuple

import numpy as np

from ..._data.batch import Batch
from ..._typing import Array
from ..base import Constraints, Family, Interface
from ..covariances.base import Structure

# With this many columns or more, spurious clusters can have a higher likelihood than real groups.
_MANY_COLUMNS = 5


class Shrinkage(NamedTuple):
    """How many pseudo-observations pull each covariance towards the pooled one."""

    given: float | None = 0.0  # the user's number; None is "auto"
    smoothing: float = 0.0  # the number that smooths spurious clusters away during a search
    fades_from: float = 0.0  # the number that "auto" gives to an empty component

    @property
    def search(self) -> float:
        """The number of pseudo-observations under which starts are screened."""
        return self.smoothing if self.given is None else self.given

    @property
    def prefers_tied(self) -> bool:
        """Whether the search prefers the tied maximum, unless it is clearly worse."""
        return self.given is None and self.smoothing >= _MANY_COLUMNS

    def final(self, counts: Array) -> Array:
        """Return the pseudo-observations of finished fits with these (runs, components) counts.

        Under "auto", every 2.5 observations in the smallest component replace one of them.
        """
        if self.given is not None:
            return np.full(len(counts), self.given)
        return np.round(np.maximum(self.fades_from - counts.min(axis=1) / 2.5, 0))


class Variances(Interface):
    """The penalty that keeps variances off zero."""

    variance: Literal["none", "free", "common"]
    shrinkage = Shrinkage()

    @abstractmethod
    def prior_variance(self, params: Array) -> Array:
        """Return the variances in ``params``, which are the s² at which their penalty vanishes."""

    @abstractmethod
    def penalty(self, theta: Array, constraints: Constraints) -> Array:
        """Return the penalty of each component."""

    @abstractmethod
    def tighter_prior(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Return each run's prior variance, lowered if it dwarfs the variance within components."""

    def lower_at(self, params: Array, lower: Array) -> Array:
        """Return the lower bounds, raised where a floor depends on the component's location."""
        return lower

    @classmethod
    def fallback(cls, family: Family) -> Any:
        return Unpenalized()


class Unpenalized(Variances):
    """No variances, or none that a penalty holds."""

    variance = "none"

    def prior_variance(self, params: Array) -> Array:
        return params[..., :0]

    def penalty(self, theta: Array, constraints: Constraints) -> Array:
        return np.zeros(theta.shape[:-1])

    def tighter_prior(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return constraints.prior_variance[:, 0]


class Covariances(Interface):
    """A mean and then a covariance, which the split test can tie, free and split."""

    structure: Structure

    @abstractmethod
    def variant(self, tied: bool, shrinkage: float = 0.0) -> Family:
        """Return this family with its covariances tied, or else free and shrunk."""

    @abstractmethod
    def with_structure(self, structure: Structure) -> Family:
        """Return components of this kind for complete, untransformed columns of this structure."""

    def localized(self, params: Array, batch: Batch) -> tuple[Array, Batch]:
        """Return one component of each data set, and that data set, in the component's units."""
        return params, batch

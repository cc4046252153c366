"""What the solver needs from a family of component densities.

Shapes: ``params`` is (runs, components, parameters) and ``columns`` is
(runs or 1, columns, rows). Parameters live on an unbounded scale where they can
(log variances, log rates, logits), so that any step along them is a valid model.
``mass`` is (runs, components, rows): each responsibility times the row's count.
A ``residual`` is whatever `evaluate` has computed that later methods can use again.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._data.batch import Batch
from .._data.dataset import Dataset
from .._typing import Array, Rng
from .numerics.arrays import box


@dataclass(frozen=True)
class Constraints:
    """The bounds and penalties of each run."""

    lower: Array  # (runs, components, parameters or 1)
    upper: Array
    strength: Array  # (runs, 1): the variance penalty's a
    prior_variance: Array  # (runs, components, any): its s²
    floor: Array  # (runs, columns), the least standard deviation, as in Batch
    size: Array  # (runs, 1): the number of observations
    shrinkage: Array  # (runs, 1): pseudo-observations with the pooled covariance

    def take(self, index: Array | slice) -> "Constraints":
        return Constraints(*(values[index] for values in vars(self).values()))

    def clip(self, params: Array) -> Array:
        """Move parameters inside their bounds, faster than ``np.clip`` does on small arrays."""
        return np.minimum(np.maximum(params, self.lower), self.upper)

    def sides(self, params: Array) -> Array:
        """Return -1 for a parameter on its lower bound, 1 on its upper bound, and else 0."""
        return np.asarray(1 * (params >= self.upper) - (params <= self.lower))

    def by_component(self, runs: Array, components: Array) -> "Constraints":
        """Return the constraints of ``runs``, with their components taken from ``components``."""
        index = runs[:, None], components
        own = {name: getattr(self, name)[index] for name in ("lower", "upper", "prior_variance")}
        rest = {name: values[runs] for name, values in vars(self).items() if name not in own}
        return Constraints(**own, **rest)


class Ceiling(NamedTuple):
    """The bound on the size of the last ``n_params`` parameters, and what reaching it means."""

    n_params: int
    most: float
    message: str  # may name the {columns} at the bound


class Interface(ABC):  # noqa: B024
    """Optional methods, which a family offers by deriving from the interface.

    Callers ask ``family.has(interface)``, and call the methods on ``family.via(interface)``.
    """

    needs_one_column = False

    @classmethod
    def fallback(cls, family: "Family") -> Any:
        """Return what stands in for a family that does not offer this."""
        raise TypeError(f"{type(family).__name__} does not offer {cls.__name__}.")


Kind = TypeVar("Kind")


class Family(ABC):
    """A family of component densities."""

    shared: Array  # for each parameter, whether it has one value for all components
    n_columns = 1  # of responses, which come first in `columns`
    discrete = False
    n_exact_steps: int | None = None  # the M-steps that fit one component exactly, if any do
    n_start_steps = 1  # the M-steps that turn a partition of the rows into a start
    ceiling: Ceiling | None = None  # of this layer's shape parameters, which come last

    @abstractmethod
    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        """Return the (runs, components, rows) log-density less `log_base`, and a residual."""

    @abstractmethod
    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        """Sum what the M-step needs over rows. Entry 0 is the component's count."""

    @abstractmethod
    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Take one M-step from statistics that were gathered at ``params``."""

    @abstractmethod
    def neutral(self, batch: Batch) -> Array:
        """Return (data sets, parameters): a point from which M-steps can start."""

    @abstractmethod
    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        """Redraw the responses of (columns, rows), row i from ``params[labels[i]]``."""

    def log_base(self, columns: Array) -> Array:
        """Return the part of the log-density that is free of parameters."""
        return np.zeros((len(columns), columns.shape[-1]))

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        """Return the lower and upper bounds, given the least standard deviation allowed."""
        return box(floor, self.n_params)

    def runaway(self, params: Array, mass: Array, columns: Array) -> Array:
        """Return (any, components, parameters) directions in which one fit's likelihood is flat.

        Logits have them where the data are separated. Each layer gives only its own.
        """
        return np.zeros((0, len(mass), self.n_params))

    def geometry(self, columns: Array) -> Array:
        """Return the coordinates in which starting partitions are drawn."""
        return columns[:, : self.n_columns]

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        """Convert parameters from the standard units of the solver to those of the user's data."""
        return params

    def reported(self, params: Array, data: Dataset) -> Array:
        """Return what the parameter table shows, on scales where estimates are nearly normal."""
        return self.in_user_units(params, data)

    def count_parameters(self, n_components: int) -> int:
        """Return the number of free parameters of a mixture, including its weights."""
        n_shared = int(self.shared.sum())
        return n_components * (1 + self.n_params - n_shared) + n_shared - 1

    @property
    def n_params(self) -> int:
        return len(self.shared)

    @property
    def layers(self) -> list["Family"]:
        """This family, and what it wraps, from the outside in."""
        return [self]

    def has(self, kind: type[Any]) -> bool:
        """Say whether this family offers an `Interface`, or is of a given class of families.

        A class of families is matched by this layer alone, and not by a family that it wraps.
        """
        if Family in kind.__mro__:  # as issubclass, which is slower for abstract classes
            return isinstance(self, kind)
        return self._offers(kind)

    def via(self, kind: type[Kind]) -> Kind:
        """Return this family typed as ``kind``, if it `has` that.

        If not, return the interface's fallback, or raise TypeError where there is none.
        """
        if self.has(kind):
            return self  # type: ignore[return-value]
        if Family in kind.__mro__:
            raise TypeError(f"{type(self).__name__} is no {kind.__name__}.")
        return kind.fallback(self)  # type: ignore[attr-defined]

    def _offers(self, kind: type[Interface]) -> bool:
        return isinstance(self, kind) and not (kind.needs_one_column and self.n_columns > 1)

"""What the shape check and `compare_models` know of a competing model."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from .._data.units import Units
from .._outside_models.candidates import Candidate
from .._solver.runs import Settings

# A function that yields a model's fits with 1, 2, ... groups, up to the given number.
Fits = Callable[[Settings, int], Iterator[Candidate]]


class OutsideModel(NamedTuple):
    """A model that no estimator here fits. Only its maximum likelihood is found."""

    name: str  # in a table of models
    fits: Fits
    advice: str  # what to do about it, in place of a line of code


class CompetingModel(NamedTuple):
    """A model whose components have a more flexible shape than those of the user's."""

    estimator: Any  # beside an `outside` model: the nearest estimator, if it is not the user's
    shape: str  # what it adds, in the words of the warning
    units: Units | None = None  # the units in which it needs the data, if not their own
    n_choices: float = 1  # the number of models from which the data picked this one
    # A special case with fewer parameters, to try if this model does not earn all of its own.
    simpler: "CompetingModel | None" = None
    richer: "CompetingModel | None" = None  # one with more parameters, to try if this one holds up
    outside: OutsideModel | None = None
    # Whether it adds a dependence. That can gain more than a real class does, and leave the class
    # as necessary as before, so such a model is also fitted with the user's number of groups.
    dependence: bool = False
    step: str = ""  # code for a transformer that the estimator needs in front of it

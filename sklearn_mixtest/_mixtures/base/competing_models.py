"""Models under which fewer groups may explain what a mixture takes for more."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._data.table import Table
from ..._data.units import Units
from ..._typing import Array


class CompetingModel(NamedTuple):
    """A more flexible model, and the units in which it needs the data, if not their own."""

    estimator: Any  # None: one population with a random intercept, which no estimator here fits
    shape: str
    units: Units | None = None
    # A further parameter must raise twice the log-likelihood by this much, as in AIC.
    charge: float = 2.0
    n_choices: int = 1  # of which the data picked this model


class HasCompetingModels(ABC):
    """A mixture that the shape check can set against others."""

    @abstractmethod
    def _competing_models(self, table: Table, weights: Array) -> Iterator[CompetingModel]:
        """Yield the rivals on these data, the plainest first."""


def random_intercept_model(table: Table) -> Iterator[CompetingModel]:
    if "groups" in table and np.bincount(table["groups"].values[0]).max() > 1:
        yield CompetingModel(None, "a normal random intercept")

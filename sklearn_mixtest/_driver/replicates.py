"""The statistic of a bootstrap replicate, by the whole search or by a shorter one."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._data.batch import Batch
from .._solver.fit import Fit, fit_from, fit_mixture
from .._solver.problem import Problem
from .._solver.runs import Settings
from .._typing import Array
from .procedure import Procedure

# A replicate's statistic is only compared, so it needs fewer digits than a reported fit. At
# 1e-3, runs would stop on plateaus that the observed data cross, and p would be too small.
_LOG_LIKELIHOOD_SLACK = 1e-6


@dataclass(frozen=True)
class ReplicateSearch:
    """Fits and measures replicates as the observed data were, unless ``start`` is given.

    This implements the bootstrap's `Measure`, which documents the methods.
    """

    procedure: Procedure
    problem: Problem
    settings: Settings
    start: Array | None = None  # if given, the null fit climbs from this theta alone

    @classmethod
    def of(cls, procedure: Procedure, problem: Problem, settings: Settings) -> Self:
        settings = replace(settings, n_jobs=1, verbose=False, slack=_LOG_LIKELIHOOD_SLACK)
        return cls(procedure, problem, settings)

    @property
    def tail_scale(self) -> float:
        return self.procedure.tail_scale

    def __call__(self, batch: Batch) -> Array:
        return self._table(batch, self._null(batch))

    def from_theta(self, theta: Array) -> Self:
        return replace(self, start=theta)

    def pilot(self, batch: Batch, theta: Array) -> Array:
        rough = replace(self, settings=replace(self.settings, pilot=True))
        null, shortfall = rough._null(batch), np.zeros(len(batch))
        if len(theta) > 1:
            shortfall = rough.from_theta(theta)._null(batch).best.value - null.best.value
        return np.column_stack([rough._table(batch, null), shortfall])

    def _table(self, batch: Batch, null: Fit) -> Array:
        """Return each data set's statistic and its components', or infinity if a fit failed."""
        outcome = self.procedure.measure(self.problem, batch, null, self.settings)
        table = np.full((len(batch), 1 + self.procedure.order), np.inf)
        table[:, 0] = outcome.statistic
        if outcome.components is not None:
            table[:, 1:] = outcome.components
        table[~(outcome.succeeded & null.best.converged)] = np.inf
        return table

    def _null(self, batch: Batch) -> Fit:
        family, order = self.problem.family, self.procedure.order
        if self.start is None or order == 1:
            return fit_mixture(family, batch, order, self.settings, self.problem.means)
        return fit_from(family, batch, np.tile(self.start, (len(batch), 1, 1)), self.settings)

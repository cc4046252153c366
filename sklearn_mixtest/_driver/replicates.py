"""The statistic of a bootstrap replicate, by the whole search or by a shorter one."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._data.batch import Batch
from .._solver.fit import Fit, fit_from, fit_mixture, fit_single
from .._solver.problem import Problem
from .._solver.runs import Objective, Settings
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
    parent: Array | None = None  # the observed fit of one order less, if the null grew from it
    start: Array | None = None  # if given, the null fit climbs from this theta alone
    confirmed_from: float = np.inf  # a statistic this large is measured again by the whole search

    @classmethod
    def of(
        cls, procedure: Procedure, problem: Problem, settings: Settings, parent: Array | None = None
    ) -> Self:
        settings = replace(settings, n_jobs=1, verbose=False, slack=_LOG_LIKELIHOOD_SLACK)
        return cls(procedure, problem, settings, parent)

    @property
    def tail_scale(self) -> float:
        return self.procedure.tail_scale

    def __call__(self, batch: Batch) -> Array:
        table = self._table(batch, self._null(batch))
        if self.confirmed_from < np.inf and (large := table[:, 0] >= self.confirmed_from).any():
            table[large] = replace(self, start=None, confirmed_from=np.inf)(batch.take(large))
        return table

    def from_theta(self, theta: Array, confirmed_from: float = np.inf) -> Self:
        return replace(self, start=theta, confirmed_from=confirmed_from)

    def pilot(self, batch: Batch, theta: Array) -> Array:
        rough = replace(self, settings=replace(self.settings, pilot=True))
        family, order = self.problem.family, len(theta)
        known = single = fit_single(Objective(family, batch), rough.settings)
        if self.parent is not None and order > 2:
            # Repeating only the last stage of the search saves the fits of all the lower orders.
            known = rough._climbed(batch, self.parent[0], single)
        null = fit_mixture(family, batch, order, rough.settings, self.problem.means, known)
        shortfall = np.zeros(len(batch))
        if order > 1:
            shortfall = rough._climbed(batch, theta, single).best.value - null.best.value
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
        return self._climbed(batch, self.start)

    def _climbed(self, batch: Batch, theta: Array, single: Fit | None = None) -> Fit:
        starts = np.tile(theta, (len(batch), 1, 1))
        return fit_from(self.problem.family, batch, starts, self.settings, single)

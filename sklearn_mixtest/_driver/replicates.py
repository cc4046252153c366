"""The statistic of a bootstrap replicate."""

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
# Under a chosen structure, the null fit only assigns the rows to their components.
_CHOSEN_SLACK = 0.1


@dataclass(frozen=True)
class ReplicateSearch:
    """Fits and measures replicates as the observed data were.

    This implements the bootstrap's `Measure`, which documents the methods.
    """

    procedure: Procedure
    problem: Problem
    settings: Settings
    observed: Fit | None = None  # the null fit of the data

    @classmethod
    def of(
        cls, procedure: Procedure, problem: Problem, settings: Settings, observed: Fit | None = None
    ) -> Self:
        settings = replace(settings, n_jobs=1, verbose=False, slack=_LOG_LIKELIHOOD_SLACK)
        return cls(procedure, problem, settings, observed)

    @property
    def tail_scale(self) -> float:
        return self.procedure.tail_scale

    def __call__(self, batch: Batch) -> Array:
        return self._table(batch, self._null(batch))

    def rough(self) -> Self:
        return replace(self, settings=replace(self.settings, pilot=True))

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
        family, order, known = self.problem.family, self.procedure.order, None
        observed, settings = self.observed, self.settings
        if observed is not None and observed.from_partitions:
            base, theta = (x.repeat(len(batch), 0) for x in (observed.base, observed.best.theta))
            single = fit_single(Objective(family, batch), replace(settings, max_iter=1), base)
            if self.problem.chosen:
                settings = replace(settings, slack=_CHOSEN_SLACK)
            return replace(fit_from(family, batch, theta, settings, single), from_partitions=True)
        if settings.pilot and observed is not None and observed.parent is not None and order > 2:
            # Repeating only the last stage of the search saves the fits of all the lower orders.
            known = fit_from(family, batch, observed.parent.repeat(len(batch), axis=0), settings)
        return fit_mixture(family, batch, order, settings, self.problem.means, known)

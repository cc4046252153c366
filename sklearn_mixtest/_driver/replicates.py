"""The statistic of a bootstrap replicate."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._data.batch import Batch
from .._families.interfaces.variances import Covariances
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
# If the memberships explain this much of every component's indicator, a replicate in several
# columns has its maximum beside the fit that it was drawn from, and a search would only confirm it.
_DISTINCT = 0.9


def _is_distinct(problem: Problem, null: Fit) -> bool:
    several = problem.family.has(Covariances) and problem.family.n_columns > 1
    return several and null.best.n_components > 1 and problem.distinctness(null.best) > _DISTINCT


@dataclass(frozen=True)
class ReplicateSearch:
    """Fits and measures replicates as the observed data were.

    This implements the bootstrap's `Measure`, which documents the methods.
    """

    procedure: Procedure
    problem: Problem
    settings: Settings
    observed: Fit | None = None  # the null fit of the data
    follows: bool = False  # whether that is the only start of a replicate's null fit

    @classmethod
    def of(
        cls, procedure: Procedure, problem: Problem, settings: Settings, observed: Fit | None = None
    ) -> Self:
        settings = replace(settings, n_jobs=1, verbose=False, slack=_LOG_LIKELIHOOD_SLACK)
        follows = observed is not None and (
            observed.from_partitions or _is_distinct(problem, observed)
        )
        return cls(procedure, problem, settings, observed, follows)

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
        if observed is not None and self.follows:
            base, theta = (x.repeat(len(batch), 0) for x in (observed.base, observed.best.theta))
            single = fit_single(Objective(family, batch), replace(settings, max_iter=1), base)
            if self.problem.chosen:
                settings = replace(settings, slack=_CHOSEN_SLACK)
            found = fit_from(family, batch, theta, settings, single)
            return replace(found, from_partitions=observed.from_partitions)
        if settings.pilot and observed is not None and observed.parent is not None and order > 2:
            # Repeating only the last stage of the search saves the fits of all the lower orders.
            known = fit_from(family, batch, observed.parent.repeat(len(batch), axis=0), settings)
        return fit_mixture(family, batch, order, settings, self.problem.start, known)

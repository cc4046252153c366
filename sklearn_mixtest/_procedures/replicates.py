"""The statistic of a bootstrap replicate, by the whole search or by a shorter one."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._data.sample import Sample
from .._solver.fit import Fit, fit_from, fit_mixture
from .._solver.problem import Problem
from .._solver.runs import Settings
from .._typing import Array
from .base import Procedure

# A replicate's statistic is only compared, so it needs fewer digits than a reported fit. At
# 1e-3, runs would stop on plateaus that the observed data cross, and p would be too small.
_SLACK = 1e-6


@dataclass(frozen=True)
class ReplicateSearch:
    """Fits and measures replicates as the observed data were, but for any ``start``."""

    procedure: Procedure
    problem: Problem
    settings: Settings
    start: Array | None = None  # if given, the null fit climbs from this theta alone

    @classmethod
    def of(cls, procedure: Procedure, problem: Problem, settings: Settings) -> Self:
        return cls(procedure, problem, replace(settings, n_jobs=1, verbose=False, slack=_SLACK))

    @property
    def tail_scale(self) -> float:
        return self.procedure.tail_scale

    def __call__(self, sample: Sample) -> Array:
        return self._table(sample, self._null(sample))

    def from_theta(self, theta: Array) -> Self:
        return replace(self, start=theta)

    def scout(self, sample: Sample, theta: Array) -> Array:
        rough = replace(self, settings=replace(self.settings, scouting=True))
        null, missed = rough._null(sample), np.zeros(len(sample))
        if len(theta) > 1:
            missed = rough.from_theta(theta)._null(sample).best.value - null.best.value
        return np.column_stack([rough._table(sample, null), missed])

    def _table(self, sample: Sample, null: Fit) -> Array:
        outcome = self.procedure.measure(self.problem, sample, null, self.settings)
        table = np.full((len(sample), 1 + self.procedure.order), np.inf)
        table[:, 0] = outcome.statistic
        if outcome.components is not None:
            table[:, 1:] = outcome.components
        table[~(outcome.succeeded & null.best.converged)] = np.inf
        return table

    def _null(self, sample: Sample) -> Fit:
        family, order = self.problem.family, self.procedure.order
        if self.start is None or order == 1:
            return fit_mixture(family, sample, order, self.settings, self.problem.means)
        return fit_from(family, sample, np.tile(self.start, (len(sample), 1, 1)), self.settings)

"""The split test, for several columns: does any null component split in two?

Each component is examined by itself, on the rows weighted by their responsibilities. It
has two gains: from children with one covariance between them, and from children whose
covariances are pulled towards their pooled one. This test is ours, not a published one.
"""

from dataclasses import replace

import numpy as np

from .._data.sample import Sample
from .._families.base import Family
from .._families.flatness import roomier_type
from .._solver.fit import Fit, grow
from .._solver.halves import Halves
from .._solver.problem import Problem
from .._solver.runs import Objective, Runs, Settings
from .._typing import Array
from ..exceptions import CalibrationWarning, MixtureWarning
from .base import Procedure
from .outcome import Outcome
from .split_scale import evidence

# Beyond the degrees of freedom of its covariance, the rows that a component needs to be split.
_SPARE_ROWS = 4


def can_split(family: Family) -> bool:
    structure = family.structure
    return structure is not None and structure.n_columns > 1 and not family.n_membership_params


class Split(Procedure):
    """Take the most extreme gain of any component."""

    name = "SplitTest"
    title = "Split test"

    def check_model(self, problem: Problem) -> None:
        if not can_split(problem.family):
            raise ValueError(
                "SplitTest needs several normal or Student columns with estimated covariances, "
                "and no covariates. Use OrderTest for n_features=1, or BootstrapLRT for any model."
            )

    def measure(self, problem: Problem, sample: Sample, null: Fit, settings: Settings) -> Outcome:
        family = problem.family
        counts = np.exp(null.best.log_weights) * sample.size[:, None]
        # A tied covariance is estimated from the rows of every component.
        rows = counts if family.variance == "free" else sample.size[:, None] + 0 * counts
        examined = (rows >= _least_rows(family)) & (counts >= 2)
        components, converged = np.zeros(counts.shape), np.ones(counts.shape, dtype=bool)
        if examined.any():
            gains, converged[examined] = split_gains(family, sample, null.best, examined, settings)
            components[examined] = evidence(family.structure, gains, rows[examined])
        return Outcome(
            components.max(axis=1), np.asarray(converged.all(axis=1)), components=components
        )

    def with_alternative(
        self, problem: Problem, sample: Sample, null: Fit, outcome: Outcome, settings: Settings
    ) -> Outcome:
        larger = grow(Objective(problem.family, sample), null, settings, self.order + 1)
        return replace(outcome, alternative=larger.best)

    def missing_limit(self, problem: Problem) -> str | None:
        return "the split test has no known limit law"

    def doubts(self, problem: Problem, theta: Array) -> list[MixtureWarning]:
        family = problem.family
        largest = problem.size * (np.exp(theta[:, 0].max()) if family.variance == "free" else 1)
        if largest >= _least_rows(family) + family.structure.least_rows:
            return []
        cure = "more rows"
        if family.structure.correlated:
            tied = family.variance == "common"
            cure = roomier_type(
                0 if tied else problem.size, family.structure.n_columns, self.order + 1
            )
        message = (
            f"{problem.size:.0f} rows are too few for {self.order + 1} components in "
            f"{len(problem.data.names)} columns, so the test has little power or none. Use {cure}."
        )
        return [CalibrationWarning(message)]


def _least_rows(family: Family) -> int:
    return family.structure.least_rows + _SPARE_ROWS


def split_gains(
    family: Family, sample: Sample, null: Runs, examined: Array, settings: Settings
) -> tuple[Array, Array]:
    """Return twice the (components, kinds) gains, and whether each component's fits converged."""
    halves = Halves.of(family, sample, null, examined, settings)
    found = [halves.split(family.variant(tied=True))]
    if family.variance == "free":
        free = family.variant(tied=False, shrinkage=family.structure.least_rows)
        found.append(halves.split(free, also_from=found[0]))
    gains = np.column_stack([2 * runs.gain for runs in found])
    return gains, np.all([runs.converged for runs in found], axis=0)

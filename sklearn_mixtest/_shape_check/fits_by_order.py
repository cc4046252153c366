"""BIC over the orders of one model, to set fewer flexible groups against more plain ones."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.grids import untransformed
from .._solver.fit import Fit, fit_mixture
from .._solver.problem import Problem
from .._solver.runs import Settings

# A BIC that is higher by less than this fits as well.
AS_WELL = 2.0
# Counts are small if a fifth of them are at most this.
_SMALL_COUNT = 10


class Candidate(NamedTuple):
    """One fit, in the terms of information criteria."""

    order: int
    log_likelihood: float
    n_parameters: int
    size: float

    @property
    def bic(self) -> float:
        return float(-2 * self.log_likelihood + self.n_parameters * np.log(self.size))

    def improves_on(self, other: "Candidate", charge: float = 2.0) -> bool:
        """Say whether the further parameters earn their place, by AIC."""
        gain = 2 * (self.log_likelihood - other.log_likelihood)
        return gain > charge * (self.n_parameters - other.n_parameters)

    def fits_as_well_as(self, other: "Candidate", n_columns: int, charge: float) -> bool:
        # In several columns BIC charges so much for a component that it misses real ones.
        return self.bic <= other.bic + AS_WELL and (
            n_columns == 1 or not other.improves_on(self, charge)
        )


def fits_by_order(
    problem: Problem, settings: Settings, most: int
) -> Iterator[tuple[Fit, Candidate]]:
    """Yield the fits of 1 to ``most`` components, each built on the last, while the data allow."""
    family, batch, fit = problem.family, problem.batch, None
    constant = family.log_base(batch.columns)[0] @ batch.weights[0] + problem.data.log_constant
    for order in range(1, min(most, problem.data.fit_limit.most) + 1):
        fit = fit_mixture(family, batch, order, settings, known=fit)
        log_likelihood = float(fit.log_likelihood[0] + constant) * problem.data.weight_unit
        yield fit, Candidate(order, log_likelihood, family.count_parameters(order), problem.size)


def until_bic_rises(problem: Problem, settings: Settings, least: int, most: int) -> list[Candidate]:
    """Scout the orders up to the best one from ``least`` on."""
    found: list[Candidate] = []
    for _, candidate in fits_by_order(problem, replace(settings, pilot=True), most):
        if candidate.order > least and not candidate.bic < found[-1].bic:
            break
        found.append(candidate)
    return found


def counts_behind(problem: Problem) -> str | None:
    """Return "log", "root" or "arcsinh" if one column is that of small counts."""
    grid = problem.data.recording.grids.get(0)
    if len(problem.data.names) > 1 or grid is None or grid.even:
        return None
    values = problem.data.units.restore(problem.data.values())[0]
    distinct, index = np.unique(values.round(12), return_inverse=True)
    found = untransformed(distinct)
    if found is None:
        return None
    name, before = found
    step = np.diff(before).min()
    steps = (before - before[0]) / step
    small = problem.batch.mean(
        (steps[index] + min(before[0] / step, _SMALL_COUNT + 1) <= _SMALL_COUNT)[None, None]
    )
    return name if small.item() > 0.2 else None

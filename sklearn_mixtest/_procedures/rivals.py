"""BIC over the orders of one model, to set fewer flexible groups against more plain ones."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.grids import untransformed
from .._solver.fit import Fit, fit_mixture, fits_by_order
from .._solver.problem import Problem
from .._solver.runs import Settings

# A BIC that is higher by less than this fits as well.
_AS_WELL = 2.0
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

    def fits_as_well_as(self, other: "Candidate", n_columns: int) -> bool:
        # In several columns BIC charges so much for a component that it misses real ones.
        by_aic = (
            other.log_likelihood - self.log_likelihood <= other.n_parameters - self.n_parameters
        )
        return self.bic <= other.bic + _AS_WELL and (by_aic or n_columns == 1)


def best_by_bic(problem: Problem, settings: Settings, least: int, most: int) -> Candidate:
    """Return the best fit from order ``least`` to ``most``; stop once BIC has risen."""
    family, sample, data = problem.family, problem.sample, problem.data
    settings = replace(settings, n_init=None, scouting=True, verbose=False)
    best = Candidate(least, -np.inf, 0, data.size)
    for order, fit in enumerate(fits_by_order(family, sample, settings), start=1):
        found = _candidate(problem, fit)
        if order >= least:
            if not found.bic < best.bic:
                break
            best = found
        if order >= min(most, data.fit_limit.most):
            break
    return best


def fitted_candidate(problem: Problem, settings: Settings, order: int) -> Candidate:
    settings = replace(settings, n_init=None, verbose=False)
    return _candidate(problem, fit_mixture(problem.family, problem.sample, order, settings))


def _candidate(problem: Problem, fit: Fit) -> Candidate:
    family, sample, order = problem.family, problem.sample, fit.best.n_components
    constant = family.log_base(sample.columns)[0] @ sample.weights[0] + problem.data.log_constant
    log_likelihood = float(fit.log_likelihood[0] + constant)
    return Candidate(order, log_likelihood, family.count_parameters(order), problem.size)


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
    small = problem.sample.mean(
        (steps[index] + min(before[0] / step, _SMALL_COUNT + 1) <= _SMALL_COUNT)[None, None]
    )
    return name if small.item() > 0.2 else None

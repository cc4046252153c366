"""BIC over the orders of one model, to set fewer flexible groups against more plain ones."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.grids import untransformed
from .._mixtures.base.covariance_types import CovarianceType
from .._solver.choice import solve
from .._solver.fit import Fit
from .._solver.problem import Problem
from .._solver.runs import Settings

# A fit whose BIC is higher by less than this counts as fitting as well, as is conventional.
BIC_MARGIN = 2.0
# A rule of thumb: no transform makes counts look normal if more than this share of them are at
# most this large.
_SMALL_COUNT_SHARE, _LARGEST_SMALL_COUNT = 0.2, 10


class Candidate(NamedTuple):
    """One fit, in the terms of information criteria."""

    order: int
    log_likelihood: float
    n_parameters: int
    size: float
    covariance: CovarianceType | None = None  # if it was chosen

    @property
    def bic(self) -> float:
        return float(-2 * self.log_likelihood + self.n_parameters * np.log(self.size))

    @property
    def aic(self) -> float:
        return -2 * self.log_likelihood + 2 * self.n_parameters


def fits_by_order(
    problem: Problem, settings: Settings, most: int
) -> Iterator[tuple[Problem, Fit, Candidate]]:
    """Yield the fits of 1 to ``most`` components, each built on the last, while the data allow.

    Each comes with its problem, whose family may differ between the orders.
    """
    batch, data, fit = problem.batch, problem.data, None
    constant = problem.family.log_base(batch.columns)[0] @ batch.weights[0] + data.log_constant
    for order in range(1, min(most, data.fit_limit.most) + 1):
        own, fit = solve(replace(problem, start=None), order, settings, fit)
        log_likelihood = float(fit.log_likelihood[0] + constant) * data.weight_unit
        n_parameters = own.family.count_parameters(order)
        chosen = CovarianceType.of(own.components) if own.chosen else None
        yield own, fit, Candidate(order, log_likelihood, n_parameters, problem.size, chosen)


def candidates_by_order(problem: Problem, settings: Settings, most: int) -> Iterator[Candidate]:
    """Yield what `fits_by_order` does, without the solver's fits."""
    return (candidate for *_, candidate in fits_by_order(problem, settings, most))


def until_bic_rises(problem: Problem, settings: Settings, least: int, most: int) -> list[Candidate]:
    """Fit orders from 1 by a rough search. Past ``least``, stop once BIC no longer falls."""
    return while_bic_falls(candidates_by_order(problem, replace(settings, pilot=True), most), least)


def while_bic_falls(candidates: Iterable[Candidate], least: int = 1) -> list[Candidate]:
    """Take fits of rising order. Past ``least``, stop once BIC no longer falls."""
    found: list[Candidate] = []
    for candidate in candidates:
        if candidate.order > least and not candidate.bic < found[-1].bic:
            break
        found.append(candidate)
    return found


def counts_behind(problem: Problem) -> str | None:
    """Return "log", "root" or "arcsinh" if a single column is that transform of small counts."""
    grid = problem.data.recording.grids.get(0)
    if len(problem.data.names) > 1 or grid is None or grid.even:
        return None
    values = problem.data.units.restore(problem.data.values())[0]
    distinct, index = np.unique(values.round(12), return_inverse=True)
    if (found := untransformed(distinct)) is None:
        return None
    name, raw = found
    step = np.diff(raw).min()
    # The counts may have been scaled, so they are measured in steps of their grid.
    counts = ((raw - raw[0]) / step)[index] + min(raw[0] / step, _LARGEST_SMALL_COUNT + 1)
    share = problem.batch.mean((counts <= _LARGEST_SMALL_COUNT)[None, None])
    return name if share.item() > _SMALL_COUNT_SHARE else None

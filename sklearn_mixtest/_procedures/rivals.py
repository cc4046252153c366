"""BIC over the orders of one model, to set fewer flexible groups against more plain ones."""

from dataclasses import replace

import numpy as np

from .._data.grids import untransformed
from .._solver.fit import fits_by_order
from .._solver.problem import Problem
from .._solver.runs import Settings

_SLACK = 0.02
# Counts are small if a fifth of them are at most this.
_SMALL_COUNT = 10


def best_bic(problem: Problem, settings: Settings, least: int, most: int) -> tuple[int, float]:
    """Return the best order from ``least`` to ``most``, and its BIC; stop once BIC has risen."""
    family, sample, data = problem.family, problem.sample, problem.data
    constant = float(family.log_base(sample.columns)[0] @ sample.weights[0]) + data.log_constant
    settings = replace(settings, n_init=None, max_iter=60, slack=_SLACK, verbose=False)
    best = least, np.inf
    for order, fit in enumerate(fits_by_order(family, sample, settings), start=1):
        bic = -2 * (fit.log_likelihood[0] + constant) + family.count_parameters(order) * np.log(
            data.size
        )
        if order >= least:
            if not bic < best[1]:
                break
            best = order, float(bic)
        if order >= min(most, data.fit_limit.most):
            break
    return best


def counts_behind(problem: Problem) -> str | None:
    """Return "log" or "root" if one column is that of small counts."""
    grid = problem.data.recording.grids.get(0)
    if len(problem.data.names) > 1 or grid is None or grid.even:
        return None
    values = problem.data.units.restore(problem.data.values())[0]
    found = untransformed(np.unique(values.round(12)))
    if found is None:
        return None
    name, before = found
    steps = (before - before[0]) / np.diff(before).min()
    index = np.searchsorted(np.unique(values.round(12)), values.round(12))
    small = problem.sample.mean(
        (steps[index] + min(before[0], _SMALL_COUNT + 1) <= _SMALL_COUNT)[None, None]
    )
    return name if small.item() > 0.2 else None

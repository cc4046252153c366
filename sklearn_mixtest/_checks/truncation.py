"""Warnings of values that look cut off, and of a truncated component that is barely seen."""

import numpy as np

from .._data.dataset import Dataset
from .._data.guesses import BY_ACCIDENT
from .._data.table import Rows, with_nan
from .._families.components.normal import Normal
from .._families.interfaces.description import Tails
from .._families.options.base import View
from .._families.options.truncated import MOST_SHIFT, Truncated
from .._solver.problem import Problem
from .._typing import Warnings
from ..exceptions import TruncationWarning

# Values look cut off if the fit expects so many below the smallest, and there is none.
_LEAST_MISSING = -np.log(BY_ACCIDENT)


def _has_lower_bound(problem: Problem) -> bool:
    layers = (layer.via(Truncated) for layer in problem.family.layers if layer.has(Truncated))
    return any(np.isfinite(layer.lower) for layer in layers)


def late_start(problem: Problem, rows: Rows) -> Warnings:
    """Warn if waiting times, whose mean is 1 in standard units, start well above zero."""
    if (data := problem.data).recording.least_value != 0 or _has_lower_bound(problem):
        return
    for index, column in enumerate(data.units.standardize(with_nan(rows.table))):
        grid, first = data.recording.grids.get(index), np.nanmin(column)
        size, step = (rows.ties.sum(), grid.steps[0]) if grid else (len(rows.ties), 0)
        if size * (first - step) > _LEAST_MISSING * max(1 - first, 1e-9):
            yield TruncationWarning(
                f"The values of {data.names[index]} start at "
                f"{first * data.units.scale[index]:.4g}, well above zero, where exponential times "
                "are most frequent. That hides any mixture. If short times were cut off, pass "
                "truncation=(cut_off, None) for that column; if not, use another model."
            )
            return


def lacking_zeros(problem: Problem, view: View) -> Warnings:
    """Warn if counts have no zeros, though their fitted components expect many."""
    family, least = view.family, view.columns[0, 0].min()
    if not (family.discrete and family.has(Tails) and least > 0) or _has_lower_bound(problem):
        return
    tails = family.via(Tails).log_tails
    zeros, up_to_least = (
        (view.mass * np.exp(tails(view.params, view.columns, x)[0][0])).sum() for x in (0, least)
    )
    # A cut-off is abrupt. If the least count is rare too, the components are only too wide.
    abrupt = 2 * view.mass[:, view.columns[0, 0] == least].sum() > up_to_least - zeros
    if zeros > _LEAST_MISSING and abrupt:
        yield TruncationWarning(
            f"There is no zero in {problem.data.names[0]}, though the fit expects {zeros:.0f}. "
            f"If counts below {least:g} are never recorded, the fitted rates are too high and may "
            f"hide a group: pass truncation=({least:g}, None)."
        )


def barely_seen(family: Truncated, view: View, data: Dataset) -> str | None:
    """Describe a normal component whose mean has run away to its bound."""
    means = view.params[0, :, 0]
    away = np.maximum(family.lower - means, means - family.upper) >= MOST_SHIFT - 1e-6
    if not (family.inner.has(Normal) and away.any()):
        return None
    return (
        f"Only the far tail of component {away.argmax()} lies within the bounds of truncation, "
        "where it looks exponential. So its mean is at a bound, and is no estimate, nor is its "
        "variance. Read only its weight, or use another shape."
    )

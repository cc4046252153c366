"""Warnings about how the data were recorded."""

import numpy as np

from .._data.batch import collapse
from .._data.dataset import Dataset
from .._data.recording import PointMass
from .._data.table import Rows, with_nan
from .._families.components.normal import NormalErrors
from .._families.options.grouped import WholeGroups
from .._solver.inference.estimate import mass_of
from .._solver.problem import Problem
from .._solver.runs import Runs
from .._text import count_of
from .._typing import Warnings
from ..exceptions import PointMassWarning

# A message lists at most so many point masses, to stay short.
_MOST_NAMED = 2
# A heap can take a component if it holds this share of the rows, and is so many times as frequent
# as any value off its grid.
_LARGE_HEAP, _HEAP_EXCESS = 0.12, 4


def name_point_masses(data: Dataset, masses: list[PointMass]) -> str:
    """Name the largest point masses, and count the others."""
    parts = []
    for mass in sorted(masses, key=lambda mass: -mass.share):
        share = f"{mass.share:.1%}" if mass.share < 0.01 else f"{mass.share:.0%}"
        parts.append(f"the value {mass.value:.10g} makes up {share} of {data.names[mass.column]}")
    if len(parts) > _MOST_NAMED:
        return f"{parts[0]}, one of {len(parts)} such values"
    return ", and ".join(parts)


def censoring_limits(problem: Problem) -> tuple[float | None, ...]:
    """Return the ``censoring`` that covers the point masses at the ends, or () if none does."""
    data = problem.data
    piles = [mass for mass in data.point_masses if mass.end is not None]
    # Censoring combines with neither of these, so it would be no remedy.
    refused = data.units.transform or any(each.has(WholeGroups) for each in problem.family.layers)
    if refused or not (piles and problem.components.has(NormalErrors)):
        return ()
    limits = data.units.restore(np.array([data.recording.limits or (-np.inf, np.inf)]))[0]
    for mass in piles:
        limits[mass.end] = mass.limit
    # Ten digits are too few for data that lie far from zero for their spread.
    digits = int(np.clip(5 + np.log10(1 + abs(data.units.centre[0]) / data.units.scale[0]), 10, 17))
    shown = [float(f"{limit:.{digits}g}") if np.isfinite(limit) else None for limit in limits]
    return tuple(int(limit) if limit is not None and not limit % 1 else limit for limit in shown)


def idle_limits(data: Dataset) -> str:
    """Return a sentence on each limit of censoring that no row reaches, beside a point mass."""
    if data.recording.limits is None:
        return ""
    limits, sides = data.units.restore(np.array([data.recording.limits]))[0], data.block("side")
    return "".join(
        f"The {('lower', 'upper')[mass.end]} limit of censoring, {limits[mass.end]:.10g}, lies "
        "beyond that value and censors no row. "
        for mass in data.point_masses
        if mass.end is not None and np.isfinite(limits[mass.end]) and 2 * mass.end - 1 not in sides
    )


def point_masses(problem: Problem, rows: Rows) -> Warnings:
    """Warn of point masses, except those already reported as codes for a missing value."""
    data = problem.data
    masses = [m for m in data.point_masses if (data.names[m.column], m.value) not in data.coded]
    if not masses:
        return
    remedy = "If it was filled in, leave those values out; if not, model it apart."
    if limits := censoring_limits(problem):
        remedy = (
            f"If that is a limit of detection or a cap, pass censoring={limits} to a mixture, "
            "alone or in an OrderSelector."
        )
    elif data.recording.least_value >= 0 and any(mass.end == 1 for mass in masses):
        remedy = "If follow-up ended there, pass event=, which is false for those times."
    elif any(mass.end is not None for mass in masses):
        remedy = "It may be a floor or a ceiling. Model it apart, and fit the other rows."
    named = name_point_masses(data, masses)
    yield PointMassWarning(
        f"T{named[1:]}. Such a point mass can take a component of its own, which is no group. "
        f"{idle_limits(data)}{remedy}"
    )


def coarse_heaps(problem: Problem, rows: Rows) -> Warnings:
    """Warn of large heaps in several columns, where no variance floor keeps components off them."""
    data, found = problem.data, []
    for index, ways in data.recording.heaps.items() if rows.n_columns > 1 else ():
        column = with_nan(rows.table)[index]
        (values,), counts = collapse(column[None, ~np.isnan(column)], rows.ties[~np.isnan(column)])
        (grid, share), top = ways[-1], counts.argmax()
        if grid is None or share > 0.5 or counts[top] < _LARGE_HEAP * counts.sum():
            continue
        step = grid.typical_step * (1 if data.units.transform else data.units.scale[index])
        multiples = (values - values[top]) / step
        others = counts[np.abs(multiples - multiples.round()) > 1e-3]
        named = any(mass.column == index for mass in data.point_masses)
        if counts[top] >= _HEAP_EXCESS * others.max(initial=0) and not named:
            ends = {0: "which is its floor", len(values) - 1: "which is its ceiling"}
            cause = ends.get(int(top), f"as some were recorded only in steps of {step:.3g}")
            heap = f"{counts[top]:.0f} values of {data.names[index]}"
            found.append(f"{heap} are exactly {values[top]:.10g}, {cause}")
    if found:
        alike = f", with heaps in {count_of(len(found) - 1, 'more column')}" * (len(found) > 1)
        yield PointMassWarning(
            f"{found[0]}{alike}. Such a heap can take a component of its own, which is no group. "
            "If they are rough guesses, make them NaN."
        )


def count_point_mass_components(problem: Problem, run: Runs) -> int:
    """Return how many components consist mostly of one of the data's point masses."""
    data = problem.data
    if run.n_components == 1 or not data.point_masses:
        return 0
    mass, values = mass_of(problem, run), data.units.restore(data.values())
    taken = np.zeros(run.n_components, dtype=bool)
    for point in data.point_masses:
        on_it = np.abs(values[point.column] - point.value) < 1e-9 * data.units.scale[point.column]
        if data.groups is not None:
            on_it = data.groups.total(1.0 * on_it) / data.groups.sizes
        taken |= 2 * mass @ on_it > mass.sum(axis=1)
    return int(taken.sum())

"""Warnings about how the data were recorded."""

from collections.abc import Iterator

import numpy as np

from .._data.dataset import Dataset
from .._data.table import Rows, with_nan
from .._families.interfaces.testing import NormalResponse
from .._solver.estimate import mass_of
from .._solver.problem import Problem
from .._solver.runs import Runs
from ..exceptions import MixtureWarning, PointMassWarning, TruncationWarning

_MOST_NAMED = 4
# Waits start late if so many of them were to be expected before the first.
_MISSING_WAITS = 10


def name_point_masses(data: Dataset) -> str:
    parts = []
    for mass in data.point_masses:
        share = f"{mass.share:.1%}" if mass.share < 0.01 else f"{mass.share:.0%}"
        parts.append(f"the value {mass.value:.10g} makes up {share} of {data.names[mass.column]}")
    return ", and ".join(parts[:_MOST_NAMED]) + ", among others" * (len(parts) > _MOST_NAMED)


def point_masses(problem: Problem, rows: Rows) -> Iterator[MixtureWarning]:
    if not (data := problem.data).point_masses:
        return
    limits = ["None", "None"]
    for end, limit in enumerate(data.recording.limits or ()):
        if np.isfinite(limit):
            limits[end] = f"{data.units.restore(np.array([[limit]]))[0, 0]:.10g}"
    piles = [mass for mass in data.point_masses if mass.end is not None]
    for mass in piles:
        limits[mass.end or 0] = f"{mass.limit:.10g}"
    cure = "If it was filled in, leave those values out; if not, model it apart."
    if piles and problem.components.has(NormalResponse):
        cure = (
            f"If that is a limit of detection or a cap, pass censoring=({', '.join(limits)}). If "
            "not, model it apart, and fit the other rows."
        )
    elif piles:
        cure = (
            "It may be a limit of detection or a cap, which censoring= covers for one normal "
            "column with an estimated variance. Or model it apart, and fit the other rows."
        )
    named = name_point_masses(data)
    message = (
        f"T{named[1:]}, far more than its neighbours. A continuous mixture gives such a point "
        f"mass a component of its own, and tests reject because of it. {cure}"
    )
    yield PointMassWarning(message)


def late_start(problem: Problem, rows: Rows) -> Iterator[MixtureWarning]:
    """Waits, whose mean is 1 in standard units, may start well above zero."""
    if (data := problem.data).recording.least_value != 0:
        return
    for index, column in enumerate(data.units.standardize(with_nan(rows.table))):
        grid, first = data.recording.grids.get(index), np.nanmin(column)
        size, step = (rows.ties.sum(), grid.steps[0]) if grid else (len(rows.ties), 0)
        if size * (first - step) > _MISSING_WAITS * max(1 - first, 1e-9):
            start = first * data.units.scale[index]
            message = (
                f"The values of {data.names[index]} start at {start:.4g}, well above zero, where "
                "exponential waits are most frequent. That hides any mixture. If short waits "
                "were cut off, subtracting the cut-off cures it; if not, use another model."
            )
            yield TruncationWarning(message)
            return


def has_point_mass_component(problem: Problem, run: Runs) -> bool:
    """Say whether most of some component is one of the data's point masses."""
    data = problem.data
    if run.n_components == 1 or not data.point_masses:
        return False
    mass, values = mass_of(problem, run), data.units.restore(data.values())
    for point in data.point_masses:
        on_it = np.abs(values[point.column] - point.value) < 1e-9 * data.units.scale[point.column]
        if data.groups is not None:
            on_it = data.groups.total(1.0 * on_it) / data.groups.sizes
        if (2 * mass @ on_it > mass.sum(axis=1)).any():
            return True
    return False

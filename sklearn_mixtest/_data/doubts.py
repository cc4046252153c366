"""Warnings about how the data were recorded."""

import numpy as np

from .._typing import Array
from ..exceptions import DegenerateFitWarning, MixtureWarning, PointMassWarning, TruncationWarning
from .dataset import Dataset

_MOST_NAMED = 4
# Waits start late if so many of them were to be expected before the first.
_MISSING_WAITS = 10


def name_point_masses(data: Dataset) -> str:
    parts = []
    for mass in data.point_masses:
        share = f"{mass.share:.1%}" if mass.share < 0.01 else f"{mass.share:.0%}"
        parts.append(f"the value {mass.value:.10g} makes up {share} of {data.names[mass.column]}")
    return ", and ".join(parts[:_MOST_NAMED]) + ", among others" * (len(parts) > _MOST_NAMED)


def point_mass_doubts(data: Dataset, can_censor: bool) -> list[MixtureWarning]:
    if not data.point_masses:
        return []
    limits = ["None", "None"]
    for end, limit in enumerate(data.recording.limits or ()):
        if np.isfinite(limit):
            limits[end] = f"{data.units.restore(np.array([[limit]]))[0, 0]:.10g}"
    piles = [mass for mass in data.point_masses if mass.end is not None]
    for mass in piles:
        limits[mass.end or 0] = f"{mass.limit:.10g}"
    cure = "If it was filled in, leave those values out; if not, model it apart."
    if piles and can_censor:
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
    return [PointMassWarning(message)]


def late_start_doubts(data: Dataset, ties: Array) -> list[MixtureWarning]:
    """Return a doubt if waits, whose mean is 1, start well above zero."""
    for index, column in enumerate(data.values()):
        grid, first = data.recording.grids.get(index), np.nanmin(column)
        size, step = (ties.sum(), grid.steps[0]) if grid else (len(ties), 0)
        if size * (first - step) > _MISSING_WAITS * max(1 - first, 1e-9):
            start = first * data.units.scale[index]
            message = (
                f"The values of {data.names[index]} start at {start:.4g}, well above zero, where "
                "exponential waits are most frequent. That hides any mixture. If short waits "
                "were cut off, subtracting the cut-off cures it; if not, use another model."
            )
            return [TruncationWarning(message)]
    return []


def unpaired_doubts(data: Dataset) -> list[MixtureWarning]:
    """Return a doubt if two columns are never observed together."""
    seen = 1.0 * ~np.isnan(data.values())
    if not len(pairs := np.argwhere(seen @ seen.T == 0)):
        return []
    first, second = (data.names[index] for index in pairs[0])
    message = (
        f"No row has both {first} and {second}, so the data do not determine their covariance. "
        "Use covariance_type='diag' or 'tied_diag'."
    )
    return [DegenerateFitWarning(message)]

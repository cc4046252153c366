"""Fitted survival curves over the Kaplan-Meier estimate."""

from typing import Any

import numpy as np

from .._data.follow_up import LifeTable
from .._mixtures.base.view import MixtureView
from .._typing import Array

# More marks than this would hide the curve that they stand on.
_MOST_CENSORING_MARKS = 100


def draw_survival(ax: Any, view: MixtureView, times: Array, weights: Array) -> list[Any]:
    """Draw the estimate, the mixture and any cure fraction, and return the components' curves."""
    table = LifeTable.of(times, view.events(len(times)), weights)
    estimate = table.survival()
    steps = np.r_[0, table.times], np.r_[1, estimate]
    ax.step(*steps, where="post", color="0.6", linewidth=2.5, label="Kaplan–Meier")
    if (censored := table.censored > 0).sum() <= _MOST_CENSORING_MARKS:
        ax.plot(table.times[censored], estimate[censored], "|", color="0.6", markersize=8)
    grid = np.linspace(0, table.times[-1], 600)
    components, mixture, cured = view.survival_curves(grid)
    lines = [ax.plot(grid, curve)[0] for curve in components]
    if len(lines) > 1 or cured is not None:
        ax.plot(grid, mixture, "k--", linewidth=1, label="mixture")
    if cured is not None:
        ax.axhline(cured, color="k", linestyle=":", linewidth=1, label=f"cured ({cured:.0%})")
    ax.set(ylabel="survival", ylim=(0, 1.02))
    return lines

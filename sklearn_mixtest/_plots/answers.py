"""The response probabilities of latent classes, and their means of any measurements."""

from itertools import compress
from typing import Any

import numpy as np

from .._data.units import Units
from .._mixtures.base.mixture import BaseMixture
from .._typing import Array
from .axes import label_places
from .columns import Columns, draw_centres

# Up to so many levels, each has its own label, and the classes' lines can be told apart.
_MOST_LEVELS_IN_LINES = 20


def draw_answers(ax: Any, mixture: BaseMixture, names: list[str]) -> list[Any]:
    """Draw each class's probability of each level, and return an artist for each class."""
    counts = np.array([len(each) for each in mixture.categories_])
    values = _estimates(mixture)[0]
    owners = np.repeat(np.arange(len(counts)), counts)
    # A column with two levels shows only the second, since their probabilities sum to 1.
    shown = np.flatnonzero((counts[owners] > 2) | np.r_[False, np.diff(owners) == 0])
    binary = len(shown) == len(counts)
    if not binary and len(shown) > _MOST_LEVELS_IN_LINES:
        return _draw_bars(ax, values[0], owners, names)
    # A line joins the levels of one column, or all the columns if each shows one level.
    places: Any = np.arange(len(shown)) + (0 if binary else owners[shown])
    lines = []
    for j, (estimate, lower, upper) in enumerate(values[..., shown].swapaxes(0, 1)):
        broken = np.full(places[-1] + 1, np.nan)
        broken[places] = estimate
        lines += ax.plot(broken, "o-", markersize=4, linewidth=1)
        ax.vlines(places, lower, upper, color=f"C{j}", linewidth=3, alpha=0.45)
    levels = [level for each in mixture.categories_ for level in each.tolist()]
    label_places(ax, places, [f"{names[owners[i]]}: {levels[i]}" for i in shown])
    ax.set(ylabel="probability, with 95% interval", ylim=(-0.03, 1.03))
    return lines


def add_measurements(ax: Any, mixture: BaseMixture, columns: Columns, measured: Array) -> None:
    """Draw each class's means of the ``measured`` columns past the items, on a second scale."""
    units = Units.of(columns.X.T[measured], columns.weights)
    scores = (_estimates(mixture)[1] - units.centre) / np.where(units.scale > 0, units.scale, 1)
    ticks, (left, border) = ax.get_xticks(), ax.get_xlim()
    step = (border - left) / len(ticks)
    places = border + step * (0.5 + np.arange(measured.sum()))
    labels = [label.get_text() for label in ax.get_xticklabels()]
    draw_centres(right := ax.twinx(), places, scores)
    right.set_ylabel("mean, with 95% interval, in z-scores")
    ax.axvline(border, color="0.4", linewidth=0.8)
    label_places(ax, np.r_[ticks, places], [*labels, *compress(columns.names, measured)])
    ax.set_xlim(left, places[-1] + step / 2)


def _estimates(mixture: BaseMixture) -> list[Array]:
    """Return (3, classes, any) probabilities and means: the estimates, and their intervals."""
    table = mixture.parameter_table()
    columns = np.array([table[key] for key in ("estimate", "lower", "upper")])
    ends = np.cumsum([1, sum(map(len, mixture.categories_)), mixture.means_.shape[1]])
    return np.split(columns.reshape(3, len(mixture.weights_), -1), ends, axis=2)[1:3]


def _draw_bars(ax: Any, probabilities: Array, owners: Array, names: list[str]) -> list[Any]:
    """Draw a grid of bar charts, with a row for each class and a cell for each column."""
    places, row_height = np.arange(len(owners)) + owners, 1.2
    edges, bars = np.arange(places[-1] + 2) - 0.5, []
    # The first class is on top, as in the legend.
    baselines = row_height * np.arange(len(probabilities))[::-1]
    for baseline, own in zip(baselines, probabilities, strict=True):
        heights = np.full(len(edges) - 1, np.nan)
        heights[places] = baseline + own
        bars.append(ax.stairs(heights, edges, baseline=baseline, fill=True))
        ax.hlines([baseline, baseline + 1], edges[0], edges[-1], ["0.4", "0.85"], linewidth=0.6)
    for border in np.setdiff1d(np.arange(places[-1]), places):
        ax.axvline(border, color="0.85", linewidth=0.6)
    label_places(ax, np.bincount(owners, places) / np.bincount(owners), names)
    ax.set_yticks(np.r_[baselines, baselines + 1], np.repeat(["0", "1"], len(baselines)))
    ax.set(xlabel="each column's levels, in order", ylabel="probability in each class")
    ax.set(xlim=(edges[0] - 0.5, edges[-1] + 0.5), ylim=(-0.05, baselines[0] + 1.05))
    return bars

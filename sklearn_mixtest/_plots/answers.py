"""The response probabilities of latent classes."""

from typing import Any

import numpy as np

_MOST_LABELS = 20


def draw_answers(ax: Any, mixture: Any, names: list[str]) -> list[Any]:
    """Draw each class's chance of each level, with its interval; of two levels, only the second."""
    counts, table = np.array([len(each) for each in mixture.categories_]), mixture.parameter_table()
    owners = np.repeat(np.arange(len(counts)), counts)
    levels = [level for each in mixture.categories_ for level in each.tolist()]
    shown = np.flatnonzero((counts[owners] > 2) | np.r_[False, np.diff(owners) == 0])
    values = [
        table[key].reshape(len(mixture.weights_), -1)[:, 1 + shown]
        for key in ("estimate", "lower", "upper")
    ]
    # A line joins the levels of one column, or all the columns if each shows one level.
    binary = len(shown) == len(counts)
    places: Any = np.arange(len(shown)) + (0 if binary else owners[shown])
    lines = []
    for j, (estimate, lower, upper) in enumerate(zip(*values, strict=True)):
        broken = np.full(places[-1] + 1, np.nan)
        broken[places] = estimate
        lines += ax.plot(broken, "o-", markersize=4, linewidth=1)
        ax.vlines(places, lower, upper, color=f"C{j}", linewidth=3, alpha=0.45)
    labels = [f"{names[owners[i]]}: {levels[i]}" for i in shown]
    if len(labels) > _MOST_LABELS and not binary:
        labels, places = names, np.bincount(owners[shown], places) / np.bincount(owners[shown])
        ax.set_xlabel("each column's levels, in order")
    crowded = len(labels) * max(map(len, labels)) > 45
    ax.set_xticks(places, labels, **({"rotation": 40, "ha": "right"} if crowded else {}))
    ax.set(ylabel="probability, with 95% interval", ylim=(-0.03, 1.03))
    return lines

"""Clusters in words: the count first, and then each cluster's size and evidence."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._mixtures.base.view import MixtureView
from .._text import Report, TextTable, count_of, listed, pvalue_in_words

# A p-value within this factor of alpha is close: a few rows more or less can take it across.
_CLOSE_FACTOR = 4
# With more clusters, the p-values of all pairs do not fit a page, so each shows its largest.
_MOST_IN_A_MATRIX = 6
_NO_VALLEY = "no valley of low density was found"


def describe_clusters(selector: Any) -> Report:
    """Return the summary of a fitted `ClusterSelector`."""
    view, count = MixtureView(selector.estimator_), selector.n_clusters_
    level = f"at the {100 * selector.alpha:g}% level"
    if selector.selected_by_ == "gaps":
        verdict = "a valley of low density separates every pair" if count > 1 else _NO_VALLEY
        answer = f"{verdict} {level}."
        notes = [
            *["Each p-value tests the hypothesis that two clusters together have one mode."]
            * (count > 1),
            *_close_calls(selector),
            "The count is a lower bound, since groups that touch are one cluster. To count those, "
            f"use {'OrderSelector' if count > 1 else 'overlapping=True'}, which assumes a shape.",
        ]
    else:
        answer = (
            f"{_NO_VALLEY} {level}, so the count is that of an order selection, which "
            f"assumes the groups' shape.\n{selector._selection}"
        )
        notes = []
    return Report.of(
        f"{count_of(count, 'cluster')}: {answer}",
        "",
        f"Clusters among {view.size}, and their components in estimator_",
        _table(selector),
        "",
        *notes,
        *view.assumptions,
        *["Rows that recur more than rounding explains count once in the tests."]
        * selector._copied,
        *selector._remarks,
    )


def _table(selector: Any) -> TextTable:
    numbers, pvalues = range(selector.n_clusters_), selector.pvalues_
    owned = [np.flatnonzero(selector.component_clusters_ == i) for i in numbers]
    columns = {
        "cluster": list(map(str, numbers)),
        "rows": [f"{size:,.10g}" for size in selector._sizes],
        "components": [" ".join(map(str, own)) for own in owned],
    }
    if len(numbers) > _MOST_IN_A_MATRIX:
        others = pvalues - 2 * np.eye(len(numbers))
        columns["largest p"] = list(map(pvalue_in_words, others.max(axis=1)))
        columns["against"] = list(map(str, others.argmax(axis=1)))
    else:
        for j in numbers[:-1]:
            columns[f"p against {j}"] = [pvalue_in_words(pvalues[i, j]) * (j < i) for i in numbers]
    return TextTable(list(columns), list(zip(*columns.values(), strict=True)))


def _close_calls(selector: Any) -> Iterator[str]:
    """Yield a sentence for each way in which the count could easily have differed."""
    close = np.argwhere(np.triu(selector.pvalues_ > selector.alpha / _CLOSE_FACTOR, 1))
    if pairs := [f"{i} and {j} (p = {selector.pvalues_[i, j]:.2g})" for i, j in close]:
        yield (
            f"The count is close: the valley is barely significant between clusters "
            f"{listed(pairs)}. A few rows more or less could give fewer clusters."
        )
    if selector.alpha < selector._next_pvalue < min(selector.alpha * _CLOSE_FACTOR, 1):
        yield (
            f"The count is close: a further valley just missed the level (p = "
            f"{selector._next_pvalue:.2g}). A few rows more or less could give more clusters."
        )

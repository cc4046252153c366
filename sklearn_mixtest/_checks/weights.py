"""Weights that are taken for frequencies and may not be, and frequencies that were not taken."""

from typing import Any

import numpy as np

from .._data.batch import collapse
from .._data.dataset import Dataset
from .._data.groups import varies_within
from .._data.table import Column, Rows, Table, stack, with_nan
from .._typing import Array, Warnings
from ..exceptions import GroupWeightWarning, IgnoredCountsWarning, SurveyWeightWarning
from .codes import REPEATED, code_warnings

# True frequencies are small for rare values. So weights are suspect if at most _MOST_SMALL_SHARE of
# them are below _SMALL_COUNT, among at least _LEAST_ROWS rows.
_SMALL_COUNT, _MOST_SMALL_SHARE, _LEAST_ROWS = 10, 0.1, 30
# A table whose every count is large holds most of the patterns that it could. Correlated columns
# leave some out, so it is suspect only below this share.
_LEAST_FILLED = 0.1
# The weights of rare and of common rows are alike if their medians are within this factor.
_ALIKE = 2
# Whole numbers up to this may be class labels, however few the rows.
_MOST_SMALL_LABEL = 5
# The log widths of a histogram's bins, even or logarithmic, mostly have smaller second differences.
_MOST_CURVATURE = 0.1


def weight_warnings(table: Table, weights: Array | None, rows: Rows) -> Warnings:
    """Yield a warning if the weights of a table, whose distinct ``rows`` are given, are suspect."""
    if weights is None or (weights[counted := weights > 0] == 1).all():
        return
    if "groups" in table:
        varies = varies_within(weights[None, counted], table["groups"].values[0, counted])
        yield GroupWeightWarning(
            f"sample_weight {'varies' if varies else 'is constant'} within a group. It counts the "
            "copies of a row inside its group, and does not weight the group. To count a group "
            "twice, repeat it under a new label. Leave survey weights out."
        )
    elif rows.squared_weights is None and _are_survey_weights(table, weights, rows):
        yield SurveyWeightWarning(
            "sample_weight looks like survey weights: it is as large on rare rows as on common "
            f"ones. Whole numbers are taken for frequencies, as if these {counted.sum():,} rows "
            f"were {weights.sum():,.0f} observations, so p-values and errors are far too small and "
            "components too many. Unless they are frequencies, choose the number of components "
            "without them. Then fit with sample_weight / sample_weight.mean(), which gives "
            "sandwich errors."
        )
    elif (weights == weights.max()).sum() >= REPEATED:
        # One count of a table may well be 99, but several are not.
        column = Column("sample_weight", "sample_weight", "sample_weight")
        yield from code_warnings(weights[None], (column,), np.ones(len(weights)))


def criteria_warnings(weights: Array | None) -> Warnings:
    """Warn of weights that are no frequencies, and whose sum is far from the number of rows."""
    if weights is None or not (weights % 1).any():
        return
    if not 1 / _ALIKE < weights[weights > 0].mean() < _ALIKE:
        yield SurveyWeightWarning(
            f"sample_weight is not whole numbers, and the criteria take its sum, "
            f"{weights.sum():.6g}, as the sample size, which decides the number of components. "
            "Rescale it to sum to the number of observations: divide survey weights by their mean."
        )


def ignored_counts_warnings(data: Dataset, y: Any) -> Warnings:
    """Warn if a y that the model ignores looks like the counts of unweighted rows."""
    if _are_counts(y) and _is_a_frequency_table(data):
        yield IgnoredCountsWarning(
            "y looks like the counts of a histogram or a frequency table, but this model ignores "
            "y, and so counts each row once. If they are counts, call fit(X, sample_weight=counts)."
        )


def _are_counts(y: Any) -> bool:
    """Say whether y, which may be anything, holds whole numbers too varied to be class labels."""
    if (values := np.asarray(y, dtype=None if hasattr(y, "shape") else object)).size < 2:
        return False
    try:
        distinct = np.unique(values.astype(float))
    except (TypeError, ValueError):
        return False
    whole = np.isfinite(distinct).all() and distinct[0] >= 0 and not (distinct % 1).any()
    return bool(whole and distinct[-1] > _MOST_SMALL_LABEL and len(distinct) ** 2 > values.size)


def _is_a_frequency_table(data: Dataset) -> bool:
    """Say whether no row recurs, though the rows fill most of a regular grid."""
    if data.row_weights.max() > 1:
        return False
    widths = [np.diff(np.unique(column[~np.isnan(column)])) for column in data.values()]
    changes = [np.abs(np.diff(np.log(each), 2)) for each in widths if len(each) > 2]
    filled = np.log(2 * data.size) >= sum(np.log1p(len(each)) for each in widths)
    return bool(filled and all(np.median(each) < _MOST_CURVATURE for each in changes))


def _are_survey_weights(table: Table, weights: Array, rows: Rows) -> bool:
    """Say whether the weights are large on rows that a table of counts would have seen once."""
    own = weights[weights > 0]
    if len(own) < _LEAST_ROWS or np.mean(own < _SMALL_COUNT) > _MOST_SMALL_SHARE:
        return False
    return _too_fine(rows) or _too_sparse(rows) or _one_row_each(table, weights, rows)


def _too_fine(rows: Rows) -> bool:
    """Say whether some column has values so fine that they never repeat."""
    if len(rows.weights) < _LEAST_ROWS:
        return False
    for role in rows.table.keys() & {"response", "regressors"}:
        for spacings in (np.diff(np.unique(values)) for values in rows.table[role].values):
            if len(spacings) > len(rows.weights) / 2 and np.median(spacings) > 1.5 * spacings.min():
                return True
    return False


def _too_sparse(rows: Rows) -> bool:
    """Say whether the responses show few of their possible patterns."""
    sizes = [len(np.unique(values[~np.isnan(values)])) for values in with_nan(rows.table)]
    filled = np.log(len(rows.weights)) - np.log(sizes).sum()
    return len(rows.weights) >= _LEAST_ROWS and bool(filled < np.log(_LEAST_FILLED))


def _one_row_each(table: Table, weights: Array, rows: Rows) -> bool:
    """Say whether common patterns have many rows, and rare ones few, with weights that are alike.

    A table of counts has one row for a pattern, or one in each stratum, and there it is the
    weights that tell common patterns from rare ones.
    """
    n_rows = collapse(stack(table)[0], 1.0 * (weights > 0))[1]
    # Sampled rows fall on the patterns at least as unevenly as Poisson counts do.
    if n_rows.var() <= (n_rows.mean() - 1) / 2:
        return False
    means, rare = rows.weights / n_rows, n_rows <= np.quantile(n_rows, 0.25)
    return bool(_ALIKE * np.median(means[rare]) > np.median(weights[weights > 0]))

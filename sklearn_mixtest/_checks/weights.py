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
# A table of counts holds at least the first share of the patterns that it could, even if its
# columns are correlated. Where y may as well be a pipeline's target, it must hold the second.
_SPARSE_TABLE, _FULL_TABLE = 0.1, 0.5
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
    if _are_counts(y) and data.row_weights.max() <= 1 and _filled(data.values()) >= _FULL_TABLE:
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


def _filled(columns: Array) -> float:
    """Return the share of their grid that distinct (columns, rows) fill, or 0 if they have none."""
    log_share = np.log(n_rows := columns.shape[1])
    for column in columns:
        widths = np.diff(np.unique(column[~np.isnan(column)]))
        # Categories may have any codes. Values that seldom recur must be spaced as bins are.
        changes = np.abs(np.diff(np.log(widths), 2))
        if 2 * len(widths) > n_rows and len(changes) and np.median(changes) >= _MOST_CURVATURE:
            return 0.0
        log_share -= np.log1p(len(widths))
    return float(np.exp(log_share))


def _are_survey_weights(table: Table, weights: Array, rows: Rows) -> bool:
    """Say whether the weights are large on rows that a table of counts would have seen once."""
    own = weights[weights > 0]
    if len(own) < _LEAST_ROWS or np.mean(own < _SMALL_COUNT) > _MOST_SMALL_SHARE:
        return False
    # One design point may have any responses, so each regressor is a grid by itself.
    grids = [with_nan(rows.table)]
    if "regressors" in rows.table:
        grids += list(rows.table["regressors"].values[:, None])
    filled = min(map(_filled, grids))
    sparse = len(rows.weights) >= _LEAST_ROWS and filled < _SPARSE_TABLE
    return sparse or _one_row_each(table, weights, rows)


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

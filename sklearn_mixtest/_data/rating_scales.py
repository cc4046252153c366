"""Recognise columns that are means of rating items, such as five-point ones."""

import numpy as np

from .._typing import Array

_POINTS = range(4, 8)
# Means of up to about twenty items, some of which may have been skipped.
_MOST_VALUES = 150
_LEAST_REPEATS = 2


def find_scale_ends(columns: Array, weights: Array) -> tuple[float, float] | None:
    """Return the ends of the rating scale that all of several columns share, if they do.

    The columns hold few values, not all whole; each spans half the scale, and one reaches an end.
    """
    if len(columns) < 2:
        return None
    least, most = np.nanmin(columns, axis=1), np.nanmax(columns, axis=1)
    low, high = float(least.min() >= 1), float(np.ceil(most.max()))
    if (
        least.min() < 0
        or high - low + 1 not in _POINTS
        or (least.min() > low and most.max() < high)
        or (most - least).min() < (high - low) / 2
    ):
        return None
    for column in columns:
        seen = ~np.isnan(column)
        values = np.unique(column[seen].round(6))
        many = len(values) > min(_MOST_VALUES, weights[seen].sum() / _LEAST_REPEATS)
        if many or (values == values.round()).all():
            return None
    return low, high

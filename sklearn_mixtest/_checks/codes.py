"""Numbers, such as 999 and -99, that stand for a missing value."""

import numpy as np

from .._data.table import Column
from .._typing import Array, Warnings
from ..exceptions import MissingValueWarning

# The usual codes for a missing value: ±97, ±98, ±99, ±997 and so on, and a few others. Positive
# 7, 8 and 9 are left out, since they are common as real values.
_NINES = [10**digits - less for digits in range(1, 7) for less in (1, 2, 3)]
_OTHER_CODES = [-88, -888, 888, 8888, -999.9, -99.9, 99.9, 999.9]
_CODES = np.r_[np.negative(_NINES), _NINES[3:], _OTHER_CODES]
# Beside the answers to an item, which are consecutive numbers, these are codes too.
_ITEM_CODES = np.r_[_CODES, -1, 7, 8, 9, 66, 77, 88]
# A code that occurs so often is less likely to be an outlier.
REPEATED = 3
# A fill value, such as 2³¹ - 1 or 1e20, is this large, and so many times farther out than the rest.
# A column has few of them; more are taken for a group.
_FILL_RATIO, _MOST_FILL_VALUES = 1e6, 3
# From this ratio on, centring a column in double precision leaves the rest four digits or fewer.
_SWAMPING_RATIO = 1e12


def code_hint(value: float) -> str:
    """Return a sentence to add to an error if the value is a usual code for a missing one."""
    hint = f" Or is {value:g} a code for a missing value? If so, replace it with NaN."
    return hint if value in _CODES else ""


def find_fill_values(column: Array, ratio: float = _SWAMPING_RATIO) -> list[float]:
    """Return the few huge values that lie ``ratio`` times farther out than all the others."""
    if not (np.abs(column) > _FILL_RATIO).any():
        return []
    values = np.unique(column[~np.isnan(column)]).astype(float)
    values = values[np.argsort(np.abs(values))]
    for count in range(min(_MOST_FILL_VALUES, len(values) - 2), 0, -1):
        rest, far = values[:-count], values[-count:]
        distances = np.abs(rest[1:] - rest[0])
        logs = np.log([np.median(distances), distances.max(), abs(far[0] - rest[0])])
        # The jumps in a long tail are large too, but smaller than its length up to them.
        length, jump = np.diff(logs)
        if jump > max(np.log(ratio), 2 * length) and abs(far[0]) > _FILL_RATIO:
            return [float(value) for value in far]
    return []


def codes_by_column(values: Array, counts: Array) -> dict[int, list[float]]:
    """Return the `find_codes` of those of the (columns, rows) that have any, by their index."""
    ends = np.stack([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])
    suspect = (np.isin(ends, _CODES) | (np.abs(ends) > _FILL_RATIO)).any(axis=0)
    found = {int(j): find_codes(values[j], counts) for j in np.flatnonzero(suspect)}
    return {j: codes for j, codes in found.items() if codes}


def find_codes(column: Array, counts: Array) -> list[float]:
    """Return the usual codes for a missing value that stand far outside the other values."""
    if fill_values := find_fill_values(column, _FILL_RATIO):
        return fill_values
    coded = np.isin(column, _CODES)
    rest = np.unique(column[~coded & ~np.isnan(column)])
    if len(rest) < 2:
        return []
    found = []
    for code in np.unique(column[coded]):
        distance = max(rest[0] - code, code - rest[-1])
        repeated = counts[column == code].sum() >= REPEATED
        far = max(np.ptp(rest) * (0.25 if repeated else 1), 5 * np.median(np.diff(rest)))
        # Among incomes, -999 is near the others, and yet the only negative value.
        only_negative = code < -9 and rest[0] >= 0
        if distance > far or only_negative:
            found.append(float(code))
    return found


def find_level_codes(levels: Array) -> list[float]:
    """Return the numbers among a column's levels that look like codes for a missing value."""
    if len(levels) < 3:
        return []
    found = find_codes(levels, np.full(len(levels), REPEATED))
    coded = np.isin(levels, _ITEM_CODES)
    rest = np.unique(levels[~coded])
    if len(rest) < 2 or (np.diff(rest) != 1).any():
        return found
    # A scale may run on into 7, 8 and 9, and nobody need have chosen its every point.
    beyond = np.unique(levels[levels > rest[-1]])
    jumps = np.diff(np.r_[rest[-1], beyond]) > 2
    above, below = beyond[np.cumsum(jumps) > 0], levels[levels < rest[0] - 1]
    return sorted({*found, *above.tolist(), *below.tolist()})


def code_warnings(values: Array, columns: tuple[Column, ...], counts: Array) -> Warnings:
    """Warn of each numeric column, of (columns, rows), that seems to hold such a code."""
    for j, codes in codes_by_column(values[: len(columns)], counts).items():
        if not (column := columns[j]).levels:
            yield MissingValueWarning(
                f"The value {codes[0]:.10g} in {column.place} looks like a code for a missing "
                "value, but counts as a number. If it is one, replace it with NaN, or remove those "
                "rows where NaN is refused."
            )

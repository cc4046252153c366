"""Columns of any dtype as codes of their levels."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._data.table import Column
from .._text import count_of
from .._typing import Array
from .._warnings import warn
from ..exceptions import MissingValueWarning
from .columns import Source, UnknownLevelError, is_missing, refuse_numbers_as_text

# A numeric column with more distinct fractions or whole numbers than these is probably a
# measurement, and is refused unless its dtype is categorical. No column may pass MOST_LEVELS.
_MOST_FRACTIONS, _MOST_NUMBERS, MOST_LEVELS = 10, 20, 100


def column_index(feature: Any, names: Sequence[str], parameter: str) -> int:
    """Return the place of a column that is given by its name or its index."""
    if isinstance(feature, str) and feature in names:
        return names.index(feature)
    is_index = isinstance(feature, int | np.integer) and not isinstance(feature, bool)
    if is_index and -len(names) <= feature < len(names):
        return int(feature % len(names))
    raise ValueError(
        f"{parameter} has {feature!r}, which is not a column of X. Give indices below "
        f"{len(names)}, or names from {list(names)}."
    )


def _distinct(values: Array) -> tuple[list[Any], Array]:
    """Return the distinct values, missing ones too, and the index of each row among them."""
    if values.dtype != object:
        distinct, places = np.unique(values, return_inverse=True)
        return distinct.tolist(), places
    numbers: dict[Any, int] = {}
    try:
        found = [numbers.setdefault(item, len(numbers)) for item in values.tolist()]
    except TypeError as error:
        raise TypeError(f"Each argument must be a string or a number, not an {error}.") from None
    return list(numbers), np.array(found)


def _levels_among(values: Array) -> list[Any]:
    return [level for level in _distinct(values)[0] if not is_missing(level)]


def weightless_levels(source: Source, index: int, categories: Array) -> list[Any]:
    """Return the levels that only rows of weight 0 have."""
    known = set(categories.tolist())
    return [a for a in _levels_among(source.array[~source.counted, index]) if a not in known]


def measurements_in(source: Source) -> list[int]:
    """Return the columns of plain numbers that have too many values to be items."""
    found = []
    for index, column in enumerate(source.columns):
        levels = _levels_among(source.array[source.counted, index])
        if column.kind != "category" and all(isinstance(level, Real) for level in levels):
            whole = not any(np.isfinite(level) and level % 1 for level in levels)
            found += [index] * (len(levels) > (_MOST_NUMBERS if whole else _MOST_FRACTIONS))
    return found


def refuse_measurements(source: Source, named: set[int], keys: Sequence[Any]) -> None:
    """Refuse every measurement that is not ``named`` as one. ``keys`` are names or positions."""
    if not (unnamed := sorted(set(measurements_in(source)) - named)):
        return
    titles = ", ".join(source.columns[index].title for index in unnamed)
    remedy = f"continuous_features='auto', or {[keys[j] for j in sorted(named | set(unnamed))]}"
    if len(named) + len(unnamed) == len(keys):
        remedy = "all the columns to NormalMixture"
    raise ValueError(
        f"X has too many different numbers for each to be a category, in {titles}. For "
        f"measurements, pass {remedy}. Give categories a categorical dtype, and leave out an "
        "identifier."
    )


def find_categories(source: Source, index: int) -> Array:
    """Return the levels with a positive weight: in the dtype's order if any, and else sorted."""
    column, dtype = source.columns[index], source.dtypes[index]
    levels = _levels_among(source.array[source.counted, index])
    numeric = all(isinstance(level, Real) for level in levels)
    if numeric and np.isinf(np.array(levels, dtype=float)).any():
        raise ValueError(f"{column.subject} contains infinity. Write a missing answer as NaN.")
    if not levels:
        raise ValueError(f"Nothing is observed in {column.place}, which is all NaN. Leave it out.")
    whole = numeric and not any(level % 1 for level in levels)
    _check_count(column, levels, source.n_observations, numeric)
    if whole:
        levels = [level if isinstance(level, bool) else int(level) for level in levels]
    order = list(dtype.categories) if str(dtype).startswith(("category", "Enum")) else None
    levels.sort(key=order.index if order else float if numeric else str)
    return np.array(levels, dtype=None if numeric else object)


def _check_count(column: Column, levels: list[Any], n_rows: int, numeric: bool) -> None:
    """Refuse a column with so many levels that it is likely an identifier."""
    count = len(levels)
    if not numeric and count > min(max(n_rows / 2, _MOST_NUMBERS), MOST_LEVELS):
        refuse_numbers_as_text(column, levels)
    if count > max(n_rows / 2, _MOST_NUMBERS):
        raise ValueError(
            f"{column.subject} has {count} levels in {n_rows} rows, so it looks like an "
            "identifier. Leave it out."
        )
    if count > MOST_LEVELS:
        raise ValueError(
            f"{column.subject} has {count} levels, past the limit of {MOST_LEVELS}. Merge some."
        )


def coded(source: Source, index: int, categories: Array, ignored: Sequence[Any] = ()) -> Array:
    """Return each row's level as a number from 0, or NaN if it is missing or ``ignored``."""
    distinct, places = _distinct(source.array[:, index])
    known = {level: code for code, level in enumerate(categories.tolist())}
    usable = np.array([a in known or is_missing(a) or a in ignored for a in distinct])
    source.check_known(index, ~usable[places], list(known))
    return np.array([known.get(level, np.nan) for level in distinct], dtype=float)[places]


def without_unknown_level(error: UnknownLevelError, sample_weight: Any) -> Array:
    """Return weights that leave the error's rows out of a score, and warn of it.

    In cross-validation a rare level can lie wholly in the test fold. Every candidate then loses
    the same rows, so their scores can still be compared.
    """
    rows = np.asarray(error.rows)
    given = 1.0 if sample_weight is None else Source.of(sample_weight, "sample_weight").numbers(0)
    if not (weights := ~rows * given).any():
        raise error
    message = (
        f"{error.cause} The score leaves out {count_of(rows.sum(), 'row')} with such a level. To "
        "keep them, merge rare levels."
    )
    warn(MissingValueWarning(message))
    return np.asarray(weights)

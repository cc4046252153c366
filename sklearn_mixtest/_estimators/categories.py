"""Columns of any dtype as codes of their levels."""

from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._data.table import Column
from .._typing import Array
from ..exceptions import MixtureWarning, SuspectColumnWarning
from .columns import Source, is_missing

# The levels that a plain column may have: of fractions, of whole numbers, and of anything.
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
    """Return the distinct values, gaps too, and the place of each row among them."""
    if values.dtype != object:
        distinct, places = np.unique(values, return_inverse=True)
        return distinct.tolist(), places
    numbers: dict[Any, int] = {}
    try:
        found = [numbers.setdefault(item, len(numbers)) for item in values.tolist()]
    except TypeError as error:
        raise TypeError(f"Each argument must be a string or a number, not an {error}.") from None
    return list(numbers), np.array(found)


def find_categories(source: Source, index: int) -> Array:
    """Return the levels that occur: in the dtype's order if it has one, and else sorted."""
    column, dtype = source.columns[index], source.dtypes[index]
    levels = [level for level in _distinct(source.array[:, index])[0] if not is_missing(level)]
    numeric = all(isinstance(level, Real) for level in levels)
    if numeric and np.isinf(np.array(levels, dtype=float)).any():
        raise ValueError(f"{column.subject} contains infinity. Write a missing answer as NaN.")
    if not levels:
        raise ValueError(f"Nothing is observed in {column.place}, which is all NaN. Leave it out.")
    whole = numeric and not any(level % 1 for level in levels)
    _check_count(column, len(levels), len(source.array), numeric, whole)
    if whole:
        levels = [level if isinstance(level, bool) else int(level) for level in levels]
    order = list(dtype.categories) if str(dtype).startswith(("category", "Enum")) else None
    levels.sort(key=order.index if order else float if numeric else str)
    return np.array(levels, dtype=None if numeric else object)


def _check_count(column: Column, count: int, n_rows: int, numeric: bool, whole: bool) -> None:
    plain = numeric and column.kind != "category"
    if count > max(n_rows / 2, _MOST_NUMBERS) and (whole or not numeric):
        measured = " If it is a measurement, name it in continuous_features." * plain
        raise ValueError(
            f"{column.subject} has {count} levels in {n_rows} rows, so it looks like an "
            f"identifier. Leave it out.{measured}"
        )
    if plain and count > (_MOST_NUMBERS if whole else _MOST_FRACTIONS):
        raise ValueError(
            f"{column.subject} has {count} different numbers, and each would be a category. Name "
            "it in continuous_features; or if they are categories, give it a categorical dtype."
        )
    if count > MOST_LEVELS:
        raise ValueError(
            f"{column.subject} has {count} levels, past the limit of {MOST_LEVELS}. Merge some."
        )


def coded(source: Source, index: int, categories: Array) -> Array:
    """Return each row's level as a number from 0, or NaN."""
    distinct, places = _distinct(source.array[:, index])
    known = {level: code for code, level in enumerate(categories.tolist())}
    for level in distinct:
        if level not in known and not is_missing(level):
            raise ValueError(
                f"{source.columns[index].subject} has the level {level!r}, which the fit did not "
                f"have. Use its levels, {list(known)}, write NaN, or fit again with these rows."
            )
    return np.array([known.get(level, np.nan) for level in distinct], dtype=float)[places]


def near_duplicates(column: Column, categories: Array) -> Iterator[MixtureWarning]:
    spellings: dict[str, list[Any]] = {}
    for level in categories.tolist():
        spellings.setdefault("".join(str(level).casefold().split()), []).append(level)
    for alike in (levels for levels in spellings.values() if len(levels) > 1):
        yield SuspectColumnWarning(
            f"{column.subject} has the levels {alike}, which differ only in case, spaces or type, "
            "and count as different answers. If they are one, use .str.strip().str.lower() first."
        )

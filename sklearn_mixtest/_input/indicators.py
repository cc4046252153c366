"""Text and categorical regressors or covariates, as indicators against their first level."""

from itertools import compress
from numbers import Real
from typing import Any

import numpy as np

from .._checks.values import check_finite
from .._data.design import MOST_REGRESSORS
from .._data.table import Block
from .columns import Source, is_missing, refuse_numbers_as_text

# For each column, the labels of its levels, or None if it holds numbers.
Levels = list[list[str] | None]


def find_levels(source: Source) -> Levels:
    return [
        _levels(source, index) if column.kind == "category" or source.holds_text(index) else None
        for index, column in enumerate(source.columns)
    ]


def term_names(names: list[str], levels: Levels) -> list[tuple[int, str]]:
    """Return the column and the name of each term. A lone level is a constant term."""
    return [
        (index, name if label is None else f"{name}[{label}]")
        for index, (name, labels) in enumerate(zip(names, levels, strict=True))
        for label in ([None] if labels is None else labels[1:] or labels)
    ]


def with_indicators(source: Source, levels: Levels) -> Block:
    """Return the columns as numbers, with an indicator for each level after a column's first."""
    if all(labels is None for labels in levels):
        return source.block()
    values = []
    for index, labels in enumerate(levels):
        if labels is None:
            values.append(source.numbers(index))
            continue
        seen = np.array(_labels(source, index))
        source.check_known(index, ~np.isin(seen, labels), labels)
        values += [seen == label for label in labels[1:] or labels]
    terms = term_names([column.name for column in source.columns], levels)
    read = [
        column.with_levels(labels or (), as_indicators=True)
        for column, labels in zip(source.columns, levels, strict=True)
    ]
    columns = tuple(read[index]._replace(name=name) for index, name in terms)
    return check_finite(Block(np.array(values, dtype=float), columns), allow_missing=False)


def _levels(source: Source, index: int) -> list[str]:
    """Return the levels with a positive weight: in the dtype's order if any, and else sorted."""
    present = set(compress(_labels(source, index), source.counted))
    dtype, size = source.dtypes[index], source.n_observations
    if len(present) > max(min(MOST_REGRESSORS, size / 2), 2):
        refuse_numbers_as_text(source.columns[index], sorted(present))
        raise ValueError(
            f"{source.columns[index].subject} holds text or categories with {len(present)} levels, "
            f"more than {size} rows can carry or than the limit of {MOST_REGRESSORS}. "
            "If it names each row, leave it out; if each person, pass it as groups=; if it holds "
            "numbers, use pandas.to_numeric; or else merge levels."
        )
    if not str(dtype).startswith(("category", "Enum")):
        return sorted(present)
    return [label for label in map(_label, dtype.categories) if label in present]


def _labels(source: Source, index: int) -> list[str]:
    """Return the level of each row as text, and refuse missing values."""
    values = source.array[:, index].tolist()
    if any(map(is_missing, values)):
        raise ValueError(
            f"{source.columns[index].subject} has missing values (NaN). Give those rows a level of "
            "their own, or remove them."
        )
    return list(map(_label, values))


def _label(level: Any) -> str:
    """Return text under which 1, 1.0 and True are one level: a table may change their type."""
    return f"{float(level):.15g}" if isinstance(level, Real | np.bool_) else str(level)

"""The names and kinds of the user's columns, read before they all become floats."""

import re
from typing import Any

from .._data.table import Block, Column, Kind
from .._typing import Array

_KINDS: dict[Kind, str] = {"boolean": "bool", "integer": "u?int(?!erval)", "category": "cat|enum"}
_PREFIXES = {"X": "x", "covariates": "z"}


def dtypes_of(values: Any) -> list[Any]:
    """Return the dtype of each column of a table, or the one dtype of anything else."""
    dtypes = getattr(values, "dtypes", None) if hasattr(values, "columns") else None
    return [getattr(values, "dtype", "")] if dtypes is None else list(dtypes)


def described(values: Array, source: Any, argument: str, names: Any = None) -> Block:
    """Return (columns, rows) ``values`` with the kinds that the user's own ``source`` had."""
    kinds = [_kind(dtype) for dtype in dtypes_of(source)]
    columns = []
    for index in range(len(values)):
        name = None if names is None else names[index]
        if isinstance(name, str) and name:
            title = f"column {name!r}"
        else:
            name = f"{_PREFIXES[argument]}{index}" if argument in _PREFIXES else argument
            title = argument if len(values) == 1 else f"column {index}"
        columns.append(Column(name, title, argument, kinds[index % len(kinds)]))
    return Block(values, tuple(columns))


def _kind(dtype: Any) -> Kind:
    found = (kind for kind, name in _KINDS.items() if re.match(name, str(dtype), re.IGNORECASE))
    return next(found, "real")

"""The user's arrays and tables, column by column, with their names and kinds."""

import re
from datetime import date, time, timedelta
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks.levels import why_text
from .._checks.values import check_finite
from .._data.table import Block, Column, Kind
from .._typing import Array

# Patterns for the names of dtypes, which recognise pandas and polars without importing either.
_KINDS: dict[Kind, str] = {"boolean": "bool", "integer": "u?int(?!erval)", "category": "cat|enum"}
_TEMPORAL = re.compile("date|time|duration|period", re.IGNORECASE)
# The arguments that are tables, and the prefix of their columns' default names.
_PREFIXES = {"X": "x", "covariates": "z"}


class UnknownLevelError(ValueError):
    """Some rows have a level of a categorical column that the fit did not have."""

    def __init__(self, cause: str, remedy: str = "", rows: Array | None = None) -> None:
        super().__init__(f"{cause} {remedy}".rstrip())
        self.cause, self.rows = cause, rows


class Source(NamedTuple):
    """An argument as the user passed it: (rows, columns) of any dtype, and what each column was."""

    array: Array
    columns: tuple[Column, ...]
    dtypes: list[Any]
    weights: Array | None = None  # of the rows

    @classmethod
    def of(cls, values: Any, argument: str) -> "Source":
        """Read an array, list, Series or data frame that was passed as ``argument``."""
        if isinstance(values, Source):
            return values
        if sparse.issparse(values):
            raise TypeError(
                f"{argument} is sparse, and sparse data are not supported: a mixture models the "
                f"zeros too. Pass {argument}.toarray()."
            )
        array = np.asarray(values)
        if np.ma.is_masked(values):
            if array.ndim < 2 or array.shape[1] < 2:
                raise ValueError(f"{argument} has masked values. Remove those rows first.")
            array = values.astype(float).filled(np.nan)
        elif array.dtype.kind in "SU" and isinstance(values, list | tuple):
            array = np.array(values, dtype=object)  # or else numbers and NaN would become text too
        elif array.dtype.kind == "T":
            # np.unique takes a missing value of a StringDType for one of the strings.
            array = array.astype(object)
        if array.ndim > 2 or not (array.ndim or argument not in _PREFIXES):
            raise ValueError(f"{argument} has shape {array.shape}. Pass rows by columns.")
        array = array if array.ndim == 2 else array.reshape(-1, 1)
        if hasattr(values, "columns") and hasattr(values, "dtypes"):
            names, dtypes = list(values.columns), list(values.dtypes)
        else:
            names = [getattr(values, "name", None)] * array.shape[1]
            dtypes = [getattr(values, "dtype", array.dtype)] * array.shape[1]
        return cls(array, described(argument, names, dtypes), dtypes)

    @property
    def counted(self) -> Array:
        """Whether each row has a positive weight."""
        return np.ones(len(self.array), dtype=bool) if self.weights is None else self.weights > 0

    @property
    def n_observations(self) -> int:
        """The number of rows with a positive weight, or the sum of whole-number weights."""
        if self.weights is None or (self.weights % 1).any():
            return int(self.counted.sum())
        return int(self.weights.sum())

    def check_known(self, index: int, unknown: Array, levels: list[Any]) -> None:
        """Refuse the ``unknown`` rows of a column, which have none of the fit's ``levels``."""
        if (rows := unknown & self.counted).any():
            raise UnknownLevelError(
                f"{self.columns[index].subject} has the level "
                f"{self.array[rows, index].tolist()[0]!r}, which the fit did not have.",
                f"Use its levels, {levels}, or fit again with these rows.",
                rows,
            )

    def holds_text(self, index: int) -> bool:
        values = self.array[:, index]
        return values.dtype.kind in "SU" or (
            values.dtype == object and any(isinstance(item, str | bytes) for item in values)
        )

    def _holds_levels(self, index: int) -> bool:
        """Say whether a column has text, or categories that are not numbers."""
        numeric = (isinstance(item, Real) or is_missing(item) for item in self.array[:, index])
        declared = self.columns[index].kind == "category" and self.array.dtype == object
        return self.holds_text(index) or (declared and not all(numeric))

    def _text_message(self, index: int) -> str:
        """Refuse this column and every later one that is not numbers."""
        later = filter(self._holds_levels, range(index + 1, len(self.columns)))
        others = ", ".join(self.columns[j].title for j in later)
        return (
            f"{self.columns[index].subject} holds text (strings) or categories, not numbers"
            + f"; so do {others}" * bool(others)
            + ". Only regressors, covariates and the columns of a latent class model may. Use "
            "LatentClassMixture(continuous_features='auto'), keep the numbers with "
            "X.select_dtypes('number'), or if these are numbers, use pandas.to_numeric."
        )

    def numbers(self, index: int) -> Array:
        """Return one column as numbers, with NaN for what is missing."""
        values, column = self.array[:, index], self.columns[index]
        items = values if values.dtype == object else ()
        # A table with other columns turns its dates into numbers or objects on the way to NumPy.
        has_dates = any(isinstance(item, date | time | timedelta) for item in items)
        if has_dates or _TEMPORAL.match(str(self.dtypes[index])):
            raise ValueError(f"{column.subject} holds dates or durations. Convert them to numbers.")
        if self._holds_levels(index):
            refuse_numbers_as_text(column, [a for a in values.tolist() if not is_missing(a)])
            raise ValueError(self._text_message(index))
        if values.dtype != object:
            return values
        return np.array([np.nan if is_missing(item) else item for item in values], dtype=float)

    def block(self, allow_missing: bool = False) -> Block:
        """Return every column as finite numbers, or NaN if allowed and there are several."""
        has_dates = any(_TEMPORAL.match(str(dtype)) for dtype in set(self.dtypes))
        plain = self.array.dtype.kind in "fiub" and not has_dates
        every = map(self.numbers, range(len(self.columns)))
        values = self.array.T if plain or not self.columns else np.array(list(every))
        return check_finite(Block(values, self.columns), allow_missing and len(values) > 1)


def described(argument: str, names: list[Any], dtypes: list[Any]) -> tuple[Column, ...]:
    """Return the description of each column; one without a name is called by its position."""
    kinds, columns = {dtype: _kind(dtype) for dtype in set(dtypes)}, []
    for index, (name, dtype) in enumerate(zip(names, dtypes, strict=True)):
        title = argument if names == [argument] else f"column {name!r}"
        if not (isinstance(name, str) and name):
            name = f"{_PREFIXES[argument]}{index}" if argument in _PREFIXES else argument
            title = argument if len(names) == 1 else f"column {index}"
        columns.append(Column(name, title, argument, kinds[dtype]))
    return tuple(columns)


def refuse_numbers_as_text(column: Column, items: list[Any]) -> None:
    """Raise an error that says what made text of the column, if it is mostly numbers."""
    if reason := why_text(list(dict.fromkeys(map(str, items)))):
        raise ValueError(f"{column.subject} holds {reason}.")


def is_missing(item: Any) -> bool:
    """Say whether an item is NaN, None, or the NA or NaT of pandas."""
    is_nan = isinstance(item, Real) and item != item
    return is_nan or item is None or type(item).__name__ in ("NAType", "NaTType")


def has_missing(values: Any) -> Array:
    """Return whether each row of a list, array or table has a missing or masked item."""
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.dtype.kind in "OT":
        missing = np.array([is_missing(item) or item != item for item in array.flat], dtype=bool)
    else:
        missing = (array != array).ravel()
    if np.ma.is_masked(values):
        missing = missing | values.mask.ravel()
    return np.asarray(missing.reshape(len(array), -1).any(axis=1))


def _kind(dtype: Any) -> Kind:
    found = (kind for kind, name in _KINDS.items() if re.match(name, str(dtype), re.IGNORECASE))
    return next(found, "real")

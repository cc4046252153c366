"""The user's data by role, with the name and kind of every column."""

from collections.abc import Iterable
from itertools import accumulate
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from .._limits import TooFewValuesError
from .._typing import Array
from .batch import collapse

# The roles, in the order in which families expect their columns. "event" is 0 where a time is
# right-censored, "side" is the side of censoring at a fixed limit, and "seen" is 0 where a response
# is missing.
Role = Literal[
    "response",
    "event",
    "trials",
    "exposure",
    "ones",
    "regressors",
    "side",
    "seen",
    "covariates",
    "groups",
]
Kind = Literal["real", "integer", "boolean", "category"]


class Column(NamedTuple):
    """One column that the user passed."""

    name: str  # as tables and plots show it
    title: str  # as messages call it
    argument: str  # the argument that held it, such as "X" or "covariates"
    kind: Kind = "real"
    levels: tuple[Any, ...] = ()  # as the user wrote them, if the column was read as categories
    declared: bool = False  # whether its dtype says that they are categories
    as_indicators: bool = False  # whether they are regressors or covariates

    def with_levels(self, levels: Iterable[Any], as_indicators: bool = False) -> "Column":
        """Return the description of this column, once it has been read as these categories."""
        declared = self.kind == "category"
        return self._replace(levels=tuple(levels), declared=declared, as_indicators=as_indicators)

    @property
    def place(self) -> str:
        """The column and its argument, as in "column 'age' of X"."""
        return self.title if self.title == self.argument else f"{self.title} of {self.argument}"

    @property
    def subject(self) -> str:
        """The place, at the start of a sentence."""
        return self.place.replace("column", "Column", self.title != self.argument)


class Block(NamedTuple):
    """The values of one role. Those that the user did not pass have no ``columns``."""

    values: Array  # (columns, rows)
    columns: tuple[Column, ...] = ()


Table = dict[Role, Block]
Layout = dict[Role, slice]


def constant_block(value: float, n_rows: int) -> Block:
    return Block(np.broadcast_to(float(value), (1, n_rows)))


def n_rows_of(table: Table) -> int:
    return int(table["response"].values.shape[1])


def stack(table: Table) -> tuple[Array, Layout]:
    """Return one (columns, rows) array, and where each role lies in it."""
    blocks = {role: table[role].values for role in get_args(Role) if role in table}
    ends = list(accumulate(map(len, blocks.values())))
    layout = dict(zip(blocks, map(slice, [0, *ends], ends), strict=False))
    return np.vstack(list(blocks.values())) if len(blocks) > 1 else blocks["response"], layout


def own_columns(table: Table) -> Array:
    """Return the columns that a component's density reads: all but groups and covariates."""
    return stack({role: table[role] for role in table.keys() - {"groups", "covariates"}})[0]


def with_nan(table: Table) -> Array:
    """Return the responses, with NaN for what is missing."""
    values = table["response"].values
    return np.where(table["seen"].values, values, np.nan) if "seen" in table else values


def observed_rows(table: Table) -> Array:
    """Return whether each row has any response."""
    seen = table.get("seen", constant_block(1, n_rows_of(table)))
    return np.asarray(seen.values.any(axis=0))


class Rows(NamedTuple):
    """Sorted distinct rows, in the user's units."""

    table: Table
    weights: Array  # for the solver
    # How often each was seen. Weights that are not whole numbers say nothing about that.
    ties: Array
    weight_unit: float = 1.0  # the user's weights divided by the solver's
    squared_weights: Array | None = None  # summed by row; None if the weights are whole numbers

    @classmethod
    def of(cls, table: Table, weights: Array | None) -> "Rows":
        """Merge equal rows, and sum their weights."""
        stacked, layout = stack(table)
        columns, counts = collapse(stacked, weights)
        if len(counts) == 1:
            raise TooFewValuesError(
                "The data are constant: there is only 1 distinct value, so there is no mixture to "
                "fit. Pass data that vary."
            )
        table = {role: Block(columns[place], table[role].columns) for role, place in layout.items()}
        if weights is None or not (weights % 1).any():
            return cls(table, counts, counts)
        # Shares that sum to 1 would make the penalty, which fades as 1/n, overwhelming.
        unit = 1.0 if "groups" in table else min(float(counts.mean()), 1.0)
        ties = collapse(stacked, 1.0 * (weights > 0))[1]
        squares = collapse(stacked, (weights / unit) ** 2)[1]
        return cls(table, counts / unit, ties, unit, squares)

    @property
    def n_columns(self) -> int:
        return len(self.table["response"].values)

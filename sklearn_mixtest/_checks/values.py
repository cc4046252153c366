"""Values that no fit can use. These checks raise errors, before any work is done."""

import numpy as np

from .._data.table import Block, Rows, Table, with_nan
from .._limits import TooFewValuesError
from .._typing import Array
from .codes import code_hint, find_fill_values

# The square of a larger value overflows.
_LARGEST = np.sqrt(np.finfo(float).max)
# The arguments that may hold responses, and when those may be missing.
_WHERE_ALLOWED = {
    "X": "Only a mixture of several columns with no y can take them.",
    "y": "Only a regression with groups= can take them.",
}


def check_finite(block: Block, allow_missing: bool) -> Block:
    """Return the block, unless it holds a value too large to square, or NaN where not allowed."""
    if (
        block.values.dtype.kind != "f"
        or ((sizes := np.abs(block.values, dtype=float)) < _LARGEST).all()
    ):
        return block
    if (infinite := np.isinf(block.values).any(axis=1)).any():
        raise ValueError(
            f"{block.columns[infinite.argmax()].subject} contains infinity. Remove those rows, or "
            "check for a log of zero or a division by zero."
        )
    for row, place in np.argwhere(sizes >= _LARGEST)[:1]:
        raise ValueError(
            f"{block.columns[row].subject} has the value {block.values[row, place]:g}, so "
            "variances overflow. Rescale it; or if it is a fill value, replace it with NaN."
        )
    if not allow_missing:
        column = block.columns[np.isnan(block.values).any(axis=1).argmax()]
        remedy = "Remove those rows."
        if column.argument in _WHERE_ALLOWED:
            remedy = (
                f"{_WHERE_ALLOWED[column.argument]} {remedy} Do not fill in a response, since "
                "filled-in values make false components."
            )
        raise ValueError(f"{column.subject} contains NaN (missing values). {remedy}")
    return block


def check_non_negative(block: Block, model: str, instead: str = "") -> None:
    """Refuse negative values. ``instead`` names a model that takes them."""
    if (least := block.values.min(axis=1)).min() < 0:
        remedy = "do not centre them" + (f", or use {instead}." if instead else ".")
        raise ValueError(
            f"Negative values in data passed to {model}: {block.columns[least.argmin()].place} has "
            f"{least.min():g}. This model takes no negative values; "
            f"{remedy}{code_hint(least.min())}"
        )


def check_whole(block: Block, model: str, instead: str = "") -> None:
    """Refuse values that are not counts. ``instead`` names a model that takes negative values."""
    check_non_negative(block, model, instead)
    for values, column in zip(block.values, block.columns, strict=False):
        if column.kind == "real" and (fractional := values != np.round(values)).any():
            raise ValueError(
                f"{model} needs whole-number counts, but {column.place} has the fractional value "
                f"{values[fractional][0]:.10g}. Pass raw integer counts, not rates or scaled "
                "values."
            )


def check_counts(table: Table, model: str, instead: str) -> Table:
    """Check the responses, and that none exceeds its trials."""
    check_whole(table["response"], model, instead)
    if "trials" in table:
        successes, (trials,) = table["response"].values.max(axis=0), table["trials"].values
        if (successes > trials).any():
            row = int(np.argmax(successes > trials))
            raise ValueError(
                f"Row {row} has {successes[row]:g} successes, which exceeds its {trials[row]:g} "
                "trials. Give the right number of trials."
            )
    return table


def check_observed(table: Table, weights: Array | None) -> tuple[Table, Array | None, int]:
    """Give rows with nothing observed a weight of 0, and count them."""
    if "seen" not in table:
        return table, weights, 0
    seen = table["seen"].values
    weights = np.ones(seen.shape[1]) if weights is None else weights
    if not (observed := seen @ weights).all():
        column = table["response"].columns[observed.argmin()]
        raise ValueError(f"Nothing is observed in {column.place}, which is all NaN. Leave it out.")
    empty = ~seen.any(axis=0) & (weights > 0)
    if seen[:, (weights := weights * ~empty) > 0].all():
        table = {role: block for role, block in table.items() if role != "seen"}
    return table, weights, int(empty.sum())


def check_fill_values(block: Block) -> None:
    """Refuse a value so large that the others in its column are lost in rounding error."""
    for values, column in zip(block.values, block.columns, strict=False):
        if found := find_fill_values(values):
            raise ValueError(
                f"{column.subject} has the value {found[0]:g}, beside which its other values are "
                "lost in rounding error. It looks like a fill value for missing data. Replace it "
                "with NaN, or remove those rows where NaN is refused."
            )


def check_variation(rows: Rows, discrete: bool, allow_constant: bool = False) -> None:
    """Refuse columns that are constant, or so but for a fill value, and counts all at one end."""
    table, values = rows.table, with_nan(rows.table)
    for block in (table | {"response": table["response"]._replace(values=values)}).values():
        check_fill_values(block)
    least, most = np.nanmin(values, axis=1), np.nanmax(values, axis=1)
    if not discrete:
        constant, cause = (least == most) & (not allow_constant), ""
    elif "trials" not in table:
        constant, cause = np.full(len(most), not most.any()), ": every count is zero"
    else:
        # Without regressors, a probability of 0 or 1 is an estimate like any other.
        at_an_end = not most.any() or (values == table["trials"].values).all()
        constant = np.array([at_an_end and "regressors" in table])
        cause = ": every trial failed, or every trial succeeded"
    if constant.any():
        place = table["response"].columns[constant.argmax()].subject
        remedy = "Leave it out." if not constant.all() else "Pass values that vary."
        raise TooFewValuesError(f"{place} is constant{cause}, so no mixture fits it. {remedy}")

"""Whether an outcome or a covariate is one of the mixture's own columns in another form."""

import numpy as np

from .._data.batch import collapse
from .._data.table import Block, stack, with_nan
from .._typing import Array
from .rows_of_fit import RowsOfFit


def own_column(rows: RowsOfFit, values: Array, coded: bool) -> str | None:
    """Name any response that these values of the rows repeat. ``coded`` ones stand for levels."""
    table, weights, order = rows.table, rows.row_weights, rows.memberships.shape[1]
    # The copies of a row agree on any two columns, so only distinct rows are evidence.
    columns, layout = stack(table)
    distinct = collapse(np.vstack([columns, values]), weights * ~np.isnan(values))[0]
    responses = with_nan({role: Block(distinct[place]) for role, place in layout.items()})
    values = distinct[-1]
    for response, column in zip(responses, table["response"].columns, strict=False):
        if _repeats_column(values, response, coded, column.kind == "category", order):
            return column.place
    if "event" in layout and _repeats_column(
        values, distinct[layout["event"]][0], coded, False, order
    ):
        return "event"
    return "a weighted sum of the columns of X" if _combines_columns(values, responses) else None


def _repeats_column(
    values: Array, response: Array, coded: bool, categorical: bool, order: int
) -> bool:
    """Say whether the values recode the response, which has NaN where it is missing."""
    seen = ~np.isnan(response)
    pairs = np.unique([response[seen], values[seen]], axis=1)
    n_pairs, (n_responses, n_values) = pairs.shape[1], (len(np.unique(each)) for each in pairs)
    if min(n_responses, n_values) < 2:
        return False
    one_to_one = n_responses == n_values == n_pairs
    # Numbers match by accident unless they recur. A level's indicator is a function of its item.
    recur = 2 * n_pairs < seen.sum()
    if (one_to_one and (coded or recur)) or (categorical and recur and n_pairs == n_responses):
        return True
    monotone = any(
        (np.diff(pairs[1, np.lexsort((sign * pairs[1], pairs[0]))]) * sign >= 0).all()
        for sign in (1, -1)
    )
    # A rounded or censored copy of a column is a step function of it. But so is a real outcome
    # that well-separated components determine, so a copy must have more steps than components.
    return monotone and (one_to_one or min(n_responses, n_values) > order)


def _combines_columns(values: Array, responses: Array) -> bool:
    """Say whether the values are a linear function of several responses, as a sum score is."""
    complete = ~np.isnan(responses).any(axis=0)
    design, values = responses[:, complete].T.astype(float), values[complete]
    # Some function fits any values if the rows are few.
    if len(responses) < 2 or len(values) < 2 * (1 + len(responses)) or not np.ptp(values):
        return False
    design, values = design - design.mean(axis=0), values - values.mean()
    design /= np.abs(design).max(axis=0) + 1e-300
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    return bool(residuals @ residuals < 1e-12 * (values @ values))

"""Columns that may not be what the model takes them for."""

from itertools import compress

import numpy as np

from .._data.dataset import OrderLimit
from .._data.guesses import BY_ACCIDENT
from .._data.table import Rows, with_nan
from .._families.interfaces.variances import Covariances
from .._solver.problem import Problem
from .._text import count_of, listed
from .._typing import Warnings
from ..exceptions import (
    MissingValueWarning,
    RepeatedRowsWarning,
    SuspectColumnWarning,
)
from .codes import code_warnings, codes_by_column
from .levels import level_warnings

# A column is checked for having too few values only if under this share of the rows observe it.
_SPARSE_SHARE = 0.1


def missing_codes(problem: Problem, rows: Rows) -> Warnings:
    """Warn of values such as 999 that look like codes for a missing value."""
    responses = rows.table["response"]._replace(values=with_nan(rows.table))
    for j, codes in codes_by_column(responses.values[: len(responses.columns)], rows.ties).items():
        problem.data.coded |= {(responses.columns[j].title, code) for code in codes}
    for role, block in {**rows.table, "response": responses}.items():
        if role != "groups":
            yield from code_warnings(*block, rows.ties)


def suspect_levels(problem: Problem, rows: Rows) -> Warnings:
    """Warn of levels that look like missing values, numbers, or spellings of one another."""
    return level_warnings(column for block in rows.table.values() for column in block.columns)


def copied_rows(problem: Problem, rows: Rows) -> Warnings:
    """Warn of rows that recur more than rounding or categories explain."""
    if (copies := problem.data.copies) > 1:
        often = f"{copies:.1f} times on average" if copies % 1 else f"{copies:.0f} times over"
        yield RepeatedRowsWarning(
            f"The rows are repeated {often}, as after a join or a merge, and rounding does not "
            "explain that. Each copy counts as a new observation, which makes false components and "
            "too small errors. Keep one row for each observation, as with drop_duplicates() on the "
            "table with its identifiers."
        )


def row_numbers(problem: Problem, rows: Rows) -> Warnings:
    """Warn of responses that are whole numbers and never repeat, where random draws would."""
    (values, columns), size = rows.table["response"], len(rows.ties)
    whole = (values[:, 0] % 1 == 0) & (rows.ties.max() == 1)
    for own, column in compress(zip(values, columns, strict=False), whole):
        # Row numbers fill most of their range, even after some rows were removed.
        dense = (n_possible := np.ptp(own) + 1) <= 2 * size and not (own % 1).any()
        # This is the birthday problem. No distribution avoids repeats better than the uniform.
        unlikely = dense and np.prod(1 - np.arange(size) / max(n_possible, size)) < BY_ACCIDENT
        if unlikely and len(np.unique(own)) == size:
            yield SuspectColumnWarning(
                f"{column.subject} looks like row numbers or identifiers: whole numbers that never "
                "repeat. They are spread evenly, which a test takes for groups. Leave it out."
            )


def yes_or_no(problem: Problem, rows: Rows) -> Warnings:
    """Warn of responses that hold only 0 and 1, in a continuous model."""
    if problem.family.discrete:
        return
    values, columns = rows.table["response"]
    numeric = [column.kind != "category" for column in columns]
    if (binary := ((values == 0) | (values == 1)).all(axis=1) & numeric).any():
        model = "BinomialMixtureRegression" if "regressors" in rows.table else "LatentClassMixture"
        names = listed([column.title for column in compress(columns, binary)])
        most, reason, error = problem.data.fit_limit
        problem.data.fit_limit = OrderLimit(most, f"{reason} ({model} takes 0 and 1)", error)
        remedy = f"Use {model} for answers of yes or no."
        if problem.data.recording.least_value >= 0:
            remedy = (
                "If it says which times are events, pass it as event=, and the times alone as X."
            )
        yield SuspectColumnWarning(
            f"There are only 0 and 1 in {names}, which a continuous model cannot describe. {remedy}"
        )


def sparse_columns(problem: Problem, rows: Rows, order: int) -> Warnings:
    """Limit the order if a column has too few observed values for each component's variance."""
    if not (problem.data.has_missing and problem.components.has(Covariances)):
        return
    structure = problem.components.via(Covariances).structure
    seen, needed = rows.table["seen"].values.sum(axis=1), structure.least_rows + 1
    if seen.min() >= _SPARSE_SHARE * len(rows.weights):
        return
    column, count = rows.table["response"].columns[seen.argmin()], int(seen.min())
    reason = f"{column.place} has only {count_of(count, 'observed value')}"
    if count < needed and structure.dense:
        raise ValueError(f"The covariances cannot be estimated, as {reason}. Leave it out.")
    problem.data.test_limits.append(OrderLimit(count // needed - 1, f"{reason}; leave it out"))
    if count < needed * (order + 1):
        yield MissingValueWarning(f"Some estimates are unreliable, as {reason}. Leave it out.")

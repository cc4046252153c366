"""Columns that may not be what the model takes them for."""

import numpy as np

from .._data.dataset import OrderLimit
from .._data.table import Rows, with_nan
from .._families.interfaces.variances import Covariances
from .._solver.problem import Problem
from .._text import count_of
from .._typing import Array, Warnings
from ..exceptions import (
    CalibrationWarning,
    MissingValueWarning,
    RepeatedRowsWarning,
    SuspectColumnWarning,
)

# The usual codes for a missing value: ±97, ±98, ±99, ±997 and so on, and a few others. Positive
# 7, 8 and 9 are left out, since they are common as real values.
_NINES = [10**digits - less for digits in range(1, 7) for less in (1, 2, 3)]
_OTHER_CODES = [-88, -888, 888, 8888, -999.9, -99.9, 99.9, 999.9]
_CODES = np.r_[np.negative(_NINES), _NINES[3:], _OTHER_CODES]
# A column is checked for having too few values only if under this share of the rows observe it.
_SPARSE_SHARE = 0.1
# So many whole numbers without a repeat are unlikely to be measurements: if they are consecutive,
# and if they are spread over up to twice their number, as after some rows were removed.
_LEAST_RUN, _LEAST_THINNED_RUN = 15, 40
# True frequencies of finely recorded values are small in the tails. So weights are suspect if at
# most _MOST_SMALL_SHARE of them are below _SMALL_COUNT, among at least _LEAST_ROWS rows.
_SMALL_COUNT, _MOST_SMALL_SHARE, _LEAST_ROWS = 10, 0.1, 30


def code_hint(value: float) -> str:
    """Return a sentence to add to an error if the value is a usual code for a missing one."""
    hint = f" Or is {value:g} a code for a missing value? If so, replace it with NaN."
    return hint if value in _CODES else ""


def find_codes(column: Array, counts: Array) -> list[float]:
    """Return the usual codes for a missing value that stand far outside the other values."""
    if not np.isin([np.nanmin(column), np.nanmax(column)], _CODES).any():
        return []
    coded = np.isin(column, _CODES)
    rest = np.unique(column[~coded & ~np.isnan(column)])
    if len(rest) < 2:
        return []
    found = []
    for code in np.unique(column[coded]):
        distance, repeated = max(rest[0] - code, code - rest[-1]), counts[column == code].sum() >= 3
        if distance > max(np.ptp(rest) * (0.25 if repeated else 1), 5 * np.median(np.diff(rest))):
            found.append(float(code))
    return found


def missing_codes(problem: Problem, rows: Rows) -> Warnings:
    """Warn of values such as 999 that look like codes for a missing value."""
    table = {**rows.table, "response": rows.table["response"]._replace(values=with_nan(rows.table))}
    for role in (role for role in table if role in ("response", "regressors", "covariates")):
        for values, column in zip(*table[role], strict=False):
            if codes := find_codes(values, rows.ties):
                data = problem.data
                data.coded |= {(column.title, code) for code in codes if role == "response"}
                yield MissingValueWarning(
                    f"The value {codes[0]:g} in {column.place} looks like a code for a missing "
                    "value, but counts as a number. If it is one, replace it with NaN; outside "
                    "several columns with no y, remove those rows."
                )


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
    """Warn of responses that look like row numbers or identifiers."""
    if len(rows.ties) < _LEAST_RUN or rows.ties.max() > 1:
        return
    for values, column in zip(*rows.table["response"], strict=False):
        most = len(values) * (2 if len(values) >= _LEAST_THINNED_RUN else 1)
        dense_integers = np.ptp(values) < most and not (values % 1).any()
        if dense_integers and len(np.unique(values)) == len(values):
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
        names = ", ".join(columns[index].title for index in np.flatnonzero(binary)[:4])
        most, reason, error = problem.data.fit_limit
        problem.data.fit_limit = OrderLimit(most, f"{reason} ({model} takes 0 and 1)", error)
        yield SuspectColumnWarning(
            f"There are only 0 and 1 in {names}, which a continuous model cannot describe. Use "
            f"{model} for answers of yes or no."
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
    if count < needed and structure.correlated:
        raise ValueError(f"The covariances cannot be estimated, as {reason}. Leave it out.")
    problem.data.test_limits.append(OrderLimit(count // needed - 1, f"{reason}; leave it out"))
    if count < needed * (order + 1):
        yield MissingValueWarning(f"Some estimates are unreliable, as {reason}. Leave it out.")


def survey_weights(problem: Problem, rows: Rows) -> Warnings:
    """Warn of large weights on values too fine to repeat, which are unlikely to be frequencies."""
    weights = rows.weights * rows.weight_unit
    if len(weights) < _LEAST_ROWS or np.mean(weights < _SMALL_COUNT) > _MOST_SMALL_SHARE:
        return
    for role in rows.table.keys() & {"response", "regressors"}:
        for spacings in (np.diff(np.unique(values)) for values in rows.table[role].values):
            if len(spacings) > len(weights) / 2 and np.median(spacings) > 1.5 * spacings.min():
                yield CalibrationWarning(
                    f"sample_weight looks like survey weights: it is large on values that never "
                    "repeat. The test takes it for frequencies, as if there were "
                    f"{weights.sum():,.0f} observations, so its p-value is far too small. Unless "
                    "they are frequencies, test without them."
                )
                return

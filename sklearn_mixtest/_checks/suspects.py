"""Columns that may not be what the model takes them for."""

from collections.abc import Iterator

import numpy as np

from .._data.dataset import OrderLimit
from .._data.table import Rows, with_nan
from .._families.interfaces.variances import Covariances
from .._solver.problem import Problem
from .._text import count_of
from .._typing import Array
from ..exceptions import (
    CalibrationWarning,
    MissingValueWarning,
    MixtureWarning,
    SuspectColumnWarning,
)

_CODES = np.array(
    [sign * (10**digits - less) for sign in (-1, 1) for digits in range(1, 7) for less in (1, 2, 3)]
)
_CODES = np.append(
    _CODES[(_CODES < 0) | (_CODES > 90)], [-88, -888, 888, 8888, -999.9, -99.9, 99.9, 999.9]
)
# A column is sparse if it has under this share of the rows.
_SPARSE = 0.1
# So many whole numbers without a repeat are no accident: in a run, and over twice their number.
_LEAST_RUN, _LEAST_THINNED_RUN = 15, 40
# Frequencies on fine values are small somewhere: below this, in this share of so many rows.
_SMALL_COUNT, _RAREST, _LEAST_ROWS = 10, 0.1, 30


def code_hint(value: float) -> str:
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
        gap, repeated = max(rest[0] - code, code - rest[-1]), counts[column == code].sum() >= 3
        if gap > max(np.ptp(rest) * (0.25 if repeated else 1), 5 * np.median(np.diff(rest))):
            found.append(float(code))
    return found


def missing_codes(problem: Problem, rows: Rows) -> Iterator[MixtureWarning]:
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


def row_numbers(problem: Problem, rows: Rows) -> Iterator[MixtureWarning]:
    if len(rows.ties) < _LEAST_RUN or rows.ties.max() > 1:
        return
    for values, column in zip(*rows.table["response"], strict=False):
        most = len(values) * (2 if len(values) >= _LEAST_THINNED_RUN else 1)
        if (
            np.ptp(values) < most
            and not (values % 1).any()
            and len(np.unique(values)) == len(values)
        ):
            yield SuspectColumnWarning(
                f"{column.subject} looks like row numbers or identifiers: whole numbers that never "
                "repeat. They are spread evenly, which a test takes for groups. Leave it out."
            )


def yes_or_no(problem: Problem, rows: Rows) -> Iterator[MixtureWarning]:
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


def sparse_columns(problem: Problem, rows: Rows, order: int) -> Iterator[MixtureWarning]:
    """A variance needs a few values in each component, and a covariance more."""
    if not (problem.data.has_missing and problem.components.has(Covariances)):
        return
    seen, needed = (
        rows.table["seen"].values.sum(axis=1),
        problem.components.via(Covariances).structure.least_rows + 1,
    )
    if seen.min() >= _SPARSE * len(rows.weights):
        return
    column, count = rows.table["response"].columns[seen.argmin()], int(seen.min())
    reason = f"{column.place} has only {count_of(count, 'observed value')}"
    if count < needed and problem.components.via(Covariances).structure.correlated:
        raise ValueError(f"The covariances cannot be estimated, as {reason}. Leave it out.")
    problem.data.test_limits.append(OrderLimit(count // needed - 1, f"{reason}; leave it out"))
    if count < needed * (order + 1):
        yield MissingValueWarning(f"Some estimates are unreliable, as {reason}. Leave it out.")


def survey_weights(problem: Problem, rows: Rows) -> Iterator[MixtureWarning]:
    """Note, for tests, large weights on values that are too fine to repeat."""
    weights = rows.weights * rows.weight_unit
    if len(weights) < _LEAST_ROWS or np.mean(weights < _SMALL_COUNT) > _RAREST:
        return
    for role in rows.table.keys() & {"response", "regressors"}:
        for gaps in (np.diff(np.unique(values)) for values in rows.table[role].values):
            if len(gaps) > len(weights) / 2 and np.median(gaps) > 1.5 * gaps.min():
                yield CalibrationWarning(
                    f"sample_weight looks like survey weights: it is large on values that never "
                    "repeat. The test takes it for frequencies, as if there were "
                    f"{weights.sum():,.0f} observations, so its p-value is far too small. Unless "
                    "they are frequencies, test without them."
                )
                return

"""What is doubtful about the data, and how many components they can carry."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._data.dataset import OrderLimit
from .._data.groups import count_outcomes, varies_within
from .._data.table import Rows, Table
from .._families.interfaces.variances import Covariances
from .._solver.problem import Problem
from .._text import count_of
from .._typing import Array
from ..exceptions import (
    DegenerateFitWarning,
    GroupWeightWarning,
    MissingValueWarning,
    MixtureWarning,
)
from .recording import coarse_heaps, late_start, point_masses
from .suspects import missing_codes, row_numbers, sparse_columns, survey_weights, yes_or_no

# In standard units: the width given to directions in which the data have none.
_FLAT_WIDTH = 1e-3

Warnings = Iterator[MixtureWarning]


def check_data(problem: Problem, rows: Rows, order: int) -> None:
    """Add the doubts and limits to the problem's data, for a fit of ``order`` components."""
    problem.data.test_warnings += survey_weights(problem, rows)
    problem.data.warnings += sparse_columns(problem, rows, order)
    suspects = missing_codes, row_numbers, yes_or_no
    recording = point_masses, coarse_heaps, late_start
    for check in (_idle_columns, *suspects, *recording, _unpaired, _collinear, _perfect_line):
        problem.data.warnings += check(problem, rows)
    if (groups := problem.data.groups) is not None:
        problem.data.limit_fit(len(groups.starts), f"there are only {len(groups.starts)} groups")
    for limit in (_few_trials, _few_rows):
        problem.data.warnings += limit(problem, rows, order)


def weight_warnings(table: Table, weights: Array | None, n_empty: int) -> Warnings:
    """Yield the doubts about how the user's own rows are counted."""
    if "groups" in table and weights is not None and (weights[counted := weights > 0] != 1).any():
        varies = varies_within(weights[None, counted], table["groups"].values[0, counted])
        yield GroupWeightWarning(
            f"sample_weight {'varies' if varies else 'is constant'} within a group. It counts the "
            "copies of a row inside its group, and does not weight the group. To count a group "
            "twice, repeat it under a new label."
        )
    if n_empty:
        yield MissingValueWarning(
            f"Nothing is observed in {count_of(n_empty, 'row')} of X. Such rows add nothing, are "
            "not counted in n, and get the weights as their memberships."
        )


def _idle_columns(problem: Problem, rows: Rows) -> Warnings:
    for role, design in problem.data.designs.items():
        if role == "covariates" and not design.kept.any():
            raise ValueError(
                "Every covariate is constant, so none can explain membership. Leave them out."
            )
        if not design.kept.all():
            names = np.array([column.name for column in problem.data.columns[role]])
            yield DegenerateFitWarning(
                f"These {role} are constant, or collinear with earlier ones, and get a slope of 0: "
                f"{', '.join(names[~design.kept])}. Drop them; the model adds its own intercept."
            )


def _correlated(problem: Problem) -> bool:
    family = problem.components
    return family.has(Covariances) and family.via(Covariances).structure.correlated


def _unpaired(problem: Problem, rows: Rows) -> Warnings:
    if _correlated(problem) and problem.data.has_missing:
        seen = problem.data.block("seen")
        for first, second in np.array(problem.data.names)[np.argwhere(seen @ seen.T == 0)[:1]]:
            yield DegenerateFitWarning(
                f"No row has both {first} and {second}, so the data do not determine their "
                "covariance. Use covariance_type='diag' or 'tied_diag'."
            )


def _collinear(problem: Problem, rows: Rows) -> Warnings:
    """Give a least width to any direction in which the data have none."""
    if not _correlated(problem):
        return
    data = problem.data
    columns, weights = data.values(), data.row_weights
    if data.has_missing:
        complete = ~np.isnan(columns).any(axis=0)
        if complete.sum() <= len(columns) < len(weights):
            return
        columns, weights = columns[:, complete], weights[complete]
    columns = columns - (columns @ weights / max(weights.sum(), 1e-300))[:, None]
    if not np.linalg.eigvalsh((columns * weights) @ columns.T)[0] >= 2e-14 * weights.sum() > 0:
        data.batch = replace(data.batch, floor=np.maximum(data.batch.floor, _FLAT_WIDTH))
        yield DegenerateFitWarning(
            "The columns of X are collinear, or outnumber its rows, so the likelihood depends on "
            "an arbitrary least width. Drop the redundant columns, or use covariance_type='diag'."
        )


def _perfect_line(problem: Problem, rows: Rows) -> Warnings:
    if "regressors" not in (data := problem.data).layout or problem.family.discrete:
        return
    (y,), design = data.block("response"), np.vstack([data.block("ones"), data.block("regressors")])
    if np.abs(y - np.linalg.lstsq(design.T, y, rcond=None)[0] @ design).max() < 1e-9:
        reason = "one line is a perfect fit to y, with no error left"
        data.test_limits.append(OrderLimit(0, reason))
        yield DegenerateFitWarning(
            f"The variances are meaningless, as {reason}. Check that y is not derived from X."
        )


def _few_trials(problem: Problem, rows: Rows, order: int) -> Warnings:
    """Successes out of few trials can identify only so many parameters."""
    data, table, width = problem.data, rows.table, rows.n_columns
    if "trials" not in table:
        return
    (trials,), groups = table["trials"].values, np.arange(len(rows.weights))
    if "regressors" not in table:
        # No more parameters than a row has outcomes, less one.
        most = int(trials.max())
        reason = f"a count out of {most} trials can identify only so many components"
        data.limit_fit(max((most + 1) ** min(width, 20) // (width + 1), 1), reason)
        if width == 1:
            reason = f"{most} trials cannot identify its split (m components need 3m - 1 trials)"
            data.test_limits.append(OrderLimit((most + 1) // 3, reason))
        return
    if "groups" in table:
        trials, groups = trials * rows.weights, table["groups"].values[0].astype(np.intp)
    design = table["regressors"].values
    if np.bincount(groups, trials).max() <= 1:
        reason = "single yes-or-no outcomes cannot identify a mixture; pass trials= or groups="
        data.test_limits.append(OrderLimit(0, reason))
        if order > 1:
            yield DegenerateFitWarning(f"The fit is unreliable: {reason}.")
    elif np.unique(design, axis=1).shape[1] < 10 * problem.components.count_parameters(order + 1):
        outcomes = round(count_outcomes(design, trials, groups))
        reason = f"these trials and regressors can identify only {outcomes} probabilities"
        yield from _limit_parameters(problem, order, outcomes, reason)


def _few_rows(problem: Problem, rows: Rows, order: int) -> Warnings:
    if "regressors" in rows.table:
        reason = f"{len(rows.weights)} distinct rows are too few for so many regressors"
        yield from _limit_parameters(problem, order, len(rows.weights) - 1, reason)


def _limit_parameters(problem: Problem, order: int, most: int, reason: str) -> Warnings:
    """Note the order past which the model has more than ``most`` parameters."""
    one, two = map(problem.components.count_parameters, (1, 2))
    carried, limits = (most - one) // (two - one) + 1, problem.data.test_limits
    already = any(order > limit.most + 1 for limit in limits)
    limits.append(OrderLimit(carried - 1, reason))
    if order > carried and not already:
        yield DegenerateFitWarning(
            f"The model has more parameters than it can carry: {reason}. Use fewer."
        )

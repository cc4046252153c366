"""Warnings about the data, and limits on the number of components that they can support."""

from dataclasses import replace

import numpy as np

from .._data.dataset import Dataset, OrderLimit
from .._data.groups import count_outcomes
from .._data.table import Rows, Table
from .._families.components.ridged_normal import RidgedNormal
from .._families.interfaces.variances import Covariances
from .._solver.problem import Problem
from .._text import count_of
from .._typing import Warnings
from ..exceptions import DegenerateFitWarning, MissingValueWarning
from .recording import coarse_heaps, point_masses
from .suspects import (
    copied_rows,
    missing_codes,
    row_numbers,
    sparse_columns,
    suspect_levels,
    yes_or_no,
)
from .truncation import late_start

# The floor on standard deviations, in standard units, if the columns are collinear. Its value is
# arbitrary: it only keeps the likelihood finite, and a warning says so.
_COLLINEAR_FLOOR = 1e-3


def check_data(problem: Problem, rows: Rows, order: int) -> None:
    """Add warnings and order limits to the problem's data, for a fit of ``order`` components."""
    problem.data.warnings += sparse_columns(problem, rows, order)
    suspects = copied_rows, suspect_levels, missing_codes, row_numbers, yes_or_no
    recording = point_masses, coarse_heaps, late_start
    for check in (_redundant_columns, *suspects, *recording, _unpaired, _collinear, _perfect_fit):
        problem.data.warnings += check(problem, rows)
    if (groups := problem.data.groups) is not None:
        problem.data.limit_fit(len(groups.starts), f"there are only {len(groups.starts)} groups")
    for limit in (_few_trials, _few_rows):
        problem.data.warnings += limit(problem, rows, order)


def empty_row_warnings(table: Table, n_empty: int) -> Warnings:
    """Say how many rows were left out because nothing is observed in them."""
    if n_empty and "regressors" in table:
        yield MissingValueWarning(
            f"y is missing in {count_of(n_empty, 'row')}, which the fit leaves out; it uses the "
            "other rows of their groups. Whether y is missing must not depend on its own value."
        )
    elif n_empty:
        yield MissingValueWarning(
            f"Nothing is observed in {count_of(n_empty, 'row')} of X. Such rows add nothing, are "
            "not counted in n, and get the weights as their memberships."
        )


def _redundant_columns(problem: Problem, rows: Rows) -> Warnings:
    """Warn of regressors and covariates that were dropped as constant or collinear."""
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


def _dense(problem: Problem) -> bool:
    family = problem.components
    return family.has(Covariances) and family.via(Covariances).structure.dense


def _unpaired(problem: Problem, rows: Rows) -> Warnings:
    """Warn of the first two columns that are never observed together."""
    if _dense(problem) and problem.data.has_missing:
        seen = problem.data.block("seen")
        for first, second in np.array(problem.data.names)[np.argwhere(seen @ seen.T == 0)[:1]]:
            yield DegenerateFitWarning(
                f"No row has both {first} and {second}, so the data do not determine their "
                "covariance. Use covariance_type='diag' or 'tied_diag'."
            )


def is_collinear(data: Dataset) -> bool:
    """Say whether the columns are collinear, as far as the complete rows can show."""
    columns, weights = data.values(), data.row_weights
    if data.has_missing:
        complete = ~np.isnan(columns).any(axis=0)
        if complete.sum() <= len(columns) < len(weights):
            return False
        columns, weights = columns[:, complete], weights[complete]
    columns = columns - (columns @ weights / max(weights.sum(), 1e-300))[:, None]
    return not np.linalg.eigvalsh((columns * weights) @ columns.T)[0] >= 2e-14 * weights.sum() > 0


def _collinear(problem: Problem, rows: Rows) -> Warnings:
    """Warn of collinear columns, and put a floor under the standard deviations."""
    ridged = problem.family.has(RidgedNormal) and problem.family.via(RidgedNormal).ridge.any()
    if _dense(problem) and not ridged and is_collinear(data := problem.data):
        data.batch = replace(data.batch, floor=np.maximum(data.batch.floor, _COLLINEAR_FLOOR))
        yield DegenerateFitWarning(
            "The columns of X are collinear, or outnumber its rows, so the likelihood depends on "
            "an arbitrary least width. Drop the redundant columns, or use covariance_type='auto'."
        )


def _perfect_fit(problem: Problem, rows: Rows) -> Warnings:
    """Warn, and allow no test, if one regression leaves no residuals."""
    if "regressors" not in (data := problem.data).layout or problem.family.discrete:
        return
    (y,), design = data.block("response"), np.vstack([data.block("ones"), data.block("regressors")])
    if np.abs(y - np.linalg.lstsq(design.T, y, rcond=None)[0] @ design).max() < 1e-9:
        reason = "one regression is a perfect fit to y, with no error"
        data.test_limits.append(OrderLimit(0, reason))
        yield DegenerateFitWarning(
            f"The variances are meaningless, as {reason}. Check that y is not derived from X."
        )


def _few_trials(problem: Problem, rows: Rows, order: int) -> Warnings:
    """Limit the order of a binomial model, since few trials identify only few parameters."""
    data, table, width = problem.data, rows.table, rows.n_columns
    if "trials" not in table:
        return
    (trials,), groups = table["trials"].values, np.arange(len(rows.weights))
    if "regressors" not in table:
        # The parameters must be fewer than the possible outcomes of a row.
        most = int(trials.max())
        reason = f"a count out of {most} trials can identify only so many components"
        one, two = map(problem.components.count_parameters, (1, 2))
        n_common = 2 * one - two + 1  # the parameters that all components share
        data.limit_fit(max(((most + 1) ** min(width, 20) - n_common) // (two - one), 1), reason)
        if width == 1:
            needed = f"{two - one + 1}m" + f" - {1 - n_common}" * (n_common < 1)
            reason = f"{most} trials cannot identify its split (m components need {needed} trials)"
            data.test_limits.append(OrderLimit((most + 1 - n_common) // (two - one + 1), reason))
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
    """Limit the order of a regression, which needs more distinct rows than parameters."""
    if "regressors" in rows.table:
        reason = f"{len(rows.weights)} distinct rows are too few for so many regressors"
        yield from _limit_parameters(problem, order, len(rows.weights) - 1, reason)


def _limit_parameters(problem: Problem, order: int, most: int, reason: str) -> Warnings:
    """Limit tests to orders with at most ``most`` parameters, and warn if the fit has more."""
    one, two = map(problem.components.count_parameters, (1, 2))
    most_components, limits = (most - one) // (two - one) + 1, problem.data.test_limits
    already = any(order > limit.most + 1 for limit in limits)
    limits.append(OrderLimit(most_components - 1, reason))
    if order > most_components and not already:
        yield DegenerateFitWarning(
            f"The model has more parameters than it can carry: {reason}. Use fewer."
        )

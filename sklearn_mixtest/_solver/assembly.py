"""A problem's parts combine freely: its components, the grouping of rows, and the weights."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._data.dataset import Rows
from .._data.design import Design
from .._data.groups import Groups, line_up
from .._families.base import Family
from .._families.covariates import WithCovariates
from .._families.grouped import Grouped
from .._typing import Array
from .inference import memberships
from .problem import Problem


def assemble(
    read: Callable[[Rows], Problem],
    table: Array,
    weights: Array | None,
    *,
    has_gaps: bool = False,
    groups: Array | None = None,
    covariates: Array | None = None,
    covariate_names: Sequence[str] = (),
) -> Problem:
    """Let ``read`` make the problem of the distinct rows, then add groups and covariates."""
    extras = [values for values in (covariates, groups) if values is not None]
    rows = Rows.of(np.vstack([table, *extras]) if extras else table, weights)
    index, z = (
        None if groups is None else rows.columns[-1],
        rows.columns[len(table) :][: len(covariate_names)],
    )
    if index is not None:
        rows = rows._replace(weights=rows.weights * rows.weight_unit, weight_unit=1.0, groups=index)
    problem = read(rows._replace(columns=rows.columns[: len(table)], has_gaps=has_gaps))
    family, data = problem.family.with_gaps() if has_gaps else problem.family, problem.data
    data.weight_unit = rows.weight_unit
    if index is not None:
        order, layout = line_up(data.sample.columns[0], rows.weights, index)
        family, z, n_groups = Grouped(family, layout), z[:, order], len(layout.starts)
        data.sample = replace(
            data.sample, columns=data.sample.columns[..., order], weights=np.ones((1, n_groups))
        )
        data.limit_fit(n_groups, f"there are only {n_groups} groups")
    if len(z):
        by_observation = z if family.groups is None else z[:, family.groups.starts]
        data.covariates = design = Design.of(
            by_observation, data.sample.weights[0], covariate_names
        )
        if not design.kept.any():
            raise ValueError(
                "Every covariate is constant, so none can explain membership. Leave them out."
            )
        data.doubts += design.doubts("covariates")
        columns = np.vstack([data.sample.columns[0], design.standardize(z)[1:]])
        family, data.sample = (
            WithCovariates(family, int(design.kept.sum())),
            replace(data.sample, columns=columns[None]),
        )
    return replace(problem, family=family)


def assembled_memberships(
    family: Family,
    theta: Array,
    table: Array,
    groups: Array | None,
    copies: Array,
    covariates: Array | None,
) -> tuple[Array, Array]:
    """Return the memberships and log-density of each row, or of each numbered group."""
    if covariates is not None:
        table = np.vstack([table, covariates])
    if groups is not None:
        order = np.argsort(groups, kind="stable")
        family, table = Grouped(family, Groups.of(groups[order], copies[order])), table[:, order]
    return memberships(
        family if covariates is None else WithCovariates(family, len(covariates)), theta, table
    )

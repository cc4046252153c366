"""Wrap a family in the options that the data need: missing values, groups and covariates."""

import numpy as np

from .._data.groups import Groups
from .._data.table import Layout, Table, stack
from .._families.base import Family
from .._families.interfaces.description import MissingValues
from .._families.options.covariates import WithCovariates
from .._families.options.grouped import Grouped, WholeGroups
from .._typing import Array
from .responsibilities import memberships


def with_options(family: Family, layout: Layout, groups: Groups | None) -> Family:
    """Return the family wrapped so that it reads columns in this layout."""
    if "seen" in layout:
        family = family.via(MissingValues).with_missing()
    if groups is not None and family.has(WholeGroups):
        family = family.via(WholeGroups).with_groups(groups)
    elif groups is not None:
        family = Grouped(family, groups)
    if place := layout.get("covariates"):
        family = WithCovariates(family, place.stop - place.start)
    return family


def table_memberships(
    family: Family, theta: Array, table: Table, copies: Array
) -> tuple[Array, Array]:
    """Return the memberships and log-density of each row, or of each group if there are groups.

    ``copies`` is the number of times that each row counts within its group.
    """
    columns, layout = stack({role: block for role, block in table.items() if role != "groups"})
    groups = None
    if "groups" in table or family.has(WholeGroups):
        labels = table["groups"].values[0] if "groups" in table else np.arange(len(copies))
        order = np.argsort(labels, kind="stable")
        copies = copies if "groups" in table else np.ones_like(copies)
        groups, columns = Groups.of(labels[order], copies[order]), columns[:, order]
    return memberships(with_options(family, layout, groups), theta, columns)

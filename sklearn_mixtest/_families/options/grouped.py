"""Any family, for groups of rows that belong to one component together.

The columns hold every row, and the batch's weights are those of the groups.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from ..._data.dataset import Dataset
from ..._data.groups import Groups
from ..._typing import Array, Rng
from ..base import Constraints, Family, Interface
from ..interfaces.derivatives import Curvature, Quadratic
from ..interfaces.testing import AsymptoticTheory, Homogeneity
from .base import Option


class WholeGroups(Interface):
    """A density of whole groups, whose rows depend on each other. `Grouped` serves the others."""

    @abstractmethod
    def with_groups(self, groups: Groups) -> Family:
        """Return a copy of this family for data in these groups."""


class Grouping(Option):
    """An observation is a group of rows, which cannot be cut or reordered."""

    groups: Groups

    def inner_mass(self, mass: Array) -> Array:
        return self.groups.spread(mass) * self.groups.copies

    def log_base(self, columns: Array) -> Array:
        return self.groups.total(self.inner.log_base(columns))

    def geometry(self, columns: Array) -> Array:
        sizes = self.groups.total(np.ones(columns.shape[2]))
        return self.groups.total(self.inner.geometry(columns)) / sizes


class Grouped(Grouping, Curvature, Homogeneity, AsymptoticTheory):
    """A group's log-density is the sum of its rows'."""

    subject = "groups"

    def __init__(self, inner: Family, groups: Groups) -> None:
        super().__init__(inner, n_added_columns=0)
        self.groups, self.n_exact_steps = groups, inner.n_exact_steps

    def inner_statistics(self, statistics: Array) -> Array:
        return statistics[..., 1:]

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        log_density, residual = self.inner.evaluate(params, columns)
        return self.groups.total(log_density), residual

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        """Put the count of groups before the inner statistics, which count rows."""
        of_rows = self.inner.statistics(self.inner_mass(mass), residual, columns)
        return np.concatenate([mass.sum(axis=2, keepdims=True), of_rows], axis=2)

    def derivatives(self, params: Array, statistics: Array, constraints: Constraints) -> Quadratic:
        inner = self.inner.via(Curvature)
        return inner.derivatives(*self.inner_sums(params, statistics, constraints))

    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        by_row = np.empty((*params.shape, columns.shape[2]))
        self.inner.via(Curvature).scores(params, residual, columns, by_row)
        out[...] = self.groups.total(by_row)

    def hidden_information(
        self, params: Array, mass: Array, residual: Any, columns: Array
    ) -> Array | float:
        inner = self.inner.via(Curvature)
        return inner.hidden_information(params, self.inner_mass(mass), residual, columns)

    def homogeneity_score(self, params: Array, residual: Any, columns: Array) -> Array:
        slope, information = self.inner.via(Homogeneity).intercept_derivatives(residual, columns)
        return self.groups.total(slope) ** 2 - self.groups.total(information)

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        return self.inner.draw(params, self.groups.spread(labels), columns, rng)

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        given = self.inner.via(Homogeneity).score_arguments(params, columns, data)
        if self.groups.sizes.max() == 1:
            return given
        if "trials" not in given:
            raise ValueError(
                "With groups, a score_function is for binomial models. Leave it at None."
            )
        return {name: self.groups.padded(values) for name, values in given.items()}


def groups_of(family: Family) -> Groups | None:
    """Return the family's groups, or None if an observation is a single row."""
    return next((each.via(Grouping).groups for each in family.layers if each.has(Grouping)), None)

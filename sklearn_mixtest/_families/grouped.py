"""Any regression family, for groups of rows that belong to one component together.

One observation is a group, as `side_by_side` lays it out.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.dataset import Dataset
from .._data.sample import Sample
from .._typing import Array
from ..exceptions import MixtureWarning
from .base import Family, Limits
from .wrapper import Wrapper


class Grouped(Wrapper):
    """A group's log-density is the sum of its members'."""

    def __init__(self, inner: Family, n_columns: int) -> None:
        super().__init__(inner)
        self.n_columns, self.tabulable = n_columns, False

    def _members(self, columns: Array) -> tuple[Array, Array]:
        """Return every member as a row, and (runs, 1, members, groups): which are present."""
        table = columns.reshape(len(columns), self.n_columns + 1, -1, columns.shape[-1])
        return table[:, :-1].reshape(len(columns), self.n_columns, -1), table[:, -1:]

    @staticmethod
    def _total(values: Array, present: Array) -> Array:
        """Sum (runs, any, rows) over the members of each group."""
        return (values.reshape(*values.shape[:2], *present.shape[2:]) * present).sum(axis=2)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        rows, present = self._members(columns)
        log_density, residual = self.inner.evaluate(params, rows)
        return self._total(log_density, present), residual

    def log_base(self, columns: Array) -> Array:
        rows, present = self._members(columns)
        return self._total(self.inner.log_base(rows)[:, None], present)[:, 0]

    def statistics(self, mass: Array, residual: Array, columns: Array) -> Array:
        rows, present = self._members(columns)
        by_member = (mass[:, :, None] * present).reshape(*mass.shape[:2], -1)
        statistics = self.inner.statistics(by_member, residual, rows)
        statistics[..., 0] = mass.sum(axis=2)
        return statistics

    def scores(self, params: Array, residual: Array, columns: Array, out: Array) -> None:
        rows, present = self._members(columns)
        by_member = np.empty((*params.shape, rows.shape[2]))
        self.inner.scores(params, residual, rows, by_member)
        flat = by_member.reshape(len(params), -1, rows.shape[2])
        out[...] = self._total(flat, present).reshape(out.shape)

    def homogeneity_score(self, params: Array, residual: Array, columns: Array) -> Array:
        rows, present = self._members(columns)
        slope, information = self.inner.intercept_derivatives(residual, rows)
        return self._total(slope, present) ** 2 - self._total(information, present)

    def geometry(self, columns: Array) -> Array:
        return self.inner.geometry(self._total(*self._members(columns)))

    def draw(self, params: Array, labels: Array, columns: Array, rng: np.random.Generator) -> Array:
        rows, present = self._members(columns[None])
        drawn = self.inner.draw(params, np.tile(labels, present.shape[2]), rows[0], rng)
        return np.vstack([drawn.reshape(-1, columns.shape[1]), present[0, 0]])

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        rows, present = self._members(columns[None])
        given = self.inner.score_arguments(params, rows[0], data)
        shape = present.shape[2:] if present.shape[2] > 1 else present.shape[3:]
        return {name: values.reshape(shape) for name, values in given.items()}

    def doubts(
        self, theta: Array, limits: Limits, mass: Array, data: Dataset
    ) -> list[MixtureWarning]:
        rows, present = self._members(data.sample.columns)
        members = Sample.single(rows[0], present.ravel())
        return self.inner.doubts(
            theta, limits, np.tile(mass, present.shape[2]), replace(data, sample=members)
        )

    def neutral(self, sample: Sample) -> Array:
        return self.inner.neutral(
            replace(sample, columns=self._total(*self._members(sample.columns)))
        )

"""Any regression family, for groups of rows that belong to one component together.

The columns hold every row, and the sample's weights are those of the groups.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.dataset import Dataset
from .._data.groups import Groups
from .._data.sample import Sample
from .._typing import Array
from ..exceptions import MixtureWarning
from .base import Family, Limits
from .wrapper import Wrapper


class Grouped(Wrapper):
    """A group's log-density is the sum of its rows'."""

    groups: Groups

    def __init__(self, inner: Family, groups: Groups) -> None:
        super().__init__(inner)
        self.groups = groups
        self.tabulable = self.normal_errors = self.two_sided_homogeneity = False

    def _rows(self, sample: Sample) -> Sample:
        return replace(sample, weights=self._row_mass(sample.weights))

    def _row_mass(self, mass: Array) -> Array:
        return self.groups.spread(mass) * self.groups.copies.astype(mass.dtype)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        log_density, residual = self.inner.evaluate(params, columns)
        return self.groups.total(log_density), residual

    def log_base(self, columns: Array) -> Array:
        return self.groups.total(self.inner.log_base(columns))

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        """Put the count of groups before the inner statistics, which count rows."""
        of_rows = self.inner.statistics(self._row_mass(mass), residual, columns)
        return np.concatenate([mass.sum(axis=2, keepdims=True), of_rows], axis=2)

    def maximize(self, params: Array, statistics: Array, limits: Limits) -> Array:
        return self.inner.maximize(params, statistics[..., 1:], limits)

    def derivatives(self, params: Array, statistics: Array, limits: Limits) -> tuple[Array, Array]:
        return self.inner.derivatives(params, statistics[..., 1:], limits)

    def gradient(self, params: Array, statistics: Array, limits: Limits | None) -> Array:
        return self.inner.gradient(params, statistics[..., 1:], limits)

    def tighten_prior_variance(self, limits: Limits, params: Array, statistics: Array) -> Array:
        return self.inner.tighten_prior_variance(limits, params, statistics[..., 1:])

    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        by_row = np.empty((*params.shape, columns.shape[2]), out.dtype)
        self.inner.scores(params, residual, columns, by_row)
        out[...] = self.groups.total(by_row)

    def hidden_information(
        self, params: Array, mass: Array, residual: Any, columns: Array
    ) -> Array | float:
        return self.inner.hidden_information(params, self._row_mass(mass), residual, columns)

    def homogeneity_score(self, params: Array, residual: Any, columns: Array) -> Array:
        slope, information = self.inner.intercept_derivatives(residual, columns)
        return self.groups.total(slope) ** 2 - self.groups.total(information)

    def geometry(self, columns: Array) -> Array:
        return self.groups.total(self.inner.geometry(columns)) / self.groups.total(
            np.ones(columns.shape[2])
        )

    def neutral(self, sample: Sample) -> Array:
        return self.inner.neutral(self._rows(sample))

    def probes(self, params: Array, sample: Sample, rng: np.random.Generator) -> Array | None:
        return self.inner.probes(params, self._rows(sample), rng)

    def draw_labels(self, theta: Array, columns: Array, rng: np.random.Generator) -> Array:
        return self.inner.draw_labels(theta, columns[:, self.groups.starts], rng)

    def draw(self, params: Array, labels: Array, columns: Array, rng: np.random.Generator) -> Array:
        return self.inner.draw(params, self.groups.spread(labels), columns, rng)

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        given = self.inner.score_arguments(params, columns, data)
        if self.groups.sizes.max() == 1:
            return given
        if "trials" not in given:
            raise ValueError(
                "With groups, a score_function is for binomial models. Leave it at None."
            )
        return {name: self.groups.padded(values) for name, values in given.items()}

    def doubts(
        self, theta: Array, limits: Limits, mass: Array, data: Dataset
    ) -> list[MixtureWarning]:
        rows = replace(data, sample=self._rows(data.sample))
        return self.inner.doubts(theta, limits, self._row_mass(mass), rows)

"""Groups reduced to one row of sufficient statistics each, which gives the same E-step faster."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from ..._data.batch import Batch, collapse
from ..._data.groups import Groups
from ..._typing import Array
from ..base import Family
from ..components.generalized_linear import Canonical
from ..components.normal_regression import NormalRegression
from .grouped import Grouped

# Counts are summed in a table of groups by distinct regressors. With more cells than this for each
# row of the data, the table is too empty to save work.
_MOST_CELLS_A_ROW = 4
# A row with more products than this would take too much memory.
_MOST_PRODUCTS = 210


class _Summed(Grouped):
    """The M-step is that of the rows. Only the E-step differs."""

    @abstractmethod
    def row_statistics(self, sums: Array, residual: Any) -> Array:
        """Return the inner family's statistics, from (runs, components, sums)."""

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        of_rows = self.row_statistics(mass @ columns.swapaxes(1, 2), residual)
        return np.concatenate([mass.sum(axis=2, keepdims=True), of_rows], axis=2)

    def hidden_information(
        self, params: Array, mass: Array, residual: Any, columns: Array
    ) -> Array | float:
        return 0.0


class _SummedNormal(_Summed):
    """Columns: each group's sums of products of 1, the regressors and the response."""

    inner: NormalRegression

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        return self.inner.coefficients(params) @ columns, params

    def row_statistics(self, sums: Array, residual: Any) -> Array:
        return self.inner.from_moments(sums, residual)

    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        slopes = self.inner.coefficient_slopes(params)
        out[...] = (slopes.reshape(len(params), -1, columns.shape[1]) @ columns).reshape(out.shape)


class _SummedCounts(_Summed):
    """Columns: a group's counts and sizes at each row of ``design``, its rows, and a constant."""

    inner: Canonical

    def __init__(self, inner: Family, groups: Groups, design: Array) -> None:
        super().__init__(inner, groups)
        self.design, self.products = design, (design[:, None] * design).reshape(-1, design.shape[1])

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        predictor = params @ self.design
        cumulant, *moments = self.inner.cumulant(predictor)
        linear = np.concatenate([predictor, -cumulant], axis=2) @ columns[:, :-2]
        return linear + columns[:, -1:], moments

    def row_statistics(self, sums: Array, residual: Any) -> Array:
        (counts, sizes), (mean, variance) = np.split(sums[..., :-2], 2, axis=2), residual
        parts = (counts - sizes * mean) @ self.design.T, (sizes * variance) @ self.products.T
        return np.concatenate([sums[..., -2:-1], *parts], axis=2)

    def scores(self, params: Array, residual: Any, columns: Array, out: Array) -> None:
        design = self.design
        counts, sizes = np.split(columns[:, :-2], 2, axis=1)
        expected = (residual[0][:, :, None] * design).reshape(len(params), -1, design.shape[1])
        np.subtract((design @ counts)[:, None], (expected @ sizes).reshape(out.shape), out=out)


def summed(family: Grouped, batch: Batch) -> tuple[Family, Batch] | None:
    """Return the family and the batch of sums, or None if there are none or they save no work."""
    inner, groups, columns = family.inner, family.groups, batch.columns
    if inner.has(NormalRegression):
        if inner.via(NormalRegression).products.n_entries > _MOST_PRODUCTS:
            return None
        sums = groups.total(inner.via(NormalRegression).features(columns))
        return _SummedNormal(inner, groups), replace(batch, columns=sums)
    if not inner.has(Canonical) or (columns[:, 2:] != columns[:1, 2:]).any():
        return None
    design, which = np.unique(columns[0, 2:], axis=1, return_inverse=True)
    if design.shape[1] * len(groups.starts) > _MOST_CELLS_A_ROW * columns.shape[2]:
        return None
    at = which.ravel() == np.arange(design.shape[1])[:, None]
    sums = groups.total(columns[:, :2, None] * at).reshape(len(batch), -1, len(groups.starts))
    # What `evaluate` has beyond the linear terms is its value where the coefficients are zero.
    at_zero = family.evaluate(np.zeros((len(batch), 1, family.n_params)), columns)[0]
    rest = at_zero + inner.via(Canonical).cumulant(np.zeros(1))[0] * groups.total(columns[:, 1:2])
    tables = np.concatenate([sums, groups.total(columns[:, 2:3]), rest], axis=1)
    singles = [Batch.single(*collapse(*each)) for each in zip(tables, batch.weights, strict=True)]
    return _SummedCounts(inner, groups, design), replace(Batch.stack(singles), floor=batch.floor)

"""Normal regression. Parameters: intercept, slopes, log variance.

Columns: the response, a column of ones, then the regressors.
"""

from typing import Any

import numpy as np

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Constraints
from ..covariances.full import Full
from ..interfaces.derivatives import Quadratic
from ..interfaces.least_squares import LeastSquares
from ..interfaces.starts import Splits
from ..numerics.arrays import TINY, child_shifts, row_dot
from ..numerics.linear import batch_last, coefficient_step, split_directions, weighted_gram
from .normal import NormalErrors

# The number of candidates for a new component. More would find small components more often, and
# would take longer to score.
_N_PROBES = 48


class NormalRegression(NormalErrors, Splits, LeastSquares):
    """Linear regressions with normal errors."""

    def __init__(self, shared_slopes: Array, common_variance: bool = False) -> None:
        super().__init__(np.append(False, shared_slopes), common_variance)
        self.n_slopes, self.n_coefficients = int((~shared_slopes).sum()), self.n_params - 1
        # A second step recovers the digits that a nearly perfect fit cancels.
        self.n_exact_steps = None if shared_slopes.any() else 2
        self.products = Full(self.n_params)
        self._directions = split_directions(self.shared[:-1])

    def features(self, columns: Array) -> Array:
        """Return the products of 1, the regressors and the response, which a group can sum."""
        products = self.products.products(np.roll(columns, -1, axis=1).swapaxes(0, 1))
        return np.ascontiguousarray(products.swapaxes(0, 1))

    def cancellation(self, params: Array) -> Array:
        """Return the size of the terms that cancel, if a log-density comes from `features`."""
        return np.asarray((self._residual_form(params) ** 2).sum(axis=0))

    @staticmethod
    def _residual_form(params: Array) -> Array:
        """Return the weights of 1, x and y in a standardised residual, along the first axis."""
        form = np.negative(params.transpose(2, 0, 1), order="C")
        unit = np.exp(0.5 * form[-1])
        form[-1] = 1
        return np.multiply(form, unit, out=form)

    def coefficients(self, params: Array) -> Array:
        """Return the weights of `features` in the log-density."""
        table = self.products.products(self._residual_form(params))
        table *= -0.5 * self.products.multiplicity[:, None, None]
        table[0] -= 0.5 * params[..., -1]
        return table.transpose(1, 2, 0)

    def coefficient_slopes(self, params: Array) -> Array:
        """Return (runs, components, parameters, features): the derivatives of `coefficients`."""
        form, index = self._residual_form(params), self.products.index
        slopes = np.zeros((self.n_params, self.products.n_entries, *params.shape[:2]))
        slopes[np.arange(self.n_params - 1)[:, None], index[:-1]] = form * form[-1]
        slopes[-1] = self.products.products(form) * self.products.multiplicity[:, None, None] / 2
        slopes[-1, 0] -= 0.5
        return slopes.transpose(2, 3, 0, 1)

    def from_moments(self, moments: Array, params: Array) -> Array:
        """Turn weighted sums of `features` into `statistics`."""
        form, matrix = self._residual_form(params), moments.transpose(2, 0, 1)[self.products.index]
        crossed = np.einsum("ijrk,jrk->irk", matrix, form)
        crossed[-1] = (crossed * form).sum(axis=0)
        gram = matrix[:-1, :-1].reshape(-1, *params.shape[:2])
        return np.concatenate([gram, crossed]).transpose(1, 2, 0)

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        return self.evaluate_response(params, columns[:, :1], columns)

    def evaluate_response(
        self, params: Array, response: Array, columns: Array
    ) -> tuple[Array, Array]:
        deviation = response - params[..., :-1] @ columns[:, 1:]
        return self._standardize(deviation, params[..., -1:])

    def statistics(self, mass: Array, residual: Array, columns: Array) -> Array:
        """Return the weighted X'X, X'z and z'z, where z are the standardised residuals."""
        design = columns[:, 1:]
        weighted = mass * residual
        parts = (
            weighted_gram(mass, design),
            weighted @ design.transpose(0, 2, 1),
            row_dot(weighted, residual)[..., None],
        )
        return np.concatenate(parts, axis=2)

    def weighted_products(
        self, params: Array, mass: Array, residual: Array, columns: Array, values: Array
    ) -> Array:
        weighted, unit = mass * values, np.exp(-0.5 * params[..., -1:])
        parts = (
            weighted @ columns[:, 1:].swapaxes(1, 2) * unit,
            row_dot(weighted, residual)[..., None],
            row_dot(weighted, values)[..., None] * unit,
        )
        return np.asarray(np.concatenate(parts, axis=2) * unit)

    def coefficient_information(self, params: Array, statistics: Array) -> Array:
        return self._mean_derivatives(params, statistics)[1]

    def _mean_derivatives(self, params: Array, statistics: Array) -> Quadratic:
        width, unit = self.n_params - 1, np.exp(-0.5 * params[..., -1:])
        gram = (statistics[..., : width**2] * unit**2).reshape(*params.shape[:2], width, width)
        return statistics[..., width**2 : -1] * unit, gram

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        width, new, table = self.n_params - 1, batch_last(params).copy(), batch_last(statistics)
        unit = np.exp(-0.5 * new[-1])
        gram = (table[: width**2] * unit**2).reshape(width, width, *unit.shape)
        gradient = table[width**2 : -1] * unit
        lower = batch_last(constraints.lower[..., :-1])
        upper = batch_last(constraints.upper[..., :-1])
        room = lower - new[:-1], upper - new[:-1]
        step = coefficient_step(gram, gradient, self.shared[:-1], *room)
        saved = (step * (2 * gradient - np.einsum("ijrk,jrk->irk", gram, step))).sum(axis=0)
        new[:-1] = np.minimum(np.maximum(new[:-1] + step, lower), upper)
        new = new.transpose(1, 2, 0)
        self.set_variance(new, (table[-1] - saved) / unit**2, table[0] + TINY, constraints)
        return new

    def scores(self, params: Array, residual: Array, columns: Array, out: Array) -> None:
        scaled = residual * np.exp(-0.5 * params[..., -1:])
        np.multiply(scaled[:, :, None], columns[:, None, 1:], out=out[:, :, :-1])
        out[:, :, -1] = (residual * residual - 1) / 2

    def varying_design(self, columns: Array) -> Array:
        return columns[:, 2:][:, ~self.shared[1:-1]]

    def neutral(self, batch: Batch) -> Array:
        return np.zeros((len(batch), self.n_params))

    def geometry(self, columns: Array) -> Array:
        return np.delete(columns, 1, axis=1)

    def splits(self, params: Array, share: float) -> Array:
        # As in `Normal.splits`: how far apart the children are, and the ratio of their variances.
        ways = [(0.7, 1.0)] if share == 0.5 else [(0.7, 1.0), (-0.7, 1.0)]
        if self.variance == "free":
            ways = [(0.6, 0.4), (-0.6, 0.4)]
        apart, ratio = np.repeat(ways, len(self._directions), axis=0).T[:, :, None]
        directions = np.tile(self._directions, (len(ways), 1))
        if self.variance == "free":
            apart, ratio = np.vstack([apart, [0.05]]), np.vstack([ratio, [4.0]])
            directions = np.vstack([directions, directions[0]])
        variances = np.where([True, False], ratio, 1.0)
        variances *= (1 - apart**2) / (share * ratio + 1 - share)
        parent = params[..., None, None, :]
        moves = (apart * child_shifts(share))[..., None] * directions[:, None]
        coefficients = parent[..., :-1] + moves * np.exp(parent[..., -1:] / 2)
        return np.concatenate([coefficients, parent[..., -1:] + np.log(variances)[..., None]], -1)

    def probes(self, params: Array, batch: Batch, rng: Rng) -> Array:
        """Return regressions through a few random rows, so that a small component can be found."""
        own = np.flatnonzero(~self.shared[:-1])
        n_distinct = (batch.weights > 0).sum(axis=1)[:, None, None]
        rows = (rng.random((_N_PROBES, len(own))) * n_distinct).astype(int)
        chosen = batch.columns[np.arange(len(batch))[:, None, None], :, rows][:, None]
        parent = params[:, :, None, :]
        missed = chosen[..., :1] - chosen[..., 1:] @ parent[..., :-1, None]
        design = chosen[..., 1:][..., own]
        transposed = design.swapaxes(-1, -2)
        solver = np.linalg.solve(transposed @ design + 1e-6 * np.eye(len(own)), transposed)
        probes = np.repeat(parent, _N_PROBES, axis=2)
        probes[..., own] += (solver @ missed)[..., 0]
        if self.variance == "free":
            probes[..., -1] += 2 * np.log(np.resize([0.5, 0.25], _N_PROBES))
        return probes

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        return np.vstack([rng.normal(*self.draw_means(params, labels, columns, rng)), columns[1:]])

    def draw_means(
        self, params: Array, labels: Array, columns: Array, rng: Rng
    ) -> tuple[Array, Array]:
        params = params[labels]
        return row_dot(params[:, :-1], columns[1:].T), np.exp(params[:, -1] / 2)

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        log_variance = params[..., -1:] + 2 * np.log(data.units.scale[0])
        return np.concatenate([data.user_coefficients(params[..., :-1]), log_variance], axis=-1)

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        y, mean = data.units.restore(np.vstack([columns[0], params[:-1] @ columns[1:]]))
        return {"x": y, "theta": (mean, data.units.scale[0] ** 2 * np.exp(params[-1]))}

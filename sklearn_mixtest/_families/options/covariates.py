"""Any family, with weights that follow a multinomial logit in covariates.

Parameters: the inner family's, then the logit's intercept and slopes. The covariates are
the last columns.
"""

from typing import Any

import numpy as np
from scipy.special import logit

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._data.units import Units
from ..._typing import Array, Rng
from ..base import Constraints, Family
from ..interfaces.mixing import Mixing
from ..interfaces.starts import Cuts
from ..numerics.arrays import LOG_INFINITY, upper_triangle
from ..numerics.linear import flat_directions, weighted_gram
from .base import Extended
from .grouped import groups_of

# A Newton step can overshoot far from the maximum, so it moves no coefficient by more than this.
_LONGEST_STEP = 2.0


class WithCovariates(Extended, Mixing, Cuts):
    """A mixture whose weights depend on covariates. `evaluate` includes each row's log weights."""

    subject = "covariates"
    own_interfaces = (Mixing,)

    def __init__(self, inner: Family, n_covariates: int) -> None:
        shared = np.zeros(1 + n_covariates, dtype=bool)
        super().__init__(inner, n_added_columns=n_covariates, shared=shared, most=LOG_INFINITY)
        self.n_mixing_params, self.n_exact_steps = len(shared), inner.n_exact_steps
        self.cut_metric = inner.via(Cuts).cut_metric

    def inner_statistics(self, statistics: Array) -> Array:
        return statistics[..., : self._first_own_sum(statistics)]

    def _design(self, columns: Array) -> Array:
        """Return a column of ones and the covariates, for each observation or group."""
        z = columns[:, -self.n_added_columns :]
        z = z if (groups := groups_of(self.inner)) is None else z[..., groups.starts]
        return np.concatenate([np.ones_like(z[:, :1]), z], axis=1)

    def _softmax(self, params: Array, design: Array) -> tuple[Array, Array]:
        """Return each observation's weights, and their logs."""
        logits = self.added_params(params) @ design
        logits -= logits.max(axis=1, keepdims=True)
        weights = np.exp(logits)
        total = (np.ones(weights.shape[1]) @ weights)[:, None]
        logits -= np.log(total)
        return np.divide(weights, total, out=weights), logits

    def weights(self, params: Array, columns: Array) -> Array:
        return self._softmax(params, self._design(columns))[0]

    def _first_own_sum(self, statistics: Array) -> int:
        """Return the negative index at which the logit's sums begin in ``statistics``."""
        return -self.n_mixing_params * (1 + statistics.shape[1] * self.n_mixing_params)

    def count_parameters(self, n_components: int) -> int:
        """The intercepts stand for the weights, and component 0 is the reference."""
        return self.inner.count_parameters(n_components) + (n_components - 1) * self.n_added_columns

    def log_priors(self, theta: Array) -> Array:
        return np.zeros_like(theta[..., 0])

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Any]:
        own = self.inner_params(params)
        log_density, residual = self.inner.evaluate(own, self.inner_columns(columns))
        design = self._design(columns)
        weights, joint = self._softmax(params, design)
        joint += log_density
        return joint, (residual, weights, design)

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        """Append the logit's gradient, and its information with every component."""
        (inner, weights, design), (n_runs, order, _) = residual, mass.shape
        expected = weights * (np.ones(order) @ mass)[:, None]
        first, second = upper_triangle(order, 1)
        information = np.zeros((n_runs, order, order, design.shape[1] ** 2))
        if order > 1:
            between = -weighted_gram(expected[:, first] * weights[:, second], design)
            information[:, first, second] = information[:, second, first] = between
            # The weights sum to 1, so each component's row of the information sums to 0.
            np.einsum("rkkp->rkp", information)[...] = -information.sum(axis=2)
        gradient = np.subtract(mass, expected, out=expected) @ design.swapaxes(1, 2)
        own = self.inner.statistics(mass, inner, self.inner_columns(columns))
        return np.concatenate([own, gradient, information.reshape(n_runs, order, -1)], axis=2)

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        n_runs, order, _ = params.shape
        width, end = self.n_mixing_params, self._first_own_sum(statistics)
        own = super().maximize(params, statistics, constraints)
        information = statistics[..., end + width :].reshape(n_runs, order, order, width, width)
        information = information.swapaxes(2, 3).reshape(n_runs, order * width, -1)
        logits = self.added_params(params)
        gradient = statistics[..., end : end + width].reshape(n_runs, -1)
        step = _bounded_newton_step(information, gradient, logits.reshape(n_runs, -1))
        return np.concatenate([own, logits + step.reshape(logits.shape)], axis=2)

    def gradient(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        on_logits = statistics[..., self._first_own_sum(statistics) :][..., : self.n_mixing_params]
        return self.join(super().gradient(params, statistics, constraints), on_logits)

    def points(self, params: Array, columns: Array) -> Array:
        return self.inner.via(Cuts).points(self.inner_params(params), self.inner_columns(columns))

    def splits(self, params: Array, share: float) -> Array:
        children = super().splits(params, share)
        children[..., self.inner.n_params] += np.log([share, 1 - share])
        return children

    def runaway(self, params: Array, mass: Array, columns: Array) -> Array:
        """Return the flat directions of the logit, with component 0 as the reference."""
        design, weights = self._design(columns)[0], self.weights(params, columns)[0, 1:]
        if not (others := len(weights)):
            return np.zeros((0, *params.shape[1:]))
        counts = mass.sum(axis=0)
        pairs = counts * weights[:, None] * (np.eye(others)[..., None] - weights)
        blocks = weighted_gram(pairs, design[None]).reshape(others, others, len(design), -1)
        information = blocks.swapaxes(1, 2).reshape(others * len(design), -1)
        flat = flat_directions(information, np.kron(np.eye(others), (counts * design) @ design.T))
        directions = np.zeros((len(flat), *params.shape[1:]))
        directions[:, 1:, self.inner.n_params :] = flat.reshape(len(flat), others, len(design))
        return directions

    def probes(self, params: Array, batch: Batch, rng: Rng) -> None:
        return None

    def draw_labels(self, theta: Array, columns: Array, count: int, rng: Rng) -> Array:
        weights = self.weights(theta[None, :, 1:], columns[None])[0]
        return np.asarray((np.cumsum(weights, axis=0)[:-1] < rng.random(count)).sum(axis=0))

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        own, covariates = np.split(columns, [-self.n_added_columns])
        return np.vstack([self.inner.draw(self.inner_params(params), labels, own, rng), covariates])

    def weight_log_odds(self, theta: Array, batch: Batch) -> Array:
        weights = self.weights(theta[..., 1:], batch.columns) @ batch.weights[0]
        return np.asarray(logit(weights / batch.size[0]))

    def added_in_user_units(self, params: Array, data: Dataset) -> Array:
        logits = self.added_params(params)
        against_first = logits - logits[..., :1, :]
        return data.designs["covariates"].user_coefficients(against_first, Units.unchanged(1))


def _bounded_newton_step(information: Array, gradient: Array, logits: Array) -> Array:
    """Hold the logits that press on a bound, and shorten the whole step to keep its direction."""
    identity = np.eye(logits.shape[1])
    # One shift of all the logits changes nothing, so a ridge picks the step without it.
    ridge = 1e-6 * np.einsum("rii->r", information) + 1e-9
    information = information + ridge[:, None, None] * identity
    outward = np.sign(logits) * (np.abs(logits) > LOG_INFINITY - 1e-3)
    free = outward * gradient <= 0
    while True:
        reduced = np.where(free[:, None] & free[..., None], information, identity)
        step = np.linalg.solve(reduced, (free * gradient)[..., None])[..., 0]
        if not (pressing := free & (outward * step > 0)).any():
            break
        free &= ~pressing
    room = np.clip(LOG_INFINITY - np.sign(step) * logits, 1e-3, _LONGEST_STEP)
    return np.asarray(step / np.maximum(np.abs(step) / room, 1).max(axis=1, keepdims=True))

"""Regressions of counts through a link: logistic, Poisson and negative binomial.

Parameters: intercept and slopes. Columns: the counts, their trials or exposure, a column of
ones, then the regressors.
"""

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.special import expit

from ..._data.batch import Batch
from ..._data.dataset import Dataset
from ..._typing import Array, Rng
from ..base import Constraints, Family
from ..interfaces.derivatives import Curvature, Quadratic
from ..interfaces.starts import Splits
from ..interfaces.testing import AsymptoticTheory, Homogeneity
from ..numerics.arrays import LOG_INFINITY, box, child_shifts, row_dot
from ..numerics.linear import (
    batch_last,
    coefficient_step,
    flat_directions,
    split_directions,
    weighted_gram,
)
from .binomial import binomial_log_base, binomial_log_kernel

# A scoring step can overshoot far from the maximum, so it moves no coefficient by more than this.
_LONGEST_STEP = 2.0
# How far apart a split puts its children on the link's scale, by the first child's share. The
# splits differ, because short and even ones would all end at one maximum.
_SPLITS = {0.5: 0.8, 0.15: 0.4, 0.96: 0.25}
# With up to this many directions to split in, every share tries all of them.
_FEW_DIRECTIONS = 4
# Candidates for a new component shift an existing intercept by these amounts.
_PROBE_SHIFTS = np.arange(-3.0, 3.01, 0.125)


class GeneralizedLinear(Family, Splits):
    """A subclass gives `evaluate`, `log_base`, `intercept_derivatives`, `geometry` and `draw`."""

    discrete = True
    split_shares = tuple(_SPLITS)

    def __init__(self, shared_slopes: Array) -> None:
        self.shared = np.append(False, shared_slopes).astype(bool)
        self.n_coefficients = len(self.shared)
        self._directions = split_directions(self.shared)

    @abstractmethod
    def intercept_derivatives(self, residual: Any, columns: Array) -> tuple[Array, Array]:
        """Return each row's score and information for a shift of its linear predictor."""

    def linear_predictor(self, params: Array, columns: Array) -> Array:
        return np.asarray(params[..., : self.n_coefficients] @ columns[:, 2:])

    def statistics(self, mass: Array, residual: Any, columns: Array) -> Array:
        excess, variance = self.intercept_derivatives(residual, columns)
        gradient = (mass * excess) @ columns[:, 2:].transpose(0, 2, 1)
        information = weighted_gram(mass * variance, columns[:, 2:])
        return np.concatenate([mass.sum(axis=2, keepdims=True), gradient, information], axis=2)

    def derivatives(self, params: Array, statistics: Array, constraints: Constraints) -> Quadratic:
        width = self.n_coefficients
        information = statistics[..., 1 + width : 1 + width + width**2]
        return statistics[..., 1 : 1 + width], information.reshape(*params.shape[:2], width, width)

    def maximize(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        """Take one short scoring step, as the M-step has no closed form."""
        own = np.s_[..., : self.n_coefficients]
        gradient, information = self.derivatives(params, statistics, constraints)
        lower = np.maximum(constraints.lower[own] - params[own], -_LONGEST_STEP)
        upper = np.minimum(constraints.upper[own] - params[own], _LONGEST_STEP)
        gradient, lower, upper = map(batch_last, (gradient, lower, upper))
        step = coefficient_step(
            information.transpose(2, 3, 0, 1), gradient, self.shared[own], lower, upper
        )
        return params[own] + step.transpose(1, 2, 0)

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        return box(floor, self.n_params, -LOG_INFINITY, LOG_INFINITY)

    def runaway(self, params: Array, mass: Array, columns: Array) -> Array:
        variance = self.intercept_derivatives(self.evaluate(params, columns)[1], columns)[1][0]
        design, order = columns[0, 2:], len(mass)
        # The free coefficients: each component's own, and then the shared ones.
        slots = np.eye(order * self.n_params).reshape(-1, order, self.n_params)
        shared, width = self.shared[: self.n_coefficients], self.n_coefficients
        own, common = slots[..., :width][..., ~shared], slots[..., :width][..., shared].sum(axis=1)
        basis = np.hstack([own.reshape(len(slots), -1), common]).reshape(order, self.n_params, -1)
        free = basis[:, :width]

        def gram(weights: Array) -> Array:
            by_component = (weights[:, None] * design) @ design.T
            return np.einsum("kpa,kpq,kqb->ab", free, by_component, free, optimize=True)

        flat = flat_directions(gram(mass * variance), gram(mass))
        return np.asarray(np.einsum("fa,kpa->fkp", flat, basis))

    def neutral(self, batch: Batch) -> Array:
        params = np.zeros((len(batch), self.n_params))
        params[:, :1] = batch.mean(self.geometry(batch.columns))
        return params

    def splits(self, params: Array, share: float) -> Array:
        """Split along each direction. If they are many, each share takes only some of them."""
        turns = len(_SPLITS) if len(self._directions) > _FEW_DIRECTIONS else 1
        moves = _SPLITS[share] * self._directions[self.split_shares.index(share) % turns :: turns]
        return params[..., None, None, :] + moves[:, None] * child_shifts(share)[:, None]

    def probes(self, params: Array, batch: Batch, rng: Rng) -> Array:
        return params[:, :, None] + _PROBE_SHIFTS[:, None] * np.eye(self.n_params)[0]

    def in_user_units(self, params: Array, data: Dataset) -> Array:
        coefficients = data.user_coefficients(params[..., : self.n_coefficients])
        coefficients[..., 0] -= np.log(data.size_unit)
        return np.concatenate([coefficients, params[..., self.n_coefficients :]], axis=-1)


class Canonical(GeneralizedLinear, Curvature, Homogeneity, AsymptoticTheory):
    """With a canonical link and no further parameter, the scoring step is Newton's."""

    @abstractmethod
    def cumulant(self, predictor: Array) -> tuple[Array, Array, Array]:
        """Return the log of the normaliser for a size of 1, and the mean and variance."""

    def scores(self, params: Array, residual: Array, columns: Array, out: Array) -> None:
        excess, _ = self.intercept_derivatives(residual, columns)
        np.multiply(excess[:, :, None], columns[:, None, 2:], out=out)

    def homogeneity_score(self, params: Array, residual: Array, columns: Array) -> Array:
        excess, variance = self.intercept_derivatives(residual, columns)
        return excess**2 - variance


class BinomialRegression(Canonical):
    """Logistic regressions on counts of successes."""

    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the log-density, and the log-odds in place of residuals."""
        log_odds = self.linear_predictor(params, columns)
        return binomial_log_kernel(log_odds, columns[:, :1], columns[:, 1:2]), log_odds

    def log_base(self, columns: Array) -> Array:
        return binomial_log_base(columns[:, 0], columns[:, 1])

    def cumulant(self, predictor: Array) -> tuple[Array, Array, Array]:
        probability = expit(predictor)
        return np.logaddexp(0, predictor), probability, probability * expit(-predictor)

    def intercept_derivatives(self, residual: Array, columns: Array) -> tuple[Array, Array]:
        expected = columns[:, 1:2] * expit(residual)
        return columns[:, :1] - expected, expected * expit(-residual)

    def geometry(self, columns: Array) -> Array:
        successes, trials = columns[:, :1], columns[:, 1:2]
        return np.log((successes + 0.5) / (trials - successes + 0.5))

    def draw(self, params: Array, labels: Array, columns: Array, rng: Rng) -> Array:
        params = params[labels]
        probability = expit(row_dot(params, columns[2:].T))
        return np.vstack([rng.binomial(columns[1].astype(np.int64), probability), columns[1:]])

    def score_arguments(self, params: Array, columns: Array, data: Dataset) -> dict[str, Any]:
        return {"x": columns[0], "theta": expit(params @ columns[2:]), "trials": columns[1]}

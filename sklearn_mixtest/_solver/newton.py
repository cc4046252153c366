"""EM accelerated by damped Newton steps, for families with few parameters.

A mixture with one component too many has a long, flat ridge that EM needs
hundreds of steps to follow. A Newton step moves along it, and the EM step that
comes next returns to its crest and restores every constraint.
"""

import numpy as np

from .._families.base import Constraints
from .._families.interfaces.derivatives import Curvature
from .._families.interfaces.variances import Variances
from .._families.numerics.arrays import row_dot
from .._families.numerics.matrices import solve_uphill
from .._typing import Array
from .em import Expectation, diagonal_blocks, em_step, expect, penalty
from .runs import Objective

# The damping is added to an information matrix with a diagonal of about 1. It starts high for a
# rough start, and low for a run that has been screened and so is near its maximum.
_FIRST_DAMPING = 0.03
_FINISHING_DAMPING = 1e-4
# Some damping always remains, so that a flat direction cannot make the system singular.
_LEAST_DAMPING = 1e-9


def free_basis(objective: Objective, n_components: int) -> Array:
    """Return the matrix that takes a step in the free parameters to one in theta."""
    shared = objective.family.shared
    width = 1 + len(shared)
    slots = np.eye(n_components * width).reshape(-1, n_components, width)
    weights = slots[:, :, 0] @ objective.weight_rule.basis(n_components)
    own = slots[:, :, 1:][:, :, ~shared].reshape(len(slots), -1)
    return np.hstack([weights, own, slots[:, :, 1:][:, :, shared].sum(axis=1)])


def quadratic_model(
    objective: Objective, theta: Array, expectation: Expectation, constraints: Constraints
) -> tuple[Array, Array, Array]:
    """Return the gradient, observed information and complete-data scale over all of theta.

    The weights enter unnormalised, less n times their sum, which has the same
    maximum and no singular direction.
    """
    n_runs, n_components, _ = theta.shape
    counts = expectation.statistics[..., 0] + objective.weight_rule.prior
    expected = counts.sum(axis=1, keepdims=True) * np.exp(theta[..., 0])
    gradient, scale = np.empty(theta.shape), np.empty(theta.shape)
    gradient[..., 0], scale[..., 0] = counts - expected, expected
    gradient[..., 1:], complete = objective.family.via(Curvature).derivatives(
        theta[..., 1:], expectation.statistics, constraints
    )
    scale[..., 1:] = np.abs(np.einsum("...ii->...i", complete))
    information = -expectation.missing_information
    blocks = diagonal_blocks(information, n_components)
    blocks[..., 0, 0] += expected
    blocks[..., 1:, 1:] += complete
    return gradient.reshape(n_runs, -1), information, scale.reshape(n_runs, -1)


class Newton:
    """The state of a batch of runs between steps."""

    def __init__(
        self,
        objective: Objective,
        theta: Array,
        dataset: Array,
        constraints: Constraints,
        rough: bool,
    ) -> None:
        self.objective = objective
        self.basis = free_basis(objective, theta.shape[1])
        self.theta = theta
        self.damping = np.full(len(theta), _FIRST_DAMPING if rough else _FINISHING_DAMPING)
        self.value, self.gradient, self.information, self.unit = self._model(
            theta, dataset, constraints
        )

    def keep(self, index: Array) -> None:
        """Forget all runs but those at ``index``."""
        for name in ("theta", "value", "damping", "gradient", "information", "unit"):
            setattr(self, name, getattr(self, name)[index])

    def _model(self, theta: Array, dataset: Array, constraints: Constraints) -> tuple[Array, ...]:
        """Return the value, and the quadratic model in free, equally scaled parameters."""
        objective, basis = self.objective, self.basis
        expectation = expect(objective, theta, dataset, second_order=True)
        gradient, information, scale = quadratic_model(objective, theta, expectation, constraints)
        gradient = gradient @ basis
        half = (information.reshape(-1, len(basis)) @ basis).reshape(len(theta), len(basis), -1)
        information = basis.T @ half
        unit = 1 / np.sqrt(scale @ basis**2 + 1e-30)
        unit[self._held(theta, gradient, constraints)] = 0
        information *= unit[:, None] * unit[:, :, None]
        value = expectation.log_likelihood + penalty(objective, theta, constraints)
        return value, gradient * unit, information, unit

    def _held(self, theta: Array, gradient: Array, constraints: Constraints) -> Array:
        """Return which free parameters press against a bound."""
        params = theta[..., 1:]
        side = np.zeros(theta.shape)
        lower = self.objective.family.via(Variances).lower_at(params, constraints.lower)
        side[..., 1:] -= params <= lower
        side[..., 1:] += params >= constraints.upper
        held: Array = (side.reshape(len(theta), -1) @ self.basis) * gradient > 0
        if minimum := self.objective.weight_rule.minimum:
            # The EM step moves weights along their bound.
            bound = theta[..., 0].min(axis=1, keepdims=True) < np.log(minimum) + 1e-9
            held |= bound & self.basis[:: theta.shape[2]].any(axis=0)
        return held

    def plan(self) -> Array:
        """Choose the next step, and return how much each run can still expect to gain."""
        damped = self.information + self.damping[:, None, None] * np.eye(self.basis.shape[1])
        self.step = solve_uphill(damped, self.gradient, self.damping / 2)
        return row_dot(self.step, self.gradient)

    def advance(self, index: Array | slice, dataset: Array, constraints: Constraints) -> None:
        """Take the planned step of the runs at ``index``, which are the ones kept."""
        move = ((self.step[index] * self.unit) @ self.basis.T).reshape(self.theta.shape)
        # The quadratic model is poor for large changes in weight: no log weight moves by over 2.
        move /= np.maximum(np.abs(move[..., 0]).max(axis=1) / 2, 1)[:, None, None]
        trial = self.theta + move
        trial[..., 1:] = constraints.clip(trial[..., 1:])
        self.objective.weight_rule.keep_order(trial[..., 1:])
        trial = em_step(self.objective, trial, dataset, constraints)
        value, gradient, information, unit = self._model(trial, dataset, constraints)
        better = value > self.value
        # As in Levenberg-Marquardt, success lowers the damping, and failure raises it.
        self.damping = np.maximum(self.damping * np.where(better, 0.2, 8.0), _LEAST_DAMPING)
        self.damping = np.where(better, self.damping, np.maximum(self.damping, 1e-3))
        if not better.all():
            worse = np.flatnonzero(~better)
            trial[worse], value[worse] = self.theta[worse], self.value[worse]
            gradient[worse], unit[worse] = self.gradient[worse], self.unit[worse]
            information[worse] = self.information[worse]
        self.theta, self.value = trial, value
        self.gradient, self.information, self.unit = gradient, information, unit

"""Quasi-Newton steps along a flat ridge, which EM with momentum takes hundreds of steps to follow.

The method is limited-memory BFGS. Its first guess at the inverse Hessian is EM itself, because an
EM step is about the gradient times the inverse of the complete-data information. A step costs one
pass over the rows, however many parameters there are.
"""

from typing import NamedTuple

import numpy as np

from .._families.base import Constraints
from .._families.interfaces.derivatives import Gradient
from .._families.numerics.arrays import row_dot
from .._typing import Array
from .em import expect, maximize, penalty
from .runs import Objective

# The curvature is estimated from this many past steps. More would add little, and cost more.
_MEMORY = 25
# The steps are bounded, since runs that cannot win are not dropped in between.
_MOST_STEPS = 100
# A step that gains nothing is tried again at this share of its length. One that ends on nearly its
# first slope was too short, and the next is longer by the inverse of this share.
_STEP_FACTOR, _NEARLY_THE_SAME_SLOPE = 0.25, 0.9
# A run gives up once its step has shrunk to this length. It is then at a bound or a maximum.
_SHORTEST_STEP = 0.01
# The steps go on to this share of the tolerance, so that EM then finds the run converged.
_SHARE_OF_TOLERANCE = 0.1


class _Point(NamedTuple):
    """What one pass over the data gives at each run's theta. Vectors are flat."""

    theta: Array
    value: Array
    gradient: Array
    em_step: Array


def follow_ridges(
    objective: Objective, theta: Array, dataset: Array, constraints: Constraints, tolerance: Array
) -> Array:
    """Return theta, moved uphill until a step promises to gain less than each run's tolerance.

    The result need not be a maximum, as bounds and shrinkage can stall these steps. EM finishes it.
    """
    here = _evaluate(objective, theta, dataset, constraints)
    result = theta.copy()
    active: Array = np.arange(len(theta))
    length: Array = np.ones(len(theta))
    # For each past step: the move, and the decreases in the gradient and in the EM step.
    past = np.empty((3, len(theta), 0, theta[0].size))
    for step in range(_MOST_STEPS):
        direction = _direction(here, past)
        slope = row_dot(direction, here.gradient)
        # Where the curvature points downhill, it is forgotten.
        lost = ~(slope > 0)
        past[:, lost], direction[lost] = 0, here.em_step[lost]
        slope = row_dot(direction, here.gradient)
        # The first two steps are taken in any case, as they know too little of the curvature.
        promising = slope * length > _SHARE_OF_TOLERANCE * tolerance[active] * (step > 1)
        going = promising & (length > _SHORTEST_STEP)
        if not going.any():
            break
        here, past = _Point(*(each[going] for each in here)), past[:, going]
        active, length, direction, slope = (a[going] for a in (active, length, direction, slope))
        trial = (here.theta + length[:, None] * direction).reshape(-1, *theta.shape[1:])
        try:
            new = _evaluate(objective, trial, dataset[active], constraints.take(active))
        except np.linalg.LinAlgError:  # A wild step has made an M-step singular.
            break
        better = new.value > here.value
        change = np.stack(
            [new.theta - here.theta, here.gradient - new.gradient, here.em_step - new.em_step]
        )
        change[:, ~(better & (row_dot(change[0], change[1]) > 0))] = 0
        past = np.concatenate([past[:, :, 1 - _MEMORY :], change[:, :, None]], axis=2)
        too_short = row_dot(direction, new.gradient) > _NEARLY_THE_SAME_SLOPE * slope
        length = np.where(
            better, np.where(too_short, length / _STEP_FACTOR, 1), length * _STEP_FACTOR
        )
        for old, update in zip(here, new, strict=True):
            old[better] = update[better]
        # The EM step from the point meets every constraint, which the point itself may not.
        result[active] = (here.theta + here.em_step).reshape(trial.shape)
    return result


def _evaluate(
    objective: Objective, theta: Array, dataset: Array, constraints: Constraints
) -> _Point:
    theta = theta.copy()
    theta[..., 0] -= np.logaddexp.reduce(theta[..., 0], axis=1, keepdims=True)
    theta[..., 1:] = constraints.clip(theta[..., 1:])
    objective.weight_rule.keep_order(theta[..., 1:])
    expectation = expect(objective, theta, dataset)
    statistics, gradient = expectation.statistics, np.empty_like(theta)
    counts = statistics[..., 0] + objective.weight_rule.prior
    gradient[..., 0] = counts - counts.sum(axis=1, keepdims=True) * np.exp(theta[..., 0])
    gradient[..., 1:] = objective.family.via(Gradient).gradient(
        theta[..., 1:], statistics, constraints
    )
    step = maximize(objective, theta, statistics, constraints) - theta
    value = expectation.log_likelihood + penalty(objective, theta, constraints)
    theta, gradient, step = (each.reshape(len(theta), -1) for each in (theta, gradient, step))
    value[~np.isfinite(row_dot(gradient, step))] = np.nan
    return _Point(theta, value, gradient, step)


def _direction(here: _Point, past: Array) -> Array:
    """Return the BFGS step, by the two-loop recursion written as two triangular systems."""
    moves, gradients, em_steps = past
    products = np.triu(moves @ gradients.swapaxes(1, 2))
    diagonal = np.einsum("rii->ri", products)
    diagonal[diagonal == 0] = 1  # A step that taught nothing about the curvature is all zeros.
    first = np.linalg.solve(products, moves @ here.gradient[..., None])
    direction = here.em_step[..., None] - em_steps.swapaxes(1, 2) @ first
    rest = diagonal[..., None] * first - gradients @ direction
    direction += moves.swapaxes(1, 2) @ np.linalg.solve(products.swapaxes(1, 2), rest)
    return np.asarray(direction[..., 0])

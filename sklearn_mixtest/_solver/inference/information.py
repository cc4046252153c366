"""The covariance of a fitted mixture's parameters, from the observed information."""

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space
from scipy.special import log_softmax

from ..._families.base import Constraints, Family
from ..._families.interfaces.derivatives import Curvature, Gradient
from ..._families.interfaces.mixing import Mixing
from ..._families.interfaces.variances import Variances
from ..._families.options.grouped import groups_of
from ..._typing import Array
from ..climb import climb
from ..coreset import importance, thin
from ..em import expect, penalty
from ..forms import fastest_form
from ..newton import free_basis, quadratic_model
from ..responsibilities import memberships
from ..runs import Objective, Runs, Settings

# Larger models get no standard errors, as decomposing the information takes cubic time.
MOST_PARAMETERS = 1500
# The step of central differences, in standard errors of one observation. It balances their
# truncation error against rounding.
_STEP = 1e-4
# If rows times entries of the basis exceed this, differences are taken on a stratified subsample.
# It has at least this many rows, and this many for each parameter, to keep its error small.
_MOST_WORK = 2e9
_LEAST_ROWS = 4000
_ROWS_PER_PARAMETER = 15


def covariance_factor(objective: Objective, run: Runs, flat: Array) -> Array | None:
    """Return F, with F'F the covariance of theta; bounds and ``flat`` directions are held fixed.

    F is (free parameters, components, 1 + parameters). None means that the observed
    information is singular.
    """
    family, theta, constraints = objective.family, run.theta, run.constraints
    if theta.size > MOST_PARAMETERS:
        return None
    bound = np.zeros(theta.shape[1:], dtype=bool)
    lower = family.via(Variances).lower_at(run.params, constraints.lower)
    bound[:, 1:] = ((run.params <= lower + 1e-9) | (run.params >= constraints.upper - 1e-9))[0]
    if len(flat):
        bound &= np.abs(flat).max(axis=0) < 1e-3  # a flat direction is held fixed below
    basis = basis_holding(objective, bound)
    if len(flat):
        basis = basis @ null_space(flat.reshape(len(flat), -1) @ basis)
    if family.has(Curvature):
        expectation = expect(objective, theta, run.dataset, second_order=True)
        _, information, scale = quadratic_model(objective, theta, expectation, constraints)
        basis = basis / np.sqrt(scale[0] @ basis**2 + 1e-300)
        free_information = basis.T @ information[0] @ basis
    else:
        basis, free_information = _differenced_information(objective, run, basis)
    if not np.isfinite(free_information).all():
        return None
    values, vectors = np.linalg.eigh(free_information)
    if not values.min(initial=1) > 1e-8:
        return None
    return np.asarray((basis @ vectors / np.sqrt(values)).T.reshape(-1, *theta.shape[1:]))


def basis_holding(objective: Objective, held: Array) -> Array:
    """Return the columns of `free_basis` that move none of the ``held`` entries of theta."""
    if n_logits := objective.family.via(Mixing).n_mixing_params:
        # With covariates the logits determine the weights, and component 0 is their reference.
        held[:, 0] = held[0, -n_logits:] = True
    basis = free_basis(objective, len(held))
    return basis[:, held.ravel() @ basis == 0]


def sandwich_factor(
    family: Family, theta: Array, columns: Array, factor: Array, squared_weights: Array
) -> Array:
    """Turn a `covariance_factor` into that of the sandwich estimator, for sampling weights."""

    def log_density(point: Array) -> Array:
        point[:, 0] = log_softmax(point[:, 0])
        return memberships(family, point, columns)[1]

    step = 100 * _STEP
    scores = np.array([log_density(theta + f) - log_density(theta - f) for f in step * factor])
    values, vectors = np.linalg.eigh((scores * squared_weights) @ scores.T / (2 * step) ** 2)
    return np.tensordot((vectors * np.sqrt(np.maximum(values, 0))).T, factor, axes=1)


@np.errstate(all="ignore")
def _differenced_information(objective: Objective, run: Runs, basis: Array) -> tuple[Array, Array]:
    """Return the basis scaled to about one standard error, and the information along it."""
    family, batch, size = objective.family, objective.batch, objective.batch.size[0]
    n_rows = max(_LEAST_ROWS, _ROWS_PER_PARAMETER * basis.shape[1])
    too_costly = batch.n_rows > 2 * n_rows and batch.n_rows * basis.size > _MOST_WORK
    if too_costly and not groups_of(family):
        batch = thin(batch, n_rows, importance(family, batch, run.params))
        batch = replace(batch, weights=batch.weights * (size / n_rows))
        objective = replace(objective, batch=batch)
        run = climb(objective, run, Settings(tol=1e-5, max_iter=20))
    objective = fastest_form(objective, run.theta)
    sizes = np.ones_like(run.theta)
    if family.has(Gradient):
        sizes[..., 1:] = family.via(Gradient).step_sizes(run.params)
    basis = basis * np.where(basis, sizes.reshape(-1, 1), np.inf).min(axis=0)
    moves = _STEP * basis.T.reshape(-1, *run.theta.shape[1:])
    theta = run.theta + np.concatenate([moves, -moves])
    above, below = np.split(value_and_slopes(objective, theta, run, basis, size)[1], 2)
    information = (below - above) / (2 * _STEP)
    unit = 1 / np.sqrt(np.abs(np.diag(information)))
    return basis * unit, (information + information.T) / 2 * np.outer(unit, unit)


def value_and_slopes(
    objective: Objective, theta: Array, run: Runs, basis: Array, size: float
) -> tuple[Array, Array]:
    """Return the penalised log-likelihood at each theta, and its gradient along ``basis``.

    As in `quadratic_model`, the weights enter unnormalised, less n times their sum.
    """
    prior = objective.weight_rule.prior
    size += prior * theta.shape[1]

    def evaluate(points: Array) -> tuple[Array, Array, Constraints]:
        owner = np.zeros(len(points), dtype=int)
        expectation, constraints = expect(objective, points, owner), run.constraints.take(owner)
        value = expectation.log_likelihood + penalty(objective, points, constraints)
        value -= size * np.exp(points[..., 0]).sum(axis=1)
        return value, expectation.statistics, constraints

    value, statistics, constraints = evaluate(theta)
    if not objective.family.has(Gradient):
        moves = _STEP * basis.T.reshape(-1, *theta.shape[1:])
        around = (theta[:, None] + np.concatenate([moves, -moves])).reshape(-1, *theta.shape[1:])
        above, below = np.split(evaluate(around)[0].reshape(len(theta), -1), 2, axis=1)
        return value, (above - below) / (2 * _STEP)
    on_weights = statistics[..., :1] + prior - size * np.exp(theta[..., :1])
    gradient = objective.family.via(Gradient).gradient(theta[..., 1:], statistics, constraints)
    return value, np.concatenate([on_weights, gradient], axis=2).reshape(len(theta), -1) @ basis

"""What follows from a fitted mixture: memberships and standard errors."""

import numpy as np

from .._families.base import Family
from .._typing import Array
from .em import expect
from .newton import free_basis, quadratic_model
from .responsibilities import posterior
from .runs import Objective, Runs

_BLOCK_ELEMENTS = 1_000_000


def memberships(family: Family, theta: Array, columns: Array) -> tuple[Array, Array]:
    """Return (rows, components) posterior probabilities and each row's log-density."""
    n_rows = columns.shape[1]
    probabilities, log_density = np.empty((n_rows, len(theta))), np.empty(n_rows)
    block = max(1, _BLOCK_ELEMENTS // (len(theta) * len(columns)))
    for start in range(0, n_rows, block):
        rows = slice(start, start + block)
        part = columns[None, :, rows].astype(float)
        member, log_mixture = posterior(
            family.evaluate(theta[None, :, 1:], part)[0], theta[None, :, 0]
        )
        probabilities[rows], log_density[rows] = (
            member[0].T,
            (log_mixture + family.log_base(part))[0],
        )
    return probabilities, log_density


def covariance_factor(objective: Objective, run: Runs) -> Array | None:
    """Return F, with F'F the covariance of theta; parameters on a bound are held fixed.

    F is (free parameters, components, 1 + parameters), and its weights are on the
    log-odds scale. None means that the observed information is singular.
    """
    theta, limits = run.theta, run.limits
    expectation = expect(objective, theta, run.dataset, second_order=True)
    _, information, scale = quadratic_model(objective, theta, expectation, limits)
    bound = np.zeros(theta.shape[1:], dtype=bool)
    lower = objective.family.lower_at(run.params, limits.lower)
    bound[:, 1:] = ((run.params <= lower + 1e-9) | (run.params >= limits.upper - 1e-9))[0]
    basis = free_basis(objective, run.n_components)
    basis = basis[:, bound.ravel() @ basis == 0]
    basis = basis / np.sqrt(scale[0] @ basis**2 + 1e-300)
    values, vectors = np.linalg.eigh(basis.T @ information[0] @ basis)
    if not values[0] > 1e-8:
        return None
    factor = (basis @ vectors / np.sqrt(values)).T.reshape(-1, *theta.shape[1:])
    weights = np.exp(theta[0, :, 0])
    factor[..., 0] -= factor[..., 0] @ weights[:, None]
    factor[..., 0] /= np.maximum(1 - weights, 1e-12)
    return factor

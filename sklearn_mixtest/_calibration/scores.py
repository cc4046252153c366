"""Scores under a fitted null, and their parts that the estimated parameters do not explain."""

import numpy as np

from .._data.batch import Batch
from .._families.base import Family
from .._families.components.one_parameter import OneParameter
from .._families.interfaces.derivatives import Curvature
from .._solver.newton import free_basis
from .._solver.responsibilities import posterior
from .._solver.runs import Objective
from .._typing import Array


def null_scores(family: Family, theta: Array, batch: Batch) -> tuple[Array, Array, Array]:
    """Return memberships, residuals and (data sets, free parameters, rows) scores."""
    log_density, residual = family.evaluate(theta[..., 1:], batch.columns)
    responsibility, _ = posterior(log_density, theta[..., 0])
    scores = np.ones((*theta.shape, batch.n_rows))
    family.via(Curvature).scores(theta[..., 1:], residual, batch.columns, scores[:, :, 1:])
    scores *= responsibility[:, :, None]
    scores[:, :, 0] -= np.exp(theta[..., :1])
    basis = free_basis(Objective(family, batch), theta.shape[1])
    # The weights' scores sum to zero, so the first adds nothing.
    return responsibility, residual, basis.T[1:] @ scores.reshape(len(theta), len(basis), -1)


def efficient_scores(targets: Array, nuisance: Array, weights: Array) -> tuple[Array, Array]:
    """Regress out the nuisance scores; return the sums and cross-products of what is left."""
    root = np.sqrt(weights)[:, None]
    targets, nuisance = targets * root, nuisance * root
    nuisance /= np.maximum(np.linalg.norm(nuisance, axis=2, keepdims=True), 1e-150)
    _, sizes, directions = np.linalg.svd(nuisance, full_matrices=False)
    directions *= (sizes > 1e-9)[..., None]
    left = targets - (targets @ directions.swapaxes(1, 2)) @ directions
    return (left * root).sum(axis=2), left @ left.swapaxes(1, 2)


def node_batch(family: Family, theta: Array, nodes: Array, widths: Array) -> Batch:
    """Return quadrature nodes as a batch whose weighted sums are expectations under ``theta``.

    ``nodes`` holds an equally long block of rows for each component, and ``widths`` their spacing.
    """
    n_sets, n_components = theta.shape[:2]
    log_density = family.evaluate(theta[..., 1:], nodes)[0] + family.log_base(nodes)[:, None]
    own = np.einsum("bkkn->bkn", log_density.reshape(n_sets, n_components, n_components, -1))
    weights = np.exp(own + theta[..., :1]).reshape(n_sets, -1) * widths
    return Batch(nodes, weights, np.zeros((n_sets, 1)))


def dispersion_correlation(family: OneParameter, theta: Array, batch: Batch) -> Array:
    """Return the correlation matrix of B, which sets the weights of the chi-bar-square.

    B is the covariance, under the null fit, of the components' second-derivative scores after the
    first-order scores are regressed out (Chen, 2017, section 6).
    """
    if theta.shape[1] == 1:
        return np.ones((len(theta), 1, 1))
    nodes = node_batch(family, theta, *family.nodes(theta[..., 1:], batch.columns))
    responsibility, residual, nuisance = null_scores(family, theta, nodes)
    curvature = responsibility * family.homogeneity_score(theta[..., 1:], residual, nodes.columns)
    _, covariance = efficient_scores(curvature, nuisance, nodes.weights)
    sd = np.sqrt(np.einsum("bii->bi", covariance)) + 1e-150
    correlation = np.clip(covariance / (sd[:, None] * sd[:, :, None]), -1, 1)
    np.einsum("bii->bi", correlation)[...] = 1
    return correlation

"""The asymptotic distribution of the modified EM test.

This is Proposition 5, in section 4 of Kasahara and Shimotsu (2015).
"""

import numpy as np

from ..._calibration.scores import efficient_scores, node_batch, null_scores
from ..._data.batch import Batch
from ..._families.components.normal import NormalErrors
from ..._solver.coreset import thin
from ..._typing import Array, Rng
from .cones import cone_statistic, slope_pairs

# The expectation over the regressors takes at most this many rows, which bounds its memory.
_MOST_DESIGN_ROWS = 1000


def draw_asymptotic(
    family: NormalErrors, theta: Array, batch: Batch, n_draws: int, rng: Rng
) -> Array:
    """Draw max(v_1, ..., v_m), where v_h is the cone statistic of component h's scores."""
    information = split_information(family, theta, batch)
    values, vectors = np.linalg.eigh(information)
    # The symmetric root is continuous in the matrix, so a seed's draws are too.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    scores = rng.standard_normal((n_draws, len(root))) @ root
    local = [
        cone_statistic(scores[:, own], information[np.ix_(own, own)], family.n_slopes or 0)
        for own in np.arange(len(root)).reshape(len(theta), -1)
    ]
    return np.max(local, axis=0)


def split_information(family: NormalErrors, theta: Array, batch: Batch) -> Array:
    """Return the covariance of the split scores (19), with the nuisance part projected out.

    The nuisance scores are those of (18). The covariance is an expectation under the null fit,
    given the regressors: sample averages of eighth powers would be far too noisy.
    """
    nodes = _response_nodes(family, theta, batch)
    responsibility, residual, nuisance = null_scores(family, theta[None], nodes)
    design = family.varying_design(nodes.columns)[0]
    first, second = slope_pairs(len(design))
    products = design[first] * design[second] * np.where(first == second, 1, 2)[:, None]
    scores = []
    # h2, h3 and h4 are the Hermite terms H²*, H³* and H⁴* of (12), without their powers of σ. Those
    # only rescale λ, and leave each cone as it is.
    for member, z in zip(responsibility[0], residual[0], strict=True):
        h2, h3, h4 = (z**2 - 1) / 2, z * (z**2 - 3) / 6, (z**2 * (z**2 - 6) + 3) / 24
        scores.append(member * np.vstack([h3, h4, h2 * design, h3 * design, h2 * products]))
    return efficient_scores(np.vstack(scores)[None], nuisance, nodes.weights)[1][0]


def _response_nodes(family: NormalErrors, theta: Array, batch: Batch) -> Batch:
    """Return a grid of responses around each component, at each row of the design."""
    if family.n_slopes is None:
        batch = Batch.single(batch.columns[0, :, :1], np.ones(1))
    elif batch.n_rows > _MOST_DESIGN_ROWS:
        batch = thin(batch, _MOST_DESIGN_ROWS)
    z, spacing = np.linspace(-7, 7, 15 if len(theta) == 1 else 43, retstep=True)
    sd = np.exp(theta[:, -1:, None] / 2)
    residual = family.evaluate(theta[None, :, 1:], batch.columns)[1][0]
    y = batch.columns[0, 0] + sd * (z[:, None] - residual[:, None])
    nodes = np.tile(batch.columns, (1, 1, len(theta) * len(z)))
    nodes[0, 0] = y.ravel()
    widths = sd * spacing * np.ones((len(z), 1)) * batch.weights[0] / batch.size[0]
    return node_batch(family, theta[None], nodes, widths.reshape(1, -1))

"""A generalised linear family's sums over rows, from the products of its regressors.

Features: the counts, their trials or exposure, then the upper triangle of xx'. As x starts
with 1, that triangle starts with x.
"""

from functools import cache

import numpy as np

from .._typing import Array
from .features import Features

DESIGN_START = 2


def with_products(columns: Array) -> Array:
    design = columns[:, DESIGN_START:]
    first, second = np.triu_indices(design.shape[1])
    return np.concatenate([columns[:, :DESIGN_START], design[:, first] * design[:, second]], axis=1)


def design_of(width: int) -> slice:
    return slice(DESIGN_START, DESIGN_START + width)


def gram(weights: Array, features: Features, width: int) -> Array:
    """Return (runs, any, width²) sums of xx'."""
    return features.total(weights, slice(DESIGN_START, None))[..., _places(width).ravel()]


def missing_information(
    responsibility: Array, mass: Array, excess: Array, features: Features, width: int
) -> Array:
    """Return the covariance, over memberships, of scores that are 1 and ``excess`` times x."""
    n_runs, order, n_rows = mass.shape
    shared, weighted = responsibility * excess, mass * excess
    pairs = np.empty((n_runs, order * (order + 1) // 2, n_rows), mass.dtype)
    for j, first in enumerate(np.diag(_places(order))):
        np.multiply(weighted[:, j], shared[:, j] - excess[:, j], out=pairs[:, first])
        np.multiply(
            weighted[:, j, None], shared[:, j + 1 :], out=pairs[:, first + 1 : first + order - j]
        )
    crossed = np.empty((n_runs, order, order - 1, n_rows), mass.dtype)
    for j in range(order):
        np.multiply(mass[:, j, None], shared[:, :j], out=crossed[:, j, :j])
        np.multiply(mass[:, j, None], shared[:, j + 1 :], out=crossed[:, j, j:])

    blocks = np.zeros((n_runs, order, order, 1 + width, 1 + width), mass.dtype)
    blocks[..., 1:, 1:] = gram(pairs, features, width)[:, _places(order)].reshape(
        n_runs, order, order, width, width
    )
    top = blocks[..., 0, :]
    top[..., 0] = mass @ responsibility.swapaxes(1, 2)
    if order > 1:
        sums = features.total(crossed.reshape(n_runs, -1, n_rows), design_of(width))
        top[:, ~np.eye(order, dtype=bool), 1:] = sums
    # Responsibilities sum to 1, so a weight's covariances with any score sum to 0.
    np.einsum("rkkp->rkp", top)[...] -= top.sum(axis=1)
    blocks[..., 1:, 0] = top[..., 1:].swapaxes(1, 2)
    return np.negative(blocks.swapaxes(2, 3), dtype=float, order="C").reshape(
        n_runs, order * (1 + width), -1
    )


@cache
def _places(size: int) -> Array:
    """Return where each entry of a symmetric matrix lies in its upper triangle."""
    places, upper = np.empty((size, size), dtype=np.intp), np.triu_indices(size)
    places[upper] = places.T[upper] = np.arange(len(upper[0]))
    return places

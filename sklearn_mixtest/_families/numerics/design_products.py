"""A generalised linear family's sums over rows, from the products of its regressors.

Features: the counts, their trials or log exposure, then the upper triangle of xx'. As x starts
with 1, that triangle starts with x. A family may add its own at the end.
"""

from functools import cache, reduce

import numpy as np

from ..._typing import Array
from .arrays import upper_triangle
from .features import Features

# The design follows two columns: the counts, and their trials or exposure.
_DESIGN_START = 2


def with_products(columns: Array) -> Array:
    """Return the features of these columns."""
    design = columns[:, _DESIGN_START:]
    first, second = np.triu_indices(design.shape[1])
    return np.concatenate(
        [columns[:, :_DESIGN_START], design[:, first] * design[:, second]], axis=1
    )


def design_of(width: int) -> slice:
    """Return where the first ``width`` columns of the design lie among the features."""
    return slice(_DESIGN_START, _DESIGN_START + width)


def end_of_products(width: int) -> int:
    """Return the number of features for a design of ``width`` columns."""
    return _DESIGN_START + width * (width + 1) // 2


def gram(weights: Array, features: Features, width: int) -> Array:
    """Return (runs, any, width²) sums of xx'."""
    sums = features.total(weights, slice(_DESIGN_START, end_of_products(width)))
    return sums.take(_places(width).ravel(), axis=2)


def missing_information(
    responsibility: Array, mass: Array, excess: Array, features: Features, width: int
) -> Array:
    """Return the covariance, over memberships, of scores that are 1 and ``excess`` times x.

    That is the sum, over pairs of components, of the product of their responsibilities times the
    outer square of the difference in their scores.
    """
    n_runs, order, n_rows = mass.shape
    blocks, places = np.zeros((n_runs, order, order, 1 + width, 1 + width)), _places(order)
    if order == 1:
        return blocks[:, 0, 0]
    joints = np.empty((n_runs, order * (order - 1) // 2, n_rows), mass.dtype)
    crossed = np.empty((n_runs, order, order - 1, n_rows), mass.dtype)
    squares = np.empty((n_runs, order * (order + 1) // 2, n_rows), mass.dtype)
    first, second = upper_triangle(order, 1)
    for pair, (j, k) in enumerate(zip(first, second, strict=True)):
        joint = np.multiply(mass[:, j], responsibility[:, k], out=joints[:, pair])
        np.multiply(joint, excess[:, k], out=crossed[:, k, j])
        np.multiply(joint, excess[:, j], out=crossed[:, j, k - 1])
        np.multiply(crossed[:, k, j], excess[:, j], out=squares[:, places[j, k]])
    for j in range(order):
        others = reduce(np.add, crossed[:, j].swapaxes(0, 1))
        np.multiply(others, excess[:, j], out=squares[:, places[j, j]])

    grams = gram(squares, features, width).reshape(n_runs, -1, width, width)
    blocks[..., 1:, 1:] = grams[:, places] * (2 * np.eye(order) - 1)[..., None, None]
    left = blocks[..., 0]
    between_weights = -features.total(joints, design_of(1))[..., 0]
    left[:, first, second, 0] = left[:, second, first, 0] = between_weights
    sums = features.total(crossed.reshape(n_runs, -1, n_rows), design_of(width))
    left[:, ~np.eye(order, dtype=bool), 1:] = -sums
    # Responsibilities sum to 1, so a score's covariances with the weights sum to 0.
    np.einsum("rkkp->rkp", left)[...] = -left.sum(axis=2)
    blocks[..., 0, 1:] = left[..., 1:].swapaxes(1, 2)
    return blocks.swapaxes(2, 3).reshape(n_runs, order * (1 + width), -1)


@cache
def _places(size: int) -> Array:
    """Return where each entry of a symmetric matrix lies in its upper triangle."""
    places, upper = np.empty((size, size), dtype=np.intp), np.triu_indices(size)
    places[upper] = places.T[upper] = np.arange(len(upper[0]))
    return places

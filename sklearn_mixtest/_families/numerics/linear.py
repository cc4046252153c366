"""What the regression families share: the coefficient update and split directions."""

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtri

from ..._typing import Array
from .arrays import TINY, even_spread
from .matrices import solve

# A direction is flat if it has less information than this for each of its rows, and also less than
# this in all. The second bound spares rare events in large data, which are well estimated.
_MOST_FLAT_RATIO, _MOST_FLAT_INFORMATION = 1e-3, 0.05


def batch_last(values: Array) -> Array:
    """Turn (runs, components, any) into (any, runs, components), on which NumPy is faster."""
    return np.ascontiguousarray(values.transpose(2, 0, 1))


def coefficient_step(
    gram: Array, gradient: Array, shared: Array, lower: Array, upper: Array
) -> Array:
    """Climb a quadratic: first the shared coefficients, then each component's own.

    Arrays are `batch_last`. ``lower`` and ``upper`` bound the step. ``gram`` and ``gradient``
    already carry each component's precision, so that the shared update also goes uphill.
    """
    if not shared.any():
        return _bounded_step(gram, gradient, lower, upper)
    own, step = ~shared, np.zeros_like(gradient)
    step[shared] = _bounded_step(
        gram[shared][:, shared].sum(axis=-1, keepdims=True),
        gradient[shared].sum(axis=-1, keepdims=True),
        lower[shared, :, :1],
        upper[shared, :, :1],
    )
    gradient = gradient - (gram * step).sum(axis=1)
    step[own] = _bounded_step(gram[own][:, own], gradient[own], lower[own], upper[own])
    return step


def _bounded_step(gram: Array, gradient: Array, lower: Array, upper: Array) -> Array:
    """Return a step towards the maximum of each quadratic that stays within the bounds."""
    shape, width = gradient.shape, len(gradient)
    gram, gradient = gram.reshape(width, width, -1), gradient.reshape(width, -1)
    lower, upper = lower.reshape(width, -1), upper.reshape(width, -1)
    # The ridge leaves alone a coefficient that the component has no rows to estimate.
    ridge = 1e-12 * gram.trace() + 1e100 * TINY
    step = solve(gram, gradient, ridge)
    point, held = np.zeros_like(step).clip(lower, upper), np.zeros(step.shape, dtype=bool)
    # Fix coefficients at their bounds in the order met: fixing all at once can lead downhill.
    for _ in range(width):
        crossed = ((step < lower) | (step > upper)) & ~held
        if not len(some := np.flatnonzero(crossed.any(axis=0))):
            break
        crossed, move = crossed[:, some], (step - point)[:, some]
        room = (step.clip(lower, upper) - point)[:, some]
        reach = np.divide(room, move, out=np.ones_like(move), where=crossed)
        point[:, some] += reach.min(axis=0) * move
        point.clip(lower, upper, out=point)
        held[:, some] |= crossed & (reach == reach.min(axis=0))
        fixed, scale = held[:, some], 1e12 * ridge[some]
        step[:, some] = solve(
            np.where(fixed[:, None], scale * np.eye(width)[..., None], gram[..., some]),
            np.where(fixed, scale * point[:, some], gradient[:, some]),
            ridge[some],
        )
    return step.clip(lower, upper).reshape(shape)


def split_directions(shared: Array) -> Array:
    """Return unit vectors over the unshared coefficients: the axes, then an even spread."""
    n_own = int((~shared).sum())
    own = np.eye(n_own)
    if n_own > 1:
        spread = ndtri(even_spread(min(3 * n_own - 4, 12), n_own))
        own = np.vstack([own, spread / np.linalg.norm(spread, axis=1, keepdims=True)])
    directions = np.zeros((len(own), len(shared)))
    directions[:, ~shared] = own
    return directions


def weighted_gram(weights: Array, design: Array) -> Array:
    """Return (runs, components, p²) sums of products of a (runs or 1, p, rows) design."""
    flat, width = weights.reshape(len(design), -1, weights.shape[2]), design.shape[1]
    if flat.shape[1] <= width / 2:
        gram = (flat[:, :, None] * design[:, None]) @ design[:, None].swapaxes(2, 3)
    else:
        # With many components to one design, it is cheaper to multiply its columns once for all.
        gram = np.empty((*flat.shape[:2], width, width))
        for i in range(width):
            sums = flat @ (design[:, i, None] * design[:, i:]).swapaxes(1, 2)
            gram[..., i, i:] = gram[..., i:, i] = sums
    return gram.reshape(*weights.shape[:2], -1)


def flat_directions(information: Array, gram: Array) -> Array:
    """Return unit rows along which the likelihood is flat, as fitted values are at 0 or 1.

    ``gram`` is the information that a variance of 1 in every row would give.
    """
    ratios, vectors = eigh(information, gram + 1e-9 * (1 + np.trace(gram)) * np.eye(len(gram)))
    vectors = vectors / np.linalg.norm(vectors, axis=0)
    amounts = np.einsum("if,ij,jf->f", vectors, information, vectors)
    return np.asarray(vectors.T[(ratios < _MOST_FLAT_RATIO) & (amounts < _MOST_FLAT_INFORMATION)])

"""What the regression families share: the coefficient update and split directions."""

import numpy as np
from scipy.special import ndtri

from .._typing import Array
from .base import TINY, even_spread


def coefficient_step(
    gram: Array, gradient: Array, shared: Array, lower: Array, upper: Array
) -> Array:
    """Climb a quadratic: first the shared coefficients, then each component's own.

    ``lower`` and ``upper`` bound the step. ``gram`` and ``gradient`` already carry
    each component's precision, which is what makes the shared update climb.
    """
    if not shared.any():
        return _bounded_step(gram, gradient, lower, upper)
    own = ~shared
    step = np.zeros_like(gradient)
    step[..., shared] = _bounded_step(
        gram[..., shared, :][..., shared].sum(axis=1, keepdims=True),
        gradient[..., shared].sum(axis=1, keepdims=True),
        lower[:, :1, shared],
        upper[:, :1, shared],
    )
    gradient = gradient - (gram @ step[..., None])[..., 0]
    step[..., own] = _bounded_step(
        gram[..., own, :][..., own], gradient[..., own], lower[..., own], upper[..., own]
    )
    return step


def _bounded_step(gram: Array, gradient: Array, lower: Array, upper: Array) -> Array:
    identity = np.eye(gram.shape[-1])
    # The ridge leaves alone a coefficient that the component has no rows to estimate.
    ridge = 1e-12 * np.einsum("...ii->...", gram) + 1e100 * TINY
    gram = gram + ridge[..., None, None] * identity
    step = np.linalg.solve(gram, gradient[..., None])[..., 0]
    clipped = np.clip(step, lower, upper)
    held = clipped != step
    if not held.any():
        return step
    gram = np.where(held[..., None], identity, gram)
    step = np.linalg.solve(gram, np.where(held, clipped, gradient)[..., None])[..., 0]
    return np.clip(step, lower, upper)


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

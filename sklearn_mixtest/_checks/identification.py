"""Which numbers of latent classes a table of answers can determine.

Counting parameters is not enough: three classes on four binary items have 14, and a rank of 13.
"""

import numpy as np

from .._families.components.latent_class import LatentClass
from .._families.numerics.items import Items
from .._typing import Array

NOT_IDENTIFIED = "these columns and their levels identify at most {most}"


def most_identified(family: LatentClass, up_to: int) -> int:
    """Return the most classes, up to ``up_to``, that are identified. A normal column allows any."""
    sizes = family.items.sizes[family.items.sizes > 1]
    failing = (k for k in range(2, up_to + 1) if family.discrete and not _identified(sizes, k))
    return next(failing, up_to + 1) - 1


def _identified(sizes: Array, order: int) -> bool:
    """Say whether items with ``sizes`` levels identify ``order`` classes."""
    if len(sizes) < 3:
        return False
    # Kruskal's condition, on three sets of items, is enough.
    thirds = np.ones(3)
    for size in np.sort(sizes)[::-1]:
        thirds[thirds.argmin()] *= size
    if np.minimum(thirds, order).sum() >= 2 * order + 2:
        return True
    n_free = order * (1 + (sizes - 1).sum()) - 1
    return n_free < thirds.prod() and _rank(Items(sizes.tolist()), order, 4 * n_free) > n_free


def _rank(items: Items, order: int, n_rows: int) -> int:
    """Return the rank of the Jacobian of the response patterns' probabilities at a random point."""
    rng = np.random.default_rng(0)
    probabilities = rng.uniform(0.2, 1, (order, items.n_cells))
    codes = rng.integers(items.n_levels[:, None], size=(len(items.blocks), max(n_rows, 500)))
    indicators = items.indicators(codes[None])[0]
    densities = np.exp(np.log(probabilities) @ indicators)
    slopes = (densities / densities.sum(axis=0))[:, None] * indicators
    return int(np.linalg.matrix_rank(slopes.reshape(order * items.n_cells, -1)))

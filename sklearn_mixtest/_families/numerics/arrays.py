"""Small things that every family needs."""

from functools import cache
from typing import Any

import numpy as np

from ..._typing import Array

# Added to a denominator or the argument of a log, it avoids 0 and changes no other value.
TINY = 1e-300
# A probability, count or standardised variance stops here and not at 0, so that its log is finite.
NEAR_ZERO = 1e-12
# A log or log-odds stops here and not at infinity. Only separated data or a wild step get this far,
# and a product of a few such exponentials cannot overflow.
LOG_INFINITY = 40.0
LOG_2PI = float(np.log(2 * np.pi))


def child_shifts(share: float) -> Array:
    """Return the two shifts with mean 0 and variance 1 under (share, 1 - share)."""
    odds = np.sqrt((1 - share) / share)
    return np.array([odds, -1 / odds])


def even_spread(count: int, n_dimensions: int) -> Array:
    """Return points that fill the unit cube evenly and need no seed."""
    # Multiples of the roots of primes never line up (Richtmyer's sequence).
    numbers = np.arange(2, 8 * n_dimensions + 3)
    primes = numbers[(numbers[:, None] % numbers == 0).sum(axis=1) == 1][:n_dimensions]
    return (np.arange(1, count + 1)[:, None] * np.sqrt(primes) + 0.5) % 1


def box(floor: Array, width: int, lower: Any = -np.inf, upper: Any = np.inf) -> tuple[Array, Array]:
    """Return the same bounds on ``width`` parameters for every entry of ``floor``."""
    shape = (*floor.shape, width)
    return np.full(shape, lower), np.full(shape, upper)


def row_dot(first: Array, second: Array) -> Array:
    """Sum a product over rows without storing it."""
    return np.einsum("...n,...n->...", first, second)


def appended(values: Array, more: Array | float, count: int = 1) -> Array:
    """Add ``count`` entries to the last axis; ``more`` is broadcast."""
    joined = np.empty((*values.shape[:-1], values.shape[-1] + count))
    joined[..., : values.shape[-1]], joined[..., values.shape[-1] :] = values, more
    return joined


@cache
def upper_triangle(size: int, offset: int = 0) -> tuple[Array, ...]:
    """Return ``np.triu_indices``, which is too slow to call at every step."""
    return np.triu_indices(size, offset)


def with_complement(log_probability: Array) -> tuple[Array, Array]:
    """Return a log-probability, and that of the opposite event."""
    return log_probability, np.log(TINY - np.expm1(log_probability))

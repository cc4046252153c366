"""A few seeded numbers that stand for a long run. While they are unchanged, its result holds."""

from collections.abc import Iterable

import numpy as np

# Wide enough for another machine's rounding, and for a search that ends by another path.
_TOLERANCE = 2e-3


def written(numbers: Iterable[float]) -> str:
    return " ".join(f"{number:.5g}" for number in numbers)


def agree(first: str, second: str) -> bool:
    old, new = (np.array(fingerprint.split(), dtype=float) for fingerprint in (first, second))
    return old.shape == new.shape and np.allclose(old, new, _TOLERANCE, _TOLERANCE, equal_nan=True)

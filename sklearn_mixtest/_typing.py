"""Type aliases used across the package."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .exceptions import MixtureWarning

Array: TypeAlias = NDArray[Any]
Rng: TypeAlias = np.random.Generator
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
Warnings: TypeAlias = Iterator[MixtureWarning]  # yielded by a check, and raised by its caller

"""Constant columns, which the fit of a normal mixture leaves out.

The fitted attributes still have every column. There all components have the same narrow density, so
those columns change no membership.
"""

from itertools import compress
from typing import Any

import numpy as np

from ..._data.dataset import Dataset, OrderLimit
from ..._data.table import Block
from ..._input.validation import check_weights
from ..._typing import Array

# The variance that is reported for a constant column. It is that of scikit-learn's mixtures.
CONSTANT_VARIANCE = 1e-6


def find_constants(X: Block, sample_weight: Any) -> dict[int, float]:
    """Return the value of each constant column, unless all are constant."""
    weights = check_weights(sample_weight, n_rows := X.values.shape[1])
    counted = np.ones(n_rows, dtype=bool) if weights is None else weights > 0
    first = X.values[:, counted.argmax()]
    constant = ((X.values == first[:, None]) | ~counted).all(axis=1)
    return {} if constant.all() else {int(j): float(first[j]) for j in np.flatnonzero(constant)}


def allow_for_constants(data: Dataset, n_left_out: int) -> None:
    """Add the log-density of the columns that were left out, and allow no test with any others."""
    data.log_constant -= n_left_out / 2 * np.log(2 * np.pi * CONSTANT_VARIANCE) * data.batch.size[0]
    values = data.values()
    # Replicates would vary in such a column, and so be unlike the data.
    for name in compress(data.names, np.nanmin(values, axis=1) == np.nanmax(values, axis=1)):
        data.test_limits.append(OrderLimit(0, f"{name} is constant, so leave it out"))


def widened(values: Array, constants: dict[int, float], fill: Array | float, axis: int) -> Array:
    """Put the constant columns back on an axis, with the value ``fill``."""
    places = np.array(list(constants), dtype=int) - np.arange(len(constants))
    return np.insert(values, places, fill, axis=axis)


def widened_matrices(matrices: Array, constants: dict[int, float]) -> Array:
    """Put the constant columns back in (..., d, d) matrices."""
    matrices = widened(widened(matrices, constants, 0, -1), constants, 0, -2)
    matrices[..., list(constants), list(constants)] = CONSTANT_VARIANCE
    return matrices

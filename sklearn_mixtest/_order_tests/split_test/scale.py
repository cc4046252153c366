"""One scale for the split test's gains, whatever their kind and their component's size.

It comes from formulas and not from the replicates, so a bootstrap may stop at any point.
Errors in it cost some power, and leave the level alone.
"""

import numpy as np
from scipy.special import log_ndtr

from ..._families.covariances.base import Structure
from ..._typing import Array

# Under the null, the log mean and log standard deviation of a gain are linear in `predictors`.
# These are the fitted coefficients (benchmarks/simulation/split_scale.py), by covariance structure,
# then for the location and the free gain, and then for the mean and the standard deviation.
_COEFFICIENTS = {
    "Full": [
        [
            [1.209, 2.684, -4.868, 3.875, 0.93, -0.317, -1.162],
            [0.144, 2.084, -4.184, 4.287, 0.58, -0.412, 0.666],
        ],
        [
            [0.461, 1.24, -2.374, 2.225, 1.868, -0.682, 0.446],
            [0.332, 0.921, -4.687, 2.45, 0.751, 0.221, 0.777],
        ],
    ],
    "Diagonal": [
        [
            [0.671, 1.597, -1.959, 1.608, 0.995, -0.327, -0.438],
            [0.669, 1.172, -1.987, 1.839, 0.33, -0.227, 0.001],
        ],
        [
            [1.223, 0.135, -0.188, 0.267, 1.068, -0.155, -0.431],
            [0.787, 0.739, -2.096, 1.83, 0.402, -0.077, 0.129],
        ],
    ],
    "Spherical": [
        [
            [0.164, 2.196, -3.236, 2.771, 1.166, -0.469, -0.325],
            [0.914, 1.172, -3.468, 3.412, 0.292, -0.23, -0.59],
        ],
        [
            [0.491, 0.907, -1.462, 1.317, 1.097, -0.23, 0.039],
            [0.981, 0.673, -2.26, 2.322, 0.271, -0.163, -0.372],
        ],
    ],
}
# The formulas were fitted up to this many columns per row, and are not extrapolated beyond it.
_MOST_TUNED_CROWDING = 2 / 3


def predictors(structure: Structure, rows: Array) -> Array:
    """Return the formulas' terms, for components with these numbers of rows."""
    width = np.full(len(rows), structure.n_columns)
    crowding = np.sqrt(np.minimum(width / rows, _MOST_TUNED_CROWDING))
    powers = (crowding**power for power in range(4))
    interaction = crowding * np.log(np.minimum(width, 20))
    return np.column_stack([*powers, np.log(width), interaction, 1 / width])


def evidence(structure: Structure, gains: Array, rows: Array) -> Array:
    """Return about minus the log of the least tail probability among (components, kinds) gains."""
    coefficients = np.array(_COEFFICIENTS[type(structure).__name__])[: gains.shape[1]]
    mean, sd = np.exp(coefficients @ predictors(structure, rows).T).transpose(1, 2, 0)
    # The cube root of a gamma variable is nearly normal (Wilson and Hilferty).
    spread = sd / mean / 3
    z = (np.cbrt(np.maximum(gains, 0) / mean) - 1 + spread**2) / spread
    return np.asarray(-log_ndtr(-z).min(axis=1))

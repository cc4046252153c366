"""One scale for the split test's gains, whatever their kind and their component's size.

It comes from formulas and not from the replicates, so a bootstrap may stop at any point.
Errors in it cost some power, and leave the level alone.
"""

import numpy as np
from scipy.special import log_ndtr

from ..._families.covariances.base import Structure
from ..._typing import Array

# Under the null, the log mean and log standard deviation of a gain are linear in `predictors`.
# These are the fitted coefficients (benchmarks/simulation/split_scale.py): for the location and the
# free gain, and within each for the mean and the standard deviation.
_COEFFICIENTS = [
    [
        [0.675, 1.223, 1.02, 0.987, 0.122, -0.475, -0.447, 0.113, -0.326, 0.107],
        [0.636, 0.434, 0.399, 0.101, 0.799, -0.428, 0.051, 0.168, -0.047, 0.072],
    ],
    [
        [1.106, 0.201, 1.129, 1.27, 0.282, -0.299, -0.316, -0.524, -0.097, -0.023],
        [0.933, -0.046, 0.381, 0.309, -0.221, -0.02, -0.03, -0.318, 0.075, -0.039],
    ],
]
# The formulas were fitted up to this many columns per row, and are not extrapolated beyond it.
_MOST_TUNED_CROWDING = 2 / 3


def predictors(structure: Structure, rows: Array) -> Array:
    """Return the formulas' terms, for components with these numbers of rows."""
    width = np.full(len(rows), structure.n_columns)
    crowding = np.sqrt(np.minimum(width / rows, _MOST_TUNED_CROWDING))
    # A component's parameters for each column, against those of a diagonal covariance.
    richness = np.log((1 + structure.n_entries / width) / 2)
    by_size = [crowding**0, crowding, np.log(width), richness]
    others = [crowding**2, crowding * np.log(np.minimum(width, 20)), 1 / width]
    return np.column_stack([*by_size, *others, *(richness * term for term in by_size[1:])])


def evidence(structure: Structure, gains: Array, rows: Array) -> Array:
    """Return about minus the log of the least tail probability among (components, kinds) gains."""
    coefficients = np.array(_COEFFICIENTS)[: gains.shape[1]]
    mean, sd = np.exp(coefficients @ predictors(structure, rows).T).transpose(1, 2, 0)
    # The cube root of a gamma variable is nearly normal (Wilson and Hilferty).
    spread = sd / mean / 3
    z = (np.cbrt(np.maximum(gains, 0) / mean) - 1 + spread**2) / spread
    return np.asarray(-log_ndtr(-z).min(axis=1))

"""The rows on a point mass, which a selection leaves out of its fit."""

from typing import Any

import numpy as np

from ..._data.table import n_rows_of, with_nan
from ..._input.validation import check_weights
from ..._typing import Array

# The index of a response column, and a value in the user's units.
RepeatedValue = tuple[int, float]


def weights_without(
    mixture: Any,
    values: list[RepeatedValue],
    X: Any,
    y: Any,
    sample_weight: Any,
    row_data: dict[str, Any],
) -> Array:
    """Return the rows' weights, with 0 for every row that has one of these values."""
    table = mixture._unfitted(1)._read(X, y, row_data, reset=True, sample_weight=sample_weight)
    weights = check_weights(sample_weight, n_rows_of(table))
    weights = np.ones(n_rows_of(table)) if weights is None else weights.copy()
    responses = with_nan(table)
    for column, value in values:
        # The search for point masses took values that differ only by floating-point error as one.
        tolerance = 1e-9 * np.nanstd(responses[column])
        weights[np.abs(responses[column] - value) <= tolerance] = 0
    return weights

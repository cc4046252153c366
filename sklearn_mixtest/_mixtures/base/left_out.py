"""The rows on a point mass or with a fill value, which a selector leaves out of its fit."""

from typing import Any

import numpy as np
from sklearn.utils import get_tags

from ..._input.columns import Source
from ..._input.missed_visits import missed_visits
from ..._input.validation import check_weights
from ..._text import listed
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
    is_regression = get_tags(mixture).target_tags.required
    source = Source.of(y, "y") if is_regression else Source.of(X, "X")
    weights = check_weights(sample_weight, len(source.array), missed_visits(y, row_data))
    weights = np.ones(len(source.array)) if weights is None else weights.copy()
    for column, value in values:
        # The search for point masses took values that differ only by floating-point error as one.
        responses = source.numbers(column).astype(float)
        size = np.median(np.abs(np.unique(np.r_[value, responses[~np.isnan(responses)]])))
        weights[np.abs(responses - value) <= 1e-12 * max(size, abs(value))] = 0
    return weights


def left_out_notes(mixture: Any) -> list[str]:
    """Return a note on the rows that the fit left out, if there are any."""
    values = listed([f"{value:.10g}" for _, value in mixture._left_out])
    note = (
        f"The rows with the value {values} are left out of the fit, its scores and criteria, and "
        "any test of an outcome or a covariate. predict gives them their likeliest component."
    )
    return [note] * bool(values)

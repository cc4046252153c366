"""Likelihoods, information criteria and the classification table of a fitted mixture."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._input.alignment import warn_of_index_order
from ..._input.categories import without_unknown_level
from ..._input.columns import UnknownLevelError
from ..._solver.inference.estimate import label_uncertainty
from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DegenerateFitWarning
from .left_out import weights_without


def observations(
    mixture: Any, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
) -> tuple[Array, Array, Array]:
    """Return each observation's membership probabilities, log-density and weight.

    A row has no density if it has a level that the fit never saw, or a value whose rows the fit
    left out. So its weight is set to 0.
    """
    check_is_fitted(mixture)
    try:
        table, weights = mixture._rows(X, y, sample_weight, row_data)
    except UnknownLevelError as error:
        return observations(mixture, X, y, without_unknown_level(error, sample_weight), row_data)
    if mixture._left_out:
        weights = weights_without(mixture, mixture._left_out, X, y, weights, row_data)
    probabilities, log_density, weights, _ = mixture._evaluate_table(table, weights)
    arguments = {"X": X, "y": y, "sample_weight": sample_weight, **row_data}
    warn_of_index_order(arguments)
    if not weights.any():
        raise ValueError(
            "Every row is empty, or of a kind that the fit left out, so there is nothing to score."
        )
    return probabilities, log_density, weights


def totals(
    mixture: Any, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
) -> tuple[float, float, float]:
    """Return the log-likelihood, the number of observations and the labels' uncertainty."""
    probabilities, log_density, weights = observations(mixture, X, y, sample_weight, row_data)
    uncertainty = label_uncertainty(probabilities, weights)
    return float(log_density @ weights), float(weights.sum()), uncertainty


def criteria(
    mixture: Any, log_likelihood: float, size: float, uncertainty: float
) -> dict[str, float]:
    """Return the information criteria that follow from `totals`."""
    aic = -2 * log_likelihood + 2 * mixture.n_parameters_
    bic = -2 * log_likelihood + mixture.n_parameters_ * float(np.log(size))
    return {"log_likelihood": log_likelihood, "aic": aic, "bic": bic, "icl": bic + 2 * uncertainty}


def classification_table(probabilities: Array, weights: Array) -> Array:
    """Average the membership probabilities of the observations assigned to each component."""
    components = np.arange(probabilities.shape[1])[:, None]
    assigned = (probabilities.argmax(axis=1) == components) * weights
    sizes = assigned.sum(axis=1, keepdims=True)
    if not sizes.all():
        message = f"No observation is assigned to component {sizes.argmin()}, so its row is NaN."
        warn(DegenerateFitWarning(message))
    return assigned @ probabilities / np.where(sizes > 0, sizes, np.nan)

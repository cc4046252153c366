"""Likelihoods, information criteria and the classification table of a fitted mixture."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._data.table import Table, n_rows_of, observed_rows
from ..._input.alignment import warn_of_index_order
from ..._input.categories import without_unknown_level
from ..._input.columns import UnknownLevelError
from ..._input.missed_visits import missed_visits
from ..._input.row_arguments import check_none_forgotten
from ..._input.validation import check_weights
from ..._solver.assembly import table_memberships
from ..._solver.inference.estimate import label_uncertainty
from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DegenerateFitWarning
from .left_out import weights_without
from .membership import logit_coefficients
from .protocol import Mixture


def evaluate(
    mixture: Mixture, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
) -> tuple[Array, Array, Array, Array | None]:
    """Read new rows, and return what `evaluate_table` does."""
    check_is_fitted(mixture)
    return evaluate_table(mixture, *read_rows(mixture, X, y, sample_weight, row_data))


def read_rows(
    mixture: Mixture, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
) -> tuple[Table, Array]:
    """Return new rows as a table, and their weights."""
    table = mixture._read(X, y, row_data, sample_weight=sample_weight)
    check_none_forgotten(mixture._given, row_data)
    weights = check_weights(sample_weight, n_rows_of(table), missed_visits(y, row_data))
    return table, np.ones(n_rows_of(table)) if weights is None else weights


def evaluate_table(
    mixture: Mixture, table: Table, weights: Array
) -> tuple[Array, Array, Array, Array | None]:
    """Return each observation's memberships, log-density and weight, and each row's group."""
    family, theta = mixture._theta()
    if (logits := logit_coefficients(mixture, table)) is not None:
        theta = np.column_stack([theta, logits])
    # A row with nothing observed is no observation.
    counted = observed_rows(table)
    if "groups" not in table:
        probabilities, log_density = table_memberships(family, theta, table, weights)
        return probabilities, log_density * counted, weights * counted, None
    groups, weights = table["groups"].values[0], weights * counted
    if table["response"].values.shape[0] == 1:
        # The weight of 0 already leaves a missed visit out, so its family need not take NaN.
        table = {role: block for role, block in table.items() if role != "seen"}
    probabilities, log_density = table_memberships(family, theta, table, weights)
    return probabilities, log_density, 1.0 * (np.bincount(groups, weights) > 0), groups


def row_memberships(
    mixture: Mixture, X: Any, y: Any, row_data: dict[str, Any]
) -> tuple[Array, Array]:
    """Return each row's memberships and log-density. A group's rows share its log-density."""
    check_is_fitted(mixture)
    table, weights = read_rows(mixture, X, y, None, row_data)
    warn_of_index_order({"X": X, "y": y, **row_data})
    probabilities, log_density, _, groups = evaluate_table(mixture, table, weights)
    if groups is None:
        return probabilities, log_density
    counted = observed_rows(table)
    shares = counted / np.bincount(groups, counted).clip(1)[groups]
    return probabilities[groups], log_density[groups] * shares


def observations(
    mixture: Mixture, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
) -> tuple[Array, Array, Array]:
    """Return each observation's membership probabilities, log-density and weight.

    A row has no density if it has a level that the fit never saw, or a value whose rows the fit
    left out. So its weight is set to 0.
    """
    check_is_fitted(mixture)
    try:
        table, weights = read_rows(mixture, X, y, sample_weight, row_data)
    except UnknownLevelError as error:
        return observations(mixture, X, y, without_unknown_level(error, sample_weight), row_data)
    if mixture._left_out:
        weights = weights_without(mixture, mixture._left_out, X, y, weights, row_data)
    probabilities, log_density, weights, _ = evaluate_table(mixture, table, weights)
    arguments = {"X": X, "y": y, "sample_weight": sample_weight, **row_data}
    warn_of_index_order(arguments)
    if not weights.any():
        raise ValueError(
            "Every row is empty, or of a kind that the fit left out, so there is nothing to score."
        )
    return probabilities, log_density, weights


def totals(
    mixture: Mixture, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
) -> tuple[float, float, float]:
    """Return the log-likelihood, the number of observations and the labels' uncertainty."""
    probabilities, log_density, weights = observations(mixture, X, y, sample_weight, row_data)
    uncertainty = label_uncertainty(probabilities, weights)
    return float(log_density @ weights), float(weights.sum()), uncertainty


def criteria(
    mixture: Mixture, log_likelihood: float, size: float, uncertainty: float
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

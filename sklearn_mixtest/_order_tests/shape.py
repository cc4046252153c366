"""Are the further components groups, or only the shape of fewer groups?"""

from typing import Any

import numpy as np
from sklearn.base import clone

from .._estimators.negative_binomial import NegativeBinomialMixture
from .._estimators.rivals import HasRivals
from .._estimators.validation import check_weights
from .._procedures.rivals import Candidate, best_by_bic, counts_behind, fitted_candidate
from .._text import count_of
from ..exceptions import MixtureWarning, ShapeWarning


def shape_doubts(
    mixture: Any, X: Any, y: Any, fit_params: dict[str, Any], chosen: bool
) -> list[MixtureWarning]:
    """Check a fit that was ``chosen``, or else one that was rejected."""
    values, row_data = mixture._features(X).values.T, dict(fit_params)
    weights = check_weights(row_data.pop("sample_weight", None), len(values))
    counts = np.ones(len(values)) if weights is None else weights
    if not (
        rivals := list(mixture._rivals(values, counts)) if isinstance(mixture, HasRivals) else []
    ):
        return []
    order, settings = mixture.n_components, mixture._settings()
    problem = clone(mixture)._prepare(X, y, weights, row_data)
    if problem.data.point_masses:
        return []
    names = [name for name, given in fit_params.items() if given is not None]
    if kind := counts_behind(problem):
        message = (
            f"The values are {kind}s of small counts, which are far from normal even in one group, "
            "so the further components may be no groups. Test the counts themselves: "
            + _line_to_run(NegativeBinomialMixture(), ["counts"], names)
        )
        return [ShapeWarning(message)]
    if chosen:
        plain = Candidate(order, mixture.log_likelihood_, mixture.n_parameters_, problem.size)
    else:
        plain = best_by_bic(problem, settings, order + 1, order + 4)
    for estimator, shape, units in rivals:
        flexible = estimator._prepare(
            X if units is None else units.standardize(values.T).T, y, weights, row_data
        )
        if units is not None:
            n_seen = ~np.isnan(flexible.data.values()) @ flexible.data.row_weights
            flexible.data.log_constant += float(units.log_slope @ n_seen)
        rival = best_by_bic(flexible, settings, 1, order - chosen)
        if rival.fits_as_well_as(plain, problem.family.n_columns):
            # Scouts found it; the figure that is promised comes from the whole search.
            rival = fitted_candidate(flexible, settings, rival.order)
            data = [
                "X" if units is None else _as_a_table(X),
                *["y"] * ("regressors" in problem.data.layout),
            ]
            message = (
                f"The further components may be a shape, and not groups: "
                f"{count_of(rival.order, 'group')} with {shape} fit{'s' * (rival.order == 1)} as "
                f"well as {plain.order} components of this model (BIC {rival.bic:.1f} against "
                f"{plain.bic:.1f}; lower is better). Run next: "
                f"{_line_to_run(estimator, data, names, scaled=units is not None)}"
            )
            return [ShapeWarning(message)]
    return []


def _line_to_run(estimator: Any, data: list[str], names: list[str], scaled: bool = False) -> str:
    """Return a selection on the same arguments, each under its keyword's name."""
    call = f"OrderSelector(OrderTest({' '.join(repr(estimator).split())}))"
    keywords = [f"{'orderselector__' * scaled}{name}={name}" for name in names]
    if scaled:
        call = f"make_pipeline(StandardScaler(), {call})"
        keywords += ["standardscaler__sample_weight=sample_weight"] * ("sample_weight" in names)
    return f"{call}.fit({', '.join(data + keywords)})"


def _as_a_table(X: Any) -> str:
    """Return how to write X for a scaler, which takes no single dimension."""
    if np.ndim(X) == 2:
        return "X"
    if hasattr(X, "to_frame"):
        return "X.to_frame()"
    return "X.reshape(-1, 1)" if hasattr(X, "reshape") else "[[x] for x in X]"

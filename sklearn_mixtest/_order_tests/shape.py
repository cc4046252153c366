"""Are the further components groups, or only the shape of fewer groups?"""

from typing import Any

import numpy as np
from sklearn.base import clone

from .._estimators.rivals import HasRivals
from .._estimators.validation import check_features
from .._procedures.rivals import Candidate, best_by_bic, counts_behind
from .._text import count_of
from ..exceptions import MixtureWarning, ShapeWarning


def shape_doubts(
    mixture: Any, X: Any, y: Any, fit_params: dict[str, Any], chosen: bool
) -> list[MixtureWarning]:
    """Check a fit that was ``chosen``, or else one that was rejected."""
    values, row_data = check_features(mixture, X, reset=False).values.T, dict(fit_params)
    if not (rivals := list(mixture._rivals(values)) if isinstance(mixture, HasRivals) else []):
        return []
    order, settings = mixture.n_components, mixture._settings()
    weights = row_data.pop("sample_weight", None)
    problem = clone(mixture)._prepare(X, y, weights, row_data)
    if problem.data.point_masses:
        return []
    if kind := counts_behind(problem):
        message = (
            f"The values are {kind}s of small counts, which are far from normal even in one group, "
            "so the further components may be no groups. Test the counts themselves: "
            "OrderSelector(OrderTest(NegativeBinomialMixture())).fit(counts)"
        )
        return [ShapeWarning(message)]
    if chosen:
        plain = Candidate(order, mixture.log_likelihood_, mixture.n_parameters_, problem.size)
    else:
        plain = best_by_bic(problem, settings, order + 1, order + 4)
    for estimator, shape, scales in rivals:
        scaled = X if scales is None else (values - np.nanmean(values, axis=0)) / scales
        flexible = estimator._prepare(scaled, y, weights, row_data)
        rival = best_by_bic(flexible, settings, 1, order - chosen)
        if scales is not None:
            n_seen = ~np.isnan(flexible.data.values()) @ flexible.sample.weights[0]
            rival = rival._replace(log_likelihood=rival.log_likelihood - np.log(scales) @ n_seen)
        if rival.fits_as_well_as(plain, problem.family.n_columns):
            fewer = rival.order
            selector = f"OrderSelector(OrderTest({' '.join(repr(estimator).split())}))"
            call = selector if scales is None else f"make_pipeline(StandardScaler(), {selector})"
            arguments = ["X", *["y"] * (y is not None and hasattr(mixture, "coef_"))]
            arguments += [
                f"{name}={name}"
                for name, given in fit_params.items()
                if given is not None and scales is None
            ]
            message = (
                f"The further components may be a shape, and not groups: "
                f"{count_of(fewer, 'group')} with {shape} fit{'s' * (fewer == 1)} as well as "
                f"{plain.order} components of this model (BIC {rival.bic:.1f} against "
                f"{plain.bic:.1f}; lower is better). Run next: "
                f"{call}.fit({', '.join(arguments)})"
            )
            return [ShapeWarning(message)]
    return []

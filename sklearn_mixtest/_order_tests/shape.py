"""Are the further components groups, or only the shape of fewer groups?"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._estimators.count_regression import (
    NegativeBinomialMixtureRegression,
    PoissonMixtureRegression,
)
from .._estimators.delegation import copy_feature_names
from .._estimators.elliptical import EllipticalMixture
from .._estimators.negative_binomial import NegativeBinomialMixture
from .._estimators.poisson import PoissonMixture
from .._estimators.student import StudentMixture
from .._estimators.validation import check_features, check_weights
from .._procedures.rivals import Candidate, best_by_bic, counts_behind
from .._text import count_of
from .._typing import Array
from ..exceptions import MixtureWarning, ShapeWarning


class Rival(NamedTuple):
    """A more flexible model, and the scales by which its data are divided, if they are."""

    estimator: Any
    shape: str
    scales: Array | None = None


def shape_doubts(
    mixture: Any, X: Any, y: Any, fit_params: dict[str, Any], chosen: bool
) -> list[MixtureWarning]:
    """Check a fit that was ``chosen``, or else one that was rejected."""
    X, row_data = check_features(mixture, X, reset=False), dict(fit_params)
    if not (rivals := list(_rivals(mixture, X))):
        return []
    order, settings = mixture.n_components, mixture._settings()
    weights = check_weights(row_data.pop("sample_weight", None), len(X))
    row_data = mixture._check_row_data(row_data)
    problem = mixture._problem(X, y, weights, row_data)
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
        scaled = X if scales is None else (X - np.nanmean(X, axis=0)) / scales
        copy_feature_names(mixture, estimator)
        flexible = estimator._problem(scaled, y, weights, row_data)
        rival = best_by_bic(flexible, settings, 1, order - chosen)
        if scales is not None:
            n_seen = ~np.isnan(flexible.data.values()) @ flexible.sample.weights[0]
            rival = rival._replace(log_likelihood=rival.log_likelihood - np.log(scales) @ n_seen)
        if rival.fits_as_well_as(plain, len(problem.data.units.centre)):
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


def _rivals(mixture: Any, X: Array) -> Iterator[Rival]:
    if isinstance(mixture, PoissonMixture):
        yield Rival(NegativeBinomialMixture(), "overdispersion")
    if isinstance(mixture, PoissonMixtureRegression):
        yield Rival(
            NegativeBinomialMixtureRegression(shared_features=mixture.shared_features),
            "overdispersion",
        )
    if not isinstance(mixture, EllipticalMixture):
        return
    given = mixture.get_params()
    if given.get("censoring") is not None or given.get("variance") is not None:
        return
    if isinstance(mixture, StudentMixture) and mixture.power_transform:
        return
    kind = "diag" if mixture.covariance_type == "spherical" else mixture.covariance_type

    def student(transform: str) -> StudentMixture:
        return StudentMixture(covariance_type=kind, power_transform=transform)

    shape, scales = "skewness or heavy tails", np.nanstd(X, axis=0)
    if np.nanmin(X) > 0:
        yield Rival(student("box-cox"), shape)
    elif (np.abs(np.nanmean(X, axis=0)) < 3 * scales).all() and (
        np.abs(np.log(scales)) < 1.5
    ).all():
        yield Rival(student("yeo-johnson"), shape)
    # Yeo-Johnson has units, and Box-Cox cannot bend values that lie far from zero.
    yield Rival(student("yeo-johnson"), shape, scales)

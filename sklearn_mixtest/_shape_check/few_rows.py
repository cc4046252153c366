"""Covariance matrices that the rows cannot carry, for which every criterion charges too much."""

from dataclasses import replace

from .._driver.advice import UserCall
from .._mixtures.base.covariance_types import CovarianceType
from .._mixtures.base.elliptical import EllipticalMixture
from .._mixtures.base.mixture import BaseMixture
from .._mixtures.base.reading import variant
from .._mixtures.base.view import MixtureView
from .._outside_models.candidates import Candidate
from .._solver.problem import Problem
from .._text import count_of
from ..exceptions import FewRowsWarning

# By convention, a BIC that is lower by this much is very strong evidence.
_CLEAR_BIC = 10.0


def is_crowded(mixture: BaseMixture, order: int) -> bool:
    """Say whether so many of a fit's components have full matrices and outnumber the rows."""
    if not isinstance(mixture, EllipticalMixture) or mixture.covariance_type == "auto":
        return False
    view = MixtureView(mixture)
    dense = view.covariance_type is not None and view.covariance_type.dense
    estimated = getattr(mixture, "variance", None) is None and mixture.n_features_in_ > 1
    return dense and estimated and view.count_parameters(order) > view.n_observations


def few_rows_warnings(
    call: UserCall, fits: list[BaseMixture], chosen: list[Candidate]
) -> list[FewRowsWarning]:
    """Name covariance_type="auto", if its ``chosen`` fits are clearly better than the user's."""
    best, own = min(chosen, key=lambda fit: fit.bic), fits[-1]
    own_bic = min(MixtureView(fit).training_criteria()["bic"] for fit in fits)
    same = best.covariance is None or best.covariance.name == own.covariance_type
    if same or best.bic > own_bic - _CLEAR_BIC:
        return []
    message = (
        f"{count_of(best.size, 'row')} are few for covariance_type={own.covariance_type!r} in "
        f"{own.n_features_in_} columns, so BIC and ICL favour too few components. "
        f"With {count_of(best.order, 'component')}, {best.covariance} fits better (BIC "
        f"{best.bic:.1f} against {own_bic:.1f}). "
    )
    return [FewRowsWarning(message + call.run_next(variant(own, covariance_type="auto")))]


def only_types(problem: Problem, types: set[CovarianceType | None]) -> Problem:
    """Limit a problem's choice to these types, since a slow model cannot try them all."""
    every = (family for path in problem.candidates for family in path)
    kept = [[family] for family in every if CovarianceType.of(family.layers[-1]) in types]
    return replace(problem, family=kept[0][0], candidates=kept) if kept else problem

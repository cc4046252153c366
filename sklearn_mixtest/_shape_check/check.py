"""Are the further components groups, or only the shape of fewer groups?

After a rejection, the user's own ("plain") model is compared by BIC with competing models, whose
components have a more flexible shape. If fewer of those fit as well, a warning says so.
"""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from .._driver.advice import UserCall
from .._mixtures.negative_binomial import NegativeBinomialMixture
from .._solver.problem import Problem
from .._solver.runs import Settings
from .._text import count_of
from ..exceptions import MixtureWarning, ShapeWarning
from .competing_models import (
    CompetingModel,
    competing_models_of,
    competitor_problem,
    has_competing_models,
)
from .fits_by_order import BIC_MARGIN, Candidate, counts_behind, fits_by_order, until_bic_rises
from .random_intercept import random_intercept_candidate

# After a single test, the plain model is fitted with up to this many further components. More
# would give it a fairer trial against the competing models, at the cost of a fit each.
_MOST_FURTHER_COMPONENTS = 4
_OTHER_SOFTWARE = (
    "People or centres then differ by degree. Fit that generalised linear mixed model with "
    "statsmodels, or with lme4 in R."
)


def shape_warnings(
    call: UserCall, fits: list[Any], most: int, fit_params: dict[str, Any]
) -> list[MixtureWarning]:
    """Look for a model under which at most ``most`` groups explain why orders were rejected.

    ``fits`` are the user's model at consecutive orders. If the last has no more than ``most``
    components, it was rejected by a single test, and the larger fits are made here.
    """
    if not has_competing_models(call.test.estimator):
        return []
    mixture = fits[-1]
    settings = replace(mixture._settings(), n_init=None, verbose=False)
    problem, competitors = competing_models_of(mixture._unfitted(most), call.X, call.y, fit_params)
    if problem.data.point_masses:
        return []
    if competitors and (kind := counts_behind(problem)):
        counts = call.selector_code(mixture._settings_on(NegativeBinomialMixture()))
        message = (
            f"The values are {kind}s of small counts, which are far from normal even in one group, "
            f"so the further components may be no groups. Fit {counts} to the counts themselves."
        )
        return [ShapeWarning(message)]
    plain = _plain_candidates(fits, most, problem, settings) if competitors else []
    best: tuple[Candidate, CompetingModel, Problem] | None = None
    while competitors:
        competitor = competitors.pop(0)
        if competitor.estimator is None:
            flexible, found = problem, random_intercept_candidate(problem, settings, most)
        else:
            flexible = competitor_problem(competitor, call.X, call.y, fit_params)
            found = until_bic_rises(flexible, settings, 1, most)[-1]
        # The plainest models come first, and a later one must do clearly better to be named.
        outdone = best is not None and found.bic > best[0].bic - BIC_MARGIN
        n_columns = problem.family.n_columns
        if outdone or not found.fits_as_well_as(plain[-1], n_columns, competitor.charge):
            continue
        if _earns_its_parameters(found, competitor, plain):
            best = found, competitor, flexible
        elif best is None and competitor.simpler is not None:
            competitors.append(competitor.simpler)
    if best is None:
        return _variance_warnings(call, mixture, most, fit_params, settings)
    return [_shape_warning(call, *best, plain[-1], settings)]


def _plain_candidates(
    fits: list[Any], most: int, problem: Problem, settings: Settings
) -> list[Candidate]:
    """Return the user's model at every order, from 1 to the one that is to be explained."""
    if fits[-1].n_components == most:
        return until_bic_rises(problem, settings, most + 1, most + _MOST_FURTHER_COMPONENTS)
    n_lacking = fits[0].n_components - 1
    lower = until_bic_rises(problem, settings, n_lacking, n_lacking) if n_lacking else []
    # Competing models are taken at their highest maxima, so the user's model is too: `_lead`
    # restores the log-likelihood of a maximum that was set aside as spurious.
    return lower + [
        Candidate(f.n_components, f.log_likelihood_ + f._lead, f.n_parameters_, problem.size)
        for f in fits
    ]


def _earns_its_parameters(
    found: Candidate, competitor: CompetingModel, plain: list[Candidate]
) -> bool:
    """Say whether a competing model's fit holds up against the plain model at every order."""
    # If the user's own model does clearly better with as few components, the shape is not the
    # cause. A model that was picked from many also pays for that choice, as in the extended BIC.
    choice = 2 * np.log(competitor.n_choices)
    return all(
        found.bic + choice * (own.order <= found.order) <= own.bic + BIC_MARGIN for own in plain
    )


def _shape_warning(
    call: UserCall,
    found: Candidate,
    competitor: CompetingModel,
    flexible: Problem,
    plain: Candidate,
    settings: Settings,
) -> ShapeWarning:
    """Name the competing model that fits as well as the plain one, and say how to fit it."""
    advice = _OTHER_SOFTWARE
    if competitor.estimator is not None:
        # A rough search found this model. Quote the BIC of the full search, which the user gets.
        *_, (_, found) = fits_by_order(flexible, settings, found.order)
        advice = call.run_next(competitor.estimator, standardized=competitor.units is not None)
    return ShapeWarning(
        f"Components may be a shape, and not groups: {count_of(found.order, 'group')} with "
        f"{competitor.shape} fit{'s' * (found.order == 1)} as well as {plain.order} components "
        f"(BIC {found.bic:.1f} against {plain.bic:.1f}). {advice}"
    )


def _variance_warnings(
    call: UserCall, mixture: Any, most: int, fit_params: dict[str, Any], settings: Settings
) -> list[MixtureWarning]:
    """Warn if the components of a regression are told apart only by their residual variances."""
    order, tied = mixture.n_components, getattr(mixture, "equal_variance", True)
    if tied or order <= most or not _share_a_regression(mixture):
        return []
    equal = mixture._unfitted(1).set_params(equal_variance=True)
    competitor = CompetingModel(equal, "one residual variance")
    problem = competitor_problem(competitor, call.X, call.y, fit_params)
    found = until_bic_rises(problem, settings, 1, order)[-1]
    if found.order > most or found.bic < mixture._training_criteria()["bic"] + BIC_MARGIN:
        return []
    message = (
        f"Some of the {order} components differ in their residual variance, and not in their "
        f"regression: with one variance for all, BIC prefers {count_of(found.order, 'component')}. "
        + call.run_next(equal)
    )
    return [ShapeWarning(message)]


def _share_a_regression(mixture: Any) -> bool:
    """Say whether BIC, by Wald's approximation, would give some two components one regression."""
    if mixture._line_covariances is None:
        return True
    coefs, covariances = np.c_[mixture.intercept_, mixture.coef_], mixture._line_covariances
    for first, second in combinations(range(len(coefs)), 2):
        # A shared slope, or that of a constant column, is the same in both and is left out.
        own = coefs[first] != coefs[second]
        difference = (coefs[first] - coefs[second])[own]
        covariance = (covariances[first] + covariances[second])[np.ix_(own, own)]
        if not np.isfinite(covariance).all():
            continue
        wald = difference @ np.linalg.lstsq(covariance, difference, rcond=None)[0]
        if wald < own.sum() * np.log(mixture._n_observations):
            return True
    return False

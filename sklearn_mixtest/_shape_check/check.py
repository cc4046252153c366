"""Are the further components groups, or only the shape of fewer groups?

After a rejection, the user's own ("plain") model is compared by BIC with competing models, whose
components have a more flexible shape. If fewer of those fit as well, a warning says so.
"""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from .._driver.advice import UserCall
from .._mixtures.base.mixture import BaseMixture
from .._mixtures.base.reading import Reading, variant
from .._mixtures.base.view import MixtureView
from .._mixtures.negative_binomial import NegativeBinomialMixture
from .._outside_models.candidates import (
    BIC_MARGIN,
    Candidate,
    candidates_by_order,
    counts_behind,
    until_bic_rises,
)
from .._solver.fit import MOST_GROWN_ORDER
from .._solver.problem import Problem
from .._solver.runs import Settings
from .._text import count_of
from ..exceptions import MixtureWarning, ShapeWarning
from .competing_models import competing_models_of, competitor_problem, has_competing_models
from .competitor import CompetingModel, Fits
from .few_rows import few_rows_warnings, is_crowded, only_types
from .floor_and_ceiling import floor_and_ceiling_effects
from .trial import Attempt, Trial

# After a single test, the plain model is fitted with up to this many further components. More
# would give it a fairer trial against the competing models, at the cost of a fit each.
_MOST_FURTHER_COMPONENTS = 4


def shape_warnings(
    call: UserCall, fits: list[BaseMixture], most: int, fit_params: dict[str, Any]
) -> list[MixtureWarning]:
    """Look for a model under which at most ``most`` groups explain why orders were rejected.

    ``fits`` are the user's model at consecutive orders. If the last has no more than ``most``
    components, it was rejected by a single test, and the larger fits are made here. Competing
    models are fitted order by order, so many components are not checked.
    """
    if not has_competing_models(call.test.estimator) or most > MOST_GROWN_ORDER:
        return []
    found = _competing_warnings(call, fits, most, fit_params)
    if effects := floor_and_ceiling_effects(fits[-1], call):
        return [ShapeWarning(" ".join([effects, *map(str, found)]))]
    return found


def _competing_warnings(
    call: UserCall, fits: list[BaseMixture], most: int, fit_params: dict[str, Any]
) -> list[MixtureWarning]:
    """Return the warning about the best competing model that holds up, if any does."""
    mixture = fits[-1]
    crowded = is_crowded(mixture, most + 1)
    changes = {"covariance_type": "auto"} if crowded else {}
    given = Reading.of(variant(mixture, most, **changes), call.X, call.y, fit_params)
    problem, settings, competitors = given.problem, given.settings, competing_models_of(given)
    if competitors and (kind := counts_behind(problem)):
        counts = call.selector_code(given.as_class(NegativeBinomialMixture))
        message = (
            f"The values are {kind}s of small counts, which are far from normal even in one group, "
            f"so the further components may be no groups. Fit {counts} to the counts themselves."
        )
        return [ShapeWarning(message)]
    warnings: list[MixtureWarning] = []
    if crowded:
        last = max(mixture.n_components, most + 1)
        further = _MOST_FURTHER_COMPONENTS * (mixture.n_components == most)
        plain = until_bic_rises(problem, settings, last, last + further)
        warnings += few_rows_warnings(call, fits, plain)
    else:
        plain = _plain_candidates(fits, most, problem, settings) if competitors else []
    types = {candidate.covariance for candidate in plain}
    trial = Trial(plain, most, problem.family.n_columns)
    best = trial.winner(competitors, partial(_fits_of, call, fit_params, types), settings)
    # After a count by ICL there are larger fits still, which one further group would not confirm.
    disputed = mixture.n_components <= most + 1
    dependence = best is not None and best.competitor.dependence
    if best is None or ((disputed or crowded) and trial.confirms_the_count(best)):
        return warnings + _variance_warnings(call, mixture, most, fit_params, settings)
    or_one_more = dependence and (disputed or best.fit.order < most) and best.may_have_one_more()
    return [*warnings, _shape_warning(call, best, plain[-1], settings, or_one_more)]


def _fits_of(
    call: UserCall, fit_params: dict[str, Any], types: set[Any], competitor: CompetingModel
) -> Fits:
    """Return the function that fits a competing model to the user's data."""
    if competitor.outside is not None:
        return competitor.outside.fits
    problem = competitor_problem(competitor, call.X, call.y, fit_params)
    return partial(candidates_by_order, only_types(problem, types))


def _plain_candidates(
    fits: list[BaseMixture], most: int, problem: Problem, settings: Settings
) -> list[Candidate]:
    """Return the user's model at every order, from 1 to the one that is to be explained."""
    if fits[-1].n_components == most:
        return until_bic_rises(problem, settings, most + 1, most + _MOST_FURTHER_COMPONENTS)
    n_lacking = fits[0].n_components - 1
    lower = until_bic_rises(problem, settings, n_lacking, n_lacking) if n_lacking else []
    # Competing models are taken at their highest maxima, so the user's model is too.
    return lower + [
        Candidate(
            fit.n_components,
            view.highest_log_likelihood,
            fit.n_parameters_,
            problem.size,
            view.covariance_type if problem.candidates else None,
        )
        for fit, view in zip(fits, map(MixtureView, fits), strict=True)
    ]


def _shape_warning(
    call: UserCall, best: Attempt, plain: Candidate, settings: Settings, or_one_more: bool
) -> ShapeWarning:
    """Name the competing model that fits as well as the plain one, and say how to fit it."""
    found, competitor, advice = best.fit, best.competitor, []
    if competitor.outside is None:
        # A rough search found this model. Quote the BIC of the full search, which the user gets.
        *_, found = best.fits(settings, found.order)
    else:
        advice.append(competitor.outside.advice)
    if competitor.estimator is not None:
        step = "StandardScaler()" if competitor.units is not None else competitor.step
        advice.append(call.run_next(competitor.estimator, step=step))
    count = found.order + or_one_more
    if or_one_more:
        advice.insert(0, f"BIC prefers {found.order}, but a test may well find {count}.")
    return ShapeWarning(
        f"Components may be a shape, and not groups: {f'{found.order} or ' * or_one_more}"
        f"{count_of(count, 'group')} with {competitor.shape} fit{'s' * (count == 1)} as well as "
        f"{plain.order} components "
        f"(BIC {found.bic:.1f} against {plain.bic:.1f}). {' '.join(advice)}"
    )


def _variance_warnings(
    call: UserCall, mixture: BaseMixture, most: int, fit_params: dict[str, Any], settings: Settings
) -> list[MixtureWarning]:
    """Warn if the components of a regression are told apart only by their residual variances."""
    order, tied = mixture.n_components, getattr(mixture, "equal_variance", True)
    if tied or order <= most or not _share_a_regression(mixture):
        return []
    equal = variant(mixture, equal_variance=True)
    competitor = CompetingModel(equal, "one residual variance")
    problem = competitor_problem(competitor, call.X, call.y, fit_params)
    found = until_bic_rises(problem, settings, 1, order)[-1]
    if (
        found.order > most
        or found.bic < MixtureView(mixture).training_criteria()["bic"] + BIC_MARGIN
    ):
        return []
    message = (
        f"Some of the {order} components differ in their residual variance, and not in their "
        f"regression: with one variance for all, BIC prefers {count_of(found.order, 'component')}. "
        + call.run_next(equal)
    )
    return [ShapeWarning(message)]


def _share_a_regression(mixture: BaseMixture) -> bool:
    """Say whether BIC, by Wald's approximation, would give some two components one regression."""
    view = MixtureView(mixture)
    if (covariances := view.coefficient_covariances) is None:
        return True
    coefs = np.c_[mixture.intercept_, mixture.coef_]
    for first, second in combinations(range(len(coefs)), 2):
        # A shared slope, or that of a constant column, is the same in both and is left out.
        own = coefs[first] != coefs[second]
        difference = (coefs[first] - coefs[second])[own]
        covariance = (covariances[first] + covariances[second])[np.ix_(own, own)]
        if not np.isfinite(covariance).all():
            continue
        wald = difference @ np.linalg.lstsq(covariance, difference, rcond=None)[0]
        if wald < own.sum() * np.log(view.n_observations):
            return True
    return False

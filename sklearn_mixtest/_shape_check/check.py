"""Are the further components groups, or only the shape of fewer groups?"""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from .._data.table import n_rows_of
from .._driver.advice import UserCall
from .._input.columns import Source
from .._input.validation import check_weights
from .._mixtures.base.competing_models import CompetingModel, HasCompetingModels
from .._mixtures.negative_binomial import NegativeBinomialMixture
from .._solver.problem import Problem
from .._solver.runs import Settings
from .._text import count_of
from ..exceptions import MixtureWarning, ShapeWarning
from .fits_by_order import AS_WELL, Candidate, counts_behind, fits_by_order, until_bic_rises
from .random_intercept import random_intercept_candidate

_OTHER_SOFTWARE = (
    "People or centres then differ by degree. Fit that generalised linear mixed model with "
    "statsmodels, or with lme4 in R."
)


def competing_models_of(
    mixture: Any, X: Any, y: Any, fit_params: dict[str, Any]
) -> tuple[Problem, list[CompetingModel]]:
    """Return the problem of an unfitted mixture, and its rivals on these data."""
    row_data = dict(fit_params)
    given = row_data.pop("sample_weight", None)
    table = mixture._read(X, y, row_data, reset=True, sample_weight=given)
    weights = check_weights(given, n_rows_of(table))
    problem = mixture._problem(table, weights)
    counts = np.ones(n_rows_of(table)) if weights is None else weights
    return problem, list(mixture._competing_models(table, counts)) if isinstance(
        mixture, HasCompetingModels
    ) else []


def competitor_problem(
    competitor: CompetingModel, X: Any, y: Any, fit_params: dict[str, Any]
) -> Problem:
    """Return the rival's problem, whose likelihood is that of the user's own values."""
    if competitor.units is not None:
        X = competitor.units.standardize(Source.of(X, "X").block(allow_missing=True).values).T
    row_data = {**fit_params, "sample_weight": None}
    problem: Problem = competitor.estimator._prepare(
        X, y, fit_params.get("sample_weight"), row_data
    )
    if competitor.units is not None:
        n_seen = ~np.isnan(problem.data.values()) @ problem.data.row_weights
        problem.data.log_constant += float(competitor.units.log_slope @ n_seen)
    return problem


def shape_warnings(
    call: UserCall, fits: list[Any], most: int, fit_params: dict[str, Any]
) -> list[MixtureWarning]:
    """Look for a model under which at most ``most`` groups explain why orders were rejected.

    ``fits`` are the user's model at consecutive orders. If the last has no more than ``most``
    components, it was rejected by a single test, and the larger fits are made here.
    """
    X, y = call.X, call.y
    if not isinstance(call.test.estimator, HasCompetingModels):
        return []
    settings = replace(fits[-1]._settings(), n_init=None, verbose=False)
    problem, competitors = competing_models_of(fits[-1]._unfitted(most), X, y, fit_params)
    if problem.data.point_masses:
        return []
    if competitors and (kind := counts_behind(problem)):
        counts = call.selector_code(fits[-1]._settings_on(NegativeBinomialMixture()))
        message = (
            f"The values are {kind}s of small counts, which are far from normal even in one group, "
            f"so the further components may be no groups. Fit {counts} to the counts themselves."
        )
        return [ShapeWarning(message)]
    # Competing models are taken at their highest maxima, so the user's model is too.
    plain = [
        Candidate(f.n_components, f.log_likelihood_ + f._lead, f.n_parameters_, problem.size)
        for f in fits
    ]
    if competitors and plain[-1].order == most:
        plain = until_bic_rises(problem, settings, most + 1, most + 4)
    elif competitors and (n_lacking := plain[0].order - 1):
        plain = until_bic_rises(problem, settings, n_lacking, n_lacking) + plain
    best: tuple[Candidate, CompetingModel, Problem] | None = None
    for competitor in competitors:
        flexible = (
            problem
            if competitor.estimator is None
            else competitor_problem(competitor, X, y, fit_params)
        )
        if competitor.estimator is None:
            found = random_intercept_candidate(problem, settings, most)
        else:
            found = until_bic_rises(flexible, settings, 1, most)[-1]
        outdone = best is not None and found.bic > best[0].bic - AS_WELL
        if not outdone and _explains(found, competitor, plain, problem.family.n_columns):
            best = found, competitor, flexible
    if best is None:
        return _variance_warnings(call, fits[-1], most, fit_params, settings)
    (found, competitor, flexible), advice = best, _OTHER_SOFTWARE
    if competitor.estimator is not None:
        # A rough search found this model; the BIC that is promised comes from the whole search.
        *_, (_, found) = fits_by_order(flexible, settings, found.order)
        advice = call.run_next(competitor.estimator, standardized=competitor.units is not None)
    message = (
        f"Components may be a shape, and not groups: {count_of(found.order, 'group')} with "
        f"{competitor.shape} fit{'s' * (found.order == 1)} as well as {plain[-1].order} components "
        f"(BIC {found.bic:.1f} against {plain[-1].bic:.1f}). {advice}"
    )
    return [ShapeWarning(message)]


def _explains(
    found: Candidate, competitor: CompetingModel, plain: list[Candidate], n_columns: int
) -> bool:
    """Say whether a competing model's fit accounts for the components of the last plain one."""
    if not found.fits_as_well_as(plain[-1], n_columns, competitor.charge):
        return False
    # If the user's own model does better with as few components, the shape is not the cause. A
    # model that was picked from many also pays for that choice, as in the extended BIC.
    bic = found.bic + 2 * np.log(competitor.n_choices)
    return all(
        bic < own.bic if own.order <= found.order else found.bic <= own.bic + AS_WELL
        for own in plain
    )


def _variance_warnings(
    call: UserCall, mixture: Any, most: int, fit_params: dict[str, Any], settings: Settings
) -> list[MixtureWarning]:
    """Warn if the components of a regression are told apart only by their residual variances."""
    order = mixture.n_components
    if getattr(mixture, "equal_variance", True) or order <= most or not _share_a_line(mixture):
        return []
    equal = CompetingModel(
        mixture._unfitted(1).set_params(equal_variance=True), "one residual variance"
    )
    found = until_bic_rises(
        competitor_problem(equal, call.X, call.y, fit_params), settings, 1, order
    )[-1]
    if found.order > most or found.bic < mixture._training_criteria()["bic"] + AS_WELL:
        return []
    message = (
        f"Some of the {order} components differ in their residual variance, and not in their "
        f"regression: with one variance for all, BIC prefers {count_of(found.order, 'component')}. "
        + call.run_next(equal.estimator)
    )
    return [ShapeWarning(message)]


def _share_a_line(mixture: Any) -> bool:
    """Say whether BIC, by Wald's approximation, would give some two components one regression."""
    if mixture._line_covariances is None:
        return True
    lines, covariances = np.c_[mixture.intercept_, mixture.coef_], mixture._line_covariances
    for first, second in combinations(range(len(lines)), 2):
        # A shared slope, or that of a constant column, is the same in both and is left out.
        own = lines[first] != lines[second]
        difference = (lines[first] - lines[second])[own]
        covariance = (covariances[first] + covariances[second])[np.ix_(own, own)]
        if not np.isfinite(covariance).all():
            continue
        wald = difference @ np.linalg.lstsq(covariance, difference, rcond=None)[0]
        if wald < own.sum() * np.log(mixture._n_observations):
            return True
    return False

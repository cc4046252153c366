"""The competing models of each mixture, under which fewer groups may explain the same data.

Each function in `_COMPETITORS` takes an unfitted mixture that has read the data, their table and
the rows' weights. It yields that mixture's competing models, the plainest first.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._data.table import Table, n_rows_of, observed_rows, with_nan
from .._data.units import Units
from .._families.numerics.covariances import Full
from .._input.columns import Source
from .._input.missed_visits import missed_visits
from .._input.validation import check_weights
from .._mixtures.base.covariance_types import COVARIANCE_TYPES, MOST_CORRELATED_COLUMNS
from .._mixtures.base.elliptical import EllipticalMixture
from .._mixtures.base.survival import SurvivalMixture
from .._mixtures.binomial import BinomialMixture
from .._mixtures.binomial_regression import BinomialMixtureRegression
from .._mixtures.count_regression import CountRegression, NegativeBinomialMixtureRegression
from .._mixtures.latent_class.estimator import LatentClassMixture
from .._mixtures.negative_binomial import NegativeBinomialMixture
from .._mixtures.normal import NormalMixture
from .._mixtures.normal_regression import NormalMixtureRegression
from .._mixtures.poisson import PoissonMixture
from .._mixtures.student import StudentMixture
from .._solver.problem import Problem
from .._typing import Array
from .competitor import CompetingModel, OutsideModel, problem_with
from .direct_effects import direct_effects
from .factors import factor_fits
from .for_answers import for_binary_items, for_latent_classes
from .for_regressions import for_normal_regressions
from .for_times import for_survival_times
from .random_intercept import random_intercept_fits

_FACTOR_ADVICE = (
    "That BIC is for correlations that come from common factors, which a free covariance includes."
)
_MIXED_MODEL_ADVICE = (
    "People or centres then differ by degree. Fit that generalised linear mixed model with "
    "statsmodels, or with lme4 in R."
)


def has_competing_models(mixture: Any) -> bool:
    """Say whether the shape check applies to this kind of mixture."""
    return isinstance(mixture, tuple(_COMPETITORS))


def competing_models_of(
    mixture: Any, X: Any, y: Any, fit_params: dict[str, Any]
) -> tuple[Problem, list[CompetingModel]]:
    """Return the problem of an unfitted mixture, and its competing models on these data."""
    row_data = dict(fit_params)
    given = row_data.pop("sample_weight", None)
    table = mixture._read(X, y, row_data, reset=True, sample_weight=given)
    weights = check_weights(given, n_rows_of(table), missed_visits(y, row_data))
    problem = mixture._problem(table, weights)
    # A missed visit keeps its row in the table, but does not count.
    counts = observed_rows(table) * (1.0 if weights is None else weights)
    for kind, competitors in _COMPETITORS.items():
        if isinstance(mixture, kind):
            return problem, list(competitors(mixture, table, counts))
    return problem, []


def competitor_problem(
    competitor: CompetingModel, X: Any, y: Any, fit_params: dict[str, Any]
) -> Problem:
    """Return a competing model's problem, whose likelihood is that of the user's own values."""
    units, row_data = competitor.units, {**fit_params, "sample_weight": None}
    if units is not None:
        X = units.standardize(Source.of(X, "X").block(allow_missing=True).values).T
    problem = competitor.estimator._prepare(X, y, fit_params.get("sample_weight"), row_data)
    if units is not None:
        # Add the Jacobian of the change of units, once for each observed value.
        n_observed = ~np.isnan(problem.data.values()) @ problem.data.row_weights
        problem.data.log_constant += float(units.log_slope @ n_observed)
    return problem


def _for_measurements(mixture: Any, table: Table, weights: Array) -> Iterator[CompetingModel]:
    """Yield normal or Student mixtures with correlated columns, direct effects, and skewness."""
    normal = isinstance(mixture, NormalMixture)
    if normal and (mixture.censoring is not None or mixture.variance is not None):
        return
    structure, tied = COVARIANCE_TYPES[mixture.covariance_type]
    width = len(table["response"].values)
    if diagonal := structure is not Full and 1 < width <= MOST_CORRELATED_COLUMNS:
        yield from _correlated_models(mixture, table, weights, tied)
    if "covariates" in table and width > 1 and not mixture.power_transform:
        problem, settings = mixture._problem(table, weights), mixture._settings()
        yield from direct_effects(
            problem, mixture.n_components, replace(settings, verbose=False, pilot=True)
        )
    if normal or not mixture.power_transform:
        for model in _skewed_models(mixture, with_nan(table), weights):
            yield model._replace(richer=_with_correlations(model)) if diagonal else model


def _correlated_models(
    mixture: Any, table: Table, weights: Array, tied: bool
) -> Iterator[CompetingModel]:
    """Yield one covariance matrix, or else a few factors; and then a matrix for each component."""
    estimator = mixture._unfitted(1).set_params(covariance_type="tied")
    model = CompetingModel(estimator, "correlated columns", dependence=True)
    fits = partial(
        factor_fits, partial(problem_with, mixture, table, weights, covariance_type="tied")
    )
    outside = OutsideModel("common factors", fits, _FACTOR_ADVICE)
    yield model._replace(simpler=model._replace(outside=outside))
    if not tied:
        yield model._replace(estimator=mixture._unfitted(1).set_params(covariance_type="full"))


def _with_correlations(model: CompetingModel) -> CompetingModel:
    """Let the columns of a diagonal competing model be correlated too."""
    estimator = model.estimator._unfitted(1).set_params(covariance_type="tied")
    shape = f"correlated columns, and {model.shape},"
    return CompetingModel(estimator, shape, model.units, dependence=True)


def _skewed_models(mixture: Any, values: Array, weights: Array) -> Iterator[CompetingModel]:
    """Yield Student mixtures under each power transform that suits the (columns, rows) values."""
    kind = "diag" if mixture.covariance_type == "spherical" else mixture.covariance_type

    def student(power_transform: str | None) -> Any:
        model = mixture._settings_on(StudentMixture())
        return model.set_params(covariance_type=kind, power_transform=power_transform)

    shape = "skewness or heavy tails"
    units = Units.of(values.T[weights > 0].T, weights[weights > 0])
    near_zero = (np.abs(units.centre) < 3 * units.scale).all()
    # Box-Cox refuses a value that is not positive even in a row that has no weight.
    if np.nanmin(values) > 0:
        yield CompetingModel(student("box-cox"), shape)
    # Yeo-Johnson depends on the units. It suits values that are roughly standardised already.
    elif near_zero and (np.abs(np.log(units.scale)) < 1.5).all():
        yield CompetingModel(student("yeo-johnson"), shape)
    flexible = isinstance(mixture, StudentMixture) or mixture.power_transform
    tails = None if flexible else CompetingModel(student(None), "heavy tails")
    # Any power is nearly linear over values that lie far from zero, so standardise them too.
    yield CompetingModel(student("yeo-johnson"), shape, units, simpler=tails)


def _for_counts(mixture: Any, table: Table, weights: Array) -> Iterator[CompetingModel]:
    """Yield overdispersion, extra zeros, both, and a random intercept, where each is new."""
    wider = NegativeBinomialMixtureRegression if "regressors" in table else NegativeBinomialMixture
    if poisson := not isinstance(mixture, wider):
        shape = "overdispersion" + " and extra zeros" * mixture.zero_inflated
        yield CompetingModel(mixture._settings_on(wider()), shape)
    if not mixture.zero_inflated and (weights @ ~table["response"].values.any(axis=0)) > 0:
        yield CompetingModel(mixture._unfitted(1).set_params(zero_inflated=True), "extra zeros")
        if poisson:
            both = mixture._settings_on(wider()).set_params(zero_inflated=True)
            yield CompetingModel(both, "overdispersion and extra zeros")
    yield from _random_intercept(mixture, table, weights)


def _random_intercept(mixture: Any, table: Table, weights: Array) -> Iterator[CompetingModel]:
    """Yield a count or logistic regression with a random intercept, if a group has several rows."""
    if "groups" in table and np.bincount(table["groups"].values[0]).max() > 1:
        fits = partial(random_intercept_fits, mixture._problem(table, weights))
        outside = OutsideModel("normal random intercept", fits, _MIXED_MODEL_ADVICE)
        yield CompetingModel(None, "a normal random intercept", outside=outside, dependence=True)


_COMPETITORS: dict[type, Callable[[Any, Table, Array], Iterator[CompetingModel]]] = {
    EllipticalMixture: _for_measurements,
    PoissonMixture: _for_counts,
    NegativeBinomialMixture: _for_counts,
    CountRegression: _for_counts,
    BinomialMixtureRegression: _random_intercept,
    NormalMixtureRegression: for_normal_regressions,
    LatentClassMixture: for_latent_classes,
    BinomialMixture: for_binary_items,
    SurvivalMixture: for_survival_times,
}

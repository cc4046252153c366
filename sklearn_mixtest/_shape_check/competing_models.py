"""The competing models of each mixture, under which fewer groups may explain the same data.

Each function in `_COMPETITORS` takes a mixture's `Reading` of the data, and yields its competing
models, the plainest first.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .._input.columns import Source
from .._mixtures.base.elliptical import EllipticalMixture
from .._mixtures.base.mixture import BaseMixture
from .._mixtures.base.reading import Reading
from .._mixtures.base.regression import RegressionMixture
from .._mixtures.base.survival import SurvivalMixture
from .._mixtures.beta_binomial import BetaBinomialMixture
from .._mixtures.binomial import BinomialMixture
from .._mixtures.binomial_regression import BinomialMixtureRegression
from .._mixtures.count_regression import CountRegression, NegativeBinomialMixtureRegression
from .._mixtures.latent_class.estimator import LatentClassMixture
from .._mixtures.negative_binomial import NegativeBinomialMixture
from .._mixtures.normal_regression import NormalMixtureRegression
from .._mixtures.poisson import PoissonMixture
from .._outside_models.random_intercept import random_intercept_fits
from .._solver.problem import Problem
from .competitor import CompetingModel, OutsideModel
from .curves import curved
from .for_answers import for_binary_items, for_latent_classes
from .for_measurements import for_measurements
from .for_regressions import for_normal_regressions
from .for_times import for_survival_times

_MIXED_MODEL_ADVICE = (
    "People or centres then differ by degree. Fit that generalised linear mixed model with "
    "statsmodels, or with lme4 in R."
)


def has_competing_models(mixture: BaseMixture) -> bool:
    """Say whether the shape check applies to this kind of mixture."""
    return any(isinstance(mixture, kind) for kind, _ in _COMPETITORS)


def competing_models_of(given: Reading) -> list[CompetingModel]:
    sources = (source for kind, source in _COMPETITORS if isinstance(given.mixture, kind))
    return [model for source in sources for model in source(given)]


def competitor_problem(
    competitor: CompetingModel, X: Any, y: Any, fit_params: dict[str, Any]
) -> Problem:
    """Return a competing model's problem, whose likelihood is that of the user's own values."""
    units = competitor.units
    if units is not None:
        X = units.standardize(Source.of(X, "X").block(allow_missing=True).values).T
    problem = Reading.of(competitor.estimator, X, y, fit_params).problem
    if units is not None:
        # Add the Jacobian of the change of units, once for each observed value.
        n_observed = ~np.isnan(problem.data.values()) @ problem.data.row_weights
        problem.data.log_constant += float(units.log_slope @ n_observed)
    return problem


def _for_counts(given: Reading) -> Iterator[CompetingModel]:
    """Yield overdispersion, extra zeros, both, and a random intercept, where each is new."""
    mixture, table, weights = given.mixture, given.table, given.weights
    wider = NegativeBinomialMixtureRegression if "regressors" in table else NegativeBinomialMixture
    if poisson := not isinstance(mixture, wider):
        shape = "overdispersion" + " and extra zeros" * mixture.zero_inflated
        yield CompetingModel(given.as_class(wider), shape)
    if mixture.truncation is not None:
        return
    if not mixture.zero_inflated and (weights @ ~table["response"].values.any(axis=0)) > 0:
        yield CompetingModel(given.variant(zero_inflated=True), "extra zeros")
        if poisson:
            both = given.as_class(wider, zero_inflated=True)
            yield CompetingModel(both, "overdispersion and extra zeros")
    yield from _random_intercept(given)


def _random_intercept(given: Reading) -> Iterator[CompetingModel]:
    """Yield a count or logistic regression with a random intercept, if a group has several rows."""
    table = given.table
    if "groups" in table and np.bincount(table["groups"].values[0]).max() > 1:
        fits = partial(random_intercept_fits, given.problem)
        outside = OutsideModel("normal random intercept", fits, _MIXED_MODEL_ADVICE)
        yield CompetingModel(None, "a normal random intercept", outside=outside, dependence=True)


def _for_shares(given: Reading) -> Iterator[CompetingModel]:
    """Yield overdispersion, unless every row has a single trial."""
    table, weights = given.table, given.weights
    if table["trials"].values[0, weights > 0].max() > 1:
        yield CompetingModel(given.as_class(BetaBinomialMixture), "overdispersion")


_COMPETITORS: list[tuple[type, Callable[[Reading], Iterator[CompetingModel]]]] = [
    (RegressionMixture, curved),
    (EllipticalMixture, for_measurements),
    (PoissonMixture, _for_counts),
    (NegativeBinomialMixture, _for_counts),
    (CountRegression, _for_counts),
    (BinomialMixtureRegression, _random_intercept),
    (NormalMixtureRegression, for_normal_regressions),
    (LatentClassMixture, for_latent_classes),
    (BinomialMixture, for_binary_items),
    (BinomialMixture, _for_shares),
    (SurvivalMixture, for_survival_times),
]

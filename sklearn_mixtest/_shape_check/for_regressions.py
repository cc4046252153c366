"""The competing models of normal regressions: random effects, skewness and autocorrelation."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._data.groups import varies_within
from .._families.options.random_effects import RandomEffects
from .._mixtures.base.reading import Reading, variant
from .._outside_models.autocorrelation import Visits
from .._outside_models.candidates import candidates_by_order
from .._solver.problem import Problem
from .._solver.runs import Settings
from .competitor import CompetingModel, OutsideModel

# Each random slope adds a slow fit to the check, so only this many are tried.
_MOST_RANDOM_SLOPES = 2
_AUTOCORRELATION_ADVICE = (
    "No estimator here allows that correlation; nlme and lcmm in R do. Fewer visits, further "
    "apart, weaken it."
)


def for_normal_regressions(given: Reading) -> Iterator[CompetingModel]:
    """Yield further random effects, a power of the response, and correlated residuals.

    The last two come with those random effects that BIC prefers for a single component.
    """
    mixture, table = given.mixture, given.table
    if mixture.censoring is not None:
        return
    settings = given.rough
    own = CompetingModel(given.variant(), "", dependence=True)
    yield from (more := list(_random_effects(given)))

    def bic(model: CompetingModel) -> float:
        return next(candidates_by_order(given.problem_of(model.estimator), settings, 1)).bic

    if not mixture.power_transform:
        transform = "box-cox" if table["response"].values.min() > 0 else "yeo-johnson"
        skewed = [_skewed(model, transform) for model in [own, *more]]
        yield min(skewed, key=bic) if more else skewed[0]
    mixed = [own] * (given.mixture.random_effects is not None) + more
    yield from _autocorrelated(
        [(model, given.problem_of(model.estimator)) for model in mixed], settings
    )


def _random_effects(given: Reading) -> Iterator[CompetingModel]:
    """Add a random intercept, and then slopes on the first columns that vary within groups."""
    table, counted = given.table, given.weights > 0
    if "groups" not in table:
        return
    labels, regressors = table["groups"].values[0, counted], table["regressors"].values[:, counted]
    terms = zip(given.owners, regressors, table["regressors"].columns, strict=True)
    varying = [
        given.keys[owner]
        for owner, values, column in terms
        if not column.levels and varies_within(values[None], labels)
    ]
    # Start at one effect more than the mixture has. The largest group must have more rows than
    # there are effects, or they could not be told from the noise.
    layers = (layer for layer in given.problem.family.layers if layer.has(RandomEffects))
    least = sum(layer.via(RandomEffects).n_effects for layer in layers)
    most = min(len(varying), _MOST_RANDOM_SLOPES, np.bincount(labels).max() - 2)
    for n_slopes in range(least, most + 1):
        model = given.variant(random_effects=varying[:n_slopes] or "intercept")
        shape = "a random intercept" + ("", " and slope", " and slopes")[n_slopes]
        yield CompetingModel(model, shape, dependence=True)


def _skewed(model: CompetingModel, transform: str) -> CompetingModel:
    """Add a power transform of the response to a model."""
    estimator = variant(model.estimator, power_transform=transform)
    shape = "skewness in the response" + f", and {model.shape}," * bool(model.shape)
    return model._replace(estimator=estimator, shape=shape)


def _autocorrelated(
    mixed: list[tuple[CompetingModel, Problem]], settings: Settings
) -> Iterator[CompetingModel]:
    """Add AR(1) residuals to the mixed model that suits them, if BIC prefers them to none."""
    found = []
    for model, problem in mixed:
        if (visits := Visits.of(problem, settings)) is None:
            return
        found.append((*visits.best_correlation(settings), visits, model))
    if not found:
        return
    _, correlation, visits, model = min(found, key=lambda each: each[0])
    if correlation:
        shape = (
            f"residuals that are correlated in time (an autocorrelation of {correlation:.2f} "
            f"along {visits.time})" + f", and {model.shape}," * bool(model.shape)
        )
        advice = _AUTOCORRELATION_ADVICE + " Random effects cure a part of it." * bool(model.shape)
        fits = partial(visits.fits, correlation)
        outside = OutsideModel("random effects and AR(1) residuals", fits, advice)
        nearest = model.estimator if model.shape else None
        yield model._replace(estimator=nearest, shape=shape, outside=outside)

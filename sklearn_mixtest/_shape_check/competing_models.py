"""The competing models of each mixture, under which fewer groups may explain the same data.

Each function in `_COMPETITORS` takes an unfitted mixture that has read the data, their table and
the rows' weights. It yields that mixture's competing models, the plainest first.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data.groups import varies_within
from .._data.table import Table, n_rows_of, observed_rows, with_nan
from .._data.units import Units
from .._families.numerics.covariances import Full
from .._input.columns import Source
from .._input.validation import check_weights
from .._mixtures.base.covariance_types import COVARIANCE_TYPES, MOST_CORRELATED_COLUMNS
from .._mixtures.base.elliptical import EllipticalMixture
from .._mixtures.binomial_regression import BinomialMixtureRegression
from .._mixtures.count_regression import CountRegression, NegativeBinomialMixtureRegression
from .._mixtures.latent_class.discrepancies import item_pairs, pair_residuals
from .._mixtures.latent_class.estimator import LatentClassMixture
from .._mixtures.negative_binomial import NegativeBinomialMixture
from .._mixtures.normal import NormalMixture
from .._mixtures.normal_regression import NormalMixtureRegression
from .._mixtures.poisson import PoissonMixture
from .._mixtures.student import StudentMixture
from .._solver.fit import fit_mixture
from .._solver.problem import Problem
from .._typing import Array

# Each random slope adds a slow fit to the check, so only this many are tried.
_MOST_RANDOM_SLOPES = 2
# One dependent pair of items distorts the classes, and so raises the residuals of other pairs too.
# The largest residual need not be the cause, so this many are tried.
_MOST_PAIRS_TRIED = 3
# A spare latent class gains more by chance than AIC's 2 for each parameter.
_LATENT_CLASS_CHARGE = 2.5


class CompetingModel(NamedTuple):
    """A model whose components have a more flexible shape than those of the user's."""

    estimator: Any  # None: a generalised linear mixed model, which no estimator here fits
    shape: str  # what it adds, in the words of the warning
    units: Units | None = None  # the units in which it needs the data, if not their own
    # A further parameter must raise twice the log-likelihood by this much, as in AIC.
    charge: float = 2.0
    n_choices: int = 1  # the number of models from which the data picked this one
    # A special case with fewer parameters, to try if this model does not earn all of its own.
    simpler: "CompetingModel | None" = None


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
    weights = check_weights(given, n_rows_of(table))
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
    """Yield normal or Student mixtures with correlated columns, and then skewed ones."""
    normal = isinstance(mixture, NormalMixture)
    if normal and (mixture.censoring is not None or mixture.variance is not None):
        return
    structure, tied = COVARIANCE_TYPES[mixture.covariance_type]
    if structure is not Full and 1 < len(table["response"].values) <= MOST_CORRELATED_COLUMNS:
        for kind in ["tied"] if tied else ["tied", "full"]:
            competitor = mixture._unfitted(1).set_params(covariance_type=kind)
            yield CompetingModel(competitor, "correlated columns")
    if normal or not mixture.power_transform:
        yield from _skewed_models(mixture, with_nan(table), weights)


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
        yield CompetingModel(None, "a normal random intercept")


def _random_effects(mixture: Any, table: Table, weights: Array) -> Iterator[CompetingModel]:
    """Add a random intercept, and then slopes on the first columns that vary within groups."""
    if "groups" not in table or mixture.censoring is not None:
        return
    (labels,) = table["groups"].values
    names = getattr(mixture, "feature_names_in_", range(mixture.n_features_in_))
    varying = [
        names[index]
        for (index, _), values in zip(mixture._terms(), table["regressors"].values, strict=True)
        if mixture._levels[index] is None and varies_within(values[None], labels)
    ]
    # Start at one effect more than the mixture has. The largest group must have more rows than
    # there are effects, or they could not be told from the noise.
    least = 0 if mixture.random_effects is None else len(mixture._varying)
    most = min(len(varying), _MOST_RANDOM_SLOPES, np.bincount(labels).max() - 2)
    for n_slopes in range(least, most + 1):
        effects = varying[:n_slopes] or "intercept"
        shape = "a random intercept" + ("", " and slope", " and slopes")[n_slopes]
        yield CompetingModel(mixture._unfitted(1).set_params(random_effects=effects), shape)


def _dependent_pairs(mixture: Any, table: Table, weights: Array) -> Iterator[CompetingModel]:
    """Join, in turn, the pairs of columns that this number of latent classes explains worst."""
    problem = mixture._problem(table, weights)
    settings = replace(mixture._settings(), verbose=False)
    pairs, joined = item_pairs(problem.family), mixture._items().pairs
    if not (free := ~np.isin(pairs, joined).any(axis=1)).any():
        return
    worst: list[int] = []
    # A very strong pair takes a class for itself, and then has a large residual only in the fit
    # with a single class.
    for order, count in ((mixture.n_components, _MOST_PAIRS_TRIED), (1, 1)):
        theta = fit_mixture(problem.family, problem.batch, order, settings).best.theta[0]
        residuals = pair_residuals(problem.family, theta, problem.batch)[free]
        worst += np.argsort(-residuals)[:count].tolist()
    keys = getattr(mixture, "feature_names_in_", range(mixture.n_features_in_))
    for pair in pairs[free][list(dict.fromkeys(worst))]:
        joint_features = [(keys[i], keys[j]) for i, j in [*joined, pair]]
        model = mixture._unfitted(1).set_params(joint_features=joint_features)
        first, second = (mixture._feature_names()[j] for j in pair)
        shape = f"a dependence between {first} and {second}"
        yield CompetingModel(model, shape, charge=_LATENT_CLASS_CHARGE, n_choices=int(free.sum()))


_COMPETITORS: dict[type, Callable[[Any, Table, Array], Iterator[CompetingModel]]] = {
    EllipticalMixture: _for_measurements,
    PoissonMixture: _for_counts,
    NegativeBinomialMixture: _for_counts,
    CountRegression: _for_counts,
    BinomialMixtureRegression: _random_intercept,
    NormalMixtureRegression: _random_effects,
    LatentClassMixture: _dependent_pairs,
}

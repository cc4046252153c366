"""The competing models of normal and Student mixtures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._data.table import with_nan
from .._data.units import Units
from .._families.covariances.factor import most_factors
from .._limits import MOST_CORRELATED_COLUMNS, MOST_FACTOR_COLUMNS
from .._mixtures.base.reading import Reading, variant
from .._mixtures.normal import NormalMixture
from .._mixtures.student import StudentMixture
from .._typing import Array
from .competitor import CompetingModel
from .cut_offs import cut_off
from .direct_effects import direct_effects


def for_measurements(given: Reading) -> Iterator[CompetingModel]:
    """Yield mixtures with correlated columns, direct effects, skewness, and a cut-off."""
    mixture, table, weights = given.mixture, given.table, given.weights
    normal = isinstance(mixture, NormalMixture)
    if normal and any(
        each is not None for each in (mixture.censoring, mixture.variance, mixture.truncation)
    ):
        return
    kind, width = mixture.covariance_type, len(table["response"].values)
    if diagonal := kind in ("diag", "tied_diag", "spherical") and width > 1:
        yield from _correlated_models(given, width)
    if "covariates" in table and width > 1 and not mixture.power_transform:
        yield from direct_effects(given.problem, mixture.n_components, given.rough)
    flexible = mixture.power_transform and not normal
    if not flexible and width <= MOST_CORRELATED_COLUMNS and width == len(given.names):
        for model in _skewed_models(given, with_nan(table), weights):
            yield model._replace(richer=_with_correlations(model)) if diagonal else model
    # A skewed group starts abruptly too, so a cut-off comes last and must fit clearly better.
    if normal and mixture.n_features_in_ == 1 and not mixture.power_transform:
        yield from cut_off(given)


def _correlated_models(given: Reading, width: int) -> Iterator[CompetingModel]:
    """Yield one covariance matrix, or else a few factors; and then a matrix for each component."""

    def model(kind: str) -> CompetingModel:
        estimator = given.variant(covariance_type=kind)
        return CompetingModel(estimator, "correlated columns", dependence=True)

    if width > MOST_CORRELATED_COLUMNS:
        yield from [model("tied_factor")] * (
            width <= MOST_FACTOR_COLUMNS and not given.mixture.power_transform
        )
        return
    # Classes can mimic a factor with as few parameters as it has, where a matrix has many more.
    yield model("tied")._replace(simpler=model("tied_factor") if most_factors(width) else None)
    if given.mixture.covariance_type != "tied_diag":
        yield model("full")


def _with_correlations(model: CompetingModel) -> CompetingModel:
    """Let the columns of a diagonal competing model be correlated too."""
    estimator = variant(model.estimator, covariance_type="tied")
    shape = f"correlated columns, and {model.shape},"
    return CompetingModel(estimator, shape, model.units, dependence=True)


def _skewed_models(given: Reading, values: Array, weights: Array) -> Iterator[CompetingModel]:
    """Yield Student mixtures under each power transform that suits the (columns, rows) values."""
    mixture = given.mixture
    kind = "diag" if mixture.covariance_type == "spherical" else mixture.covariance_type

    def student(power_transform: str | None) -> Any:
        return given.as_class(StudentMixture, covariance_type=kind, power_transform=power_transform)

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

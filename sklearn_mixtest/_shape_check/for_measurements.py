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
from .direct_effects import direct_effects

# An end looks cut off unless this share of the values there is so many times thinner than the
# middle half. In a normal sample of 300, it is about 9 times thinner.
_END_SHARE, _MOST_THINNING = 0.05, 4.0


def for_measurements(given: Reading) -> Iterator[CompetingModel]:
    """Yield mixtures with correlated columns, direct effects, a cut-off, and skewness."""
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
    if normal and mixture.n_features_in_ == 1 and not mixture.power_transform:
        yield from _cut_off(given, table["response"].values[0], weights)
    flexible = mixture.power_transform and not normal
    if not flexible and width <= MOST_CORRELATED_COLUMNS and width == len(given.names):
        for model in _skewed_models(given, with_nan(table), weights):
            yield model._replace(richer=_with_correlations(model)) if diagonal else model


def _cut_off(given: Reading, values: Array, weights: Array) -> Iterator[CompetingModel]:
    """Yield truncation at each end where the values are nearly as dense as in their middle."""
    ordered = np.argsort(values := values[weights > 0])
    levels = np.array([0, _END_SHARE, 0.25, 0.75, 1 - _END_SHARE, 1])
    cumulative = np.cumsum(weights[weights > 0][ordered])
    quantiles = values[ordered][
        np.searchsorted(cumulative, levels * cumulative[-1]).clip(max=len(values) - 1)
    ]
    low, _, middle, _, high = np.diff(quantiles) / np.diff(levels)
    # The ends are rounded outwards, to about a hundredth of the values' spread.
    scale = 10.0 ** (digits := 2 - int(np.floor(np.log10(middle or 1))))
    ends = np.floor(quantiles[0] * scale) / scale, np.ceil(quantiles[-1] * scale) / scale
    bounds = tuple(
        round(float(end), digits) if 0 < spacing < _MOST_THINNING * middle else None
        for end, spacing in zip(ends, (low, high), strict=True)
    )
    if cut := [f"{bound:.6g}" for bound in bounds if bound is not None]:
        model = given.variant(truncation=bounds, shrinkage="auto", reg_covar=None)
        # Each bound is taken from the data, so it is charged as a parameter.
        n_choices = cumulative[-1] ** (len(cut) / 2)
        yield CompetingModel(model, f"values cut off at {' and '.join(cut)}", n_choices=n_choices)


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

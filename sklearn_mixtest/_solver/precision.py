"""Choose the fastest form of the E-step that is still accurate for the components at hand.

The forms are sums over groups, features of the rows, and single precision. Sums and features
compute a squared distance as a difference of large terms, whose size is called the cancellation.
"""

from dataclasses import replace

import numpy as np

from .._data.batch import Batch
from .._families.base import Family
from .._families.interfaces.derivatives import Curvature
from .._families.interfaces.speed import (
    Featured,
    MomentFeatures,
    SecondOrderFeatures,
    SinglePrecision,
    n_features,
)
from .._families.options.group_sums import summed
from .._families.options.grouped import Grouped
from .._families.options.random_effects import RandomEffects
from .._typing import Array
from .runs import Objective, Runs

# With more observations, single precision blurs the log-likelihood differences that rank the runs.
_MOST_SINGLE_PRECISION_SIZE = 20_000
# Features lose the digits of terms that cancel. These bound their sum over the rows in
# single precision, to an error near 0.01, and their mean in double precision.
_MOST_SINGLE_CANCELLATION = 3e5
_MOST_DOUBLE_CANCELLATION = 2e4
# This bounds the memory of a table of features, to 320 MB in double precision.
_MOST_FEATURE_VALUES = 40_000_000
# The ridges of a likelihood flatten as the sample grows. With more observations than this, Newton
# steps are kept although features would make each step cheaper.
_MOST_FIRST_ORDER_SIZE = 1000


def fastest_form(objective: Objective, near: Runs, rough: bool) -> Objective:
    """Return the objective in the form that is fastest for runs like ``near``.

    It is in single precision only if ``rough``.
    """
    family, batch = _fastest(objective.family, objective.batch, near, rough)
    return Objective(family, batch, objective.weight_rule)


def _fastest(family: Family, batch: Batch, near: Runs, rough: bool) -> tuple[Family, Batch]:
    single = rough and batch.size.max() <= _MOST_SINGLE_PRECISION_SIZE
    if family.has(Grouped) and (sums := _summed(family.via(Grouped), batch, near, rough)):
        return sums
    if family.has(RandomEffects):
        effects = family.via(RandomEffects)
        precise = rough or _cancellation(effects.inner, near).max() < _MOST_DOUBLE_CANCELLATION
        return effects.on_sums(batch) if precise else (family, batch)
    affordable = 0 < n_features(family) * batch.weights.size <= _MOST_FEATURE_VALUES
    if affordable and family.has(MomentFeatures) and _first_order_will_do(family, batch, near):
        cancellation = _cancellation(family, near)
        if single and (cancellation * batch.size[near.dataset]).max() < _MOST_SINGLE_CANCELLATION:
            return _with_features(family, _in_single_precision(batch))
        # Newton steps, where there are any, finish sooner than features would.
        if not family.has(Curvature) and cancellation.max() < _MOST_DOUBLE_CANCELLATION:
            return _with_features(family, batch)
    if single and family.has(SinglePrecision):
        fits = family.via(SinglePrecision).fits_single_precision(near.params, batch.columns)
        batch = _in_single_precision(batch) if fits else batch
    if affordable and family.has(SecondOrderFeatures):
        return _with_features(family, batch)
    return family, batch


@np.errstate(all="ignore")
def _cancellation(family: Family, near: Runs) -> Array:
    """Return, for each run, the mean size over the rows of the terms that cancel."""
    terms = family.via(MomentFeatures).cancellation(near.params[..., : family.n_params])
    return np.asarray((terms * np.exp(near.log_weights)).sum(axis=1))


def _summed(family: Grouped, batch: Batch, near: Runs, rough: bool) -> tuple[Family, Batch] | None:
    """Return the family and data with each group as one row of sums, if that is accurate."""
    inner, n_rows = family.inner, batch.columns.shape[2]
    terms = _cancellation(inner, near) if inner.has(MomentFeatures) else batch.columns[:, :2]
    if not (rough or terms.max() < _MOST_DOUBLE_CANCELLATION):
        return None
    found = summed(family, batch)
    if found and rough and terms.max() * n_rows < _MOST_SINGLE_CANCELLATION:
        return found[0], _in_single_precision(found[1])
    return found


def _first_order_will_do(family: Family, batch: Batch, near: Runs) -> bool:
    """Say whether EM with momentum finds the maxima that Newton steps do."""
    if not family.has(Curvature):
        return True
    smooth = near.constraints.strength.min() >= family.via(MomentFeatures).least_strength
    return bool(smooth and batch.size.max() <= _MOST_FIRST_ORDER_SIZE)


def _with_features(family: Family, batch: Batch) -> tuple[Family, Batch]:
    features = replace(batch, columns=family.via(Featured).features(batch.columns))
    return family.via(Featured).with_features(batch.columns.dtype), features


def _in_single_precision(batch: Batch) -> Batch:
    return replace(batch, columns=batch.columns.astype("f4"), weights=batch.weights.astype("f4"))

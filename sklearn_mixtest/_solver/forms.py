"""Faster forms of the E-step: sums over groups, and features of the rows.

Both compute a squared distance as a difference of large terms, whose size is called the
cancellation. They are used only if its rounding error is well below the accuracy that is wanted.
"""

from dataclasses import replace

import numpy as np

from .._families.components.normal_regression import NormalRegression
from .._families.interfaces.speed import LogLinearFeatures, n_features
from .._families.options.group_sums import summed
from .._families.options.grouped import Grouped
from .._families.options.random_effects import RandomEffects
from .._typing import Array
from .runs import Objective, Settings

# The rounding error of a log-density, as a share of the terms that cancel in it, with a margin.
_ROUNDING = 5e-15
# A table of features may take this many copies of the data, or else this many numbers.
_MOST_COPIES, _MOST_FEATURE_VALUES = 3, 8_000_000


def fastest_form(objective: Objective, theta: Array, tol: float = Settings.tol) -> Objective:
    """Return the fastest form that gives a mean log-likelihood near theta to within ``tol``."""
    family, batch = objective.family, objective.batch

    @np.errstate(all="ignore")
    def accurate(source: LogLinearFeatures | NormalRegression) -> bool:
        terms = source.cancellation(theta[..., 1 : 1 + family.layers[-1].n_params])
        return not _ROUNDING * np.fmax.reduce((terms * np.exp(theta[..., 0])).sum(axis=1)) > tol

    found = None
    if family.has(RandomEffects):
        effects = family.via(RandomEffects)
        found = effects.on_sums(batch) if accurate(effects.inner) else None
    elif family.has(Grouped):
        inner = family.via(Grouped).inner
        if inner.has(NormalRegression):
            precise = accurate(inner.via(NormalRegression))
        else:
            precise = _ROUNDING * batch.columns[:, :2].max() < tol
        found = summed(family.via(Grouped), batch) if precise else None
    elif n_features(family) and accurate(family.via(LogLinearFeatures)):
        return with_features(objective)
    return Objective(*found or (family, batch), objective.weight_rule)


def with_features(objective: Objective) -> Objective:
    """Return the objective with its family's features, if it has any that fit the memory."""
    family, batch = objective.family, objective.batch
    most = max(_MOST_COPIES * batch.columns.size, _MOST_FEATURE_VALUES)
    if objective.features is not None or not 0 < n_features(family) * batch.weights.size <= most:
        return objective
    return replace(objective, features=family.via(LogLinearFeatures).features(batch.columns))

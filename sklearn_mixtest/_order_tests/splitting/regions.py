"""Regions that keep the children of a null component apart from the other components."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from ..._families.base import Constraints, Family
from ..._families.interfaces.variances import Variances
from ..._solver.runs import Runs
from ..._typing import Array

# Lines are cut on the intercept unless another parameter parts them this much better.
_INTERCEPT_PREFERENCE = 3.0


def confined(
    family: Family, null: Runs, strength: Array, means_only: bool, least_sd_ratio: float = 0.0
) -> Runs:
    """Return the null fit with the limits that each component hands to its children.

    Each pair of components is parted halfway along one parameter, normally the mean.
    Lines that cross near the centre of X, and nested components, have nearly one mean;
    unless ``means_only``, a slope or the variance parts them.
    """
    params = null.params
    lower, upper = null.constraints.lower.copy(), null.constraints.upper.copy()
    sets = np.arange(len(null))
    for first, second in combinations(range(null.n_components), 2):
        axis = np.zeros(len(null), dtype=int)
        if not means_only:
            axis = _parting_axis(params[:, first], params[:, second])
        middle = (params[sets, first, axis] + params[sets, second, axis]) / 2
        ascending = params[sets, first, axis] <= middle
        below = sets, np.where(ascending, first, second), axis
        above = sets, np.where(ascending, second, first), axis
        upper[below], lower[above] = (
            np.minimum(upper[below], middle),
            np.maximum(lower[above], middle),
        )
    if least_sd_ratio:
        lower[..., -1] = np.maximum(lower[..., -1], params[..., -1] + 2 * np.log(least_sd_ratio))
    return null.with_constraints(
        lower=lower,
        upper=upper,
        strength=strength[:, None],
        prior_variance=family.via(Variances).prior_variance(params),
    )


def _parting_axis(first: Array, second: Array) -> Array:
    """Return the parameter in which two lines differ most, in standard errors."""
    distance = np.abs(first - second)
    distance[:, :-1] /= np.sqrt((np.exp(first[:, -1:]) + np.exp(second[:, -1:])) / 2)
    distance[:, -1] /= np.sqrt(2)
    distance[:, 0] *= _INTERCEPT_PREFERENCE
    return distance.argmax(axis=1)


def released(family: Family, runs: Runs) -> Constraints:
    """Return the limits of the free EM steps: the penalties and floors, without regions."""
    lower, upper = family.bounds(
        np.repeat(runs.constraints.floor[:, :1], runs.n_components, axis=1)
    )
    return replace(runs.constraints, lower=lower, upper=upper)

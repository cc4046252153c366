"""Regions that keep the children of a null component apart from the other components.

These are the intervals I_h of Chen, Li and Fu (2012, section 2.1), and the regions D_h of Kasahara
and Shimotsu (2015, section 5).
"""

from itertools import combinations

import numpy as np

from ..._families.base import Family
from ..._families.interfaces.variances import Variances
from ..._solver.runs import Runs
from ..._typing import Array

# The paper separates regressions by their intercepts. We do too, unless another parameter separates
# them this many times better.
_INTERCEPT_PREFERENCE = 3.0


def confined(
    family: Family, null: Runs, strength: Array, means_only: bool, least_sd_ratio: float = 0.0
) -> Runs:
    """Return the null fit with the constraints that each component hands to its children.

    Each pair of components is separated halfway along one parameter, normally the mean. Regressions
    that cross near the centre of X, and nested components, have nearly the same mean; unless
    ``means_only``, a slope or the variance separates them.

    A child's variance penalty has a_n = ``strength``, and is centred on its parent's variance. Its
    standard deviation must be at least ``least_sd_ratio`` times its parent's.
    """
    params = null.params
    lower, upper = null.constraints.lower.copy(), null.constraints.upper.copy()
    sets = np.arange(len(null))
    for first, second in combinations(range(null.n_components), 2):
        axis = np.zeros(len(null), dtype=int)
        if not means_only:
            axis = _separating_axis(params[:, first], params[:, second])
        middle = (params[sets, first, axis] + params[sets, second, axis]) / 2
        ascending = params[sets, first, axis] <= middle
        below = sets, np.where(ascending, first, second), axis
        above = sets, np.where(ascending, second, first), axis
        upper[below] = np.minimum(upper[below], middle)
        lower[above] = np.maximum(lower[above], middle)
    if least_sd_ratio:
        lower[..., -1] = np.maximum(lower[..., -1], params[..., -1] + 2 * np.log(least_sd_ratio))
    return null.with_constraints(
        lower=lower,
        upper=upper,
        strength=strength[:, None],
        prior_variance=family.via(Variances).prior_variance(params),
    )


def _separating_axis(first: Array, second: Array) -> Array:
    """Return the parameter in which two regressions differ most, in standard errors."""
    distance = np.abs(first - second)
    distance[:, :-1] /= np.sqrt((np.exp(first[:, -1:]) + np.exp(second[:, -1:])) / 2)
    distance[:, -1] /= np.sqrt(2)
    distance[:, 0] *= _INTERCEPT_PREFERENCE
    return distance.argmax(axis=1)

"""The option ``zero_inflated`` of the Poisson and negative binomial mixtures and regressions.

The probability of an extra zero is the last of each component's parameters.
"""

from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from ..._families.base import Family
from ..._families.numerics.arrays import appended
from ..._families.options.zero_inflated import ZeroInflated
from ..._typing import Array
from .parameters import LOG_ODDS, Scale


def inflated(mixture: Any, family: Family) -> Family:
    """Return the family to fit, with extra zeros if the mixture asks for them."""
    check_scalar(mixture.zero_inflated, "zero_inflated", (bool, np.bool_))
    return ZeroInflated(family) if mixture.zero_inflated else family


def store_zero_weight(mixture: Any, params: Array) -> Array:
    """Set ``zero_weight_`` if there are extra zeros, and return the other parameters."""
    if not mixture.zero_inflated:
        return params
    mixture.zero_weight_ = float(params[0, -1])
    return params[:, :-1]


def with_zero_weight(mixture: Any, family: Family, params: Array) -> tuple[Family, Array]:
    """Add a fitted mixture's extra zeros, if it has any, to a family and its parameters."""
    if not hasattr(mixture, "zero_weight_"):
        return family, params
    return ZeroInflated(family), appended(params, mixture.zero_weight_)


def zero_weight_names(mixture: Any) -> list[tuple[str, Scale]]:
    """Name the row that extra zeros add to the parameter table."""
    return [("zero weight (shared)", LOG_ODDS)] * hasattr(mixture, "zero_weight_")

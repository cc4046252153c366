"""Which test we recommend for a model."""

from .._families.base import Family
from .base import Procedure
from .em import em_for
from .likelihood_ratio import LikelihoodRatio
from .modified_em import ModifiedEM
from .modified_ratio import ModifiedRatio
from .split import Split, can_split


def recommended(family: Family, order: int) -> Procedure:
    if family.one_column:
        if family.variance == "common" and order == 1:
            return ModifiedRatio(order)
        return em_for(family)(order)
    if family.normal_errors and family.variance == "free":
        return ModifiedEM(order, n_slopes=family.n_slopes)
    if can_split(family):
        return Split(order)
    return LikelihoodRatio(order)

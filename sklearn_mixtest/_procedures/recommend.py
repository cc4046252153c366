"""Which test we recommend for a model."""

from .._families.base import Family
from .._families.interfaces.starts import Univariate
from .._families.interfaces.testing import NormalResponse
from .._families.interfaces.variances import Variances
from .base import Procedure
from .em import em_for
from .likelihood_ratio import LikelihoodRatio
from .modified_em import ModifiedEM
from .modified_ratio import ModifiedRatio
from .split import Split, can_split


def recommended(family: Family, order: int) -> Procedure:
    if family.has(Univariate):
        if family.via(Variances).variance == "common" and order == 1:
            return ModifiedRatio(order)
        return em_for(family)(order)
    if family.has(NormalResponse) and family.via(Variances).variance == "free":
        return ModifiedEM(order, n_slopes=family.via(NormalResponse).n_slopes)
    if can_split(family):
        return Split(order)
    return LikelihoodRatio(order)

"""Which test we recommend for a model."""

from .._driver.procedure import Procedure
from .._families.base import Family
from .._families.interfaces.starts import Univariate
from .._families.interfaces.variances import Variances
from .bootstrap_lrt.statistic import LikelihoodRatio
from .em_test.statistic import em_for
from .modified_em_test.statistic import ModifiedEM, has_free_normal_response
from .modified_lrt.statistic import ModifiedRatio
from .split_test.statistic import Split, can_split
from .splitting.search import MOST_PAPER_ORDER


def recommended(family: Family, order: int, many_groups: bool = False) -> Procedure:
    """Return the test of a null order, which may be that of ``many_groups`` that stand apart."""
    if (many_groups or order > MOST_PAPER_ORDER) and not can_split(family):
        return LikelihoodRatio(order)
    if family.has(Univariate):
        if family.via(Variances).variance == "common" and order == 1:
            return ModifiedRatio(order)
        return em_for(family)(order)
    if has_free_normal_response(family):
        return ModifiedEM(order)
    if can_split(family):
        return Split(order)
    return LikelihoodRatio(order)

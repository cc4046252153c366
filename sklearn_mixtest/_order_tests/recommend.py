"""Which test `OrderTest` runs for a model."""

from .._families.base import Family
from .base import OrderTest
from .bootstrap_lrt import BootstrapLRT
from .em_test import EMTest
from .modified_em_test import ModifiedEMTest
from .modified_lrt import ModifiedLRT


def recommended_test(family: Family, n_components: int) -> type[OrderTest]:
    if family.one_column:
        return ModifiedLRT if family.variance == "common" and n_components == 1 else EMTest
    if family.n_slopes is not None and family.variance == "free":
        return ModifiedEMTest
    return BootstrapLRT

"""Neyman and Scott's C(α) test of homogeneity (Chen, 2017, section 3)."""

from ..._driver.procedure import Procedure
from ..._families.base import Family
from ..order_test import OrderTest
from .statistic import CAlpha


class CAlphaTest(OrderTest):
    """The C(α) test of one component against any mixture: a test of overdispersion.

    For one Poisson, binomial, exponential or known-variance normal column. The statistic
    is standard normal in the limit, and large values reject.

    Parameters
    ----------
    estimator : mixture estimator
        The null model, with one component.
    {test parameters}

    Attributes
    ----------
    {test attributes}

    References
    ----------
    Chen (2017). On finite mixture models. Statistical Theory and Related Fields 1, 15-27.

    Examples
    --------
    >>> from sklearn_mixtest import CAlphaTest, PoissonMixture
    >>> test = CAlphaTest(PoissonMixture(), pvalue_method="asymptotic")
    >>> round(test.fit([0, 1, 2, 6], sample_weight=[40, 30, 20, 10]).statistic_, 2)
    9.3
    """

    def _most_null_components(self) -> int:
        return 1

    def _procedure(self, family: Family) -> Procedure:
        return CAlpha(self.estimator.n_components)

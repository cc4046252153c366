"""The bootstrap likelihood ratio test (McLachlan, 1987)."""

from ..._driver.procedure import Procedure
from ..._families.base import Family
from ..order_test import OrderTest
from .statistic import LikelihoodRatio


class BootstrapLRT(OrderTest):
    """The bootstrap likelihood ratio test (BLRT) of m against m + 1 components.

    It fits every model, in any number of columns. There is no usable asymptotic
    distribution, so ``pvalue_method="asymptotic"`` is refused.

    Parameters
    ----------
    estimator : mixture estimator
        The null model.
    {test parameters}

    Attributes
    ----------
    {test attributes}
    alternative_estimator_ : mixture estimator
        The fit with one more component.

    See Also
    --------
    OrderTest : Run the test that is recommended for the model.
    EMTest : A test for one column, which often needs no bootstrap.
    SplitTest : A test for several normal columns.

    Notes
    -----
    With ℓ(m) the log-likelihood of the best fit with m components, the statistic is::

        LR = 2 {ℓ(m + 1) - ℓ(m)}

    Its null distribution is not chi-square. It is estimated from B data sets that are drawn from
    the null fit, and fitted as the data were. If E of them reach LR, then p = (1 + E) / (1 + B).

    References
    ----------
    McLachlan (1987). On bootstrapping the likelihood ratio test statistic for the number
    of components in a normal mixture. Applied Statistics 36, 318-324.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import BootstrapLRT, NormalMixture
    >>> test = BootstrapLRT(NormalMixture(), n_resamples=19, random_state=0)
    >>> test.fit(load_iris().data).pvalue_
    0.05
    """

    def _procedure(self, family: Family) -> Procedure:
        return LikelihoodRatio(self.estimator.n_components)

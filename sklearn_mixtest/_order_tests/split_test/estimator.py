"""The split test, for several columns."""

from ..._driver.procedure import Procedure
from ..._families.base import Family
from ..order_test import OrderTest
from .statistic import Split


class SplitTest(OrderTest):
    """Test whether any component of a mixture in several columns splits in two.

    The plain likelihood ratio is swamped there by chance clusters of a few points. This
    test tries two penalised splits of each component instead: one in location alone, and
    one with covariances pulled towards each other. Each gain is put on a common scale,
    about minus the log of its tail probability, and the statistic is the largest. One
    parametric bootstrap calibrates it, as there is no limit law. The search uses no seed.

    This test is ours, and not a published one. Where a referee asks for the BLRT, use
    `BootstrapLRT`.

    Parameters
    ----------
    estimator : mixture estimator
        The null model.
    {test parameters}

    Attributes
    ----------
    {test attributes}
    component_statistics_ : ndarray of shape (n_components,)
        The statistic of each null component; 0 for one with too few rows to split.
    alternative_estimator_ : mixture estimator
        The best fit with one more component.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import NormalMixture, SplitTest
    >>> test = SplitTest(NormalMixture(2), n_resamples=99, random_state=0).fit(load_iris().data)
    >>> test.pvalue_ < 0.05, int(test.component_statistics_.argmax())
    (True, 1)
    """

    def _procedure(self, family: Family) -> Procedure:
        return Split(self.estimator.n_components)

"""The split test, for several columns."""

from .._families.base import Family
from .._procedures.base import Procedure
from .._procedures.split import Split
from .base import OrderTest


class SplitTest(OrderTest):
    """Test whether any component of a mixture in several columns splits in two.

    The plain likelihood ratio is swamped there by chance clusters of a few points. This
    test tries two penalised splits of each component instead: one in location alone, and
    one with covariances pulled towards each other. Each gain is put on a common scale,
    about minus the log of its tail probability, and the statistic is the largest. One
    parametric bootstrap calibrates it. The search uses no seed.

    This test is ours, and not a published one. Where a referee asks for the BLRT, use
    `BootstrapLRT`.

    Parameters
    ----------
    estimator : mixture estimator
        The null model.
    pvalue_method : {"auto", "bootstrap"}, default="auto"
        There is no limit law, so both are the parametric bootstrap.
    n_resamples : int, default=None
        The number of bootstrap replicates, at most 100,000. None is 999.
    check_shape : bool, default=True
        After a rejection, whether to check if fewer groups of a more flexible shape fit as
        well, and raise a ``ShapeWarning`` if so. It changes no result.
    n_jobs : int, default=None
        The number of joblib workers. It never changes the result.
    random_state : int, RandomState or Generator, default=None
        Seeds everything under the test. If None, the estimator's is used.
    verbose : bool, default=None
        Whether to show progress. None shows it on long work, in a terminal or notebook.

    Attributes
    ----------
    statistic_, pvalue_ : float
        The result. A small p-value speaks for more components.
    pvalue_method_ : str
        "asymptotic" or "bootstrap".
    estimator_ : mixture estimator
        The null fit.
    null_distribution_ : ndarray
        The simulated statistics, where the p-value comes from any.
    n_failed_ : int
        After a bootstrap: the failed replicates, which count as infinite statistics.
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

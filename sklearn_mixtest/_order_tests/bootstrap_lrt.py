"""The bootstrap likelihood ratio test (McLachlan, 1987)."""

from .._families.base import Family
from .._procedures.base import Procedure
from .._procedures.likelihood_ratio import LikelihoodRatio
from .base import OrderTest


class BootstrapLRT(OrderTest):
    """The bootstrap likelihood ratio test (BLRT) of m against m + 1 components.

    It fits every model, in any number of columns. Each replicate gets the same search
    as the data. There is no limit law, so ``pvalue_method="asymptotic"`` is refused.

    Parameters
    ----------
    estimator : mixture estimator
        The null model.
    pvalue_method : {"auto", "asymptotic", "bootstrap"}, default="auto"
        "auto" uses the limit law where it is known to hold its level, and the
        parametric bootstrap elsewhere.
    n_resamples : int, default=None
        The number of simulated statistics, at most 100,000. None is 999 bootstrap
        replicates, or 9,999 draws from a limit law that has to be simulated.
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
    alternative_estimator_ : mixture estimator
        The fit with one more component.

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

"""Neyman and Scott's C(α) test of homogeneity (Chen, 2017, section 3)."""

from .._families.base import Family
from .._procedures.base import Procedure
from .._procedures.c_alpha import CAlpha
from .base import OrderTest


class CAlphaTest(OrderTest):
    """The C(α) test of one component against any mixture: a test of overdispersion.

    For one Poisson, binomial, exponential or known-variance normal column. The statistic
    is standard normal in the limit, and large values reject.

    Parameters
    ----------
    estimator : mixture estimator
        The null model, with one component.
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

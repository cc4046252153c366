"""The bootstrap likelihood ratio test (McLachlan, 1987)."""

from .._estimators.problem import Problem
from .._families.sample import Sample
from .._solver.fit import Fit, grow
from .._solver.runs import Objective, Settings
from .base import OrderTest
from .outcome import Outcome, likelihood_ratio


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
    n_jobs : int, default=None
        The number of joblib workers. It never changes the result.
    random_state : int, RandomState or Generator, default=None
        Seeds everything under the test. If None, the estimator's is used.
    verbose : bool, default=False
        Whether to show progress on long work.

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

    _title = "Bootstrap likelihood ratio test"

    def _alternative(self) -> str:
        return f"{self.estimator.n_components + 1} components"

    def _missing_limit(self, problem: Problem) -> str | None:
        return "the plain likelihood ratio has no usable limit law (for one column, EMTest has)"

    def _measure(self, problem: Problem, sample: Sample, null: Fit, settings: Settings) -> Outcome:
        larger = grow(Objective(problem.family, sample), null, settings, null.best.n_components + 1)
        statistic = likelihood_ratio(larger.log_likelihood, null.log_likelihood)
        return Outcome(statistic, larger.best.converged, larger.best)

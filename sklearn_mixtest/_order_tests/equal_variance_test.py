"""The test of equal variances (Chen, Li and Fu, 2012, section 5.1)."""

from dataclasses import replace
from typing import Any, NamedTuple

from .._calibration.distributions import Tail, chi_square_tail
from .._data.batch import Batch
from .._driver.outcome import Outcome, likelihood_ratio
from .._driver.procedure import Procedure
from .._families.base import Family
from .._families.components.normal import Normal
from .._families.interfaces.starts import Univariate
from .._input.validation import check_integer
from .._limits import MOST_NULL_COMPONENTS
from .._mixtures.normal import NormalMixture
from .._solver.climb import climb
from .._solver.fit import Fit, fit_mixture
from .._solver.problem import Problem
from .._solver.runs import Objective, Runs, Settings
from .._typing import Array, Seed
from .order_test import OrderTest
from .splitting.overlap import neighbour_overlap


class EqualVariance(Procedure):
    """The penalised likelihood ratio of free variances to a common one."""

    name = "equal_variance_test"
    title = "Test of equal variances"

    def check_model(self, problem: Problem) -> None:
        if not problem.family.has(Univariate):
            raise ValueError("equal_variance_test needs one column. Test each column by itself.")

    def measure(self, problem: Problem, batch: Batch, null: Fit, settings: Settings) -> Outcome:
        family = Normal(common_variance=False, uneven_grid=problem.family.via(Normal).uneven_grid)
        free = fit_mixture(family, batch, null.best.n_components, settings)
        # The common fit is one more start, so the larger model never does worse.
        objective = Objective(family, batch)
        released = climb(objective, replace(free.best, theta=null.best.theta), settings)
        best = Fit.of(objective, Runs.join([free.best, released]), free.base)
        # The paper's R_n compares the penalised log-likelihoods.
        return Outcome(likelihood_ratio(best.best.value, null.best.value), best.best.converged)

    def asymptotics_hold(self, problem: Problem, theta: Array) -> bool:
        # Overlapping components let a free variance chase a few close points.
        return problem.size >= 75 * len(theta) and neighbour_overlap(theta[None]).max() <= 0.06

    def closed_form_tail(self, outcome: Outcome) -> Tail:
        return chi_square_tail(outcome.statistic[0], self.order - 1)


class EqualVarianceResult(NamedTuple):
    """The result of `equal_variance_test`."""

    statistic: float
    pvalue: float


class EqualVarianceTest(OrderTest):
    """Carries the arguments of `equal_variance_test` to the driver."""

    def _procedure(self, family: Family) -> Procedure:
        return EqualVariance(self.estimator.n_components)


def equal_variance_test(
    x: Any,
    n_components: int,
    *,
    sample_weight: Any = None,
    pvalue_method: str = "auto",
    n_resamples: int | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> EqualVarianceResult:
    r"""Test whether the components of a one-column normal mixture have one variance.

    The number of components is taken as known.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The data.
    n_components : int
        The number of components, from 2 to 10.
    sample_weight : array-like of shape (n_samples,), default=None
        How often each value was observed.
    pvalue_method : {"auto", "asymptotic", "bootstrap"}, default="auto"
        "auto" uses the asymptotic distribution where it is known to hold its level, and the
        parametric bootstrap elsewhere.
    n_resamples : int, default=None
        The number of bootstrap replicates, at most 100,000. None is 999.
    n_jobs : int, default=None
        The number of joblib workers. It never changes the result.
    random_state : int, RandomState or Generator, default=None
        Seeds the bootstrap.

    Returns
    -------
    named tuple
        The ``statistic`` and ``pvalue``. A small p-value speaks for unequal variances.

    See Also
    --------
    NormalMixture : The model, whose ``covariance_type="tied"`` gives a common variance.
    ModifiedLRT : A test of the number of components that assumes a common variance.

    Notes
    -----
    With :math:`p\ell` the maximum of the penalised log-likelihood, the statistic of Chen, Li and Fu
    (2012, section 5.1) is

    .. math:: R = 2 (p\ell_\text{free variances} - p\ell_\text{common variance}).

    Under the null it is asymptotically chi-square with ``n_components - 1`` degrees of freedom.
    That distribution rejects too often when the sample is small or the components overlap, so the
    default is then the bootstrap.

    References
    ----------
    Chen, Li and Fu (2012), in :doc:`/references`.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import equal_variance_test
    >>> equal_variance_test(load_iris().data[:, 2], 2).pvalue < 0.01
    True
    """
    check_integer(n_components, "n_components", 2, MOST_NULL_COMPONENTS)
    test = EqualVarianceTest(
        NormalMixture(n_components, covariance_type="tied"),
        check_shape=False,
        pvalue_method=pvalue_method,
        n_resamples=n_resamples,
        n_jobs=n_jobs,
        random_state=random_state,
    ).fit(x, sample_weight=sample_weight)
    return EqualVarianceResult(test.statistic_, test.pvalue_)

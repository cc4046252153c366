"""The test of equal variances (Chen, Li and Fu, 2012, section 5.1)."""

from dataclasses import replace
from typing import Any, NamedTuple

from .._estimators.normal import NormalMixture
from .._estimators.problem import Problem
from .._estimators.validation import check_integer
from .._families.normal import Normal
from .._families.sample import Sample
from .._solver.climb import climb
from .._solver.fit import Fit, fit_mixture
from .._solver.runs import Objective, Runs, Settings
from .._typing import Array, Seed
from .base import OrderTest
from .forward import MOST_NULL_COMPONENTS
from .laws import chi_square_pvalue
from .outcome import Outcome, likelihood_ratio
from .overlap import neighbour_overlap


class EqualVarianceResult(NamedTuple):
    """The result of `equal_variance_test`."""

    statistic: float
    pvalue: float


class _EqualVarianceTest(OrderTest):
    """The penalised likelihood ratio of free variances to a common one."""

    _title = "Test of equal variances"

    def _check_model(self, problem: Problem) -> None:
        if not problem.family.one_column:
            raise ValueError("equal_variance_test needs one column. Test each column by itself.")

    def _measure(self, problem: Problem, sample: Sample, null: Fit, settings: Settings) -> Outcome:
        assert isinstance(problem.family, Normal)
        family = Normal(common_variance=False, uneven_grid=problem.family.uneven_grid)
        free = fit_mixture(family, sample, null.best.n_components, settings)
        # The common fit is one more start, so the larger model never does worse.
        objective = Objective(family, sample)
        released = climb(objective, replace(free.best, theta=null.best.theta), settings)
        best = Fit.of(objective, Runs.join([free.best, released]), free.base)
        return Outcome(likelihood_ratio(best.best.value, null.best.value), best.best.converged)

    def _limit_holds(self, problem: Problem, theta: Array) -> bool:
        # Overlapping components let a free variance chase a few close points.
        return problem.size >= 75 * len(theta) and neighbour_overlap(theta[None]).max() <= 0.06

    def _limit_pvalue(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int
    ) -> tuple[float, str, Array | None]:
        return chi_square_pvalue(outcome.statistic[0], len(theta) - 1), "chi-square limit", None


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
    """Test whether the components of a one-column normal mixture have one variance.

    The statistic is the penalised likelihood ratio, whose limit is chi-square with
    ``n_components - 1`` degrees of freedom. That limit rejects too often when the sample
    is small or the components overlap, so the default is then the bootstrap. The number
    of components is taken as known.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The data.
    n_components : int
        The number of components, from 2 to 10.
    sample_weight : array-like of shape (n_samples,), default=None
        How often each value was observed.
    pvalue_method, n_resamples, n_jobs, random_state
        As in `OrderTest`.

    Returns
    -------
    result : named tuple
        ``statistic`` and ``pvalue``. A small p-value speaks for unequal variances.

    References
    ----------
    Chen, Li and Fu (2012). Inference on the order of a normal mixture. Journal of the
    American Statistical Association 107, 1096-1105.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import equal_variance_test
    >>> equal_variance_test(load_iris().data[:, 2], 2).pvalue < 0.01
    True
    """
    check_integer(n_components, "n_components", 2, MOST_NULL_COMPONENTS)
    test = _EqualVarianceTest(
        NormalMixture(n_components, covariance_type="tied"),
        pvalue_method=pvalue_method,
        n_resamples=n_resamples,
        n_jobs=n_jobs,
        random_state=random_state,
    ).fit(x, sample_weight=sample_weight)
    return EqualVarianceResult(test.statistic_, test.pvalue_)

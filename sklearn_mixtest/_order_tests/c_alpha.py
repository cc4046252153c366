"""Neyman and Scott's C(α) test of homogeneity (Chen, 2017, section 3)."""

import numpy as np

from .._estimators.problem import Problem
from .._estimators.validation import OrderLimitError
from .._families.one_parameter import OneParameter
from .._families.sample import Sample
from .._solver.fit import Fit
from .._solver.runs import Settings
from .._typing import Array
from .base import OrderTest
from .laws import normal_pvalue
from .outcome import Outcome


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

    _title = "C(alpha) test"

    def _most_null_components(self) -> int:
        return 1

    def _check_model(self, problem: Problem) -> None:
        if not (isinstance(problem.family, OneParameter) and problem.family.one_column):
            raise ValueError(
                "CAlphaTest needs one column of a one-parameter family; a normal model needs a "
                "known variance. Use EMTest for one column, or BootstrapLRT for any model."
            )
        if self.estimator.n_components > 1:
            raise OrderLimitError("CAlphaTest tests one component only. Use EMTest for more.")

    def _measure(self, problem: Problem, sample: Sample, null: Fit, settings: Settings) -> Outcome:
        family, params, columns = problem.family, null.best.params, sample.columns
        assert isinstance(family, OneParameter)
        score = family.homogeneity_score(params, family.evaluate(params, columns)[1], columns)
        variance = np.broadcast_to(family.dispersion_variance(params, columns), score.shape)
        statistic = sample.mean(score)[:, 0] * np.sqrt(sample.size / sample.mean(variance)[:, 0])
        return Outcome(statistic, null.best.converged)

    def _limit_holds(self, problem: Problem, theta: Array) -> bool:
        return problem.size >= 100

    def _limit_pvalue(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int
    ) -> tuple[float, str, Array | None]:
        return normal_pvalue(outcome.statistic[0]), "standard normal limit, one-sided", None

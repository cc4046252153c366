"""The modified EM test (Kasahara and Shimotsu, 2015)."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._estimators.problem import Problem, check_memory
from .._estimators.validation import check_real
from .._families.normal import NormalErrors
from .._families.sample import Sample
from .._solver.em import expect, maximize
from .._solver.fit import Fit
from .._solver.runs import Objective, Settings
from .._solver.split import SplitSearch
from .._typing import Array, Seed
from ..exceptions import MixtureWarning
from . import em_tuning
from .base import OrderTest
from .em_test import N_STEPS, spread_doubts
from .laws import chi_square_pvalue, simulated_pvalue
from .modified_em_law import draw_limit
from .outcome import Outcome, likelihood_ratio
from .regions import confined, released

LIMIT_DRAWS = 9999
MOST_LIMIT_SLOPES = 6
_LEAST_SD_RATIO = 0.01


class ModifiedEMTest(OrderTest):
    """The modified EM test of m against m + 1 normal components or regression lines.

    Each null component in turn is split into equal halves. The best such fit takes two
    free EM steps, and the statistic is the largest gain. Its limit law is simulated,
    except for one component without regressors, where it is chi-square with 2 degrees
    of freedom.

    Parameters
    ----------
    estimator : NormalMixtureRegression, or NormalMixture on one column
        The null model, with free variances.
    penalty : "auto" or float, default="auto"
        The strength a_n of the variance penalty. "auto" follows the paper, which has no
        value for more than 4 unshared regressors, or for more than 3 components without
        any. There, and with a value of your own, the default p-value is the bootstrap's.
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
    component_statistics_ : ndarray of shape (n_components,)
        The local statistic of each null component. The largest one most wants to split.
    statistic_path_ : ndarray of shape (3,)
        The statistic at K = 1, 2 and 3; the last is ``statistic_``.
    penalty_ : float
        The a_n that was used.
    alternative_estimator_ : mixture estimator
        The fit with m + 1 components that gave the statistic.

    References
    ----------
    Kasahara and Shimotsu (2015). Testing the number of components in normal mixture
    regression models. Journal of the American Statistical Association 110, 1632-1645.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import ModifiedEMTest, NormalMixtureRegression
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=200)
    >>> y = np.repeat([-1, 1], 100) * x + rng.normal(0, 0.5, 200)
    >>> ModifiedEMTest(NormalMixtureRegression(), random_state=0).fit(x, y).pvalue_ < 0.01
    True
    """

    _title = "Modified EM test"

    def __init__(
        self,
        estimator: Any,
        *,
        penalty: float | str = "auto",
        pvalue_method: str = "auto",
        n_resamples: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int = False,
    ) -> None:
        super().__init__(
            estimator,
            pvalue_method=pvalue_method,
            n_resamples=n_resamples,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.penalty = penalty

    def _alternative(self) -> str:
        return f"{self.estimator.n_components + 1} components"

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.penalty != "auto":
            check_real(self.penalty, "penalty", 0, np.inf)

    def _check_model(self, problem: Problem) -> None:
        if not isinstance(problem.family, NormalErrors) or problem.family.variance != "free":
            raise ValueError(
                "ModifiedEMTest needs one normal response with free variances. Use EMTest for "
                "other one-column models, or BootstrapLRT for any model."
            )
        if problem.family.n_slopes is not None:
            n_bytes = 1500 * problem.sample.n_rows * self.estimator.n_components
            check_memory(n_bytes, "Test a subsample of the rows.")

    def _measure(self, problem: Problem, sample: Sample, null: Fit, settings: Settings) -> Outcome:
        family, order = problem.family, null.best.n_components
        strength = em_tuning.modified_penalty(null.best.theta, sample.size, family.n_slopes or 0)
        if self.penalty != "auto":
            strength = np.full(len(sample), float(self.penalty))
        ratio = _LEAST_SD_RATIO if family.n_slopes else 0.0
        parents = confined(family, null.best, strength, means_only=False, least_sd_ratio=ratio)
        runs = SplitSearch(family, sample, parents, np.array([0.5]), settings).split_each()

        objective, limits = Objective(family, sample), released(family, runs, sample.floor)
        theta, values = runs.theta, []
        for step in range(1, N_STEPS + 1):
            expectation = expect(objective, theta, runs.dataset)
            values.append(expectation.log_likelihood.reshape(len(sample), order))
            if step < N_STEPS:
                theta = maximize(objective, theta, expectation.statistics, limits)
        local = likelihood_ratio(np.stack(values, axis=2), null.log_likelihood[:, None, None])
        path = local.max(axis=1)
        final = replace(runs, theta=theta, value=values[-1].ravel(), heat=runs.dataset).best()
        return Outcome(path[:, -1], final.converged, final, path, strength, local[..., -1])

    def _missing_limit(self, problem: Problem) -> str | None:
        n_slopes = problem.family.n_slopes or 0
        if n_slopes > MOST_LIMIT_SLOPES:
            return f"{n_slopes} unshared regressors are past the limit of {MOST_LIMIT_SLOPES}"
        if self.penalty == "auto" and not em_tuning.modified_is_tuned(
            self.estimator.n_components, n_slopes
        ):
            return "the paper tunes no penalty for so many regressors or components"
        return None

    def _limit_holds(self, problem: Problem, theta: Array) -> bool:
        if self.penalty != "auto":
            return False
        if problem.family.n_slopes is not None and len(theta) > 1:
            return False
        return problem.size >= (
            30 if problem.family.n_slopes else (100 if len(theta) == 2 else 150)
        )

    def _limit_pvalue(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int
    ) -> tuple[float, str, Array | None]:
        family, statistic = problem.family, outcome.statistic[0]
        assert isinstance(family, NormalErrors)
        if len(theta) == 1 and not family.n_slopes:
            return chi_square_pvalue(statistic, 2), "chi-square limit, 2 df", None
        rng = np.random.default_rng([seed, 1, 0])
        draws = draw_limit(family, theta, problem.sample, self.n_resamples or LIMIT_DRAWS, rng)
        return simulated_pvalue(statistic, draws), f"limit law, {len(draws)} draws", draws

    def _doubts_about(self, problem: Problem, theta: Array) -> list[MixtureWarning]:
        return [] if problem.family.n_slopes else spread_doubts(theta)

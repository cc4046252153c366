"""The EM-test (Chen, Li and Fu, 2012; Chen, 2017, sections 5 to 7)."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._estimators.problem import Problem
from .._estimators.validation import check_real
from .._families.one_parameter import OneParameter
from .._families.sample import Sample
from .._solver.em import expect, maximize, penalty
from .._solver.fit import Fit
from .._solver.patterns import PatternSearch
from .._solver.runs import Objective, Runs, Settings
from .._typing import Array, Seed
from ..exceptions import CalibrationWarning, MixtureWarning
from . import em_tuning
from .base import OrderTest
from .laws import chi_bar_pvalue, chi_square_pvalue
from .outcome import Outcome, likelihood_ratio
from .regions import confined, released
from .scores import dispersion_correlation

N_STEPS = 3


class EMTest(OrderTest):
    """The EM-test of m components against more, for one column of any family.

    Every null component is split in two, in fixed shares. The best such fit is found for
    each pattern of shares, and then takes two free EM steps. The limit is chi-square with
    2m degrees of freedom for normal components, and chi-bar-square for one-parameter
    families. With a common variance, m must be at least 2. The search uses no seed.

    Parameters
    ----------
    estimator : mixture estimator
        The null model.
    penalty : "auto" or float, default="auto"
        The strength of the penalty: a_n, on the variances, for normal components with
        estimated variances, and otherwise C, on the shares. "auto" follows the tuning
        formulas; with any other value, ``pvalue_method="auto"`` uses the bootstrap.
    shares : sequence of float, default=(0.1, 0.3, 0.5)
        The starting shares: at most three, in (0, 0.5], and including 0.5.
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
    statistic_path_ : ndarray of shape (3,)
        The statistic at K = 1, 2 and 3; the last is ``statistic_``.
    penalty_ : float
        The a_n or C that was used.
    alternative_estimator_ : mixture estimator
        The fit with 2m components that gave the statistic.

    References
    ----------
    Chen, Li and Fu (2012). Inference on the order of a normal mixture. Journal of the
    American Statistical Association 107, 1096-1105.

    Chen (2017). On finite mixture models. Statistical Theory and Related Fields 1, 15-27.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import EMTest, PoissonMixture
    >>> counts = np.random.default_rng(0).poisson(np.repeat([2, 10], 200))
    >>> [EMTest(PoissonMixture(m)).fit(counts).pvalue_ < 0.05 for m in (1, 2)]
    [True, False]
    """

    _title = "EM-test"

    def __init__(
        self,
        estimator: Any,
        *,
        penalty: float | str = "auto",
        shares: Any = (0.1, 0.3, 0.5),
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
        self.shares = shares

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.penalty != "auto":
            check_real(self.penalty, "penalty", 0, np.inf)
        shares = np.unique(np.asarray(self.shares, dtype=float))
        if not 0 < len(shares) <= 3 or shares[0] <= 0 or shares[-1] != 0.5:
            raise ValueError(
                f"shares must be at most three numbers in (0, 0.5], including 0.5; "
                f"got {self.shares!r}."
            )

    def _check_model(self, problem: Problem) -> None:
        if not problem.family.one_column:
            raise ValueError(
                "EMTest needs one column and no regressors. Use BootstrapLRT for any model, or "
                "ModifiedEMTest for a normal regression."
            )
        if problem.family.variance == "common" and self.estimator.n_components == 1:
            raise ValueError(
                "With a common variance, EMTest needs at least 2 null components. Use ModifiedLRT "
                "for one, or OrderTest, which picks between them."
            )

    def _measure(self, problem: Problem, sample: Sample, null: Fit, settings: Settings) -> Outcome:
        family, theta, ones = problem.family, null.best.theta, np.ones(len(sample))
        correlation = None
        if isinstance(family, OneParameter):
            correlation = dispersion_correlation(family, theta, sample)
            tuned = em_tuning.share_penalty(family, correlation, sample.size)
        elif family.variance == "free":
            tuned = em_tuning.variance_penalty(theta, sample.size)
        else:
            tuned = em_tuning.COMMON_VARIANCE_PENALTY * ones
        strength = tuned if self.penalty == "auto" else float(self.penalty) * ones
        on_shares = strength if family.variance == "none" else ones

        shares = np.unique(np.asarray(self.shares, dtype=float))
        restricted = PatternSearch(
            family,
            sample,
            confined(family, null.best, strength, means_only=True),
            shares,
            settings,
            on_shares[:, None] * np.log(2 * shares),
            null.log_likelihood,
        ).split_all()
        values, final = _iterate(
            Objective(family, sample), restricted, on_shares[restricted.dataset]
        )
        best = np.full((len(sample), N_STEPS), -np.inf)
        np.fmax.at(best, restricted.dataset, values)
        path = likelihood_ratio(best, null.log_likelihood[:, None])
        final = replace(final, heat=final.dataset).best()
        return Outcome(path[:, -1], final.converged, final, path, strength, correlation=correlation)

    def _limit_holds(self, problem: Problem, theta: Array) -> bool:
        variance, order = problem.family.variance, len(theta)
        if self.penalty != "auto" or variance == "common" or order > 5:
            return False
        if variance == "free":
            if differ_mainly_in_spread(theta) and problem.size < 2000:
                return False
            return problem.size >= (10 if order == 1 else 50 * order)
        return problem.size >= (30 if order == 1 else 100)

    def _limit_pvalue(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int
    ) -> tuple[float, str, Array | None]:
        statistic = outcome.statistic[0]
        if outcome.correlation is not None:
            return chi_bar_pvalue(statistic, outcome.correlation[0]), "chi-bar-square limit", None
        degrees = 2 * len(theta) if problem.family.variance == "free" else len(theta) - 1
        return chi_square_pvalue(statistic, degrees), f"chi-square limit, {degrees} df", None

    def _doubts_about(self, problem: Problem, theta: Array) -> list[MixtureWarning]:
        return spread_doubts(theta) if problem.family.variance == "free" else []


def differ_mainly_in_spread(theta: Array) -> bool:
    """Say whether two normal components have nearly one mean, but not one variance."""
    mean, sd = theta[:, 1], np.exp(theta[:, -1] / 2)
    return bool((np.diff(mean) < np.abs(np.diff(sd)) / 2).any())


def spread_doubts(theta: Array) -> list[MixtureWarning]:
    if not differ_mainly_in_spread(theta):
        return []
    message = (
        "Two fitted null components differ mainly in spread, and the theory of this test needs "
        "distinct means, so its limit law can reject a little too often. The data may be "
        "heavy-tailed and not grouped. Confirm a borderline result with pvalue_method='bootstrap'."
    )
    return [CalibrationWarning(message)]


def _iterate(objective: Objective, runs: Runs, on_shares: Array) -> tuple[Array, Runs]:
    """Return the modified likelihood at K = 1, 2, 3, and the runs after the last step.

    The steps are plain EM and few on purpose: the limit law depends on it.
    """
    limits = released(objective.family, runs, objective.sample.floor)
    theta, prior, values = runs.theta, on_shares[:, None], []
    for step in range(1, N_STEPS + 1):
        expectation = expect(objective, theta, runs.dataset)
        log_pair = np.logaddexp(theta[:, ::2, 0], theta[:, 1::2, 0])
        log_smaller = np.minimum(theta[:, ::2, 0], theta[:, 1::2, 0]) - log_pair
        on_beta = (prior * (np.log(2) + log_smaller)).sum(axis=1)
        values.append(expectation.log_likelihood + penalty(objective, theta, limits) + on_beta)
        if step < N_STEPS:
            theta = maximize(objective, theta, expectation.statistics, limits)
            counts = expectation.statistics[..., 0] + 1e-12
            first, second = counts[:, ::2], counts[:, 1::2]
            pair = first + second
            beta = np.clip(0.5, first / (pair + prior), (first + prior) / (pair + prior))
            beta = np.minimum(beta, 1 - 1e-15)
            alpha = pair / pair.sum(axis=1, keepdims=True)
            theta[:, ::2, 0], theta[:, 1::2, 0] = np.log(alpha * beta), np.log(alpha * (1 - beta))
    return np.column_stack(values), replace(runs, theta=theta, value=values[-1])

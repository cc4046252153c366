"""OrderTest: the steps that every test takes, and the choice of a test for a model."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._estimators.base import BaseMixture
from .._estimators.delegation import MixtureDelegate, copy_feature_names
from .._estimators.problem import Problem
from .._estimators.validation import (
    OrderLimitError,
    all_or_nothing,
    check_integer,
    check_n_jobs,
    check_option,
    check_real,
    draw_seed,
)
from .._families.sample import Sample
from .._solver.fit import Fit, fit_mixture
from .._solver.runs import Settings
from .._typing import Array, Seed
from ..exceptions import FailedReplicateWarning, MixtureWarning
from .bootstrap import Replicates, bootstrap
from .forward import MOST_NULL_COMPONENTS, select_forward
from .laws import simulated_pvalue
from .outcome import Outcome
from .report import describe
from .rounding import rounding_matters

BOOTSTRAP_REPLICATES = 999
MOST_RESAMPLES = 100_000


class OrderTest(MixtureDelegate):
    """Test whether a mixture has more components than ``estimator.n_components``.

    This runs the test that we recommend for the model: `EMTest` for one column,
    `ModifiedLRT` for one common-variance normal component, `ModifiedEMTest` for a normal
    regression with free variances, and `BootstrapLRT` otherwise.

    Parameters
    ----------
    estimator : mixture estimator
        The null model, with at most 10 components. It is cloned.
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
    test_name_ : str
        The class of the test that was run. Its own attributes are set here too.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import NormalMixture, OrderTest
    >>> petal_length = load_iris().data[:, 2]
    >>> OrderTest(NormalMixture(n_components=1)).fit(petal_length).pvalue_ < 0.001
    True
    >>> OrderTest(NormalMixture()).select_order(petal_length)
    2
    """

    _title: ClassVar[str]

    def __init__(
        self,
        estimator: Any,
        *,
        pvalue_method: str = "auto",
        n_resamples: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int = False,
    ) -> None:
        self.estimator = estimator
        self.pvalue_method = pvalue_method
        self.n_resamples = n_resamples
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **fit_params: Any) -> Self:
        """Fit the null model and test it.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            The data, or the regressors. One dimension is one column.
        y : array-like of shape (n_samples,), default=None
            The response of a regression.
        sample_weight : array-like of shape (n_samples,), default=None
            How often each row was observed, in whole numbers.
        **fit_params : array-like of shape (n_samples,)
            ``trials`` and ``groups``, for the models that take them.

        Returns
        -------
        self
            The fitted test.
        """
        return self._fit(X, y, {"sample_weight": sample_weight, **fit_params})

    def select_order(
        self,
        X: Any,
        y: Any = None,
        *,
        min_components: int = 1,
        max_components: int = 5,
        alpha: Any = 0.05,
        **fit_params: Any,
    ) -> int:
        """Test upward, and return the first number of components that is not rejected.

        This test is left as it is; `OrderSelector` keeps the fits. A bootstrap stops as
        soon as it can no longer reject.

        Parameters
        ----------
        X, y : array-like
            As in `fit`.
        min_components, max_components : int, default=1 and 5
            The first and last orders tested. If the last is rejected too, or an order
            cannot be tested, that order is returned with an ``OrderLimitWarning``.
        alpha : float or sequence of float, default=0.05
            The level of every step, or of each.
        **fit_params : array-like
            ``sample_weight``, ``trials`` and ``groups``, as in `fit`.

        Returns
        -------
        int
            The number of components.
        """
        return select_forward(self, X, y, fit_params, min_components, max_components, alpha).order

    def summary(self, alpha: float = 0.05) -> str:
        """Return the hypothesis, the result and the conclusion at level ``alpha``, in words."""
        check_is_fitted(self)
        return describe(self, check_real(alpha, "alpha", 0, 1))

    # What a named test defines.

    def _check_model(self, problem: Problem) -> None:
        """Raise an error that names another test, unless this one fits the model."""

    def _most_null_components(self) -> int:
        return MOST_NULL_COMPONENTS

    def _measure(self, problem: Problem, sample: Sample, null: Fit, settings: Settings) -> Outcome:
        """Return the statistic of each data set in ``sample``."""
        raise NotImplementedError

    def _missing_limit(self, problem: Problem) -> str | None:
        """Say why there is no limit law, if there is none."""
        return None

    def _limit_holds(self, problem: Problem, theta: Array) -> bool:
        """Say whether the limit law is known to hold its level on data like these."""
        return False

    def _limit_pvalue(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int
    ) -> tuple[float, str, Array | None]:
        """Return the p-value, the law's name and, if it is simulated, the draws."""
        raise NotImplementedError

    def _alternative(self) -> str:
        return "more components"

    def _doubts_about(self, problem: Problem, theta: Array) -> list[MixtureWarning]:
        return []

    def _publish(self, problem: Problem, outcome: Outcome, replicates: Replicates | None) -> None:
        """Set the test's own attributes."""

    # The steps that they share.

    def _wrapped(self) -> Any:
        return self.estimator

    def _mixture(self) -> Any:
        return self.estimator_

    def _check_parameters(self) -> None:
        if not isinstance(self.estimator, BaseMixture):
            raise TypeError(
                "estimator must be a mixture from sklearn_mixtest, such as NormalMixture(); got "
                f"{self.estimator!r}."
            )
        check_integer(self.estimator.n_components, "n_components", 1, MOST_NULL_COMPONENTS)
        check_option(self.pvalue_method, "pvalue_method", ("auto", "asymptotic", "bootstrap"))
        check_n_jobs(self.n_jobs)
        if self.n_resamples is not None:
            check_integer(self.n_resamples, "n_resamples", 1, MOST_RESAMPLES)

    def _null_estimator(self) -> tuple[BaseMixture, Settings]:
        self._check_parameters()
        estimator = clone(self.estimator)
        if self.random_state is not None:
            estimator.set_params(random_state=draw_seed(self.random_state))
        settings = estimator._settings()
        n_jobs = settings.n_jobs if self.n_jobs is None else self.n_jobs
        return estimator, replace(
            settings, n_jobs=n_jobs, verbose=bool(self.verbose or settings.verbose)
        )

    def _procedure(self, problem: Problem) -> "OrderTest":
        """Return an unfitted named test that has been checked against the problem."""
        from .recommend import recommended_test  # the named tests subclass this class

        if type(self)._measure is OrderTest._measure:
            shared = {name: getattr(self, name) for name in OrderTest(None).get_params(deep=False)}
            procedure = recommended_test(problem.family, self.estimator.n_components)(**shared)
        else:
            procedure = type(self)(**self.get_params(deep=False))
        procedure._check_model(problem)
        procedure._check_data(problem)
        return procedure

    def _check_data(self, problem: Problem) -> None:
        order = self.estimator.n_components
        if not problem.whole_weights:
            raise ValueError(
                "sample_weight must hold whole-number counts for a test, since their sum is the "
                "sample size behind the p-value. Pass frequencies, not shares or survey weights."
            )
        limits = [problem.test_limit, (problem.most_components - 1, problem.limit_reason)]
        for most, reason in filter(None, limits):
            if order > most:
                raise OrderLimitError(
                    f"Cannot test n_components={order} against more: {reason}. Use a smaller "
                    "model or more informative data."
                )
        if self.pvalue_method == "asymptotic" and (why := self._missing_limit(problem)):
            raise ValueError(
                f"There is no asymptotic p-value: {why}. Use pvalue_method='bootstrap'."
            )

    def _evaluate(
        self, problem: Problem, settings: Settings, sample: Sample
    ) -> tuple[Fit, Outcome]:
        """Fit and measure. Observed data and replicates both come through here."""
        null = fit_mixture(problem.family, sample, self.estimator.n_components, settings)
        outcome = self._measure(problem, sample, null, settings)
        return null, replace(outcome, converged=outcome.converged & null.best.converged)

    def _replicate(self, problem: Problem, settings: Settings, sample: Sample) -> Outcome:
        return self._evaluate(problem, replace(settings, n_jobs=1, verbose=False), sample)[1]

    def _choose_method(self, problem: Problem, theta: Array) -> str:
        if self.pvalue_method != "auto":
            return self.pvalue_method
        holds = not self._missing_limit(problem) and self._limit_holds(problem, theta)
        return "asymptotic" if holds and not rounding_matters(problem, theta) else "bootstrap"

    def _bootstrap(
        self,
        problem: Problem,
        theta: Array,
        outcome: Outcome,
        settings: Settings,
        level: float | None,
    ) -> Replicates:
        return bootstrap(
            partial(self._replicate, problem, settings),
            problem,
            theta,
            self.n_resamples or BOOTSTRAP_REPLICATES,
            settings.seed,
            settings.n_jobs,
            settings.verbose,
            None if level is None else (float(outcome.statistic[0]), level),
        )

    def _fit(self, X: Any, y: Any, fit_params: dict[str, Any], level: float | None = None) -> Self:
        """Fit; given a ``level``, a bootstrap stops once it cannot reject at it."""
        with all_or_nothing(self):
            estimator, settings = self._null_estimator()
            row_data = dict(fit_params)
            problem = estimator._prepare(X, y, row_data.pop("sample_weight", None), row_data)
            procedure = self._procedure(problem)
            null, outcome = procedure._evaluate(problem, settings, problem.sample)
            self.estimator_ = estimator._adopt(problem, null.best)
            estimator._warn(problem, null.best)
            if not (outcome.converged[0] and np.isfinite(outcome.statistic[0])):
                raise ValueError(
                    f"A fit for the test did not converge in max_iter={settings.max_iter} steps, "
                    "so there is no p-value. Raise the estimator's max_iter."
                )
            copy_feature_names(estimator, self)
            self.test_name_ = type(procedure).__name__
            self._record(problem, outcome)
            self._calibrate(procedure, problem, null.best.theta[0], outcome, settings, level)
        return self

    def _record(self, problem: Problem, outcome: Outcome) -> None:
        self.statistic_ = float(outcome.statistic[0])
        if outcome.path is not None:
            self.statistic_path_ = outcome.path[0]
        if outcome.penalty is not None:
            self.penalty_ = float(outcome.penalty[0])
        if outcome.components is not None:
            self.component_statistics_ = outcome.components[0]
        if outcome.alternative is not None:
            alternative = clone(self.estimator_).set_params(
                n_components=outcome.alternative.n_components
            )
            copy_feature_names(self.estimator_, alternative)
            self.alternative_estimator_ = alternative._adopt(problem, outcome.alternative, False)

    def _calibrate(
        self,
        procedure: "OrderTest",
        problem: Problem,
        theta: Array,
        outcome: Outcome,
        settings: Settings,
        level: float | None,
    ) -> None:
        self.pvalue_method_ = procedure._choose_method(problem, theta)
        doubts = procedure._doubts_about(problem, theta)
        replicates = None
        if self.pvalue_method_ == "asymptotic":
            self.pvalue_, law, draws = procedure._limit_pvalue(
                problem, theta, outcome, settings.seed
            )
            self._planned_draws = 0 if draws is None else len(draws)
        else:
            replicates = procedure._bootstrap(problem, theta, outcome, settings, level)
            draws, self.n_failed_ = replicates.statistics, replicates.n_failed
            self.pvalue_ = simulated_pvalue(self.statistic_, draws)
            law = f"parametric bootstrap, {len(draws)} replicates"
            self._planned_draws = self.n_resamples or BOOTSTRAP_REPLICATES
            if self.n_failed_:
                doubts.append(
                    FailedReplicateWarning(
                        f"{self.n_failed_} of {len(draws)} bootstrap replicates failed. They count "
                        "as exceedances, so the p-value may be too large. Raise max_iter."
                    )
                )
        if draws is not None:
            self.null_distribution_ = draws
        procedure._publish(problem, outcome, replicates)
        for name, value in vars(procedure).items():
            if name.endswith("_"):
                setattr(self, name, value)
        self._words = {
            "title": procedure._title,
            "alternative": procedure._alternative(),
            "calibration": law,
        }
        self._notes = [
            str(doubt)
            for doubt in problem.doubts + doubts
            if not isinstance(doubt, FailedReplicateWarning)
        ]
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=4)

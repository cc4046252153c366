"""OrderTest: the parameters and fitted attributes that every test has."""

from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.utils import check_scalar
from sklearn.utils.validation import check_is_fitted

from .._calibration.stopping import USUAL_LEVEL
from .._driver.advice import UserCall
from .._driver.procedure import Procedure
from .._driver.run import Result, run_test
from .._driver.setup import Setup, verbosity
from .._driver.summary import describe
from .._families.base import Family
from .._input.validation import (
    all_or_nothing,
    check_integer,
    check_n_jobs,
    check_option,
    check_real,
)
from .._limits import MOST_NULL_COMPONENTS, NotConvergedError
from .._mixtures.base.delegation import MixtureDelegate, copy_feature_names
from .._mixtures.base.mixture import BaseMixture
from .._mixtures.from_sklearn import as_mixture
from .._progress import progress
from .._selection.forward import select_forward
from .._selection.messages import raise_the_first
from .._shape_check.check import shape_warnings
from .._solver.fit import Fit
from .._solver.problem import Problem
from .._solver.runs import Runs
from .._text import count_of
from .._typing import Seed
from .._warnings import warn
from ..exceptions import FailedReplicateWarning, MixtureWarning
from .recommend import recommended
from .splitting.search import MOST_PAPER_ORDER

# A larger n_resamples is refused, as it would take very long and add no useful precision.
_MOST_RESAMPLES = 100_000


class OrderTest(MixtureDelegate, wraps="estimator", holds="estimator_"):
    r"""Test whether a mixture has more components than ``estimator.n_components``.

    This runs the test that we recommend for the model: `EMTest` for one column,
    `ModifiedLRT` for one common-variance normal component, `ModifiedEMTest` for a normal
    regression with free variances, `SplitTest` for several normal columns, and `BootstrapLRT`
    otherwise. `BootstrapLRT` also takes the place of the EM tests past 10 components, and where a
    selection has skipped to many separate groups.

    Parameters
    ----------
    estimator : mixture estimator
        The null model, with at most 200 components. It is cloned. A ``GaussianMixture`` is read as
        the `NormalMixture` of its order, covariance type and seed.
    {test parameters}

    Attributes
    ----------
    {test attributes}
    test_name_ : str
        The class of the test that was run. Its own attributes are set here too.

    See Also
    --------
    OrderSelector : Choose the number of components by testing upward.
    EMTest : The test for one column.
    ModifiedLRT : The test for one normal component with a common variance.
    ModifiedEMTest : The test for normal regressions.
    SplitTest : The test for several normal columns.
    BootstrapLRT : The test for any model.

    Notes
    -----
    Each test's own page gives its statistic and asymptotic null distribution. Where that
    distribution is unknown or inaccurate, :math:`B` data sets are drawn from the null fit, and each
    is fitted and tested as the data were. If :math:`E` of their statistics reach the observed one,
    then

    .. math:: p = \frac{1 + E}{1 + B}.

    References
    ----------
    Chen (2017), in :doc:`/references`.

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

    _notes: list[str]

    def __init__(
        self,
        estimator: Any,
        *,
        pvalue_method: str = "auto",
        n_resamples: int | None = None,
        check_shape: bool = True,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        self.estimator = estimator
        self.pvalue_method = pvalue_method
        self.n_resamples = n_resamples
        self.check_shape = check_shape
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
            ``trials``, ``exposure``, ``event``, ``groups`` and ``covariates``, as the model needs.

        Returns
        -------
        self : OrderTest
            The fitted test.

        See Also
        --------
        select_order : Test one number of components after another.
        summary : The result in words.
        """
        with all_or_nothing(self):
            fit_params["sample_weight"] = sample_weight
            of_fit, of_test, *_ = self._fit(X, y, fit_params)
            warnings = of_fit + of_test
            if self.check_shape and self.pvalue_ <= USUAL_LEVEL:
                call, null = UserCall(self._with_own_mixture(), X, y, fit_params), self.estimator_
                with progress("checking the shape", verbosity(self)):
                    of_shape = shape_warnings(call, [null], null.n_components, fit_params)
                warnings, self._notes = warnings + of_shape, self._notes + list(map(str, of_shape))
            for warning in warnings:
                warn(warning)
        return self

    def select_order(
        self,
        X: Any,
        y: Any = None,
        *,
        min_components: int = 1,
        max_components: int | str = "auto",
        alpha: Any = 0.05,
        **fit_params: Any,
    ) -> int:
        """Test upward, and return the first number of components that is not rejected.

        If every order is rejected, ICL chooses, with an ``OrderLimitWarning``. This test is
        left as it is; `OrderSelector` keeps the fits, and says which rule chose.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            The data, or the regressors. One dimension is one column.
        y : array-like of shape (n_samples,), default=None
            The response of a regression.
        min_components : int, default=1
            The first order tested.
        max_components : int or "auto", default="auto"
            The last order tested, as in `OrderSelector`.
        alpha : float or sequence of float, default=0.05
            The level of every step, or of each.
        **fit_params : array-like
            ``sample_weight`` and other values for each row, as in `fit`.

        Returns
        -------
        int
            The number of components.

        See Also
        --------
        OrderSelector : The same search, as an estimator that keeps every test and fit.
        """
        settings = {"min_components": min_components, "max_components": max_components}
        selection = select_forward(
            UserCall(self._with_own_mixture(), X, y, fit_params, settings | {"alpha": alpha})
        )
        raise_the_first(selection.warnings)
        return int(selection.mixture.n_components)

    def summary(self, alpha: float = 0.05) -> str:
        """Return the hypothesis, the result and the conclusion, in words.

        Parameters
        ----------
        alpha : float, default=0.05
            The significance level at which the conclusion is drawn.

        Returns
        -------
        str
            The report, which repeats any warnings of the fit.

        See Also
        --------
        OrderSelector.summary : The report of a whole selection.
        """
        check_is_fitted(self)
        return describe(self, check_real(alpha, "alpha", 0, 1))

    def _added_attributes(self) -> dict[str, Any]:
        # Up to 0.4.0, the number of rating scales was kept only in these words.
        self._words["calibration"], _, scales = self._words["calibration"].partition(", shaped by ")
        return {
            "_n_rating_scales": int(scales.split()[-2]) if scales else 0,
            "_n_heaped": 0,
            "_n_rounded": 0,
            "pvalue_extrapolated_": False,
            "_null_weights": self.estimator_.weights_,
            "_replicate_size": None,
        }

    def _wrapped(self) -> Any:
        return as_mixture(self.estimator)

    def _with_own_mixture(self) -> Self:
        """Return a copy, in which a ``GaussianMixture`` is replaced by our mixture."""
        other: Self = copy(self)
        other.estimator = self._wrapped()
        return other

    def _procedure(self, family: Family) -> Procedure:
        """Return the test to run. A named test overrides this."""
        return recommended(family, self.estimator.n_components)

    def _most_null_components(self) -> int:
        """Return the largest number of components that this test can take as its null."""
        return MOST_NULL_COMPONENTS

    def _check_parameters(self) -> None:
        if not isinstance(mixture := self._wrapped(), BaseMixture):
            raise TypeError(
                "estimator must be a mixture from sklearn_mixtest, such as NormalMixture(); got "
                f"{self.estimator!r}."
            )
        mixture._check_testable()
        # A test with a lower limit of its own refuses the model with advice.
        most = max(self._most_null_components(), MOST_PAPER_ORDER)
        check_integer(self.estimator.n_components, "n_components", 1, most)
        check_option(self.pvalue_method, "pvalue_method", ("auto", "asymptotic", "bootstrap"))
        check_n_jobs(self.n_jobs)
        check_scalar(self.check_shape, "check_shape", (bool, np.bool_))
        if self.n_resamples is not None:
            check_integer(self.n_resamples, "n_resamples", 1, _MOST_RESAMPLES)

    def _fit(
        self, X: Any, y: Any, fit_params: dict[str, Any], **plan: Any
    ) -> tuple[list[MixtureWarning], list[MixtureWarning], Fit | None, tuple[Problem, Runs]]:
        """Fit, with these changes to the driver's plan.

        Return the warnings about the null fit, those about the test, the furthest fit, and the
        null fit as it is reported.
        """
        setup = Setup(self)
        problem = setup.read(X, y, **fit_params)
        procedure, known = setup.procedure(problem), plan.get("known")
        given = known is not None and known.best.n_components == procedure.order
        if type(self) is OrderTest and given and self.pvalue_method != "asymptotic":
            procedure = recommended(problem.family, procedure.order, plan["known"].has_many_groups)
        plan["full_size"] = self.n_resamples is not None
        with progress(f"testing {count_of(procedure.order, 'component')}", setup.settings.verbose):
            result = run_test(procedure, problem, replace(setup.plan, **plan), setup.settings)
            self.estimator_, problem = setup.estimator, result.problem
            # A selection adds the slow standard errors of a chosen structure only to its choice.
            with_errors = not (problem.chosen and "level" in plan)
            reported = self.estimator_._report(problem, result.null, setup.settings, with_errors)
            self._adopt(procedure, problem, result)
        of_fit = self.estimator_._warnings(*reported, X, y, fit_params)
        warnings = of_fit + result.warnings
        self._notes = [str(w) for w in warnings if not isinstance(w, FailedReplicateWarning)]
        return of_fit, result.warnings, result.known, reported

    def _adopt(self, procedure: Procedure, problem: Problem, result: Result) -> None:
        """Take the driver's result as this test's attributes."""
        tail, outcome = result.tail, result.outcome
        if tail is None:
            raise NotConvergedError(
                f"A fit for the test did not converge in max_iter={self.estimator_.max_iter} "
                "steps, so there is no p-value. Raise the estimator's max_iter."
            )
        copy_feature_names(self.estimator_, self)
        self.statistic_, self.pvalue_ = result.statistic, tail.pvalue
        self.test_name_, self.pvalue_method_ = procedure.name, result.method
        self.pvalue_extrapolated_ = tail.extrapolated
        optional = result.details | {
            "null_distribution": tail.draws,
            "n_failed": result.n_failed,
            "statistic_path": None if outcome.path is None else outcome.path[0],
            "penalty": None if outcome.penalty is None else float(outcome.penalty[0]),
            "component_statistics": None if outcome.components is None else outcome.components[0],
        }
        for name, value in optional.items():
            if value is not None:
                setattr(self, f"{name}_", value)
        if outcome.alternative is not None:
            larger = self.estimator_._sibling(outcome.alternative.n_components)
            self.alternative_estimator_ = larger._adopt(problem, outcome.alternative, False)
        self._planned_draws, self._null_weights = result.planned_draws, np.exp(result.theta[:, 0])
        self._replicate_size = result.replicate_size
        self._n_rating_scales, self._n_heaped = result.n_rating_scales, result.n_heaped
        self._n_rounded = result.n_rounded
        self._words = {
            "title": procedure.title,
            "alternative": procedure.alternative_in_words,
            "calibration": tail.distribution,
        }

"""Weighted homogeneity tests (Susko, 2003)."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import clone

from .._estimators.problem import Problem
from .._estimators.validation import check_option
from .._families.sample import Sample
from .._solver.fit import Fit
from .._solver.runs import Settings
from .._typing import Array, Seed
from .base import OrderTest
from .bootstrap import Replicates
from .laws import chi_square_pvalue, normal_pvalue, simulated_pvalue
from .outcome import Outcome
from .scores import efficient_scores, null_scores


class WeightedHomogeneityTest(OrderTest):
    """Test each null component for another hidden within it, from the null fit alone.

    A homogeneity score t(x, θ) is summed over the observations, weighted by their
    membership of a component, and divided by its standard error. The aggregate test
    combines the components. For all one-column models and both regressions.

    Parameters
    ----------
    estimator : mixture estimator
        The null model.
    alternative : {"auto", "greater", "two-sided"}, default="auto"
        "greater" rejects for large scores, and the aggregate is a z-statistic;
        "two-sided" makes it chi-square with m degrees of freedom. "auto" is two-sided
        for the skewness score of a normal model with estimated variance, else "greater".
    score_function : callable, default=None
        Your own ``t(x, theta)``, with mean zero under the component and one value per
        observation. ``x`` holds the responses in your units. ``theta`` is the rate,
        probability, scale or mean, or ``(mean, variance)`` where a variance is estimated;
        in a regression the mean or probability is an array. For binomial models it may
        take a keyword ``trials``. With groups, arrays are (members, groups), padded with
        zero trials. None is the C(α) score, or skewness where a variance is estimated.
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
        The z-statistic of each null component.
    component_pvalues_ : ndarray of shape (n_components,)
        Their p-values, not adjusted for one another.

    References
    ----------
    Susko (2003). Weighted tests of homogeneity for testing the number of components in a
    mixture. Computational Statistics and Data Analysis 41, 367-378.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import PoissonMixture, WeightedHomogeneityTest
    >>> counts = np.random.default_rng(0).poisson(np.repeat([1, 20, 30], 200))
    >>> test = WeightedHomogeneityTest(PoissonMixture(2), random_state=0).fit(counts)
    >>> test.component_pvalues_ < 0.01
    array([False,  True])
    """

    _title = "Weighted homogeneity test"

    def __init__(
        self,
        estimator: Any,
        *,
        alternative: str = "auto",
        score_function: Callable[..., Any] | None = None,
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
        self.alternative = alternative
        self.score_function = score_function

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option(self.alternative, "alternative", ("auto", "greater", "two-sided"))
        if self.score_function is not None and not callable(self.score_function):
            raise TypeError("score_function must be None or a function t(x, theta).")

    def _check_model(self, problem: Problem) -> None:
        if not problem.family.one_column and problem.family.n_slopes is None:
            raise ValueError(
                "WeightedHomogeneityTest needs one column or a regression. Use BootstrapLRT for "
                "several columns."
            )

    def _two_sided(self, problem: Problem) -> bool:
        if self.alternative == "auto":
            return problem.family.two_sided_homogeneity
        return self.alternative == "two-sided"

    def _measure(self, problem: Problem, sample: Sample, null: Fit, settings: Settings) -> Outcome:
        family, params = problem.family, null.best.params
        membership, residual, nuisance = null_scores(family, null.best.theta, sample)
        if self.score_function is None:
            scores = membership * family.homogeneity_score(params, residual, sample.columns)
        else:
            scores = membership * self._own_scores(self.score_function, problem, sample, params)
        # The nuisance scores sum to zero, and leave the totals alone, except on a bound.
        totals, covariance = efficient_scores(scores, nuisance, sample.weights)
        # Where the fit explains a score entirely, what is left is rounding error.
        noise = 1e-12 * sample.mean(scores**2) * sample.size[:, None] + 1e-300
        variances = np.einsum("bii->bi", covariance)
        unit = np.where(variances > noise, 1 / np.sqrt(variances + noise), 0)
        components = totals * unit
        if self._two_sided(problem):
            inverse = np.linalg.pinv(
                covariance * unit[:, None] * unit[..., None], 1e-10, hermitian=True
            )
            statistic = np.maximum(np.einsum("bi,bij,bj->b", components, inverse, components), 0)
        else:
            variance, least = covariance.sum(axis=(1, 2)), noise.sum(axis=1)
            statistic = np.where(variance > least, totals.sum(axis=1), 0) / np.sqrt(
                np.abs(variance) + least
            )
        return Outcome(statistic, null.best.converged, components=components)

    def _own_scores(
        self, function: Callable[..., Any], problem: Problem, sample: Sample, params: Array
    ) -> Array:
        estimator = clone(self.estimator)
        estimator.n_features_in_ = 1
        wants_trials = "trials" in inspect.signature(function).parameters
        scores = np.empty((*params.shape[:2], sample.n_rows))
        for dataset, component in np.ndindex(params.shape[:2]):
            given = estimator._score_arguments(
                problem, params[dataset, component], sample.columns[dataset]
            )
            extra = {"trials": given.get("trials")} if wants_trials else {}
            values = np.asarray(function(given["x"].copy(), given["theta"], **extra), dtype=float)
            if values.shape != (sample.n_rows,) or not np.isfinite(values).all():
                raise ValueError(
                    f"score_function must return {sample.n_rows} finite values, one per "
                    f"observation; it returned shape {values.shape}, or NaN or infinity."
                )
            scores[dataset, component] = values
        return scores

    def _limit_holds(self, problem: Problem, theta: Array) -> bool:
        built_in = self.score_function is None and problem.family.variance == "none"
        return built_in and not self._two_sided(problem)

    def _limit_pvalue(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int
    ) -> tuple[float, str, Array | None]:
        statistic = outcome.statistic[0]
        if self._two_sided(problem):
            return (
                chi_square_pvalue(statistic, len(theta)),
                f"chi-square limit, {len(theta)} df",
                None,
            )
        return (
            normal_pvalue(statistic) if statistic else 1.0,
            "standard normal limit, one-sided",
            None,
        )

    def _publish(self, problem: Problem, outcome: Outcome, replicates: Replicates | None) -> None:
        assert outcome.components is not None
        two_sided = self._two_sided(problem)
        size = np.abs if two_sided else np.positive
        observed = size(outcome.components[0])
        if replicates is None:
            pvalues = [(1 + two_sided) * normal_pvalue(z) if z else 1.0 for z in observed]
        else:
            pvalues = list(map(simulated_pvalue, observed, size(replicates.components.T)))
        self.component_pvalues_ = np.array(pvalues)

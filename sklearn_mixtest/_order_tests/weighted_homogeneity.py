"""Weighted homogeneity tests (Susko, 2003)."""

from collections.abc import Callable
from typing import Any

from .._estimators.validation import check_option
from .._families.base import Family
from .._procedures.base import Procedure
from .._procedures.weighted_homogeneity import WeightedHomogeneity
from .._typing import Seed
from .base import OrderTest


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
        Your own ``t(x, theta)``, with mean zero under the component. It must be
        elementwise, as ``x`` holds each distinct response once, in your units.
        ``theta`` is the rate,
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

    def __init__(
        self,
        estimator: Any,
        *,
        alternative: str = "auto",
        score_function: Callable[..., Any] | None = None,
        pvalue_method: str = "auto",
        n_resamples: int | None = None,
        check_shape: bool = True,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        super().__init__(
            estimator,
            pvalue_method=pvalue_method,
            n_resamples=n_resamples,
            check_shape=check_shape,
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

    def _procedure(self, family: Family) -> Procedure:
        two_sided = {"auto": family.two_sided_homogeneity, "greater": False, "two-sided": True}
        return WeightedHomogeneity(
            self.estimator.n_components, two_sided[self.alternative], self.score_function
        )

"""Weighted homogeneity tests (Susko, 2003)."""

from collections.abc import Callable
from typing import Any

from ..._driver.procedure import Procedure
from ..._families.base import Family
from ..._families.interfaces.testing import Homogeneity
from ..._input.validation import check_option, keep_arguments
from ..._typing import Seed
from ..order_test import OrderTest
from .statistic import WeightedHomogeneity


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
    {test parameters}

    Attributes
    ----------
    {test attributes}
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
        keep_arguments(self, locals(), OrderTest)
        self.alternative = alternative
        self.score_function = score_function

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option(self.alternative, "alternative", ("auto", "greater", "two-sided"))
        if self.score_function is not None and not callable(self.score_function):
            raise TypeError("score_function must be None or a function t(x, theta).")

    def _procedure(self, family: Family) -> Procedure:
        usual = family.has(Homogeneity) and family.via(Homogeneity).two_sided
        two_sided = {"auto": usual, "greater": False, "two-sided": True}
        return WeightedHomogeneity(
            self.estimator.n_components, two_sided[self.alternative], self.score_function
        )

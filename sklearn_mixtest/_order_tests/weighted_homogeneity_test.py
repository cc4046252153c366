"""Weighted homogeneity tests. Sections and equations are those of Susko (2003)."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._calibration.bootstrap import Replicates
from .._calibration.distributions import Tail, chi_square_tail, normal_pvalue, simulated_pvalue
from .._calibration.scores import efficient_scores, null_scores
from .._data.batch import Batch
from .._driver.outcome import Outcome
from .._driver.procedure import Procedure
from .._families.base import Family
from .._families.interfaces.testing import Homogeneity
from .._families.interfaces.variances import Variances
from .._input.validation import check_option
from .._solver.fit import Fit
from .._solver.problem import Problem
from .._solver.runs import Settings
from .._typing import Array, Seed
from .order_test import OrderTest


@dataclass(frozen=True)
class WeightedHomogeneity(Procedure):
    """Sum a homogeneity score over each component's share of the observations."""

    two_sided: bool = False
    score_function: Callable[..., Any] | None = None

    name = "WeightedHomogeneityTest"
    title = "Weighted homogeneity test"

    @property
    def reads_user_units(self) -> bool:
        return self.score_function is not None

    def check_model(self, problem: Problem) -> None:
        if not problem.family.has(Homogeneity):
            raise ValueError(
                "WeightedHomogeneityTest needs one column or a regression, with no shape "
                "parameters or covariates. Use BootstrapLRT for any model."
            )

    def measure(self, problem: Problem, batch: Batch, null: Fit, settings: Settings) -> Outcome:
        family, params = problem.family, null.best.params
        membership, residual, nuisance = null_scores(family, null.best.theta, batch)
        # The homogeneity score t(x, θ): (2), or (9) with shared parameters, or the user's own.
        if self.score_function is None:
            scores = family.via(Homogeneity).homogeneity_score(params, residual, batch.columns)
        else:
            scores = _user_scores(self.score_function, problem, batch, params)
        # Section 2.1: the totals (3), with the weights (4). Regressing out the fitted parameters'
        # scores gives the variances (5), and the covariances (8), whose last term should read
        # r_i'I⁻¹r_j. Those scores sum to zero, so the totals change only if the fit is on a bound.
        scores = membership * scores
        totals, covariance = efficient_scores(scores, nuisance, batch.weights)
        # Where the fit explains a score entirely, what is left is rounding error.
        noise = 1e-12 * batch.mean(scores**2) * batch.size[:, None] + 1e-300
        variances = np.einsum("bii->bi", covariance)
        unit = np.where(variances > noise, 1 / np.sqrt(variances + noise), 0)
        components = totals * unit
        if self.two_sided:
            # Section 2.3: the quadratic form of the totals.
            correlation = covariance * unit[:, None] * unit[..., None]
            inverse = np.linalg.pinv(correlation, 1e-10, hermitian=True)
            statistic = np.maximum(np.einsum("bi,bij,bj->b", components, inverse, components), 0)
        else:
            # Section 2.2: the sum (6). Its variance needs the cross terms, which (7) leaves out.
            variance, least = covariance.sum(axis=(1, 2)), noise.sum(axis=1)
            total = np.where(variance > least, totals.sum(axis=1), 0)
            statistic = total / np.sqrt(np.abs(variance) + least)
        return Outcome(statistic, null.best.converged, components=components)

    def asymptotics_hold(self, problem: Problem, theta: Array) -> bool:
        # With an estimated variance, the asymptotic test rejects too often (the paper's Table 4).
        built_in = self.score_function is None
        return built_in and not problem.family.has(Variances) and not self.two_sided

    def closed_form_tail(self, outcome: Outcome) -> Tail:
        statistic = outcome.statistic[0]
        if self.two_sided:
            return chi_square_tail(statistic, self.order)
        return Tail(normal_pvalue(statistic) if statistic else 1.0, "asymptotic normal, one-sided")

    def details(
        self, problem: Problem, outcome: Outcome, replicates: Replicates | None
    ) -> dict[str, Any]:
        assert outcome.components is not None
        size = np.abs if self.two_sided else np.positive
        observed = size(outcome.components[0])
        if replicates is None:
            pvalues = [(1 + self.two_sided) * normal_pvalue(z) if z else 1.0 for z in observed]
        else:
            pvalues = list(map(simulated_pvalue, observed, size(replicates.components.T)))
        return {"component_pvalues": np.array(pvalues)}


def _user_scores(
    function: Callable[..., Any], problem: Problem, batch: Batch, params: Array
) -> Array:
    """Return a user's score for each (data set, component, row), and check it is elementwise."""
    scores = np.empty((*params.shape[:2], batch.n_rows))
    for dataset, component in np.ndindex(params.shape[:2]):
        given = problem.family.via(Homogeneity).score_arguments(
            params[dataset, component], batch.columns[dataset], problem.data
        )
        scores[dataset, component] = _apply(function, given, slice(None))
    # An elementwise function gives the same values when it sees only some of the rows.
    some = slice(batch.n_rows // 3, None)
    again = _apply(function, given, some)
    if not np.allclose(again, scores[-1, -1, some], rtol=1e-8, atol=1e-10 * np.abs(again).max()):
        raise ValueError(
            "score_function must be elementwise: its value for one observation may not depend "
            "on the others, as through x.mean(). Use theta for what the fit has estimated."
        )
    return scores


def _apply(function: Callable[..., Any], given: dict[str, Any], rows: slice) -> Array:
    """Call a user's score function on a copy of some rows, and check what it returns."""

    def part(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(part, value))
        return value[..., rows].copy() if np.ndim(value) else value

    wants_trials = "trials" in inspect.signature(function).parameters
    x, extra = part(given["x"]), {"trials": part(given.get("trials"))} if wants_trials else {}
    values = np.asarray(function(x, part(given["theta"]), **extra), dtype=float)
    if values.shape != x.shape[-1:] or not np.isfinite(values).all():
        raise ValueError(
            f"score_function must return {x.shape[-1]} finite values, one per observation in x; "
            f"it returned shape {values.shape}, or NaN or infinity."
        )
    return values


class WeightedHomogeneityTest(OrderTest):
    r"""Test each null component for another hidden within it, from the null fit alone.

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
        ``theta`` is the rate, probability, scale or mean, or ``(mean, variance)`` where a
        variance is estimated; in a regression the mean or probability is an array. For binomial
        models it may take a keyword ``trials``. With groups, arrays are (members, groups), padded
        with zero trials. None is the C(α) score, or skewness where a variance is estimated.
    {test parameters}

    Attributes
    ----------
    {test attributes}
    component_statistics_ : ndarray of shape (n_components,)
        The z-statistic of each null component.
    component_pvalues_ : ndarray of shape (n_components,)
        Their p-values, not adjusted for one another.

    See Also
    --------
    CAlphaTest : The test of one component, from which the default score comes.
    EMTest : A test that also fits the alternative.

    Notes
    -----
    With :math:`p_{ij}` the posterior probability that row :math:`i` belongs to component :math:`j`,
    its total score is equation (3) of Susko (2003):

    .. math:: T_j = \sum_i p_{ij} \, t(x_i, \theta_j).

    The default :math:`t` is the density's second derivative in :math:`\theta` over the density,
    equation (2). Where a variance is estimated, it is :math:`z^3 - 3z` for the standardised
    residual :math:`z`. Let :math:`V` be the covariance matrix of the :math:`T_j`, after the scores
    of all fitted parameters are regressed out. The statistics of one component, of the one-sided
    test and of the two-sided test are

    .. math::

        \frac{T_j}{\sqrt{V_{jj}}}, \qquad \frac{\sum_j T_j}{\sqrt{\sum_j \sum_k V_{jk}}}
        \qquad \text{and} \qquad T^\top V^{-1} T.

    Under the null of :math:`m` components, the first two are asymptotically standard normal and the
    third is :math:`\chi^2_m` (sections 2.1 to 2.3). The default p-value is asymptotic only for the
    one-sided test with the default score, in a model without an estimated variance.

    References
    ----------
    Susko (2003), in :doc:`/references`.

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
        usual = family.has(Homogeneity) and family.via(Homogeneity).two_sided
        two_sided = {"auto": usual, "greater": False, "two-sided": True}[self.alternative]
        return WeightedHomogeneity(self.estimator.n_components, two_sided, self.score_function)

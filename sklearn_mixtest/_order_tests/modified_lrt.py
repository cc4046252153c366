"""The modified likelihood ratio test (Chen and Kalbfleisch, 2005; Chen, 2017, sections 4 to 6)."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._estimators.problem import Problem
from .._estimators.validation import OrderLimitError, check_option, check_real
from .._families.one_parameter import OneParameter
from .._families.sample import Sample
from .._solver.fit import Fit, grow
from .._solver.runs import Objective, Runs, Settings, open_limits
from .._solver.sketch import make_sketch
from .._solver.weights import FreeWeights, HardyWeinberg
from .._typing import Array, Seed
from .base import OrderTest
from .bootstrap import Replicates
from .laws import chi_bar_pvalue, chi_square_pvalue
from .outcome import Outcome, likelihood_ratio
from .scores import dispersion_correlation

_ALLELE_FREQUENCIES = np.array([0.08, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92])
# Starting genotype means: additive, and nearly dominant either way.
_GENE_ACTIONS = np.array([[0, 1, 2], [0, 0.3, 2], [0, 1.7, 2]])


class ModifiedLRT(OrderTest):
    """The likelihood ratio test, with a penalty or a bound that keeps weights off zero.

    For one common-variance normal component (``covariance_type="tied"``), and for one or
    two components of a one-parameter family, against twice as many. The fit maximises
    the likelihood plus C times the sum of the log weights; the statistic is the
    unpenalised ratio at that fit.

    Parameters
    ----------
    estimator : mixture estimator
        The null model, on one column.
    C : float, default=1.0
        The strength of the penalty. 0 gives the ordinary likelihood ratio test.
    min_weight : float, default=0.0
        A lower bound on every weight. With ``C=0`` this is the restricted test.
    alternative : {"two-component", "hardy-weinberg"}, default="two-component"
        "hardy-weinberg" tests one normal component against three genotypes with weights
        p², 2p(1 - p) and (1 - p)². The heterozygote's mean lies between the other two.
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
    alternative_estimator_ : mixture estimator
        The fit under the alternative.
    penalty_ : float
        The C that was used.
    allele_frequency_ : float
        Hardy-Weinberg only: p, the frequency of the allele whose homozygote has the
        lower mean.
    genotype_means_ : ndarray of shape (3,)
        Hardy-Weinberg only: the means of that homozygote, the heterozygote and the other
        homozygote. `predict_genotype_proba` gives the posteriors in this order.

    References
    ----------
    Chen and Kalbfleisch (2005). Modified likelihood ratio test in finite mixture models
    with a structural parameter. Journal of Statistical Planning and Inference 129, 93-107.

    Chen (2017). On finite mixture models. Statistical Theory and Related Fields 1, 15-27.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import ModifiedLRT, NormalMixture
    >>> rng = np.random.default_rng(0)
    >>> trait = rng.normal(4 * rng.binomial(2, 0.3, 1000))
    >>> test = ModifiedLRT(
    ...     NormalMixture(covariance_type="tied"), alternative="hardy-weinberg", n_resamples=99
    ... ).fit(trait)
    >>> round(test.allele_frequency_, 1), test.pvalue_ <= 0.01
    (0.7, True)
    """

    _title = "Modified likelihood ratio test"

    def __init__(
        self,
        estimator: Any,
        *,
        C: float = 1.0,
        min_weight: float = 0.0,
        alternative: str = "two-component",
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
        self.C = C
        self.min_weight = min_weight
        self.alternative = alternative

    def predict_genotype_proba(self, X: Any) -> Array:
        """Return each row's posterior genotype probabilities, ordered as ``genotype_means_``."""
        self._fitted_mixture()
        if not hasattr(self, "genotype_means_"):
            raise ValueError("There are no genotypes. Fit with alternative='hardy-weinberg'.")
        mixture: Any = self.alternative_estimator_
        p = self.allele_frequency_
        weights = np.array([p**2, 2 * p * (1 - p), (1 - p) ** 2])
        # Under dominance two means are equal, and only the weights tell their genotypes apart.
        columns = np.abs(mixture.means_.T - self.genotype_means_[:, None]).argmin(axis=1)
        return mixture.predict_proba(X)[:, columns] * weights / mixture.weights_[columns]

    @property
    def _genetic(self) -> bool:
        return self.alternative == "hardy-weinberg"

    def _alternative(self) -> str:
        if self._genetic:
            return "3 genotypes in Hardy-Weinberg proportions"
        return "2 components" if self.estimator.n_components == 1 else "more components"

    def _most_null_components(self) -> int:
        estimates_variance = getattr(self.estimator, "variance", 1) is None
        return 1 if estimates_variance else 2

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_real(self.C, "C", 0, np.inf, "left")
        check_option(self.alternative, "alternative", ("two-component", "hardy-weinberg"))
        quarters = self._genetic or self.estimator.n_components > 1
        if self.min_weight is not None:
            check_real(self.min_weight, "min_weight", 0, 0.25 if quarters else 0.5, "both")

    def _check_model(self, problem: Problem) -> None:
        family = problem.family
        if not family.one_column or family.variance == "free":
            raise ValueError(
                "ModifiedLRT needs one column, with a common variance (covariance_type='tied') or "
                "a one-parameter family. Use EMTest for free variances, or BootstrapLRT for "
                "any model."
            )
        if self._genetic and family.variance != "common":
            raise ValueError(
                "The Hardy-Weinberg alternative needs NormalMixture(covariance_type='tied'). Use "
                "alternative='two-component', or EMTest."
            )
        if self.estimator.n_components > self._most_null_components():
            raise OrderLimitError(
                f"ModifiedLRT tests at most {self._most_null_components()} null component(s) of "
                "this model. Use EMTest for more."
            )
        if self._genetic:
            problem.check_order(3)

    def _measure(self, problem: Problem, sample: Sample, null: Fit, settings: Settings) -> Outcome:
        family, order = problem.family, null.best.n_components
        rule = (HardyWeinberg if self._genetic else FreeWeights)(self.C, self.min_weight or 0.0)
        objective = Objective(family, sample, rule)
        # A common variance cannot collapse, and the paper puts no penalty on it.
        limits = replace(null.best.limits, strength=np.zeros((len(sample), 1)))
        larger = replace(null, best=replace(null.best, limits=limits))
        if self._genetic:
            larger = _fit_genotypes(objective, larger, settings)
        else:
            for n_components in range(order + 1, 2 * order + 1):
                larger = grow(objective, larger, settings, n_components)
        correlation = None
        if isinstance(family, OneParameter):
            correlation = dispersion_correlation(family, null.best.theta, sample)
        best = larger.finalists.best()
        statistic = likelihood_ratio(larger.log_likelihood, null.log_likelihood)
        penalty = np.full(len(sample), float(self.C))
        return Outcome(statistic, best.converged, best, penalty=penalty, correlation=correlation)

    def _limit_holds(self, problem: Problem, theta: Array) -> bool:
        return self.C >= 1 and problem.family.variance == "common" and problem.size >= 150

    def _limit_pvalue(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int
    ) -> tuple[float, str, Array | None]:
        statistic = outcome.statistic[0]
        if outcome.correlation is not None:
            return chi_bar_pvalue(statistic, outcome.correlation[0]), "chi-bar-square limit", None
        degrees = 3 if self._genetic else 2
        return (
            chi_square_pvalue(statistic, degrees),
            f"chi-square approximation, {degrees} df",
            None,
        )

    def _publish(self, problem: Problem, outcome: Outcome, replicates: Replicates | None) -> None:
        if self._genetic and outcome.alternative is not None:
            theta = outcome.alternative.theta[0]
            theta = theta if theta[0, 1] <= theta[2, 1] else theta[::-1]
            self.allele_frequency_ = float(np.exp(theta[0, 0] / 2))
            self.genotype_means_ = problem.centre[0] + problem.scale[0] * theta[:, 1]


def _fit_genotypes(objective: Objective, null: Fit, settings: Settings) -> Fit:
    """Search from a grid of allele frequencies and gene actions."""
    family, sample = objective.family, objective.sample
    p = _ALLELE_FREQUENCIES[:, None]
    weights = np.stack([p**2, 2 * p * (1 - p), (1 - p) ** 2], axis=2)
    effects = _GENE_ACTIONS - (weights * _GENE_ACTIONS).sum(axis=2, keepdims=True)
    # The gene starts out explaining half of the variance.
    effects /= np.sqrt(2 * (weights * effects**2).sum(axis=2, keepdims=True))
    mean, log_variance = null.base.T[..., None, None, None]
    parts = np.log(weights), mean + effects * np.exp(log_variance / 2), log_variance - np.log(2)
    theta = np.stack(np.broadcast_arrays(*parts), axis=-1).reshape(-1, 3, 3)
    dataset = np.repeat(np.arange(len(sample)), len(theta) // len(sample))
    limits = open_limits(family, sample.floor, 3, np.zeros(len(sample)), family.anchor(null.base))
    runs = Runs.start(theta, dataset, dataset, limits.take(dataset))
    sketch = make_sketch(family, sample, null.best.params)
    finalists = sketch.screen(objective, runs, settings).best(3)
    return Fit.of(objective, sketch.finish(objective, finalists, settings), null.base)

"""The modified likelihood ratio statistic, and its asymptotic distributions.

Sections and equations are those of Chen and Kalbfleisch (2005), unless Chen (2017) is named.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._calibration.bootstrap import Replicates
from ..._calibration.distributions import Tail, chi_bar_tail, chi_square_pvalue
from ..._calibration.scores import dispersion_correlation
from ..._data.batch import Batch
from ..._driver.outcome import Outcome, likelihood_ratio
from ..._driver.procedure import Procedure
from ..._families.base import Family
from ..._families.components.one_parameter import OneParameter
from ..._families.interfaces.starts import Univariate
from ..._families.interfaces.variances import Variances
from ..._limits import OrderLimitError
from ..._solver.coreset import make_coreset
from ..._solver.fit import Fit, grow
from ..._solver.problem import Problem
from ..._solver.runs import Objective, Runs, Settings, default_constraints
from ..._solver.weights import FreeWeights, HardyWeinberg
from ..._typing import Array

# The Hardy-Weinberg fit starts from every pair of an allele frequency and a pattern of genotype
# means: additive, or nearly dominant either way. A finer grid would take longer.
_ALLELE_FREQUENCIES = np.array([0.08, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92])
_GENE_ACTIONS = np.array([[0, 1, 2], [0, 0.3, 2], [0, 1.7, 2]])


@dataclass(frozen=True)
class ModifiedRatio(Procedure):
    """Fit twice the components, with a penalty or a bound that keeps their weights off zero."""

    C: float = 1.0
    min_weight: float = 0.0

    name = "ModifiedLRT"
    title = "Modified likelihood ratio test"

    @property
    def alternative_in_words(self) -> str:
        return "2 components" if self.order == 1 else "more components"

    def check_model(self, problem: Problem) -> None:
        family = problem.family
        if not family.has(Univariate) or family.via(Variances).variance == "free":
            raise ValueError(
                "ModifiedLRT needs one column, with a common variance (covariance_type='tied') or "
                "a one-parameter family. Use EMTest for free variances, or BootstrapLRT for "
                "any model."
            )
        most = 2 if family.has(OneParameter) else 1
        if self.order > most:
            raise OrderLimitError(
                f"ModifiedLRT tests at most {most} null component(s) of this model. Use EMTest "
                "for more."
            )

        if 2 * self.order * self.min_weight > 1:
            raise OrderLimitError(
                f"The alternative's {2 * self.order} weights cannot all reach "
                f"min_weight={self.min_weight:g}. Lower it to {0.5 / self.order:g} or less."
            )

    def fit_alternative(self, family: Family, batch: Batch, fit: Fit, settings: Settings) -> Fit:
        """Maximise the modified likelihood (3), or its general form in Chen (2017, section 6)."""
        objective = Objective(family, batch, FreeWeights(self.C, self.min_weight))
        for n_components in range(self.order + 1, 2 * self.order + 1):
            fit = grow(objective, fit, settings, n_components)
        return fit

    def measure(self, problem: Problem, batch: Batch, null: Fit, settings: Settings) -> Outcome:
        family = problem.family
        # A common variance cannot collapse, and the paper puts no penalty on it.
        constraints = replace(null.best.constraints, strength=np.zeros((len(batch), 1)))
        unpenalised = replace(null, best=replace(null.best, constraints=constraints))
        larger = self.fit_alternative(family, batch, unpenalised, settings)
        correlation = None
        if family.has(OneParameter):
            correlation = dispersion_correlation(family.via(OneParameter), null.best.theta, batch)
        best = larger.finalists.best()
        # Equation (4): the log-likelihoods at the two fits, without the penalty.
        statistic = likelihood_ratio(larger.log_likelihood, null.log_likelihood)
        penalty = np.full(len(batch), self.C)
        return Outcome(statistic, best.converged, best, penalty=penalty, correlation=correlation)

    def asymptotics_hold(self, problem: Problem, theta: Array) -> bool:
        common = problem.family.via(Variances).variance == "common"
        return common and self.C >= 1 and problem.size >= 150

    def closed_form_tail(self, outcome: Outcome) -> Tail:
        if outcome.correlation is not None:  # one-parameter families: Chen (2017, sections 4 to 6)
            return chi_bar_tail(outcome.statistic[0], outcome.correlation[0])
        # Section 2.2: this chi-square is a stochastic upper bound on the asymptotic distribution.
        return Tail(chi_square_pvalue(outcome.statistic[0], 2), "chi-square approximation, 2 df")


class GenotypeRatio(ModifiedRatio):
    """One normal component against three genotypes in Hardy-Weinberg proportions (section 2.3)."""

    @property
    def alternative_in_words(self) -> str:
        return "3 genotypes in Hardy-Weinberg proportions"

    def check_model(self, problem: Problem) -> None:
        super().check_model(problem)
        if problem.family.via(Variances).variance != "common":
            raise ValueError(
                "The Hardy-Weinberg alternative needs NormalMixture(covariance_type='tied'). Use "
                "alternative='two-component', or EMTest."
            )
        problem.check_fit(3)

    def fit_alternative(self, family: Family, batch: Batch, fit: Fit, settings: Settings) -> Fit:
        rule = HardyWeinberg(self.C, self.min_weight)
        return _fit_genotypes(Objective(family, batch, rule), fit, settings)

    def closed_form_tail(self, outcome: Outcome) -> Tail:
        # The paper found this approximation by simulation, and has no proof of it.
        return Tail(chi_square_pvalue(outcome.statistic[0], 3), "chi-square approximation, 3 df")

    def details(
        self, problem: Problem, outcome: Outcome, replicates: Replicates | None
    ) -> dict[str, Any]:
        assert outcome.alternative is not None
        theta = outcome.alternative.theta[0]
        theta = theta if theta[0, 1] <= theta[2, 1] else theta[::-1]
        return {
            "allele_frequency": float(np.exp(theta[0, 0] / 2)),
            "genotype_means": problem.data.units.restore(theta[None, :, 1])[0],
        }


def _fit_genotypes(objective: Objective, null: Fit, settings: Settings) -> Fit:
    """Search from a grid of allele frequencies and gene actions."""
    family, batch = objective.family, objective.batch
    p = _ALLELE_FREQUENCIES[:, None]
    weights = np.stack([p**2, 2 * p * (1 - p), (1 - p) ** 2], axis=2)
    effects = _GENE_ACTIONS - (weights * _GENE_ACTIONS).sum(axis=2, keepdims=True)
    # The gene starts out explaining half of the variance.
    effects /= np.sqrt(2 * (weights * effects**2).sum(axis=2, keepdims=True))
    mean, log_variance = null.base.T[..., None, None, None]
    parts = np.log(weights), mean + effects * np.exp(log_variance / 2), log_variance - np.log(2)
    theta = np.stack(np.broadcast_arrays(*parts), axis=-1).reshape(-1, 3, 3)
    dataset = np.repeat(np.arange(len(batch)), len(theta) // len(batch))
    prior_variance = family.via(Variances).prior_variance(null.base)
    constraints = default_constraints(family, batch, 3, np.zeros(len(batch)), prior_variance)
    runs = Runs.start(theta, dataset, dataset, constraints.take(dataset))
    coreset = make_coreset(family, batch, null.best)
    finalists = coreset.screen(objective, runs, settings).best(3)
    return Fit.of(objective, coreset.finish(objective, finalists, settings), null.base)

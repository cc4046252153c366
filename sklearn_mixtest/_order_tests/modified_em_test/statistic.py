"""The modified EM test's statistic (Kasahara and Shimotsu, 2015, section 5)."""

from dataclasses import dataclass, replace

import numpy as np

from ..._calibration.distributions import Tail, chi_square_tail, simulated_pvalue
from ..._calibration.replicate_size import USUAL_REPLICATE_SIZE
from ..._data.batch import Batch
from ..._driver.outcome import Outcome, likelihood_ratio
from ..._driver.procedure import Procedure
from ..._families.base import Family
from ..._families.components.normal import NormalErrors
from ..._families.interfaces.variances import Variances
from ..._families.options.censored import Censored
from ..._limits import check_memory
from ..._solver.fit import Fit
from ..._solver.problem import Problem
from ..._solver.runs import Objective, Settings
from ..._typing import Array
from ..splitting.free_steps import free_steps
from ..splitting.regions import confined
from ..splitting.search import SplitSearch
from .null_distribution import draw_asymptotic
from .tuning import is_tuned, variance_penalty

# The default number of draws from the asymptotic distribution; the least p-value is then 0.0001.
_ASYMPTOTIC_DRAWS = 9999
# With more regressors, the search of the curved cone would take too long.
_MOST_ASYMPTOTIC_SLOPES = 6
# With regressors, a child's σ is at least this share of its parent's (section 7.1).
_LEAST_SD_RATIO = 0.01


def has_free_normal_response(family: Family) -> bool:
    """Say whether the family is that of the paper's model (1)."""
    normal = all(layer.has(NormalErrors) or layer.has(Censored) for layer in family.layers)
    return normal and family.via(Variances).variance == "free"


def _n_slopes(problem: Problem) -> int | None:
    """Return the number of slopes that differ between components, or None outside regressions."""
    return problem.components.via(NormalErrors).n_slopes


@dataclass(frozen=True)
class ModifiedEM(Procedure):
    """Split each component in turn into halves, and take two free steps."""

    penalty: float | None = None  # None: as in the paper

    name = "ModifiedEMTest"
    title = "Modified EM test"
    adds_one_component = True

    def check_model(self, problem: Problem) -> None:
        if not has_free_normal_response(problem.family):
            raise ValueError(
                "ModifiedEMTest needs one normal response with free variances, and no groups or "
                "covariates. Use EMTest for other one-column models, or BootstrapLRT for any model."
            )
        if _n_slopes(problem) is not None:
            n_bytes = 1500 * problem.batch.n_rows * self.order
            check_memory(n_bytes, "Test a subsample of the rows.")

    def measure(self, problem: Problem, batch: Batch, null: Fit, settings: Settings) -> Outcome:
        family, order = problem.family, null.best.n_components
        n_slopes = _n_slopes(problem)
        strength = variance_penalty(null.best.theta, batch.size, n_slopes)
        if self.penalty is not None:
            strength = np.full(len(batch), self.penalty)

        # The regions D_h, and for each h the restricted penalised MLE with τ₀ = 0.5.
        ratio = _LEAST_SD_RATIO if n_slopes else 0.0
        parents = confined(family, null.best, strength, means_only=False, least_sd_ratio=ratio)
        runs = SplitSearch(family, batch, parents, np.array([0.5]), settings).split_each()

        # The EM steps (20). The local statistics (21) use log-likelihoods without the penalty.
        steps = list(free_steps(Objective(family, batch), runs))
        values = np.stack([step.value.reshape(len(batch), order) for step in steps], axis=2)
        local = likelihood_ratio(values, null.log_likelihood[:, None, None])
        # At each K, the statistic is the largest local one.
        path = local.max(axis=1)
        final = replace(steps[-1], search=runs.dataset).best()
        return Outcome(path[:, -1], final.converged, final, path, strength, local[..., -1])

    def least_replicate_size(self, problem: Problem) -> float:
        return USUAL_REPLICATE_SIZE

    def why_no_asymptotics(self, problem: Problem) -> str | None:
        n_slopes = _n_slopes(problem) or 0
        if n_slopes > _MOST_ASYMPTOTIC_SLOPES:
            return f"{n_slopes} unshared regressors are past the limit of {_MOST_ASYMPTOTIC_SLOPES}"
        if self.penalty is None and not is_tuned(self.order, n_slopes):
            return "the paper tunes no penalty for so many regressors or components"
        return None

    def asymptotics_hold(self, problem: Problem, theta: Array) -> bool:
        n_slopes = _n_slopes(problem)
        # With two or more regressions the asymptotic test can be oversized (section 7.2).
        if self.penalty is not None or (n_slopes is not None and len(theta) > 1):
            return False
        return problem.size >= (30 if n_slopes else (100 if len(theta) == 2 else 150))

    def asymptotic_tail(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int, n_draws: int | None
    ) -> Tail:
        # By Proposition 7, the statistic has the asymptotic distribution of Proposition 5.
        family, statistic = problem.family.via(NormalErrors), outcome.statistic[0]
        if self.order == 1 and not family.n_slopes:
            return chi_square_tail(statistic, 2)  # Proposition 3(b)
        rng = np.random.default_rng([seed, 1, 0])
        draws = draw_asymptotic(family, theta, problem.batch, n_draws or _ASYMPTOTIC_DRAWS, rng)
        return Tail(simulated_pvalue(statistic, draws), f"asymptotic, {len(draws)} draws", draws)

"""The modified EM test (Kasahara and Shimotsu, 2015)."""

from dataclasses import dataclass, replace

import numpy as np

from ..._calibration.distributions import Tail, chi_square_tail, simulated_pvalue
from ..._data.batch import Batch
from ..._driver.outcome import Outcome, likelihood_ratio
from ..._driver.procedure import Procedure
from ..._families.components.normal import NormalErrors
from ..._families.interfaces.testing import NormalResponse
from ..._families.interfaces.variances import Variances
from ..._limits import check_memory
from ..._solver.fit import Fit
from ..._solver.problem import Problem
from ..._solver.runs import Objective, Settings
from ..._typing import Array
from ..splitting import tuning as em_tuning
from ..splitting.free_steps import free_steps
from ..splitting.regions import confined
from ..splitting.search import SplitSearch
from .null_distribution import draw_asymptotic

ASYMPTOTIC_DRAWS = 9999
MOST_ASYMPTOTIC_SLOPES = 6
_LEAST_SD_RATIO = 0.01


@dataclass(frozen=True)
class ModifiedEM(Procedure):
    """Split each component in turn into halves, and take two free steps."""

    penalty: float | None = None  # None: as in the paper
    # The regressors whose slopes differ between components; None outside regressions.
    n_slopes: int | None = None

    name = "ModifiedEMTest"
    title = "Modified EM test"

    @property
    def alternative_in_words(self) -> str:
        return f"{self.order + 1} components"

    def check_model(self, problem: Problem) -> None:
        if (
            not problem.family.has(NormalResponse)
            or problem.family.via(Variances).variance != "free"
        ):
            raise ValueError(
                "ModifiedEMTest needs one normal response with free variances, and no groups or "
                "covariates. Use EMTest for other one-column models, or BootstrapLRT for any model."
            )
        if self.n_slopes is not None:
            n_bytes = 1500 * problem.batch.n_rows * self.order
            check_memory(n_bytes, "Test a subsample of the rows.")

    def measure(self, problem: Problem, batch: Batch, null: Fit, settings: Settings) -> Outcome:
        family, order = problem.family, null.best.n_components
        strength = em_tuning.modified_penalty(null.best.theta, batch.size, self.n_slopes or 0)
        if self.penalty is not None:
            strength = np.full(len(batch), self.penalty)
        ratio = _LEAST_SD_RATIO if self.n_slopes else 0.0
        parents = confined(family, null.best, strength, means_only=False, least_sd_ratio=ratio)
        runs = SplitSearch(family, batch, parents, np.array([0.5]), settings).split_each()

        steps = list(free_steps(Objective(family, batch), runs))
        values = np.stack([step.value.reshape(len(batch), order) for step in steps], axis=2)
        local = likelihood_ratio(values, null.log_likelihood[:, None, None])
        path = local.max(axis=1)
        final = replace(steps[-1], search=runs.dataset).best()
        return Outcome(path[:, -1], final.converged, final, path, strength, local[..., -1])

    def why_no_asymptotics(self, problem: Problem) -> str | None:
        n_slopes = self.n_slopes or 0
        if n_slopes > MOST_ASYMPTOTIC_SLOPES:
            return f"{n_slopes} unshared regressors are past the limit of {MOST_ASYMPTOTIC_SLOPES}"
        if self.penalty is None and not em_tuning.modified_is_tuned(self.order, n_slopes):
            return "the paper tunes no penalty for so many regressors or components"
        return None

    def asymptotics_hold(self, problem: Problem, theta: Array) -> bool:
        if self.penalty is not None:
            return False
        if self.n_slopes is not None and len(theta) > 1:
            return False
        return problem.size >= (30 if self.n_slopes else (100 if len(theta) == 2 else 150))

    def asymptotic_tail(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int, n_draws: int | None
    ) -> Tail:
        family, statistic = problem.family, outcome.statistic[0]
        assert isinstance(family, NormalErrors)
        if self.order == 1 and not self.n_slopes:
            return chi_square_tail(statistic, 2)
        rng = np.random.default_rng([seed, 1, 0])
        draws = draw_asymptotic(family, theta, problem.batch, n_draws or ASYMPTOTIC_DRAWS, rng)
        return Tail(simulated_pvalue(statistic, draws), f"limit law, {len(draws)} draws", draws)

"""The test of equal variances (Chen, Li and Fu, 2012, section 5.1)."""

from dataclasses import replace

from ..._calibration.distributions import Tail, chi_square_tail
from ..._data.batch import Batch
from ..._driver.outcome import Outcome, likelihood_ratio
from ..._driver.procedure import Procedure
from ..._families.components.normal import Normal
from ..._families.interfaces.starts import Univariate
from ..._solver.climb import climb
from ..._solver.fit import Fit, fit_mixture
from ..._solver.problem import Problem
from ..._solver.runs import Objective, Runs, Settings
from ..._typing import Array
from ..splitting.overlap import neighbour_overlap


class EqualVariance(Procedure):
    """The penalised likelihood ratio of free variances to a common one."""

    name = "equal_variance_test"
    title = "Test of equal variances"

    def check_model(self, problem: Problem) -> None:
        if not problem.family.has(Univariate):
            raise ValueError("equal_variance_test needs one column. Test each column by itself.")

    def measure(self, problem: Problem, batch: Batch, null: Fit, settings: Settings) -> Outcome:
        assert isinstance(problem.family, Normal)
        family = Normal(common_variance=False, uneven_grid=problem.family.uneven_grid)
        free = fit_mixture(family, batch, null.best.n_components, settings)
        # The common fit is one more start, so the larger model never does worse.
        objective = Objective(family, batch)
        released = climb(objective, replace(free.best, theta=null.best.theta), settings)
        best = Fit.of(objective, Runs.join([free.best, released]), free.base)
        return Outcome(likelihood_ratio(best.best.value, null.best.value), best.best.converged)

    def asymptotics_hold(self, problem: Problem, theta: Array) -> bool:
        # Overlapping components let a free variance chase a few close points.
        return problem.size >= 75 * len(theta) and neighbour_overlap(theta[None]).max() <= 0.06

    def asymptotic_tail(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int, n_draws: int | None
    ) -> Tail:
        return chi_square_tail(outcome.statistic[0], self.order - 1)

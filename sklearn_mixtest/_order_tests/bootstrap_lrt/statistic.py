"""The bootstrap likelihood ratio test (McLachlan, 1987)."""

from ..._data.batch import Batch
from ..._driver.outcome import Outcome, likelihood_ratio
from ..._driver.procedure import Procedure
from ..._solver.fit import Fit, grow
from ..._solver.problem import Problem
from ..._solver.runs import Objective, Settings


class LikelihoodRatio(Procedure):
    """Twice the gain in log-likelihood from fitting one more component."""

    name = "BootstrapLRT"
    title = "Bootstrap likelihood ratio test"
    adds_one_component = True

    def measure(self, problem: Problem, batch: Batch, null: Fit, settings: Settings) -> Outcome:
        larger = grow(Objective(problem.family, batch), null, settings, null.best.n_components + 1)
        statistic = likelihood_ratio(larger.log_likelihood, null.log_likelihood)
        return Outcome(statistic, larger.best.converged, larger.best, grown=larger)

    def why_no_asymptotics(self, problem: Problem) -> str | None:
        return "the plain likelihood ratio has no usable theory (for one column, EMTest has)"

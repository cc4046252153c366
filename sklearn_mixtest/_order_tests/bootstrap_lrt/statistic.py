"""The bootstrap likelihood ratio test (McLachlan, 1987)."""

from ..._data.batch import Batch
from ..._driver.outcome import Outcome, likelihood_ratio
from ..._driver.procedure import Procedure
from ..._solver.fit import Fit, alternative_to
from ..._solver.problem import Problem
from ..._solver.runs import Objective, Settings
from ..._typing import Array
from ...exceptions import CalibrationWarning, MixtureWarning


class LikelihoodRatio(Procedure):
    """Twice the gain in log-likelihood from fitting one more component."""

    name = "BootstrapLRT"
    title = "Bootstrap likelihood ratio test"
    adds_one_component = True

    def measure(self, problem: Problem, batch: Batch, null: Fit, settings: Settings) -> Outcome:
        larger = alternative_to(Objective(problem.family, batch), null, settings)
        statistic = likelihood_ratio(larger.log_likelihood, null.log_likelihood)
        return Outcome(statistic, larger.best.converged, larger.best, grown=larger)

    def warnings(self, problem: Problem, theta: Array) -> list[MixtureWarning]:
        message = (
            "The covariance structure was fitted or chosen once, and the replicates take it as "
            "known. If it leaves out a correlation, a further component can stand in for that, and "
            "the p-value is too small. Use SplitTest, or covariance_type='full' or 'tied'."
        )
        return [CalibrationWarning(message)] if problem.chosen else []

    def why_no_asymptotics(self, problem: Problem) -> str | None:
        return "the plain likelihood ratio has no usable theory (for one column, EMTest has)"

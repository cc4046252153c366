"""The bootstrap likelihood ratio test (McLachlan, 1987)."""

from .._data.sample import Sample
from .._solver.fit import Fit, grow
from .._solver.problem import Problem
from .._solver.runs import Objective, Settings
from .base import Procedure
from .outcome import Outcome, likelihood_ratio


class LikelihoodRatio(Procedure):
    """Fit one more component."""

    name = "BootstrapLRT"
    title = "Bootstrap likelihood ratio test"

    @property
    def alternative_in_words(self) -> str:
        return f"{self.order + 1} components"

    def measure(self, problem: Problem, sample: Sample, null: Fit, settings: Settings) -> Outcome:
        larger = grow(Objective(problem.family, sample), null, settings, null.best.n_components + 1)
        statistic = likelihood_ratio(larger.log_likelihood, null.log_likelihood)
        return Outcome(statistic, larger.best.converged, larger.best, grown=larger)

    def missing_limit(self, problem: Problem) -> str | None:
        return "the plain likelihood ratio has no usable limit law (for one column, EMTest has)"

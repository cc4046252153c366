"""Neyman and Scott's C(α) test of homogeneity (Chen, 2017, section 3)."""

import numpy as np

from ..._calibration.distributions import Tail, normal_pvalue
from ..._data.batch import Batch
from ..._driver.outcome import Outcome
from ..._driver.procedure import Procedure
from ..._families.components.one_parameter import OneParameter
from ..._families.interfaces.starts import Univariate
from ..._limits import OrderLimitError
from ..._solver.fit import Fit
from ..._solver.problem import Problem
from ..._solver.runs import Settings
from ..._typing import Array


class CAlpha(Procedure):
    """Standardise the overdispersion score of one component."""

    name = "CAlphaTest"
    title = "C(alpha) test"

    def check_model(self, problem: Problem) -> None:
        if not (isinstance(problem.family, OneParameter) and problem.family.has(Univariate)):
            raise ValueError(
                "CAlphaTest needs one column of a one-parameter family; a normal model needs a "
                "known variance. Use EMTest for one column, or BootstrapLRT for any model."
            )
        if self.order > 1:
            raise OrderLimitError("CAlphaTest tests one component only. Use EMTest for more.")

    def measure(self, problem: Problem, batch: Batch, null: Fit, settings: Settings) -> Outcome:
        family, params, columns = problem.family, null.best.params, batch.columns
        assert isinstance(family, OneParameter)
        score = family.homogeneity_score(params, family.evaluate(params, columns)[1], columns)
        variance = np.broadcast_to(family.dispersion_variance(params, columns), score.shape)
        statistic = batch.mean(score)[:, 0] * np.sqrt(batch.size / batch.mean(variance)[:, 0])
        return Outcome(statistic, null.best.converged)

    def asymptotics_hold(self, problem: Problem, theta: Array) -> bool:
        return problem.size >= 100

    def asymptotic_tail(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int, n_draws: int | None
    ) -> Tail:
        return Tail(normal_pvalue(outcome.statistic[0]), "standard normal limit, one-sided")

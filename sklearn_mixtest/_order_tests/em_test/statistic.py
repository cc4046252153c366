"""The EM-test (Chen, Li and Fu, 2012; Chen, 2017, sections 5 to 7)."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._calibration.distributions import Tail, chi_bar_tail, chi_square_tail
from ..._calibration.scores import dispersion_correlation
from ..._data.batch import Batch
from ..._driver.outcome import Outcome, likelihood_ratio
from ..._driver.procedure import Procedure
from ..._families.base import Family
from ..._families.interfaces.starts import Univariate
from ..._families.interfaces.variances import Variances
from ..._solver.em import penalty
from ..._solver.fit import Fit
from ..._solver.problem import Problem
from ..._solver.runs import Objective, Settings
from ..._typing import Array
from ...exceptions import CalibrationWarning
from ..splitting import tuning as em_tuning
from ..splitting.free_steps import N_STEPS, free_steps
from ..splitting.overlap import differ_mainly_in_spread
from ..splitting.regions import confined
from .search import PatternSearch

_MOST_CALIBRATED_ORDER = 5


@dataclass(frozen=True)
class EM(Procedure):
    """Split every component, in each pattern of shares, and take two free steps."""

    penalty: float | None = None  # None: by the tuning formulas
    shares: tuple[float, ...] = (0.1, 0.3, 0.5)

    name = "EMTest"
    title = "EM-test"

    @abstractmethod
    def tuning(self, family: Any, theta: Array, batch: Batch) -> tuple[Array, Array | None]:
        """Return the tuned penalty, and the correlation behind any chi-bar-square limit."""

    def share_penalty(self, strength: Array) -> Array:
        """Return C."""
        return np.ones_like(strength)

    def check_model(self, problem: Problem) -> None:
        if not problem.family.has(Univariate):
            raise ValueError(
                "EMTest needs one column of a plain family, with no regressors, covariates, "
                "shrinkage or shape parameters. Use SplitTest for several normal columns, "
                "ModifiedEMTest for a normal regression, or BootstrapLRT for any model."
            )

    def measure(self, problem: Problem, batch: Batch, null: Fit, settings: Settings) -> Outcome:
        family, shares = problem.family, np.array(self.shares)
        strength, correlation = self.tuning(family, null.best.theta, batch)
        if self.penalty is not None:
            strength = np.full(len(batch), self.penalty)
        C = self.share_penalty(strength)[:, None]
        parents = confined(family, null.best, strength, means_only=True)
        restricted = PatternSearch(
            family, batch, parents, shares, settings, C * np.log(2 * shares), null.log_likelihood
        ).split_all()

        objective, C = Objective(family, batch), C[restricted.dataset]
        best = np.full((N_STEPS, len(batch)), -np.inf)
        for step, runs in enumerate(free_steps(objective, restricted, partial(_log_weights, C))):
            value = runs.value + penalty(objective, runs.theta, runs.constraints)
            value += (C * _log_twice_smaller_share(runs.log_weights)).sum(axis=1)
            np.fmax.at(best[step], runs.dataset, value)
        path = likelihood_ratio(best.T, null.log_likelihood[:, None])
        final = replace(runs, value=value, search=runs.dataset).best()
        return Outcome(path[:, -1], final.converged, final, path, strength, correlation=correlation)

    def asymptotics_hold(self, problem: Problem, theta: Array) -> bool:
        return self.penalty is None and self.order <= _MOST_CALIBRATED_ORDER


class NormalEM(EM):
    """For normal components with free variances."""

    def tuning(self, family: Any, theta: Array, batch: Batch) -> tuple[Array, None]:
        return em_tuning.variance_penalty(theta, batch.size), None

    def asymptotics_hold(self, problem: Problem, theta: Array) -> bool:
        least = (
            2000 if differ_mainly_in_spread(theta) else 10 if self.order == 1 else 50 * self.order
        )
        return super().asymptotics_hold(problem, theta) and problem.size >= least

    def asymptotic_tail(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int, n_draws: int | None
    ) -> Tail:
        tail = chi_square_tail(outcome.statistic[0], 2 * self.order)
        if not differ_mainly_in_spread(theta):
            return tail
        message = (
            "Two fitted null components differ mainly in spread. The EM-test's limit law needs "
            "distinct means, and without them rejects 7% to 9% of true nulls at the 5% level. "
            "Use ModifiedEMTest, or pvalue_method='bootstrap'. The data may be heavy-tailed and "
            "not grouped."
        )
        return tail._replace(warnings=(CalibrationWarning(message),))


class CommonVarianceEM(EM):
    """For two or more normal components with one variance."""

    def tuning(self, family: Any, theta: Array, batch: Batch) -> tuple[Array, None]:
        return np.full(len(batch), em_tuning.COMMON_VARIANCE_PENALTY), None

    def check_model(self, problem: Problem) -> None:
        super().check_model(problem)
        if self.order == 1:
            raise ValueError(
                "With a common variance, EMTest needs at least 2 null components. Use ModifiedLRT "
                "for one, or OrderTest, which picks between them."
            )

    def asymptotics_hold(self, problem: Problem, theta: Array) -> bool:
        return False

    def asymptotic_tail(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int, n_draws: int | None
    ) -> Tail:
        return chi_square_tail(outcome.statistic[0], self.order - 1)


class OneParameterEM(EM):
    """For families without a variance of their own, whose one penalty is on the shares."""

    def tuning(self, family: Any, theta: Array, batch: Batch) -> tuple[Array, Array]:
        correlation = dispersion_correlation(family, theta, batch)
        return em_tuning.share_penalty(family, correlation, batch.size), correlation

    def share_penalty(self, strength: Array) -> Array:
        return strength

    def asymptotics_hold(self, problem: Problem, theta: Array) -> bool:
        least = 30 if self.order == 1 else 100
        return super().asymptotics_hold(problem, theta) and problem.size >= least

    def asymptotic_tail(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int, n_draws: int | None
    ) -> Tail:
        assert outcome.correlation is not None
        return chi_bar_tail(outcome.statistic[0], outcome.correlation[0])


def em_for(family: Family) -> Callable[..., EM]:
    versions: dict[str, Callable[..., EM]] = {
        "free": NormalEM,
        "common": CommonVarianceEM,
        "none": OneParameterEM,
    }
    return versions[family.via(Variances).variance]


def _log_twice_smaller_share(log_weights: Array) -> Array:
    """Return log(1 - |1 - 2β|) for each pair of children."""
    first, second = log_weights[:, ::2], log_weights[:, 1::2]
    return np.log(2) + np.minimum(first, second) - np.logaddexp(first, second)


def _log_weights(C: Array, counts: Array) -> Array:
    """Update the weights under the penalty on the shares."""
    first, second = counts[:, ::2] + 1e-12, counts[:, 1::2] + 1e-12
    pair = first + second
    beta = np.minimum(np.clip(0.5, first / (pair + C), (first + C) / (pair + C)), 1 - 1e-15)
    alpha = pair / pair.sum(axis=1, keepdims=True)
    return np.log(np.stack([alpha * beta, alpha * (1 - beta)], axis=2)).reshape(counts.shape)

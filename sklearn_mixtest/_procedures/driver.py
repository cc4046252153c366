"""The steps of every test: fit the null, measure, choose a reference law, and give a p-value."""

import pickle
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from .._calibration.bootstrap import BOOTSTRAP_REPLICATES, Replicates, Resampling, bootstrap
from .._calibration.laws import Tail
from .._calibration.rounding import rounding_matters
from .._data.sample import Sample
from .._solver.fit import Fit, fit_mixture
from .._solver.problem import Problem
from .._solver.runs import Runs, Settings
from .._typing import Array
from ..exceptions import FailedReplicateWarning, MixtureWarning
from .base import Procedure
from .outcome import Outcome

# A replicate's statistic is only compared, so it needs fewer digits than a reported fit.
_REPLICATE_SLACK = 1e-4


@dataclass(frozen=True)
class Plan:
    """Where a p-value is to come from."""

    method: str = "auto"
    n_resamples: int | None = None
    # If only the decision at this level is wanted, a bootstrap may stop early.
    level: float | None = None
    wants_alternative: bool = True


@dataclass(frozen=True)
class Result:
    """One data set, tested. Without convergence there is no ``tail``."""

    null: Runs
    outcome: Outcome
    method: str = ""
    tail: Tail | None = None
    planned_draws: int = 0
    n_failed: int | None = None
    doubts: list[MixtureWarning] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def statistic(self) -> float:
        return float(self.outcome.statistic[0])

    @property
    def theta(self) -> Array:
        return self.null.theta[0]


Resampler = Callable[[Sequence[Resampling], Plan, Settings], list[Replicates]]


def check(procedure: Procedure, problem: Problem, plan: Plan) -> None:
    """Raise an error unless the problem can be tested as planned."""
    procedure.check_model(problem)
    problem.data.check_test(procedure.order)
    if plan.method == "asymptotic" and (why := procedure.missing_limit(problem)):
        raise ValueError(f"There is no asymptotic p-value: {why}. Use pvalue_method='bootstrap'.")


def bootstrap_each(jobs: Sequence[Resampling], plan: Plan, settings: Settings) -> list[Replicates]:
    n_resamples = plan.n_resamples or BOOTSTRAP_REPLICATES
    return [bootstrap(job, n_resamples, settings, plan.level) for job in jobs]


def run_test(procedure: Procedure, problem: Problem, plan: Plan, settings: Settings) -> Result:
    return run_tests(procedure, [problem], [settings.seed], plan, settings)[0]


def run_tests(
    procedure: Procedure,
    problems: Sequence[Problem],
    seeds: Sequence[int],
    plan: Plan,
    settings: Settings,
    resample: Resampler = bootstrap_each,
) -> list[Result]:
    """Test problems that have passed `check`, each with its own seed for any simulation."""
    results = _observe(procedure, problems, plan, settings)
    jobs = {}
    for index, (problem, result) in enumerate(zip(problems, results, strict=True)):
        if not result.outcome.succeeded[0]:
            continue
        theta, seed = result.theta, seeds[index]
        if _limit_applies(procedure, problem, theta, plan):
            tail = procedure.limit_tail(problem, theta, result.outcome, seed, plan.n_resamples)
            results[index] = _conclude(procedure, problem, result, tail, None)
        else:
            measure = partial(_measure_replicates, procedure, problem, settings)
            jobs[index] = Resampling(measure, problem, theta, result.statistic, seed)
    for index, replicates in zip(jobs, resample(list(jobs.values()), plan, settings), strict=True):
        tail = replicates.tail(results[index].statistic)
        results[index] = _conclude(procedure, problems[index], results[index], tail, replicates)
    return results


def batches_of(procedure: Procedure, problems: Sequence[Problem]) -> list[list[int]]:
    """Return the indices of problems that can go through the solver together."""
    batches: dict[object, list[int]] = defaultdict(list)
    for index, problem in enumerate(problems):
        alone = procedure.reads_user_units or problem.means is not None
        batches[index if alone else pickle.dumps(problem.family)].append(index)
    return list(batches.values())


def _observe(
    procedure: Procedure, problems: Sequence[Problem], plan: Plan, settings: Settings
) -> list[Result]:
    results = {}
    for indices in batches_of(procedure, problems):
        sample = Sample.stack([problems[index].sample for index in indices])
        null, outcome = _measure(procedure, problems[indices[0]], settings, sample)
        if plan.wants_alternative:
            outcome = procedure.with_alternative(
                problems[indices[0]], sample, null, outcome, settings
            )
        for position, index in enumerate(indices):
            own = slice(position, position + 1)
            results[index] = Result(null.best.take(own), outcome.take(own))
    return [results[index] for index in range(len(problems))]


def _measure(
    procedure: Procedure, problem: Problem, settings: Settings, sample: Sample
) -> tuple[Fit, Outcome]:
    """Observed data and replicates both come through here, and so get one search."""
    null = fit_mixture(problem.family, sample, procedure.order, settings, problem.means)
    outcome = procedure.measure(problem, sample, null, settings)
    return null, replace(outcome, converged=outcome.converged & null.best.converged)


def _measure_replicates(
    procedure: Procedure, problem: Problem, settings: Settings, sample: Sample
) -> Array:
    outcome = _measure(
        procedure,
        problem,
        replace(settings, n_jobs=1, verbose=False, slack=_REPLICATE_SLACK),
        sample,
    )[1]
    table = np.full((len(sample), 1 + procedure.order), np.inf)
    table[:, 0] = outcome.statistic
    if outcome.components is not None:
        table[:, 1:] = outcome.components
    table[~outcome.succeeded] = np.inf
    return table


def _limit_applies(procedure: Procedure, problem: Problem, theta: Array, plan: Plan) -> bool:
    if plan.method != "auto":
        return plan.method == "asymptotic"
    holds = not procedure.missing_limit(problem) and procedure.limit_holds(problem, theta)
    return holds and not rounding_matters(problem, theta)


def _conclude(
    procedure: Procedure,
    problem: Problem,
    result: Result,
    tail: Tail,
    replicates: Replicates | None,
) -> Result:
    doubts = procedure.doubts(problem, result.theta)
    details = procedure.details(problem, result.outcome, replicates)
    result = replace(result, tail=tail, doubts=doubts, details=details)
    if replicates is None:
        n_draws = 0 if tail.draws is None else len(tail.draws)
        return replace(result, method="asymptotic", planned_draws=n_draws)
    if n_failed := replicates.n_failed:
        message = (
            f"{n_failed} of {len(replicates.statistics)} bootstrap replicates failed. They count "
            "as exceedances, so the p-value may be too large. Raise max_iter."
        )
        doubts.append(FailedReplicateWarning(message))
    return replace(result, method="bootstrap", planned_draws=replicates.planned, n_failed=n_failed)

"""The steps of every test: fit the null, compute the statistic, and find its p-value."""

import pickle
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from typing import Any

import numpy as np

from .._calibration.bootstrap import BOOTSTRAP_REPLICATES, Replicates, Resampling, bootstrap, decide
from .._calibration.distributions import Tail
from .._calibration.floor_and_ceiling import floor_and_ceiling_warnings
from .._calibration.replicate_size import reduced, tabulated
from .._calibration.rounding import rounding_matters
from .._calibration.simulation import Simulator, rating_scales
from .._calibration.stopping import USUAL_LEVEL, never, once_it_cannot_reject
from .._calibration.survival_times import coarse_time_warnings
from .._checks.recording import count_point_mass_components, name_point_masses
from .._data.batch import Batch
from .._families.interfaces.testing import AsymptoticTheory
from .._families.options.base import Option
from .._limits import OrderLimitError, PointMassError
from .._parallel import run_tasks
from .._solver.choice import solve
from .._solver.fit import Fit, fit_mixture
from .._solver.problem import Problem
from .._solver.runs import Runs, Settings
from .._typing import Array
from ..exceptions import FailedReplicateWarning, MixtureWarning
from .outcome import Outcome
from .procedure import Procedure
from .replicates import ReplicateSearch

# Many data sets are solved together, in batches of about this many rows and at most this many data
# sets. Larger batches spread Python's overhead, but need more memory.
_BATCH_ROWS = 50_000
_LARGEST_BATCH = 250


@dataclass(frozen=True)
class Plan:
    """Where a p-value is to come from."""

    method: str = "auto"
    n_resamples: int | None = None
    level: float | None = None  # at which a selection decides
    stops_early: bool = False  # whether a bootstrap may stop once that decision is clear
    wants_alternative: bool = True  # whether the fit under the alternative will be reported
    # Whether to refuse a null fit in which a point mass has a component to itself.
    stops_at_point_mass: bool = False
    full_size: bool = True  # whether replicates must have as many observations as the data
    known: Fit | None = None  # a fit to go on from, left by the test of a lower order


@dataclass(frozen=True)
class Result:
    """The test of one data set. If a fit did not converge, there is no ``tail``."""

    problem: Problem  # with the family that the null fit chose, if there was a choice
    null: Runs
    outcome: Outcome
    known: Fit | None = None  # the furthest fit, from which the next order's test can go on
    search: Fit | None = None  # the null fit, if it was made alone; replicates follow its search
    method: str = ""
    tail: Tail | None = None
    planned_draws: int = 0
    replicate_size: int | None = None  # observations in a replicate, if fewer than in the data
    n_failed: int | None = None
    n_rating_scales: int = 0  # the columns whose floor and ceiling shaped the replicates
    n_rounded: int = 0  # the columns in which the replicates were rounded
    n_heaped: int = 0  # those of them that have several precisions
    warnings: list[MixtureWarning] = field(default_factory=list)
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
    if plan.method == "asymptotic" and (why := why_no_asymptotics(procedure, problem)):
        raise OrderLimitError(
            f"There is no asymptotic p-value: {why}. Use pvalue_method='bootstrap'."
        )


def why_no_asymptotics(procedure: Procedure, problem: Problem) -> str | None:
    """Say why there is no asymptotic distribution, if there is none."""
    for inner, outer in pairwise(reversed(problem.family.layers)):
        if inner.has(AsymptoticTheory) and not outer.has(AsymptoticTheory):
            return f"no theory is known for {outer.via(Option).subject}"
    return procedure.why_no_asymptotics(problem)


def bootstrap_each(jobs: Sequence[Resampling], plan: Plan, settings: Settings) -> list[Replicates]:
    """Run a separate bootstrap for each job, which stops early if the plan allows it."""
    level = plan.level if plan.stops_early else None
    if level is not None and not plan.n_resamples:
        return [decide(job, level, settings) for job in jobs]
    n_resamples = plan.n_resamples or BOOTSTRAP_REPLICATES
    rule = never if level is None else once_it_cannot_reject(level, n_resamples)
    return [bootstrap(job, n_resamples, settings, rule) for job in jobs]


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
    for index, result in enumerate(results):
        if not result.outcome.succeeded[0]:
            continue
        problem, theta, seed = result.problem, result.theta, seeds[index]
        if plan.stops_at_point_mass and count_point_mass_components(problem, result.null):
            raise PointMassError(name_point_masses(problem.data, problem.data.point_masses))
        if tail := _asymptotic_tail(procedure, problem, result, seed, plan):
            results[index] = _conclude(procedure, problem, result, tail, plan)
        else:
            problem = tabulated(problem)
            if not plan.full_size:
                problem = reduced(problem, result.null, procedure.least_replicate_size(problem))
            measure = ReplicateSearch.of(procedure, problem, settings, result.search)
            has_theory = not why_no_asymptotics(procedure, problem)
            remedy = ", or use pvalue_method='asymptotic'" if has_theory else ""
            key = _batch_key(procedure, problem)
            simulator = Simulator(problem, theta)
            jobs[index] = Resampling(measure, simulator, result.statistic, seed, key, remedy)
    for index, replicates in zip(jobs, resample(list(jobs.values()), plan, settings), strict=True):
        problem, result = results[index].problem, results[index]
        tail = replicates.tail(result.statistic)
        if (size := jobs[index].simulator.problem.size) < problem.size:
            result = replace(result, replicate_size=int(size))
        results[index] = _conclude(procedure, problem, result, tail, plan, replicates)
    return results


def _batch_key(procedure: Procedure, problem: Problem) -> object:
    """Return a key that is equal for problems which can go through the solver together."""
    alone = procedure.reads_user_units or problem.start is not None
    alone = alone or problem.chosen or bool(problem.candidates)
    return id(problem) if alone else pickle.dumps(problem.family)


def _observe(
    procedure: Procedure, problems: Sequence[Problem], plan: Plan, settings: Settings
) -> list[Result]:
    """Fit the null and compute the statistic of each problem, with like problems in batches."""
    if len(problems) == 1:
        return _observe_batch(procedure, problems, plan, settings)
    alike: dict[object, list[int]] = defaultdict(list)
    for index, problem in enumerate(problems):
        alike[_batch_key(procedure, problem)].append(index)
    size = int(np.clip(_BATCH_ROWS // max(p.batch.n_rows for p in problems), 1, _LARGEST_BATCH))
    batches = [same[i : i + size] for same in alike.values() for i in range(0, len(same), size)]
    inner = replace(settings, n_jobs=1, verbose=False)
    tasks = [(procedure, [problems[i] for i in batch], plan, inner) for batch in batches]
    parts = run_tasks(_observe_batch, tasks, settings.n_jobs, "columns", settings.verbose)
    results = dict(zip(chain(*batches), chain(*parts), strict=True))
    return [results[index] for index in range(len(problems))]


def _observe_batch(
    procedure: Procedure, problems: Sequence[Problem], plan: Plan, settings: Settings
) -> list[Result]:
    batch = Batch.stack([problem.batch for problem in problems])
    if len(problems) == 1:
        problem, null = solve(problems[0], procedure.order, settings, plan.known)
    else:
        problem = problems[0]
        null = fit_mixture(problem.family, batch, procedure.order, settings)
    outcome = procedure.measure(problem, batch, null, settings)
    outcome = replace(outcome, converged=outcome.converged & null.best.converged)
    if plan.wants_alternative:
        outcome = procedure.with_alternative(problem, batch, null, outcome, settings)
    if len(problems) == 1:
        return [Result(problem, null.best, outcome, outcome.grown or null, null)]
    return [
        Result(each, null.best.take(slice(i, i + 1)), outcome.take(slice(i, i + 1)))
        for i, each in enumerate(problems)
    ]


def _asymptotic_tail(
    procedure: Procedure, problem: Problem, result: Result, seed: int, plan: Plan
) -> Tail | None:
    """Return the asymptotic p-value, or None where the bootstrap is to give it."""
    auto, theta = plan.method == "auto", result.theta
    if plan.method == "bootstrap" or (auto and not _asymptotics_hold(procedure, problem, theta)):
        return None
    return procedure.asymptotic_tail(problem, theta, result.outcome, seed, plan.n_resamples)


def _asymptotics_hold(procedure: Procedure, problem: Problem, theta: Array) -> bool:
    if why_no_asymptotics(procedure, problem):
        return False
    return procedure.asymptotics_hold(problem, theta) and not rounding_matters(problem, theta)


def _conclude(
    procedure: Procedure,
    problem: Problem,
    result: Result,
    tail: Tail,
    plan: Plan,
    replicates: Replicates | None = None,
) -> Result:
    """Complete a result with its p-value, its warnings and the test's own details."""
    of_procedure = procedure.warnings(problem, result.theta)
    warnings = [*of_procedure, *tail.warnings]
    details = procedure.details(problem, result.outcome, replicates)
    result = replace(result, tail=tail, warnings=warnings, details=details)
    if replicates is None:
        n_draws = 0 if tail.draws is None else len(tail.draws)
        return replace(result, method="asymptotic", planned_draws=n_draws)
    if rejected := tail.pvalue <= (level := plan.level or USUAL_LEVEL):
        warnings += coarse_time_warnings(problem.data)
    grids, heaps = problem.data.recording.grids, problem.data.recording.heaps
    result = replace(result, n_rounded=len(grids.keys() | heaps.keys()), n_heaped=len(heaps))
    if scales := rating_scales(problem):
        result = replace(result, n_rating_scales=len(scales))
        if rejected:
            warnings += floor_and_ceiling_warnings(result.statistic, replicates.statistics, level)
    if n_failed := replicates.n_failed:
        message = (
            f"{n_failed} of {len(replicates.statistics)} bootstrap replicates failed. They count "
            "as exceedances, so the p-value may be too large. Raise max_iter."
        )
        warnings.append(FailedReplicateWarning(message))
    return replace(result, method="bootstrap", planned_draws=replicates.planned, n_failed=n_failed)

"""One bootstrap for many columns, with enough replicates to control the false discovery rate.

Columns with the same null model share their replicates. Where there are many distinct null models,
similar ones share them too. A column stops once its p-value is settled. One whose statistic no
replicate reaches goes on until its p-value, 1 / (1 + replicates), is small enough to be a
discovery.
"""

import pickle
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._calibration.bootstrap import (
    BOOTSTRAP_REPLICATES,
    Replicates,
    Resampling,
    batch_size,
    even_batches,
    measure_batch,
)
from .._calibration.distributions import at_least
from .._calibration.stopping import USUAL_LEVEL
from .._data.batch import collapse
from .._driver.run import Plan
from .._parallel import run_tasks
from .._solver.runs import Settings
from .._typing import Array
from .fitted_tails import with_fitted_tails

# A column stops at this many exceedances, since its p-value then has a relative error of about
# 1/√20. Past the default number of replicates, each is costly to find, so fewer must do.
_ENOUGH_EXCEEDANCES = 20
_ENOUGH_RARE_EXCEEDANCES = 5
# A column with no exceedance gets enough replicates to pass the strict false discovery rate, or the
# usual one if that would take too many. Both bounds on the replicates only limit the time.
_DISCOVERY_RATES = 0.01, 0.05
_MOST_FOR_STRICT_RATE = 25_000
_MOST_REPLICATES = 1_000_000
# Above this many distinct one-component null models for one design, similar ones share their
# replicates, in 2⁴ = 16 strata. More strata would match each column better, and take longer.
MOST_NULL_MODELS, _HALVINGS = 200, 4
# A tail is fitted to the largest of at least this many replicates.
_LEAST_FOR_A_TAIL = 99

# The replicates that are measured together: which pool's, and their numbers in it.
Task = list[tuple["Pool", range]]


@dataclass(eq=False)
class Pool:
    """The replicates of one null model, or of similar ones that take turns to draw them."""

    jobs: list[Resampling]  # one for each null model
    size: int  # the number of replicates in a batch
    table: Array  # a row for each replicate so far: its statistic, and those of its components
    open: list[int]  # the indices of the columns' jobs that need more replicates

    def turns(self, indices: range) -> list[tuple[Resampling, range]]:
        """Pair each replicate's number with the job whose turn it is to draw it."""
        return [(self.jobs[i % len(self.jobs)], range(i, i + 1)) for i in indices]


def bootstrap_shared(
    jobs: Sequence[Resampling], plan: Plan, settings: Settings, n_tests: int
) -> list[Replicates]:
    """Return each job's replicates, as one of ``n_tests`` tests.

    If the plan gives ``n_resamples``, no job gets more, and a job stops once its p-value is sure
    to be above the usual level.
    """
    n_resamples = plan.n_resamples
    if n_resamples is None:
        return _count(jobs, list(_pools(jobs)), settings, BOOTSTRAP_REPLICATES, n_tests=n_tests)
    enough = int(USUAL_LEVEL * n_resamples) + 1
    return _count(jobs, list(_pools(jobs)), settings, n_resamples, enough)


def bootstrap_briefly(jobs: Sequence[Resampling], _: Plan, settings: Settings) -> list[Replicates]:
    """Draw about one replicate for each job, and take the small p-values from a fitted tail."""
    pools = list(_pools(jobs))
    most = int(np.clip(len(jobs) // max(len(pools), 1), _LEAST_FOR_A_TAIL, BOOTSTRAP_REPLICATES))
    return with_fitted_tails(jobs, _count(jobs, pools, settings, most), _ENOUGH_EXCEEDANCES)


def _count(
    jobs: Sequence[Resampling],
    pools: list[Pool],
    settings: Settings,
    most: int,
    enough: int = _ENOUGH_EXCEEDANCES,
    n_tests: int | None = None,
) -> list[Replicates]:
    """Draw until each job has ``enough`` exceedances, or ``most`` replicates.

    With ``n_tests``, drawing goes on past that, as far as the false discovery rate needs.
    """
    drawn, results = 0, {}
    while pools:
        drawn = min(max(2 * drawn, 2 * enough), most)
        _extend(pools, drawn, settings)
        past_default = n_tests is not None and drawn >= BOOTSTRAP_REPLICATES
        n_at_floor = 0
        for pool in pools:
            still_open = []
            for index in pool.open:
                seen = np.cumsum(at_least(pool.table[:, 0], jobs[index].statistic))
                kept = pool.table[: np.searchsorted(seen, enough) + 1]
                results[index] = Replicates(kept[:, 0], kept[:, 1:], most)
                n_at_floor += seen[-1] == 0
                if seen[-1] < (_ENOUGH_RARE_EXCEEDANCES if past_default else enough):
                    still_open.append(index)
            pool.open = still_open
        if n_tests and past_default:
            most = _replicates_needed(n_tests, n_at_floor)
        pools = [pool for pool in pools if pool.open and drawn < most]
    return [results[index] for index in range(len(jobs))]


def _replicates_needed(n_tests: int, n_at_floor: int) -> int:
    """Return how many replicates let columns with no exceedance pass Benjamini and Hochberg."""
    if not n_at_floor:
        return 0
    strict, usual = (1.05 * n_tests / (rate * n_at_floor) for rate in _DISCOVERY_RATES)
    return int(min(strict if strict <= _MOST_FOR_STRICT_RATE else usual, _MOST_REPLICATES))


def _pools(jobs: Sequence[Resampling]) -> Iterator[Pool]:
    """Group the jobs that can share replicates."""
    designs: dict[object, dict[bytes, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, job in enumerate(jobs):
        # In standard units, the one-component fits of all normal columns are the same.
        designs[_design(job)][(np.round(job.simulator.theta, 7) + 0.0).tobytes()].append(index)
    for models in (list(by_theta.values()) for by_theta in designs.values()):
        theta = np.array([jobs[model[0]].simulator.theta for model in models])
        many = len(models) > MOST_NULL_MODELS and theta.shape[1] == 1
        for stratum in _strata(theta[:, 0, 1:]) if many else np.arange(len(models))[:, None]:
            sources = [jobs[models[model][0]] for model in stratum]
            members = [index for model in stratum for index in models[model]]
            yield Pool(sources, batch_size(sources[0]), np.empty((0, 1 + theta.shape[1])), members)


def _strata(params: Array) -> list[Array]:
    """Halve the (models, parameters) at the median of each parameter in turn."""
    strata = [np.arange(len(params))]
    for axis in np.resize(np.arange(params.shape[1]), _HALVINGS):
        ordered = (some[np.argsort(params[some, axis], kind="stable")] for some in strata)
        strata = [half for some in ordered for half in np.array_split(some, 2)]
    return [np.sort(some) for some in strata]


def _design(job: Resampling) -> object:
    """Return what determines a replicate, apart from theta."""
    batch, data = job.simulator.problem.batch, job.simulator.problem.data
    rows = collapse(np.vstack([0 * batch.columns[0, 0], batch.columns[0, 1:]]), batch.weights[0])
    # An exposure is scaled by a mean, whose last digits hang on the order of the rows.
    numbers = (values.astype(np.float32).tobytes() for values in (batch.floor, *rows))
    return job.batch_key, pickle.dumps(data.recording), *numbers


def _extend(pools: list[Pool], count: int, settings: Settings) -> None:
    """Measure further replicates, until every pool has ``count``."""
    batches, label = list(_batches(pools, count)), f"replicates to {count:,}"
    tasks = [([turn for pool, part in batch for turn in pool.turns(part)],) for batch in batches]
    tables = run_tasks(measure_batch, tasks, settings.n_jobs, label, settings.verbose)
    for batch, table in zip(batches, tables, strict=True):
        for pool, indices in batch:
            pool.table = np.vstack([pool.table, table[: len(indices)]])
            table = table[len(indices) :]


def _batches(pools: list[Pool], count: int) -> Iterator[Task]:
    """Fill batches with the replicates that are due, from several pools where they are few."""
    filling: dict[object, Task] = defaultdict(list)
    for pool in pools:
        batch = filling[pool.jobs[0].batch_key]
        for indices in even_batches(len(pool.table), count, pool.size):
            if batch and len(indices) + sum(len(part) for _, part in batch) > pool.size:
                yield batch.copy()
                batch.clear()
            batch.append((pool, indices))
    yield from filling.values()

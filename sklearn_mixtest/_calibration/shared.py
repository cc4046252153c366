"""One bootstrap for many columns, deep enough for control of the false discovery rate.

Columns with one null law share their replicates. A column stops once its p-value is
settled; one at the floor goes on until that floor is low enough to pass.
"""

import pickle
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._data.sample import collapse
from .._parallel import run_tasks
from .._solver.runs import Settings
from .._typing import Array
from .bootstrap import (
    BOOTSTRAP_REPLICATES,
    Replicates,
    Resampling,
    batch_size,
    even_batches,
    measure_batch,
)
from .laws import at_least

# The exceedances that settle a p-value, and that do so past the usual number of replicates.
_SETTLING = 20
_SETTLING_DEEP = 5
# The floor is taken down to where it passes at the first rate, or at the second if that
# would need more than so many replicates.
_RATES = 0.01, 0.05
_MANY_REPLICATES = 25_000
_MOST_REPLICATES = 1_000_000

Batch = list[tuple["Pool", range]]


@dataclass(eq=False)
class Pool:
    """The replicates of one null law."""

    job: Resampling
    size: int  # of a batch
    table: Array
    open: list[int] = field(default_factory=list)  # the jobs that want more


def bootstrap_shared(
    jobs: Sequence[Resampling],
    n_tests: int,
    n_resamples: int | None,
    level: float,
    settings: Settings,
) -> list[Replicates]:
    """Return each job's replicates, as one of ``n_tests`` tests.

    A given ``n_resamples`` is never passed, and a job then stops once it is above ``level``.
    """
    laws: dict[object, Pool] = {}
    for index, job in enumerate(jobs):
        if (law := _null_law(job)) not in laws:
            laws[law] = Pool(job, batch_size(job), np.empty((0, 1 + len(job.simulator.theta))))
        laws[law].open.append(index)
    pools, results = list(laws.values()), {}
    enough = _SETTLING if n_resamples is None else int(level * n_resamples) + 1
    drawn, most = 0, n_resamples or BOOTSTRAP_REPLICATES
    while pools:
        drawn = min(max(2 * drawn, 2 * enough), most)
        _extend(pools, drawn, settings)
        n_at_floor = 0
        for pool in pools:
            still_open = []
            for index in pool.open:
                seen = np.cumsum(at_least(pool.table[:, 0], jobs[index].statistic))
                kept = pool.table[: np.searchsorted(seen, enough) + 1]
                results[index] = Replicates(kept[:, 0], kept[:, 1:], most)
                n_at_floor += seen[-1] == 0
                if seen[-1] < (
                    enough if drawn < BOOTSTRAP_REPLICATES or n_resamples else _SETTLING_DEEP
                ):
                    still_open.append(index)
            pool.open = still_open
        if n_resamples is None and drawn >= BOOTSTRAP_REPLICATES:
            most = _depth(n_tests, n_at_floor)
        pools = [pool for pool in pools if pool.open and drawn < most]
    return [results[index] for index in range(len(jobs))]


def _depth(n_tests: int, n_at_floor: int) -> int:
    """Return the replicates with which the columns at the floor pass Benjamini and Hochberg."""
    if not n_at_floor:
        return 0
    strict, usual = (1.05 * n_tests / (rate * n_at_floor) for rate in _RATES)
    return int(min(strict if strict <= _MANY_REPLICATES else usual, _MOST_REPLICATES))


def _null_law(job: Resampling) -> object:
    """Return what determines a replicate. In standard units, normal columns all agree."""
    sample, data = job.simulator.problem.sample, job.simulator.problem.data
    design = collapse(
        np.vstack([0 * sample.columns[0, 0], sample.columns[0, 1:]]), sample.weights[0]
    )
    numbers = np.round(job.simulator.theta, 7) + 0.0, sample.floor, *design
    return job.batch_key, pickle.dumps(data.recording), *(values.tobytes() for values in numbers)


def _extend(pools: list[Pool], count: int, settings: Settings) -> None:
    batches = list(_batches(pools, count))
    tasks = [([(pool.job, indices) for pool, indices in batch],) for batch in batches]
    tables = run_tasks(
        measure_batch, tasks, settings.n_jobs, f"replicates to {count:,}", settings.verbose
    )
    for batch, table in zip(batches, tables, strict=True):
        for pool, indices in batch:
            pool.table = np.vstack([pool.table, table[: len(indices)]])
            table = table[len(indices) :]


def _batches(pools: list[Pool], count: int) -> Iterator[Batch]:
    """Fill batches with the replicates that are due, from several pools where they are few."""
    filling: dict[object, Batch] = defaultdict(list)
    for pool in pools:
        batch = filling[pool.job.batch_key]
        for indices in even_batches(len(pool.table), count, pool.size):
            if batch and len(indices) + sum(len(part) for _, part in batch) > pool.size:
                yield batch.copy()
                batch.clear()
            batch.append((pool, indices))
    yield from filling.values()

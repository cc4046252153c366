"""One bootstrap for many columns, deep enough for control of the false discovery rate.

Columns with one null law share their replicates; where laws are many, so do neighbours. A column
stops once its p-value is settled; one at the floor goes on until that floor is low enough to pass.
"""

import pickle
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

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
from .._data.batch import collapse
from .._parallel import run_tasks
from .._solver.runs import Settings
from .._typing import Array

# The exceedances that settle a p-value, and that do so past the usual number of replicates.
_SETTLING = 20
_SETTLING_DEEP = 5
# The floor is taken down to where it passes at the first rate, or at the second if that
# would need more than so many replicates.
_RATES = 0.01, 0.05
_MANY_REPLICATES = 25_000
_MOST_REPLICATES = 1_000_000
# Past so many one-component laws for one design, they are halved so many times into strata.
_MOST_LAWS, _HALVINGS = 200, 4

Batch = list[tuple["Pool", range]]


@dataclass(eq=False)
class Pool:
    """The replicates of one null law, or of neighbouring ones in turn."""

    jobs: list[Resampling]
    size: int  # of a batch
    table: Array
    open: list[int] = field(default_factory=list)  # the jobs that want more

    def turns(self, indices: range) -> list[tuple[Resampling, range]]:
        return [(self.jobs[i % len(self.jobs)], range(i, i + 1)) for i in indices]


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
    pools, results = list(_pools(jobs)), {}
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


def _pools(jobs: Sequence[Resampling]) -> Iterator[Pool]:
    designs: dict[object, dict[bytes, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, job in enumerate(jobs):
        # In standard units, normal columns all agree.
        designs[_design(job)][(np.round(job.simulator.theta, 7) + 0.0).tobytes()].append(index)
    for laws in (list(by_theta.values()) for by_theta in designs.values()):
        theta = np.array([jobs[law[0]].simulator.theta for law in laws])
        many = len(laws) > _MOST_LAWS and theta.shape[1] == 1
        for stratum in _strata(theta[:, 0, 1:]) if many else np.arange(len(laws))[:, None]:
            drawers = [jobs[laws[law][0]] for law in stratum]
            members = [index for law in stratum for index in laws[law]]
            yield Pool(drawers, batch_size(drawers[0]), np.empty((0, 1 + theta.shape[1])), members)


def _strata(params: Array) -> list[Array]:
    """Halve the (laws, parameters) at the median of each parameter in turn."""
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
    batches = list(_batches(pools, count))
    tasks = [
        ([turn for pool, indices in batch for turn in pool.turns(indices)],) for batch in batches
    ]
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
        batch = filling[pool.jobs[0].batch_key]
        for indices in even_batches(len(pool.table), count, pool.size):
            if batch and len(indices) + sum(len(part) for _, part in batch) > pool.size:
                yield batch.copy()
                batch.clear()
            batch.append((pool, indices))
    yield from filling.values()

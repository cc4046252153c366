"""The parametric bootstrap behind every test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol, Self

import numpy as np

from .._data.batch import Batch
from .._families.interfaces.speed import n_features
from .._limits import check_memory
from .._parallel import run_tasks
from .._solver.runs import Settings
from .._typing import Array
from .distributions import Tail, simulated_pvalue
from .simulation import Simulator
from .stopping import Rule, far_tail, looks, may_be_far, never, once_clear

# The default number of replicates, with which the smallest p-value is 0.001.
BOOTSTRAP_REPLICATES = 999
# This many pilot replicates leave four above their median, from which a tail is estimated.
_N_PILOTS = 9
# Replicates are solved together, in batches of about this many array entries and at most this many
# data sets. Larger batches spread Python's overhead, but need more memory.
_BATCH_VALUES = 700_000
_LARGEST_BATCH = 500


class Measure(Protocol):
    """A test's statistic on replicates.

    A call returns a row for each data set: its statistic, and then those of its components.
    """

    @property
    def tail_scale(self) -> float: ...

    def __call__(self, batch: Batch) -> Array: ...

    def rough(self) -> Self:
        """Return the version for pilot replicates, whose search is several times faster."""


@dataclass(frozen=True)
class Resampling:
    """A statistic that is to be calibrated under a null fit."""

    measure: Measure
    simulator: Simulator
    statistic: float
    seed: int
    batch_key: object  # jobs with one key can be measured together
    other_remedy: str = ""  # added to the advice of the error that replicates need too much memory

    def draw(self, indices: range) -> list[Batch]:
        """Return the replicates with these numbers. Each has its own seed, whoever draws it."""
        return [self.simulator.draw(np.random.default_rng([self.seed, 0, i])) for i in indices]


@dataclass(frozen=True)
class Replicates:
    """The replicates' statistics. A failed one is infinite, so it counts as an exceedance."""

    statistics: Array
    components: Array  # (replicates, components): each null component's own statistic
    planned: int  # the number of replicates, had the bootstrap not stopped early
    extrapolated: float | None = None  # the p-value, if the statistic lies far beyond all of them

    @property
    def n_failed(self) -> int:
        return int(np.isinf(self.statistics).sum())

    def tail(self, statistic: float) -> Tail:
        name = f"parametric bootstrap, {len(self.statistics)} replicates"
        if self.extrapolated:
            return Tail(self.extrapolated, f"{name}, extrapolated", self.statistics, True)
        return Tail(simulated_pvalue(statistic, self.statistics), name, self.statistics)


def decide(job: Resampling, level: float, settings: Settings) -> Replicates:
    """Measure only the replicates that a decision at ``level`` needs.

    In a selection of many components, most statistics lie so far beyond their replicates that a
    few rough ones can show it. Every replicate that is counted gets the search that the data got.
    """
    statistic, scale = job.statistic, job.measure.tail_scale
    if may_be_far(level, statistic, scale):
        pilots = bootstrap(replace(job, measure=job.measure.rough()), _N_PILOTS, settings)
        if pvalue := far_tail(level, pilots.statistics, statistic, scale):
            return replace(pilots, planned=BOOTSTRAP_REPLICATES, extrapolated=pvalue)
    found = bootstrap(job, BOOTSTRAP_REPLICATES, settings, once_clear(level, scale))
    return replace(found, extrapolated=far_tail(level, found.statistics, statistic, scale))


def bootstrap(
    job: Resampling, n_resamples: int, settings: Settings, rule: Rule = never
) -> Replicates:
    """Measure data sets drawn from the null fit, until there are enough or ``rule`` stops it."""
    size, parts, kept = batch_size(job), list[Array](), None
    # A small batch is mostly overhead, so batches end early only where the rule may stop.
    ends = [n_resamples] if rule is never else looks(n_resamples)
    batches = [batch for span in pairwise([0, *ends]) for batch in even_batches(*span, size)]
    tasks, sizes = [([(job, batch)],) for batch in batches], list(map(len, batches))

    def settled() -> bool:
        return kept is not None

    found = run_tasks(
        measure_batch, tasks, settings.n_jobs, "bootstrap", settings.verbose, settled, sizes
    )
    for part in found:
        # Workers may have run past the stop. Ignore those batches, so that n_jobs changes nothing.
        if kept is None:
            parts.append(part)
            kept = rule(np.concatenate(parts)[:, 0], job.statistic)
    table = np.concatenate(parts)[:kept]
    return Replicates(table[:, 0].copy(), table[:, 1:], n_resamples)


def batch_size(job: Resampling) -> int:
    """Return how many replicates to solve together. They may have more rows than the data."""
    problem, simulator = job.simulator.problem, job.simulator
    width, order = problem.batch.columns.shape[1], len(simulator.theta)
    if simulator.table is None:
        n_bytes = 8 * problem.size * (4 * width + n_features(problem.family) + 12 * order)
        check_memory(n_bytes, f"Test a subsample{job.other_remedy}.")
    n_rows = problem.batch.columns.shape[2]
    if problem.size > 1.5 * n_rows:
        n_rows = max(n_rows, simulator.draw(np.random.default_rng(0)).n_rows)
    values = n_rows * (width + order + 2) + problem.family.n_params * order * 20
    return int(np.clip(_BATCH_VALUES // values, 1, _LARGEST_BATCH))


def even_batches(first: int, last: int, size: int) -> list[range]:
    """Divide ``range(first, last)`` into nearly equal ranges of at most ``size``."""
    edges = np.linspace(first, last, -(-(last - first) // size) + 1).round().astype(int)
    return [range(*span) for span in pairwise(edges.tolist())]


def measure_batch(parts: Sequence[tuple[Resampling, range]]) -> Array:
    """Return a row for each numbered replicate of jobs with one ``batch_key``."""
    data_sets = [batch for job, indices in parts for batch in job.draw(indices)]
    return _measure_or_fail(parts[0][0], data_sets)


def one_replicate_each(jobs: Sequence[Resampling], *_: object) -> list[Replicates]:
    """Draw once for each job, for replicates that are to be pooled. The seeds must differ."""
    rows: dict[int, Array] = {}
    for key in {job.batch_key for job in jobs}:
        alike = [job for job in jobs if job.batch_key == key]
        found = measure_batch([(job, range(1)) for job in alike])
        rows |= zip((job.seed for job in alike), found, strict=True)
    return [Replicates(rows[job.seed][:1], rows[job.seed][None, 1:], 1) for job in jobs]


def _measure_or_fail(job: Resampling, data_sets: list[Batch]) -> Array:
    """Measure the data sets together, or one by one if the linear algebra fails on any."""
    try:
        return job.measure(Batch.stack(data_sets))
    except np.linalg.LinAlgError:
        if len(data_sets) == 1:
            return np.full((1, 1 + len(job.simulator.theta)), np.inf)
        return np.concatenate([_measure_or_fail(job, [one]) for one in data_sets])

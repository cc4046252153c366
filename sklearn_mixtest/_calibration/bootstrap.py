"""The parametric bootstrap behind every test."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._data.sample import Sample
from .._families.interfaces.speed import n_features
from .._limits import check_memory
from .._parallel import run_tasks
from .._solver.runs import Settings
from .._typing import Array
from .laws import Tail, at_least, simulated_pvalue
from .simulation import Simulator
from .stopping import Rule, looks, never

BOOTSTRAP_REPLICATES = 999
# Replicates are solved together, in batches of about this many values.
_BATCH_VALUES = 700_000
_LARGEST_BATCH = 500


@dataclass(frozen=True)
class Resampling:
    """A statistic that is to be calibrated under a null fit."""

    # Gives a row per data set: its statistic, then those of its components.
    measure: Callable[[Sample], Array]
    simulator: Simulator
    statistic: float
    seed: int
    batch_key: object  # jobs with one key can be measured together
    other_cure: str = ""  # for want of memory


@dataclass(frozen=True)
class Replicates:
    """The statistic of each replicate; a failed one is infinite, so it counts against."""

    statistics: Array
    components: Array
    planned: int

    @property
    def n_failed(self) -> int:
        return int(np.isinf(self.statistics).sum())

    def tail(self, statistic: float) -> Tail:
        law = f"parametric bootstrap, {len(self.statistics)} replicates"
        return Tail(simulated_pvalue(statistic, self.statistics), law, self.statistics)


def bootstrap(
    job: Resampling, n_resamples: int, settings: Settings, rule: Rule = never
) -> Replicates:
    """Measure data sets drawn from the null fit, until there are enough or ``rule`` stops it."""
    size = batch_size(job)
    ends = [0, *looks(n_resamples)]
    tasks = [([(job, batch)],) for span in pairwise(ends) for batch in even_batches(*span, size)]
    parts: list[Array] = []
    kept = None

    def settled() -> bool:
        return kept is not None

    for part in run_tasks(
        measure_batch, tasks, settings.n_jobs, "bootstrap", settings.verbose, settled
    ):
        # Workers may have run ahead; keep what a single one would have.
        if kept is None:
            parts.append(part)
            kept = rule(np.cumsum(at_least(np.concatenate(parts)[:, 0], job.statistic)))
    table = np.concatenate(parts)[:kept]
    return Replicates(table[:, 0].copy(), table[:, 1:], n_resamples)


def batch_size(job: Resampling) -> int:
    """Return how many replicates to solve together. They may have more rows than the data."""
    problem, simulator = job.simulator.problem, job.simulator
    width, order = problem.sample.columns.shape[1], len(simulator.theta)
    if simulator.table is None:
        n_bytes = 8 * problem.size * (4 * width + n_features(problem.family) + 12 * order)
        check_memory(n_bytes, f"Test a subsample{job.other_cure}.")
    n_rows = problem.sample.columns.shape[2]
    if problem.size > 1.5 * n_rows:
        n_rows = max(n_rows, simulator.draw(np.random.default_rng(0)).n_rows)
    values = n_rows * (width + order + 2) + problem.family.n_params * order * 20
    return int(np.clip(_BATCH_VALUES // values, 1, _LARGEST_BATCH))


def even_batches(first: int, last: int, size: int) -> list[range]:
    edges = np.linspace(first, last, -(-(last - first) // size) + 1).round().astype(int)
    return [range(*span) for span in pairwise(edges.tolist())]


def measure_batch(parts: Sequence[tuple[Resampling, range]]) -> Array:
    """Return a row for each numbered replicate of jobs with one ``batch_key``."""
    samples = [
        job.simulator.draw(np.random.default_rng([job.seed, 0, index]))
        for job, indices in parts
        for index in indices
    ]
    return _measure_or_fail(parts[0][0], samples)


def _measure_or_fail(job: Resampling, samples: list[Sample]) -> Array:
    try:
        return job.measure(Sample.stack(samples))
    except np.linalg.LinAlgError:
        if len(samples) == 1:
            return np.full((1, 1 + len(job.simulator.theta)), np.inf)
        return np.concatenate([_measure_or_fail(job, [sample]) for sample in samples])

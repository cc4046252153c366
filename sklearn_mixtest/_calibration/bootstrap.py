"""The parametric bootstrap behind every test."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._data.sample import Sample, collapse
from .._limits import check_memory
from .._parallel import run_tasks
from .._solver.problem import Problem
from .._solver.runs import Settings
from .._typing import Array
from .laws import Tail, at_least, simulated_pvalue

BOOTSTRAP_REPLICATES = 999
# Replicates are solved together, in batches of about this many rows.
_BATCH_ROWS = 12_000
_LARGEST_BATCH = 50


@dataclass(frozen=True)
class Resampling:
    """A statistic that is to be calibrated under the null fit ``theta``."""

    # Gives a row per data set: its statistic, then those of its components.
    measure: Callable[[Sample], Array]
    problem: Problem
    theta: Array
    statistic: float
    seed: int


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


def simulate(problem: Problem, theta: Array, rng: np.random.Generator) -> Sample:
    """Draw a data set of the same size and design, recorded as the problem's was."""
    sample = problem.sample
    design = np.repeat(sample.columns[0], sample.weights[0].astype(np.intp), axis=1)
    labels: Array = rng.choice(len(theta), (design.shape[1],), p=np.exp(theta[:, 0]))
    columns = problem.data.recording.record(problem.family.draw(theta[:, 1:], labels, design, rng))
    return Sample.single(*collapse(columns, None), sample.floor[0])


def bootstrap(
    job: Resampling, n_resamples: int, settings: Settings, level: float | None = None
) -> Replicates:
    """Measure data sets drawn from the null fit.

    Given a ``level``, stop at the first replicate after which the full run could no longer
    reject at it (Besag and Clifford, 1991).
    """
    problem, order = job.problem, len(job.theta)
    per_row = problem.sample.columns.shape[1] + job.theta.shape[1]
    check_memory(24 * problem.size * per_row, "Use pvalue_method='asymptotic', or a subsample.")
    size = int(np.clip(_BATCH_ROWS // (problem.sample.n_rows * order), 1, _LARGEST_BATCH))
    tasks = [(job, range(i, min(i + size, n_resamples))) for i in range(0, n_resamples, size)]
    enough = np.inf if level is None else np.floor(level * n_resamples) + 1
    parts, exceedances = [], 0
    progress = "bootstrap" if settings.verbose else None
    results = run_tasks(
        _measure_batch, tasks, settings.n_jobs, progress, lambda: exceedances >= enough
    )
    for part in results:
        parts.append(part)
        exceedances += int(at_least(part[:, 0], job.statistic).sum())
    table = np.concatenate(parts)
    # Workers may have run ahead; cut where a single one would have stopped.
    table = table[: np.searchsorted(np.cumsum(at_least(table[:, 0], job.statistic)), enough) + 1]
    return Replicates(table[:, 0].copy(), table[:, 1:], n_resamples)


def _measure_batch(job: Resampling, batch: range) -> Array:
    rngs = (np.random.default_rng([job.seed, 0, index]) for index in batch)
    try:
        return job.measure(Sample.stack([simulate(job.problem, job.theta, rng) for rng in rngs]))
    except np.linalg.LinAlgError:
        if len(batch) == 1:
            return np.full((1, 1 + len(job.theta)), np.inf)
        return np.concatenate([_measure_batch(job, range(index, index + 1)) for index in batch])

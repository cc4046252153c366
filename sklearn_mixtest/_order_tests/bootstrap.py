"""The parametric bootstrap behind every test."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._estimators.problem import Problem, check_memory
from .._families.sample import Sample
from .._parallel import run_tasks
from .._typing import Array
from .laws import at_least
from .outcome import Outcome

Measure = Callable[[Sample], Outcome]

# Replicates are solved together, in batches of about this many rows.
_BATCH_ROWS = 12_000
_LARGEST_BATCH = 50


@dataclass(frozen=True)
class Replicates:
    """The statistic of each replicate; a failed one is infinite, so it counts against."""

    statistics: Array
    components: Array

    @property
    def n_failed(self) -> int:
        return int(np.isinf(self.statistics).sum())


def bootstrap(
    measure: Measure,
    problem: Problem,
    theta: Array,
    n_resamples: int,
    seed: int,
    n_jobs: int | None = 1,
    verbose: bool = False,
    settled: tuple[float, float] | None = None,
) -> Replicates:
    """Measure data sets drawn from the null fit ``theta``.

    With ``settled`` = (statistic, level), stop at the first replicate after which the
    full run could no longer reject at that level (Besag and Clifford, 1991).
    """
    per_row = problem.sample.columns.shape[1] + theta.shape[1]
    check_memory(24 * problem.size * per_row, "Use pvalue_method='asymptotic', or a subsample.")
    size = int(np.clip(_BATCH_ROWS // (problem.sample.n_rows * len(theta)), 1, _LARGEST_BATCH))
    batches = [range(i, min(i + size, n_resamples)) for i in range(0, n_resamples, size)]
    statistic, level = settled or (np.inf, np.inf)
    enough = np.floor(level * n_resamples) + 1
    parts, exceedances = [], 0
    tasks = [(measure, problem, theta, seed, batch) for batch in batches]
    progress = "bootstrap" if verbose else None
    results = run_tasks(_measure_batch, tasks, n_jobs, progress, lambda: exceedances >= enough)
    for part in results:
        parts.append(part)
        if settled:
            exceedances += int(at_least(part[:, 0], statistic).sum())
    table = np.concatenate(parts)
    if exceedances >= enough:
        # Workers may have run ahead; cut where a single one would have stopped.
        table = table[: np.searchsorted(np.cumsum(at_least(table[:, 0], statistic)), enough) + 1]
    return Replicates(table[:, 0].copy(), table[:, 1:])


def _measure_batch(
    measure: Measure, problem: Problem, theta: Array, seed: int, batch: range
) -> Array:
    """Return a row per replicate: its statistic, then those of its components."""
    samples = [problem.simulate(theta, np.random.default_rng([seed, 0, index])) for index in batch]
    table = np.full((len(batch), 1 + len(theta)), np.inf)
    try:
        outcome = measure(Sample.stack(samples))
    except np.linalg.LinAlgError:
        if len(batch) == 1:
            return table
        singles = [range(index, index + 1) for index in batch]
        return np.concatenate(
            [_measure_batch(measure, problem, theta, seed, one) for one in singles]
        )
    table[:, 0] = outcome.statistic
    if outcome.components is not None:
        table[:, 1:] = outcome.components
    table[~(outcome.converged & np.isfinite(outcome.statistic))] = np.inf
    return table

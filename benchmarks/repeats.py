"""Seeded runs that resume, and the further ones that a high level gets."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .cache import cached
from .simulation.batches import in_batches
from .simulation.report import CONFIRMING_RUNS, MOST_REJECTED

_WITNESS_RUNS = 2


def repeat(one: Callable[[int], Any], runs: range, *name: object) -> Any:
    """Return the numbers that ``one`` gives for each run. The first few are the cache's witness."""
    key = *name, np.round([one(run) for run in runs[:_WITNESS_RUNS]], 2).tolist()
    return np.concatenate(
        [
            cached((*key, batch), lambda batch=batch: list(map(one, batch)))
            for batch in in_batches(runs)
        ]
    )


def confirmed(
    percent: float, runs: range, measure: Callable[[range], float], further: int = CONFIRMING_RUNS
) -> str:
    """Word a level at 5%. One that is too high is measured again, on the runs that follow."""
    if percent <= MOST_REJECTED[5]:
        return f"{percent:.1f}"
    again = measure(range(runs.stop, runs.stop + further))
    return f"{again:.1f} ({further:,} further runs, after {percent:.1f})"

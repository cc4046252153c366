"""Seeded runs that resume from a cache on disk, and the further runs that a high level gets."""

import hashlib
import os
import pickle
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

CACHE = Path(__file__).with_name(".cache")
# By nominal level, in percent: the highest rate that simulation error explains in 1,000 runs.
MOST_REJECTED = {5: 6.5, 1: 2.0}
CONFIRMING_RUNS = 4000
# An interrupted study loses at most so many runs.
BATCH = 50
# So many runs are always made afresh. If their results change, the cached ones are outdated.
_FINGERPRINT_RUNS = 2


def cached(key: object, compute: Callable[[], Any]) -> Any:
    """Return what is stored under ``key``, which must change whenever the result would."""
    path = CACHE / hashlib.sha1(" ".join(repr(key).split()).encode()).hexdigest()
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_suffix(f".{os.getpid()}")
        part.write_bytes(pickle.dumps(compute()))
        part.replace(path)
    return pickle.loads(path.read_bytes())


def in_batches(runs: Sequence[int]) -> list[list[int]]:
    return [list(map(int, runs[first : first + BATCH])) for first in range(0, len(runs), BATCH)]


def resumed(key: tuple, runs: Sequence[int], run_batch: Callable[[list[int]], list]) -> list:
    """Return the result of each run, computing only the batches that are not in the cache."""
    batches = (cached((*key, batch), partial(run_batch, batch)) for batch in in_batches(runs))
    return [result for batch in batches for result in batch]


def repeat(one: Callable[[int], Any], runs: range, *name: object) -> Any:
    """Return the numbers that ``one`` gives for each run, as an array."""
    first = [one(run) for run in runs[:_FINGERPRINT_RUNS]]
    key = *name, np.round(np.array(first, dtype=float), 2).tolist()
    rest = resumed(key, runs[_FINGERPRINT_RUNS:], lambda batch: list(map(one, batch)))
    return np.array(first + rest)


def confirming_runs(percent: float, runs: range) -> range:
    """Return the runs that measure a level at 5% again. There are none unless it is too high."""
    return range(runs.stop, runs.stop + CONFIRMING_RUNS * (percent > MOST_REJECTED[5]))


def confirmed(percent: float, runs: range, measure: Callable[[range], float]) -> str:
    """Return a level at 5% as text, after measuring it again if it is too high."""
    if not (again := confirming_runs(percent, runs)):
        return f"{percent:.1f}"
    return f"{measure(again):.1f} ({len(again):,} runs)"

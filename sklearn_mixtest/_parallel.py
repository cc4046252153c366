"""Run tasks through joblib, in order, with optional progress."""

import time
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, takewhile
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from ._progress import with_progress

Result = TypeVar("Result")

# Below this much work, starting local worker processes costs more than it saves.
_SECONDS_WORTH_WORKERS = 1.0


def run_tasks(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    label: str = "",
    verbose: bool | None = False,
    stop: Callable[[], bool] = lambda: False,
    sizes: Sequence[int] = (),
) -> Iterator[Result]:
    """Yield ``function(*task)`` for each task; start no more once ``stop()`` is true.

    Callers cut their work into tasks without regard to ``n_jobs``, which is why
    the numbers never depend on it. Progress counts the tasks, or their ``sizes`` if given.
    """
    results = _results(function, tasks, n_jobs, stop)
    return with_progress(results, sizes or [1] * len(tasks), label, verbose)


def _results(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    stop: Callable[[], bool],
) -> Iterator[Result]:
    """Yield the results in order, and turn to workers only once the remaining work repays them."""
    pending: Iterator[tuple[Any, ...]] = takewhile(lambda _: not stop(), tasks)
    serial = n_jobs == 1 or effective_n_jobs(n_jobs) == 1
    if serial or _workers_are_local_processes():
        started = time.perf_counter()
        for done, task in enumerate(pending, start=1):
            yield function(*task)
            left = len(tasks) - done
            seconds_left = (time.perf_counter() - started) / done * left
            if not serial and left > 1 and seconds_left > _SECONDS_WORTH_WORKERS and not stop():
                break
        else:
            return
    try:
        parallel = Parallel(
            n_jobs=n_jobs, batch_size=1, pre_dispatch="1.5*n_jobs", return_as="generator"
        )
    except ValueError:
        # This backend returns nothing until all is done, so it gets the tasks in waves.
        with Parallel(n_jobs=n_jobs, batch_size=1) as parallel:
            while wave := list(islice(pending, effective_n_jobs(n_jobs))):
                yield from parallel(delayed(function)(*task) for task in wave)
    else:
        yield from parallel(delayed(function)(*task) for task in pending)


def _workers_are_local_processes() -> bool:
    """Say whether joblib's default backend applies, which is slow to start its workers."""
    with parallel_config() as config:
        backend = config["backend"]
    # Where the user has chosen none, the entry is a placeholder and not a backend.
    return not hasattr(backend, "effective_n_jobs") or type(backend).__name__ == "LokyBackend"

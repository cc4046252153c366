"""Run tasks through joblib, in order, with optional progress."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import takewhile
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend

Result = TypeVar("Result")

# Below this much work, starting local worker processes costs more than it saves.
_SECONDS_WORTH_WORKERS = 1.0


def run_tasks(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    progress: str | None = None,
    stop: Callable[[], bool] = lambda: False,
) -> Iterator[Result]:
    """Yield ``function(*task)`` for each task; start no more once ``stop()`` is true.

    Callers cut their work into tasks without regard to ``n_jobs``, which is why
    the numbers never depend on it. ``progress`` labels a progress bar.
    """
    if progress is None:
        return _results(function, tasks, n_jobs, stop, messages=False)
    try:
        from tqdm.auto import tqdm
    except ImportError:
        return _results(function, tasks, n_jobs, stop, messages=True)
    results = _results(function, tasks, n_jobs, stop, messages=False)
    return iter(tqdm(results, total=len(tasks), desc=progress, unit="batch"))


def _results(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    stop: Callable[[], bool],
    messages: bool,
) -> Iterator[Result]:
    pending: Iterable[tuple[Any, ...]] = takewhile(lambda _: not stop(), tasks)
    backend, _ = get_active_backend()
    serial = n_jobs == 1 or effective_n_jobs(n_jobs) == 1
    if not messages and (serial or type(backend).__name__ == "LokyBackend"):
        started = time.perf_counter()
        for done, task in enumerate(pending, start=1):
            yield function(*task)
            left = len(tasks) - done
            seconds_left = (time.perf_counter() - started) / done * left
            if not serial and left > 1 and seconds_left > _SECONDS_WORTH_WORKERS:
                break
        else:
            return
    streams = getattr(backend, "supports_return_generator", False)
    parallel = Parallel(
        n_jobs=n_jobs,
        verbose=10 if messages else 0,
        batch_size=1,
        return_as="generator" if streams else "list",
    )
    yield from parallel(delayed(function)(*task) for task in pending)

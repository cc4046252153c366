"""Progress and the time left, for work that is long enough to wait for."""

import sys
import time
from collections.abc import Iterator
from typing import Any, TypeVar

Item = TypeVar("Item")

# With verbose=None, short work stays silent: progress appears only after _QUIET_SECONDS, and only
# if the whole is expected to take over _LONG_SECONDS.
_QUIET_SECONDS, _LONG_SECONDS = 2.0, 10.0


def someone_is_watching() -> bool:
    """Say whether stderr is a terminal or a notebook, and not a log or a pipe."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())


def with_progress(
    items: Iterator[Item], total: int, label: str, verbose: bool | None
) -> Iterator[Item]:
    """Yield the items. ``verbose`` None shows progress only to a person, and on long work."""
    if verbose is False or (verbose is None and not someone_is_watching()):
        yield from items
        return
    started, bar = time.perf_counter(), _bar(label, total, 0, 0.0) if verbose else None
    try:
        for done, item in enumerate(items, start=1):
            elapsed = time.perf_counter() - started
            if bar is not None:
                bar.update()
            elif done < total and elapsed > max(_QUIET_SECONDS, _LONG_SECONDS * done / total):
                bar = _bar(label, total, done, elapsed)
            yield item
    finally:
        if bar is not None:
            bar.close()


def _bar(label: str, total: int, done: int, elapsed: float) -> Any:
    """Return a tqdm progress bar, or a plain substitute, that starts at ``done`` of ``total``."""
    try:
        from tqdm import tqdm
    except ImportError:
        return _Line(label, total, done, elapsed)
    return tqdm(total=total, initial=done, desc=label, unit="batch")


class _Line:
    """One line that rewrites itself, where tqdm is not installed."""

    def __init__(self, label: str, total: int, done: int, elapsed: float) -> None:
        self.label, self.total, self.done = label, total, done
        self.started = time.perf_counter() - elapsed
        if done:
            self._show()

    def update(self) -> None:
        self.done += 1
        self._show()

    def close(self) -> None:
        print(file=sys.stderr)

    def _show(self) -> None:
        left = (time.perf_counter() - self.started) * (self.total / self.done - 1)
        text = f"{self.label}: {self.done}/{self.total} batches done, up to {left:.0f} s left"
        print(f"\r{text}  ", end="", file=sys.stderr, flush=True)

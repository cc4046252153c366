"""One line of progress, for work that is long enough to wait for."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import TypeVar

Item = TypeVar("Item")

# With verbose=None, work that ends within this time stays silent.
_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_DRAWS = 0.5
# Holds the `_Line` of each thread that is showing progress.
_CURRENT = threading.local()


def someone_is_watching() -> bool:
    """Say whether stderr is a terminal or a notebook, and not a log or a pipe."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())


@contextmanager
def progress(label: str, verbose: bool | None) -> Iterator[Callable[[str], None]]:
    """Show a stage of the work after those that enclose it, and yield a function to rename it.

    ``verbose`` None shows progress only to a person, and only while long work lasts.
    """
    if verbose is False or (verbose is None and not someone_is_watching()):
        yield lambda _: None
        return
    line = _CURRENT.line = getattr(_CURRENT, "line", None) or _Line(lasting=bool(verbose))
    stage = object()

    def rename(text: str) -> None:
        line.stages = line.stages | {stage: text}
        if line.lasting:
            line.draw()

    try:
        rename(label)
        yield rename
    finally:
        line.stages = {other: text for other, text in line.stages.items() if other is not stage}
        if not line.stages:
            _CURRENT.line = None
            line.close()


def show(label: str, verbose: bool | None) -> None:
    """Show a moment of the work, if the user has asked for progress."""
    with progress(label, bool(verbose)):
        pass


def with_progress(
    items: Iterator[Item], sizes: Sequence[int], label: str, verbose: bool | None
) -> Iterator[Item]:
    """Yield the items, as a stage that adds up their sizes."""
    started, total = time.perf_counter(), sum(sizes)
    with progress(label, verbose) as rename:
        for item, done in zip(items, accumulate(sizes), strict=False):
            left = (time.perf_counter() - started) * (total / done - 1)
            rename(f"{label}: {done}/{total}, up to {left:.0f} s left")
            yield item


class _Line:
    """The time so far and the current stages. A thread redraws it, since one step can be long."""

    def __init__(self, lasting: bool) -> None:
        self.lasting = lasting  # whether it shows every change, and stays when the work ends
        self.stages: dict[object, str] = {}  # replaced and never changed, as the thread reads it
        self.stream, self.started, self.width = sys.stderr, time.perf_counter(), 0
        self.closed = threading.Event()
        self.thread = threading.Thread(target=self._keep_drawing, daemon=True)
        self.thread.start()

    def draw(self) -> None:
        text = f"[{time.perf_counter() - self.started:.0f} s] {', '.join(self.stages.values())}"
        # A line that wraps could not be overwritten.
        text = text.ljust(self.width)[: shutil.get_terminal_size().columns - 1]
        self.width = len(text)
        print(f"\r{text}", end="", file=self.stream, flush=True)

    def close(self) -> None:
        self.closed.set()
        self.thread.join()
        if self.width:
            ending = "\n" if self.lasting else f"\r{' ' * self.width}\r"
            print(ending, end="", file=self.stream, flush=True)

    def _keep_drawing(self) -> None:
        self.closed.wait(_QUIET_SECONDS)
        while not self.closed.is_set():
            self.draw()
            self.closed.wait(_SECONDS_BETWEEN_DRAWS)

import io
import sys
from itertools import count

import pytest

from sklearn_mixtest import _progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize("with_tqdm", [True, False])
@pytest.mark.parametrize(
    ("stream", "verbose", "seconds_each", "shown"),
    [
        (Terminal, None, 1.0, True),
        (Notebook, None, 1.0, True),
        (Terminal, None, 0.3, False),
        (Terminal, False, 1.0, False),
        (io.StringIO, None, 1.0, False),
        (io.StringIO, True, 0.01, True),
    ],
)
def test_progress_shows_on_long_work_to_a_person(
    stream, verbose, seconds_each, shown, with_tqdm, monkeypatch
):
    clock = count(step=seconds_each)
    monkeypatch.setattr(_progress, "time", type("Clock", (), {"perf_counter": lambda: next(clock)}))
    monkeypatch.setattr(sys, "stderr", stream())
    if not with_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm", None)
    assert list(_progress.with_progress(iter(range(20)), 20, "bootstrap", verbose)) == list(
        range(20)
    )
    assert ("20/20" in sys.stderr.getvalue()) == shown
    assert shown or not sys.stderr.getvalue()

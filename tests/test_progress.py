import io
import sys
import threading

import pytest

from sklearn_mixtest import _progress


class Stream(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def flush(self):
        self.written.set()


class Terminal(Stream):
    def isatty(self):
        return True


class Notebook(Stream):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize("stream", [Terminal, Notebook])
def test_a_long_step_shows_its_stages_while_it_runs_and_leaves_a_blank_line(stream, monkeypatch):
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0.01)
    monkeypatch.setattr(_progress, "_SECONDS_BETWEEN_DRAWS", 0.01)
    monkeypatch.setattr(sys, "stderr", stream())
    with _progress.progress("selecting", None), _progress.progress("testing 1 component", None):
        for _ in range(2):  # The first draw may have begun before the inner stage did.
            sys.stderr.written.clear()
            assert sys.stderr.written.wait(60)
    *_, last, erased, rest = sys.stderr.getvalue().split("\r")
    assert "s] selecting, testing 1 component" in sys.stderr.getvalue()
    assert (erased, rest) == (" " * len(last), "")


@pytest.mark.parametrize(
    ("stream", "verbose", "quiet_seconds", "shown"),
    [
        (Terminal, None, 600, False),
        (Terminal, False, 0, False),
        (Stream, None, 0, False),
        (Stream, True, 600, True),
    ],
)
def test_short_work_and_logs_are_silent_unless_asked(
    stream, verbose, quiet_seconds, shown, monkeypatch
):
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", quiet_seconds)
    monkeypatch.setattr(sys, "stderr", stream())
    assert list(_progress.with_progress(iter("abc"), [1, 2, 4], "bootstrap", verbose)) == list(
        "abc"
    )
    assert ("bootstrap: 3/7" in sys.stderr.getvalue()) == shown
    assert shown or not sys.stderr.getvalue()


def test_an_error_ends_the_line_and_its_thread(capsys):
    before = threading.active_count()
    with pytest.raises(KeyError), _progress.progress("first", True):
        raise KeyError
    with _progress.progress("second", True):
        pass
    assert capsys.readouterr().err.endswith("first\n\r[0 s] second\n")
    assert threading.active_count() <= before

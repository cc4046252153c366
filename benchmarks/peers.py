"""The programs that the speed benchmark runs beside ours. Each gives (seconds, result)."""

import contextlib
import io
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.mixture import GaussianMixture

CONVERGED = {"n_init": 10, "tol": 1e-8, "max_iter": 9999}
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class UnavailableError(Exception):
    """A peer or a data set is not installed."""


def timed(work: Callable[[], Any], budget: float = 3.0) -> tuple[float, Any]:
    """Return the median time of as many calls as fit the budget, at most 49, and the result."""
    seconds: list[float] = []
    while sum(seconds) < budget and len(seconds) < 49:
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def gaussian_mixture(X: Any, n_components: int, **params: Any) -> tuple[float, float]:
    X = X.reshape(len(X), -1)
    seconds, model = timed(lambda: GaussianMixture(n_components, random_state=0, **params).fit(X))
    return seconds, model.score(X) * len(X)


def by_bic(model: Callable[[int], Any], X: Any) -> tuple[float, int]:
    """Return the CPU time of fitting one to five components, and the number that BIC picks."""
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        criteria = [model(order).fit(X).bic(X) for order in range(1, 6)]
    return time.process_time() - start, 1 + int(np.argmin(criteria))


def stepmix(X: Any, kind: str) -> Callable[[int], Any]:
    """Return what makes StepMix's model of an order, at its defaults."""
    try:
        from stepmix import StepMix
    except ImportError as error:
        raise UnavailableError("StepMix is not installed") from error
    measurement = kind + "_nan" * bool(np.isnan(X).any())
    return partial(StepMix, measurement=measurement, random_state=0, progress_bar=0)


def stepmix_blrt(
    x: Any, n_replicates: int, order: int = 1, kind: str = "continuous"
) -> tuple[float, float]:
    """Return the seconds per replicate at StepMix's defaults, and its statistic."""
    X = x.reshape(len(x), -1)
    model = stepmix(X, kind)
    from stepmix.bootstrap import blrt

    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        null, larger = (model(k).fit(X) for k in (order, order + 1))
        seconds, _ = timed(
            lambda: blrt(null, larger, X, n_repetitions=n_replicates, random_state=0)
        )
    return seconds / n_replicates, 2 * len(X) * (larger.score(X) - null.score(X))


def r_numbers(package: str, table: Any, code: str) -> Any:
    """Return the value of R code, in which ``d`` is the table as a data frame."""
    if shutil.which("Rscript") is None:
        raise UnavailableError("R is not installed")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        np.savetxt(path, table, delimiter=",")
        script = f"""
            if (!suppressMessages(require({package}))) quit(status = 3)
            d <- read.csv("{path.as_posix()}", header = FALSE)
            set.seed(0)
            value <- {{ {code} }}
            cat("\\n", sprintf("%.6f", value))
        """
        Path(folder, "run.R").write_text(script)
        done = subprocess.run(
            ["Rscript", f"{folder}/run.R"],
            capture_output=True,
            text=True,
            env=os.environ | ONE_THREAD,
        )
    if done.returncode == 3:
        raise UnavailableError(f"the R package {package} is not installed")
    done.check_returncode()
    return np.array(done.stdout.splitlines()[-1].replace("NA", "nan").split(), dtype=float)


def run_r(
    package: str, table: Any, call: str, result: str, repeats: int = 3
) -> tuple[float, float]:
    """Return the median CPU time of ``fit <- call``, without R's start-up, and the best result."""
    timing = f"c(sum(system.time(fit <- {call})[1:2]), {result})"
    runs = r_numbers(
        package, table, f"sapply(1:{repeats}, function(seed) {{set.seed(seed); {timing}}})"
    )
    return float(np.median(runs[::2])), float(runs[1::2].max())

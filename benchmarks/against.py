"""Default selections beside their peers, and what options cost: python -m benchmarks.against

Each of our timings is a process of its own, on one core.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

import sklearn_mixtest as mt

from .command import print_tables, table
from .peers import ONE_THREAD, UnavailableError, by_bic, run_r, stepmix
from .tables import OPTIONS, TABLES, Work, binary_visits, profiles

ROOT = Path(__file__).parents[1]
REPLICATES = 99


def select(work: Work) -> int:
    return mt.OrderTest(work.model, random_state=0).select_order(**work.arguments)


def resample(work: Work, test: Any) -> float:
    given = {"pvalue_method": "bootstrap", "check_shape": False, "random_state": 0}
    return test(work.model, n_resamples=REPLICATES, **given).fit(**work.arguments).statistic_


def fit(X: Any) -> float:
    return round(mt.NormalMixture(3).fit(X).log_likelihood_, 2)


JOBS: dict[str, Callable[[], Callable[[], Any]]] = {
    **{name: lambda make=make: partial(select, make()) for name, make in TABLES.items()},
    **{
        f"{name}{suffix}": lambda work=works[index], test=works[2]: partial(resample, work, test)
        for name, works in OPTIONS.items()
        for index, suffix in enumerate(("", ", plain"))
    },
    "99 replicates of 200 people with six binary visits": lambda: partial(
        resample, binary_visits(), mt.BootstrapLRT
    ),
    "fit, 1,000 × 12": lambda: partial(fit, profiles(1000, 12)),
    "fit, 1,000 × 12 with 20% missing": lambda: partial(fit, profiles(1000, 12, 0.2)),
}


def measure(job: str) -> tuple[float, Any]:
    """Return the seconds and the result of a job."""
    command = [sys.executable, "-P", "-m", "benchmarks.against", "--job", job]
    done = subprocess.run(
        command,
        env=os.environ | ONE_THREAD | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        check=True,
    )
    print(job, done.stdout.decode(), end="", file=sys.stderr)
    return tuple(json.loads(done.stdout))


def shown(seconds: float, result: Any) -> str:
    return (
        f"{seconds:.3g} s ({result:.7g})"
        if isinstance(result, float)
        else f"{seconds:.3g} s ({result})"
    )


def in_r(work: Work) -> Iterator[str]:
    """Yield R's choice by bootstrap and by BIC, where it has the model."""
    calls: list[tuple[str, str] | None] = [None, None]
    if (X := complete_measurements(work)) is not None:
        kind = "V" if X.shape[1] == 1 else "VVV" if work.model.covariance_type == "full" else "EEI"
        lrt = f'mclustBootstrapLRT(d, "{kind}", maxG = 4, verbose = FALSE)'
        calls = [(lrt, "sum(fit$p.value <= 0.05) + 1"), ("Mclust(d, verbose = FALSE)", "fit$G")]
        run = partial(run_r, "mclust", X, repeats=1)
    elif work.y is not None:
        family = "poisson" if work.groups is None else "gaussian"
        groups = np.arange(len(work.y)) if work.groups is None else work.groups
        data = np.column_stack([work.y, np.unique(groups, return_inverse=True)[1], work.X])
        terms = " + ".join(f"V{3 + index}" for index in range(work.X.shape[1]))
        model = f'model = FLXMRglm(family = "{family}"), verbose = FALSE'
        step = f"stepFlexmix(V1 ~ {terms} | V2, data = d, k = 1:5, nrep = 3, {model})"
        calls[1], run = (step, 'getModel(fit, "BIC")@k'), partial(run_r, "flexmix", data, repeats=1)
    for call in calls:
        try:
            yield shown(*run(*call)) if call else ""
        except (UnavailableError, subprocess.CalledProcessError):
            yield "failed"


def complete_measurements(work: Work) -> Any:
    """Return a normal model's rows, less any that are empty; None if others have missing values."""
    if type(work.model) is not mt.NormalMixture:
        return None
    X = work.X.reshape(len(work.X), -1)
    X = X[~np.isnan(X).all(axis=1)]
    return None if np.isnan(X).any() else X


def in_python(work: Work) -> str:
    """Return the choice by BIC of GaussianMixture, or of StepMix for answers."""
    if (X := complete_measurements(work)) is not None:
        kind = work.model.covariance_type.removeprefix("tied_")
        return shown(*by_bic(partial(GaussianMixture, covariance_type=kind, random_state=0), X))
    if type(work.model) is not mt.LatentClassMixture:
        return ""
    codes = work.X.apply(lambda column: pd.factorize(column)[0]).replace(-1, np.nan).to_numpy()
    try:
        return shown(*by_bic(stepmix(codes, "categorical"), codes))
    except UnavailableError:
        return "failed"


def selections() -> str:
    rows = [
        [name, shown(*measure(name)), *in_r(make()), in_python(make())]
        for name, make in TABLES.items()
    ]
    return table(("table", "ours", "R, by bootstrap", "R, by BIC", "Python, by BIC"), rows)


def options() -> str:
    rows = []
    for name in OPTIONS:
        seconds, plain = (measure(job)[0] for job in (name, f"{name}, plain"))
        rows.append(
            [
                name,
                *(f"{1000 * each / REPLICATES:.3g}" for each in (seconds, plain)),
                f"{seconds / plain:.1f}",
            ]
        )
    return table(("option", "a replicate (ms)", "without it", "multiple"), rows)


def others() -> str:
    names = list(JOBS)[len(TABLES) + 2 * len(OPTIONS) :]
    return table(("work", "time"), ([name, shown(*measure(name))] for name in names))


def run_job(job: str) -> None:
    warnings.simplefilter("ignore")
    work, start = JOBS[job](), time.process_time()
    result = work()
    print(json.dumps([time.process_time() - start, result]))


if __name__ == "__main__":
    threadpool_limits(1)
    if sys.argv[1:2] == ["--job"]:
        run_job(sys.argv[2])
    else:
        print_tables(__doc__, selections, options, others)

"""CPU time beside an earlier commit and R: python -m benchmarks.against [commit [part ...]]

Every timing is a process of its own, on one core, and the two versions take turns.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sklearn_mixtest as mt

from .data import labelled
from .peers import ONE_THREAD, UnavailableError, run_r
from .simulation.report import table
from .tables import OPTIONS, TABLES, Work, binary_visits, box_cox_t, profiles

ROOT = Path(__file__).parents[1]
REPLICATES = 99


def select(work: Work) -> int:
    return mt.OrderTest(work.model, random_state=0).select_order(**work.arguments)


def resample(work: Work, test: Any) -> float:
    given = {"pvalue_method": "bootstrap", "check_shape": False, "random_state": 0}
    return test(work.model, n_resamples=REPLICATES, **given).fit(**work.arguments).statistic_


def screen_counts() -> str:
    """Test 100 columns of 1,000 counts with two groups, and 1,900 with one."""
    rng = np.random.default_rng(0)
    exposure, alpha = rng.lognormal(0, 0.5, 1000), rng.lognormal(-1.5, 0.8, 2000)
    means = np.outer(exposure, rng.lognormal(2, 1.5, 2000))
    means[:300, :100] *= 8
    X = rng.poisson(means * rng.gamma(1 / alpha, alpha, means.shape))
    test = mt.OrderTest(mt.NegativeBinomialMixture())
    pvalues = mt.mixture_score(X, test=test, exposure=exposure, random_state=0)[1]
    return f"{np.mean(pvalues[:100] <= 0.05):.0%} and {np.mean(pvalues[100:] <= 0.05):.1%} rejected"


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
    "selection, 90,000 × 5 in three profiles": lambda: partial(
        select, TABLES["9,000 × 5 in three profiles"]()._replace(X=profiles(90_000))
    ),
    "selection, Box-Cox t on wine": lambda: partial(select, Work(box_cox_t(), labelled("wine")[0])),
    "screening, 2,000 negative binomial columns of 1,000 rows": lambda: screen_counts,
}


def measure(package: Path, job: str) -> tuple[float, Any]:
    """Return the seconds and the result of a job, with the package that lies in this folder."""
    path = os.pathsep.join(map(str, (package, ROOT)))
    command = [sys.executable, "-P", "-m", "benchmarks.against", "--job", job]
    done = subprocess.run(
        command, env=os.environ | ONE_THREAD | {"PYTHONPATH": path}, capture_output=True, check=True
    )
    print(job, done.stdout.decode(), end="", file=sys.stderr)
    return tuple(json.loads(done.stdout))


def shown(seconds: float, result: Any) -> str:
    return (
        f"{seconds:.3g} s ({result:.7g})"
        if isinstance(result, float)
        else f"{seconds:.3g} s ({result})"
    )


def peers(work: Work) -> Iterator[str]:
    """Yield R's choice by BIC and by bootstrap, where it has the model."""
    calls = []
    if work.y is None and type(work.model) is mt.NormalMixture and not np.isnan(work.X).any():
        kind = "V" if work.X.ndim == 1 else "VVV" if work.model.covariance_type == "full" else "EEI"
        lrt = f'mclustBootstrapLRT(d, "{kind}", maxG = 4, verbose = FALSE)'
        calls = [("Mclust(d, verbose = FALSE)", "fit$G"), (lrt, "sum(fit$p.value <= 0.05) + 1")]
        run = partial(run_r, "mclust", work.X, repeats=1)
    elif work.y is not None:
        family = "poisson" if work.groups is None else "gaussian"
        groups = np.arange(len(work.y)) if work.groups is None else work.groups
        data = np.column_stack([work.y, np.unique(groups, return_inverse=True)[1], work.X])
        terms = " + ".join(f"V{3 + index}" for index in range(work.X.shape[1]))
        model = f'model = FLXMRglm(family = "{family}"), verbose = FALSE'
        step = f"stepFlexmix(V1 ~ {terms} | V2, data = d, k = 1:5, nrep = 3, {model})"
        calls, run = [(step, 'getModel(fit, "BIC")@k')], partial(run_r, "flexmix", data, repeats=1)
    for call in calls:
        try:
            yield shown(*run(*call))
        except (UnavailableError, subprocess.CalledProcessError):
            yield "failed"
    yield from [""] * (2 - len(calls))


def selections(earlier: Path) -> str:
    rows, ratios = [], []
    for name, make in TABLES.items():
        now, then = measure(ROOT, name), measure(earlier, name)
        ratios.append(then[0] / now[0])
        rows.append([name, shown(*now), shown(*then), f"{ratios[-1]:.1f}", *peers(make())])
    rows.append(["geometric mean", "", "", f"{np.exp(np.log(ratios).mean()):.1f}", "", ""])
    return table(
        ("default selection", "now", "earlier", "times as fast", "R, by BIC", "R, by bootstrap"),
        rows,
    )


def options(earlier: Path) -> str:
    rows = []
    for name in OPTIONS:
        seconds, plain = (measure(ROOT, job)[0] for job in (name, f"{name}, plain"))
        rows.append(
            [
                name,
                *(f"{1000 * each / REPLICATES:.3g}" for each in (seconds, plain)),
                f"{seconds / plain:.1f}",
            ]
        )
    return table(("option", "a replicate (ms)", "without it", "multiple"), rows)


def others(earlier: Path) -> str:
    rows = []
    for name in list(JOBS)[len(TABLES) + 2 * len(OPTIONS) :]:
        # Earlier versions take from many minutes to hours on the rest.
        then = shown(*measure(earlier, name)) if name.startswith(("99", "fit")) else ""
        rows.append([name, shown(*measure(ROOT, name)), then])
    return table(("work", "now", "earlier"), rows)


def main(commit: str = "2c40030", *wanted: str) -> None:
    if commit == "--job":
        warnings.simplefilter("ignore")
        work, start = JOBS[wanted[0]](), time.process_time()
        result = work()
        print(json.dumps([time.process_time() - start, result]))
        return
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "sklearn_mixtest"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for part in (selections, options, others):
            if not wanted or part.__name__ in wanted:
                print(part(Path(folder)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

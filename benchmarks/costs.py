"""What a default selection costs, in fits: python -m benchmarks.costs [part ...]

The unit is the CPU time that release 0.3.0 takes to fit orders 1 to 5 of the same model on the same
table. It is measured just before each selection, so that the machine's load affects both alike.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import false_discovery_control
from sklearn.base import clone

import sklearn_mixtest as mt

from .command import print_tables, table
from .peers import ONE_THREAD
from .real_tables import WITH_CLASSES, WITHOUT_CLASSES, RealTable

ROOT = Path(__file__).parents[1]
RELEASE = "ccf3653"


def three_groups(kind: str, n: int) -> RealTable:
    """Return a large sample from three groups of 50%, 30% and 20%."""
    rng = np.random.default_rng(0)
    labels = rng.choice(3, n, p=[0.5, 0.3, 0.2])
    if kind == "five normal columns":
        means = 4 * np.eye(3, 5, -1)
        return RealTable(mt.NormalMixture(), {"X": rng.normal(means[labels])})
    if kind == "20 yes-or-no items":
        probabilities = rng.uniform(0.1, 0.9, (3, 20))[labels]
        return RealTable(mt.LatentClassMixture(), {"X": rng.binomial(1, probabilities)})
    X, slopes = rng.normal(size=(n, 3)), rng.uniform(-0.3, 0.3, (3, 3))
    y = rng.poisson(np.exp(np.array([0, 1.5, 2.7])[labels] + (X * slopes[labels]).sum(axis=1)))
    return RealTable(mt.PoissonMixtureRegression(), {"X": X, "y": y})


def wide_survey() -> RealTable:
    rng = np.random.default_rng(0)
    ends = rng.dirichlet([2] * 4, (3, 100)).cumsum(axis=2)[rng.choice(3, 186)]
    return RealTable(mt.LatentClassMixture(), {"X": (rng.random((186, 100, 1)) > ends).sum(axis=2)})


def with_model(name: str, model: Any) -> RealTable:
    return REAL[name]()._replace(model=model)


REAL = WITH_CLASSES | WITHOUT_CLASSES
KINDS = "five normal columns", "20 yes-or-no items", "Poisson regressions"
_BOX_COX_T = mt.StudentMixture(power_transform="box-cox")
_WIDER = mt.NegativeBinomialMixtureRegression()
# The models to which the warnings of the default selections point.
SUGGESTED = {
    **{f"{name}, Box-Cox t": (name, _BOX_COX_T) for name in ("wine", "diabetes", "rivers")},
    **{
        f"{name}, negative binomial": (name, _WIDER)
        for name in ("absences", "biochemists", "boat_trips")
    },
    "liver, random intercept": ("liver", mt.NormalMixtureRegression(random_effects="intercept")),
}
WORK: dict[str, Callable[[], RealTable]] = {
    **REAL,
    **{name: partial(with_model, *each) for name, each in SUGGESTED.items()},
    "186 people, 100 items": wide_survey,
    **{
        f"{kind}, {n:,} rows": partial(three_groups, kind, n)
        for kind in KINDS
        for n in (10**5, 10**6)
    },
}


def fit_orders(work: RealTable) -> None:
    # A table may support fewer than five components.
    with suppress(ValueError):
        for order in range(1, 6):
            clone(work.model).set_params(n_components=order, random_state=0).fit(**work.data)


def select(work: RealTable) -> int:
    return int(
        mt.OrderSelector(mt.OrderTest(work.model, random_state=0)).fit(**work.data).n_components_
    )


def serve() -> None:
    """Answer each request on standard input with seconds, the result and the peak memory in MB."""
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        task, name = json.loads(line)
        work, start = WORK[name](), time.process_time()
        result = {"fit": fit_orders, "select": select}[task](work)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(json.dumps([time.process_time() - start, result, peak]), flush=True)


@contextmanager
def worker(commit: str | None = None) -> Iterator[Callable[[str, str], list[Any]]]:
    """Yield a function that times a task in a process with this commit, or with the checkout."""
    with tempfile.TemporaryDirectory() as folder:
        if commit:
            archive = subprocess.check_output(
                ["git", "archive", commit, "sklearn_mixtest"], cwd=ROOT
            )
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        env = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join([folder, str(ROOT)])}
        command = [sys.executable, "-P", "-m", "benchmarks.costs", "--serve"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=env, **pipes) as process:

            def ask(task: str, name: str) -> list[Any]:
                print(json.dumps([task, name]), file=process.stdin, flush=True)
                answer = json.loads(process.stdout.readline())
                print(task, name, answer, file=sys.stderr)
                return answer

            yield ask


def in_units(names: list[str]) -> str:
    rows = []
    with worker(RELEASE) as release, worker() as checkout:
        for name in names:
            unit, (seconds, order, _) = release("fit", name)[0], checkout("select", name)
            rows.append((seconds / unit, name, str(order), f"{seconds:.1f}"))
    ranked = [[*row, f"{units:.1f}"] for units, *row in sorted(rows, reverse=True)]
    return table(("table", "count", "seconds", "units"), ranked)


def real() -> str:
    return in_units(list(REAL))


def suggested() -> str:
    return in_units([*SUGGESTED, "186 people, 100 items"])


def large() -> str:
    rows = []
    for kind in KINDS:
        with worker(RELEASE) as release, worker() as checkout:
            unit = release("fit", f"{kind}, 100,000 rows")[0]
            seconds, order, _ = checkout("select", f"{kind}, 100,000 rows")
            longer, other, peak = checkout("select", f"{kind}, 1,000,000 rows")
        times = f"{seconds:.0f} s ({order})", f"{seconds / unit:.1f}", f"{longer:.0f} s ({other})"
        rows.append([kind, *times, f"{peak:,.0f}"])
    return table(
        ("three groups of", "100,000 rows", "in units", "a million rows", "peak (MB)"), rows
    )


def screening() -> str:
    """Screen 100 columns of 1,000 counts with two groups, and 1,900 with one."""
    from statsmodels.api import NegativeBinomial

    rng = np.random.default_rng(0)
    exposure, alpha = rng.lognormal(0, 0.5, 1000), rng.lognormal(-1.5, 0.8, 2000)
    means = np.outer(exposure, rng.lognormal(2, 1.5, 2000))
    means[:300, :100] *= 8
    X = rng.poisson(means * rng.gamma(1 / alpha, alpha, means.shape))
    start = time.process_time()
    for column in X.T:
        NegativeBinomial(column, np.ones(1000), exposure=exposure).fit(disp=0)
    peer, test = time.process_time() - start, mt.OrderTest(mt.NegativeBinomialMixture())
    pvalues = mt.mixture_score(X, test=test, exposure=exposure, random_state=0)[1]
    ours, found = time.process_time() - start - peer, false_discovery_control(pvalues) <= 0.05
    rates = (
        np.mean(pvalues[100:] <= 0.05),
        np.mean(pvalues[100:] <= 0.01),
        np.mean(pvalues[:100] <= 0.05),
    )
    row = f"{ours:.0f} s", f"{peer:.0f} s", *(f"{rate:.1%}" for rate in rates)
    header = "ours", "statsmodels", "level at 5%", "at 1%", "power", "true and false discoveries"
    return table(header, [[*row, f"{found[:100].sum()} and {found[100:].sum()}"]])


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        print_tables(__doc__, real, suggested, large, screening)

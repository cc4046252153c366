"""Time every family on a small and a large table: python -m benchmarks.families [part ...]

`fits` gives the time and the log-likelihood of a default fit. `replicates` gives the time of a
bootstrap test, and the mean statistic of its replicates, which falls if the search misses maxima.
To judge a change to the solver, run both before and after it.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from threadpoolctl import threadpool_limits

import sklearn_mixtest as mt

from .command import print_tables, table
from .costs import REAL
from .real_tables import RealTable, one_column

LARGE = 50_000
N_REPLICATES = 19


def real(name: str, order: int, model: Any = None) -> RealTable:
    work = REAL[name]()
    return work._replace(model=clone(model or work.model).set_params(n_components=order))


def colon() -> RealTable:
    return one_column(mt.WeibullMixture(2, cure=True), "colon", "days", event="recurred")


def simulated(model: Any, kind: str, n: int = LARGE) -> RealTable:
    """Return a sample of some kind of data from three groups of 50%, 30% and 20%."""
    rng = np.random.default_rng(0)
    group = np.arange(n) // 5
    labels = rng.choice(3, n, p=[0.5, 0.3, 0.2])
    labels = labels[group] if "visits" in kind else labels
    X = np.arange(n)[:, None] % 5 / 2 if "visits" in kind else rng.normal(size=(n, 3))
    line = (X * rng.uniform(-0.3, 0.3, (3, X.shape[1]))[labels]).sum(axis=1) + 1.4 * labels
    columns, times = rng.normal(4 * np.eye(3, 5, -1)[labels]), rng.weibull(2, n) * 4.0**labels
    data = {
        "values": {"X": rng.normal(3 * labels)},
        "columns": {"X": columns},
        "positive columns": {"X": np.exp(columns / 3)},
        "missing values": {"X": np.where(rng.random((n, 5)) < 0.1, np.nan, columns)},
        "answers": {"X": rng.binomial(1, rng.uniform(0.1, 0.9, (3, 20))[labels])},
        "counts": {"X": rng.poisson(np.exp(line)), "exposure": rng.uniform(0.8, 1.2, n)},
        "times": {"X": np.minimum(times, 20), "event": times < 20},
        "lines": {"X": X, "y": rng.normal(line, 0.5)},
        "count lines": {"X": X, "y": rng.poisson(np.exp(line))},
        "shares": {"X": X, "y": rng.binomial(20, 1 / (1 + np.exp(1 - line))), "trials": 20},
        "visits": {"X": X, "y": rng.normal(line + rng.normal(0, 0.2, n)[group]), "groups": group},
        "count visits": {"X": X, "y": rng.poisson(np.exp(line)), "groups": group},
        "covariates": {"X": rng.normal(3 * labels), "covariates": rng.normal(labels)},
    }
    return RealTable(clone(model).set_params(n_components=3), data[kind])


_BOX_COX_T = mt.StudentMixture(power_transform="box-cox")
SMALL: dict[str, Callable[[], RealTable]] = {
    "normal, slc": partial(real, "slc", 2),
    "normal, prostate_z": partial(real, "prostate_z", 2),
    "normal columns, iris": partial(real, "iris", 3),
    "normal columns, wine": partial(real, "wine", 2),
    "profiles, big_five": partial(real, "big_five", 2),
    "missing values, airquality": partial(real, "airquality", 2),
    "Student, banknote": partial(real, "banknote", 2, mt.StudentMixture()),
    "Box-Cox t, diabetes": partial(real, "diabetes", 2, _BOX_COX_T),
    "latent classes, gss82": partial(real, "gss82", 3),
    "latent classes, election": partial(real, "election", 3),
    "Poisson, earthquakes": partial(real, "earthquakes", 2),
    "binomial, saxony": partial(real, "saxony", 2),
    "exponential, aircon_failures": partial(real, "aircon_failures", 2),
    "negative binomial, earthquakes": partial(real, "earthquakes", 2, mt.NegativeBinomialMixture()),
    "Weibull with cure, colon": colon,
    "lines, aphids": partial(real, "aphids", 2),
    "growth curves, liver": partial(real, "liver", 3),
    "random effects, sleep": partial(real, "sleep", 2),
    "Poisson regression, biochemists": partial(real, "biochemists", 2),
    "negative binomial regression, boat_trips": partial(
        real, "boat_trips", 2, mt.NegativeBinomialMixtureRegression()
    ),
    "logistic groups, betablocker": partial(real, "betablocker", 3),
    "count groups, 200 people": partial(
        simulated, mt.PoissonMixtureRegression(), "count visits", 1000
    ),
}
SIMULATED = {
    "normal": (mt.NormalMixture(), "values"),
    "normal columns": (mt.NormalMixture(), "columns"),
    "missing values": (mt.NormalMixture(), "missing values"),
    "Student": (mt.StudentMixture(), "columns"),
    "Box-Cox t": (_BOX_COX_T, "positive columns"),
    "latent classes": (mt.LatentClassMixture(), "answers"),
    "Poisson": (mt.PoissonMixture(), "counts"),
    "negative binomial": (mt.NegativeBinomialMixture(), "counts"),
    "Weibull": (mt.WeibullMixture(), "times"),
    "lines": (mt.NormalMixtureRegression(), "lines"),
    "growth curves": (mt.NormalMixtureRegression(), "visits"),
    "random effects": (mt.NormalMixtureRegression(random_effects="intercept"), "visits"),
    "Poisson regression": (mt.PoissonMixtureRegression(), "count lines"),
    "negative binomial regression": (mt.NegativeBinomialMixtureRegression(), "count lines"),
    "logistic regression": (mt.BinomialMixtureRegression(), "shares"),
    "count groups": (mt.PoissonMixtureRegression(), "count visits"),
    "covariates": (mt.NormalMixture(), "covariates"),
}
WORK = SMALL | {
    f"{name}, {LARGE:,} rows": partial(simulated, *each) for name, each in SIMULATED.items()
}


def fit(work: RealTable) -> float:
    return float(clone(work.model).set_params(random_state=0).fit(**work.data).log_likelihood_)


def bootstrap(work: RealTable) -> float:
    settings = {"n_resamples": N_REPLICATES, "check_shape": False, "random_state": 0}
    test = mt.OrderTest(work.model, pvalue_method="bootstrap", **settings).fit(**work.data)
    return float(np.mean(test.null_distribution_))


def timed(task: Callable[[RealTable], float], name: str) -> tuple[float, float]:
    """Return the CPU seconds of a task on one core, and its result."""
    work = WORK[name]()
    with threadpool_limits(1):
        start = time.process_time()
        result = task(work)
        return time.process_time() - start, result


def fits() -> str:
    rows = ((name, *(f"{value:.2f}" for value in timed(fit, name))) for name in WORK)
    return table(("fit", "seconds", "log-likelihood"), rows)


def replicates() -> str:
    rows = ((name, *(f"{value:.2f}" for value in timed(bootstrap, name))) for name in SMALL)
    return table((f"test with {N_REPLICATES} replicates", "seconds", "mean statistic"), rows)


if __name__ == "__main__":
    print_tables(__doc__, fits, replicates)

"""Clusters of published tables, against their known classes: python -m benchmarks.real_clusters"""

import time
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from sklearn.datasets import load_breast_cancer, load_iris, load_wine
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

import sklearn_mixtest as mt

from .command import print_tables, table
from .peers import r_numbers
from .tables import frame

SHIPPED = {"iris": load_iris, "wine": load_wine, "breast cancer": load_breast_cancer}
# Each shared table of measurements, and its column of known classes.
SHARED = {
    "banknote": "status",
    "thyroid": "diagnosis",
    "penguins": "species",
    "heights": "sex",
    "glass": "type",
    **dict.fromkeys(("diabetes", "vehicles", "ionosphere", "coffee", "wine_assays"), "class"),
    **dict.fromkeys(("olive", "voles", "microtus", "electrodes", "turtles", "flea"), "class"),
    **dict.fromkeys(("wholesale", "bankruptcy", "ecoli", "tissues"), "class"),
}


class Score(NamedTuple):
    """How one method did on one table."""

    index: float  # the adjusted Rand index
    count: int
    seconds: float  # of CPU time


def tables() -> dict[str, tuple[Any, Any]]:
    """Return each table's measurements and classes. The peers take only complete rows."""
    found = {name: load(return_X_y=True) for name, load in SHIPPED.items()}
    for name, label in SHARED.items():
        whole = frame(name)
        X = whole.drop(columns=[label, "year"], errors="ignore").select_dtypes("number").dropna()
        found[name] = X.to_numpy(float), whole[label][X.index].to_numpy()
    return found


def bic_loop(X: Any, most: int = 9) -> Any:
    """Return the labels of the best GaussianMixture. By default it tries mclust's orders."""
    X, models = scale(X), product(range(1, most + 1), ("full", "tied", "diag", "spherical"))
    fits = (GaussianMixture(k, covariance_type=kind, random_state=0).fit(X) for k, kind in models)
    return min(fits, key=lambda fit: fit.bic(X)).predict(X)


def timed_labels(cluster: Callable[[Any], Any], X: Any) -> tuple[Any, float]:
    start = time.process_time()
    return cluster(X), time.process_time() - start


def by_mclust(X: Any) -> tuple[Any, float]:
    # Without a bound on its inner iterations, mclust takes over ten minutes on one table.
    fit = "Mclust(d, verbose = FALSE, control = emControl(itmax = c(1000, 50)))"
    code = f"c(sum(system.time(fit <- {fit})[1:2]), fit$classification)"
    seconds, *labels = r_numbers("mclust", X, code)
    return labels, seconds


def by_order(X: Any) -> Any:
    test = mt.OrderTest(mt.NormalMixture(covariance_type="auto"), random_state=0)
    return mt.OrderSelector(test).fit_predict(X)


def by_gaps(X: Any) -> Any:
    return mt.ClusterSelector(overlapping=True, random_state=0).fit_predict(X)


# Each method gives the labels of a table, and its CPU time.
METHODS: dict[str, Callable[[Any], tuple[Any, float]]] = {
    'order selection with `"auto"`': partial(timed_labels, by_order),
    "`ClusterSelector(overlapping=True)`": partial(timed_labels, by_gaps),
    "mclust": by_mclust,
    "BIC loop": partial(timed_labels, bic_loop),
}


@cache
def scores(method: str) -> dict[str, Score]:
    found = {}
    for name, (X, classes) in tables().items():
        labels, seconds = METHODS[method](X)
        found[name] = Score(adjusted_rand_score(classes, labels), len(set(labels)), seconds)
    return found


def compared(*methods: str) -> str:
    """Return a column for each method, of the count, the index in brackets, and the seconds."""
    rows = [
        [name, "{:,} × {}".format(*X.shape), str(len(set(classes)))]
        + ["{1} ({0:.2f}), {2:.2f} s".format(*scores(method)[name]) for method in methods]
        for name, (X, classes) in tables().items()
    ]
    indices, counts, seconds = np.array([list(scores(method).values()) for method in methods]).T
    known = np.array([[len(set(classes))] for _, classes in tables().values()])
    totals = {
        "mean index": [f"{each:.3f}" for each in indices.mean(axis=0)],
        "known count found": [str(each) for each in (counts == known).sum(axis=0)],
        "median time": [f"{each:.2f} s" for each in np.median(seconds, axis=0)],
        "longest time": [f"{each:.1f} s" for each in seconds.max(axis=0)],
    }
    rows += [[f"**{name}**", "", "", *cells] for name, cells in totals.items()]
    return table(("table", "size", "classes", *methods), rows)


def orders() -> str:
    return compared('order selection with `"auto"`')


def clusters() -> str:
    return compared("`ClusterSelector(overlapping=True)`")


def mclust() -> str:
    return compared("mclust")


def loop() -> str:
    return compared("BIC loop")


def together() -> str:
    return compared(*METHODS)


if __name__ == "__main__":
    print_tables(__doc__, orders, clusters, mclust, loop, together)

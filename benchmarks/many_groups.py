"""Counts of dozens of groups, beside a BIC loop: python -m benchmarks.many_groups"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

import sklearn_mixtest as mt

from .command import print_tables, table
from .real_clusters import bic_loop, timed_labels
from .repeats import resumed
from .tables import frame

ROWS_PER_GROUP, RUNS = 60, 40
# No two centres are closer than this many standard deviations.
SEPARATION = 7.0


def groups(count: int, width: int, seed: int) -> tuple[Any, Any]:
    """Return round normal groups at random places, and their labels."""
    rng, centres = np.random.default_rng([count, width, seed]), np.zeros((1, width))
    side = 2 * SEPARATION * count ** (1 / width)
    while len(centres) < count:
        new = rng.uniform(0, side, width)
        if np.linalg.norm(centres - new, axis=1).min() > SEPARATION:
            centres = np.vstack([centres, new])
    labels = rng.integers(count, size=ROWS_PER_GROUP * count)
    return centres[labels] + rng.normal(size=(len(labels), width)), labels


def copy_numbers(count: int, seed: int) -> Any:
    """Return Poisson groups. The root of a count has an sd of a half."""
    rng = np.random.default_rng([count, seed])
    rates = (2 + SEPARATION / 2 * np.arange(count)) ** 2
    return rng.poisson(rng.choice(rates, ROWS_PER_GROUP * count))


def selector(model: Any, seed: int = 0) -> Any:
    return mt.OrderSelector(mt.OrderTest(model, random_state=seed))


def _counts(kind: str, count: int, width: int, seeds: list[int]) -> list[int]:
    if kind == "Poisson":
        fits = (selector(mt.PoissonMixture(), s).fit(copy_numbers(count, s)) for s in seeds)
    else:
        fits = (selector(mt.NormalMixture(), s).fit(groups(count, width, s)[0]) for s in seeds)
    return [fit.n_components_ for fit in fits]


def counts() -> str:
    designs = [("normal", count, width) for width, count in product((2, 10), (7, 15, 50))]
    designs += [(kind, count, 1) for kind, count in product(("normal", "Poisson"), (7, 20))]
    rows = []
    for design in designs:
        found = np.array(
            resumed(("many groups", design), range(100, 100 + RUNS), partial(_counts, *design))
        )
        shares = np.bincount(1 + np.sign(found - design[1]), minlength=3)
        rows.append([*map(str, design), *map(str, shares)])
    return table(("components", "groups", "columns", "too few", "right", "too many"), rows)


def _timed(name: str, X: Any, classes: Any) -> list[str]:
    count = len(set(classes))
    methods = (
        selector(mt.NormalMixture()).fit_predict,
        selector(mt.NormalMixture(covariance_type="auto")).fit_predict,
        mt.ClusterSelector().fit_predict,
        partial(bic_loop, most=count + 5),
    )
    found = [timed_labels(method, X) for method in methods]
    cells = [
        f"{len(set(labels))} ({adjusted_rand_score(classes, labels):.2f}), {seconds:.1f} s"
        for labels, seconds in found
    ]
    return [name, str(count), *cells]


HEADER = "table", "groups", "`OrderSelector`", 'with `"auto"`', "`ClusterSelector`", "BIC loop"


def published() -> str:
    tables = {name: frame(name) for name in ("r15", "s1", "d31", "a3")}
    rows = (_timed(name, t.iloc[:, :2].to_numpy(float), t["class"]) for name, t in tables.items())
    return table(HEADER, rows)


def growth() -> str:
    designs = [*product((2,), (7, 10, 15, 25, 50, 100)), *product((10,), (7, 15, 50))]
    rows = (_timed(f"{width} columns", *groups(count, width, 100)) for width, count in designs)
    return table(HEADER, rows)


if __name__ == "__main__":
    print_tables(__doc__, counts, published, growth)

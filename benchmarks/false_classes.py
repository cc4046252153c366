"""Is structure in one population taken for classes? python -m benchmarks.false_classes [part]"""

import re
import time
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import sklearn_mixtest as mt
from sklearn_mixtest.exceptions import ShapeWarning

from .command import print_tables, table
from .data import labelled
from .peers import run_r
from .real_tables import WITH_CLASSES, WITHOUT_CLASSES
from .repeats import repeat
from .simulation.cells import first, normal
from .simulation.models import Model
from .tables import columns

RUNS = range(500_000, 500_020)
PROFILES = mt.NormalMixture(covariance_type="tied_diag")
VISITS = {"slopes": (0.3, 0.3), "regressors": "time", "group_size": 4}
# The plain model, two real classes with the structure, and two numbers of rows.
STRUCTURES = {
    "people who differ by degree, four visits each": (
        mt.NormalMixtureRegression(),
        normal((3, 8), personal=(1, 0), **VISITS),
        (200, 400),
    ),
    "the same in counts": (
        mt.PoissonMixtureRegression(),
        Model("poisson", (0, 2), personal=(0.4, 0), **VISITS),
        (200, 400),
    ),
    "four columns correlated at 0.6": (
        PROFILES,
        normal((0, 3), width=4, correlation=0.6, layout="axis"),
        (150, 600),
    ),
    "25% extra zeros": (mt.PoissonMixture(), Model("poisson", (3, 12), zeros=0.25), (200, 1000)),
    "z-scores of five-point scales near their ceiling": (
        PROFILES,
        normal((4, 2.8), (0.6, 0.6), width=4, items=4, item_noise=0.6, scored="z-score"),
        (150, 600),
    ),
}
REAL = "lsat7", "carcinoma", "values", "gss82", "orthodont", "betablocker", "big_five"


def select(model: Any, seed: int, most: int | str = 5, **data: Any) -> tuple[int, str]:
    """Return the order, and the shape check's warning if there is one."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        order = mt.OrderTest(model, random_state=seed).select_order(**data, max_components=most)
    return order, "".join(str(each.message) for each in caught if each.category is ShapeWarning)


def groups_named(warning: str) -> int:
    """Return the number of groups that a ShapeWarning proposes, or 0 if it proposes none."""
    found = re.search(r"(\d+) (group|component)s?( with|\. Run next)", warning)
    return int(found[1]) if found else 0


def outcome(estimator: Any, model: Model, run: int) -> tuple[int, int]:
    X, y, row_data = model.draw(run)
    order, warning = select(estimator, model.test_seed(run), most=3, X=X, y=y, **row_data)
    return order, groups_named(warning)


def outcomes(estimator: Any, model: Model) -> Any:
    return repeat(partial(outcome, estimator, model), RUNS, "false classes", estimator, model)


def simulated() -> str:
    rows = []
    for name, (estimator, model, sizes) in STRUCTURES.items():
        for n in sizes:
            one, two = (outcomes(estimator, first(replace(model, n=n), k)) for k in (1, 2))
            counts = (
                sum(order > 1 for order, _ in one),
                sum(order > 1 and not named for order, named in one),
                sum(1 in (order, named) for order, named in two),
            )
            rows.append([name, str(n), *(f"{count} of {len(RUNS)}" for count in counts)])
    header = "one population gives several classes", "and no warning", "two classes are called one"
    return table(("structure", "rows", *header), rows)


def real() -> str:
    rows, tables = [], WITH_CLASSES | WITHOUT_CLASSES
    for name in REAL:
        order, warning = select(tables[name]().model, 0, "auto", **tables[name]().data)
        named = re.search(r"groups: (.*?),? fits? as well", warning)
        rows.append([name, str(order), named[1] if named else "nothing"])
    return table(("table", "count", "the warning names"), rows)


def comparisons() -> str:
    rows, ratios = [], []
    tables = {name: labelled(name)[0] for name in ("iris", "diabetes", "banknote")}
    tables |= {"geyser": columns("geyser").X, "penguins": columns("penguins", slice(2, 6)).X}
    for name, X in tables.items():
        X, start = X[~np.isnan(X).any(axis=1)], time.process_time()
        mt.compare_models(X)
        ours = time.process_time() - start
        mt.compare_models(X, estimators=[mt.NormalMixture()])
        alone = time.process_time() - start - ours
        theirs = run_r("mclust", X, "Mclust(d, verbose = FALSE)", "fit$G", repeats=1)[0]
        ratios.append(ours / theirs)
        rows.append(
            [name, f"{ours:.2f} s", f"{alone:.2f} s", f"{theirs:.2f} s", f"{ratios[-1]:.2f}"]
        )
    rows.append(["geometric mean", "", "", "", f"{np.exp(np.log(ratios).mean()):.2f}"])
    return table(
        ("table", "compare_models", "without its competing models", "Mclust", "ratio"), rows
    )


if __name__ == "__main__":
    print_tables(__doc__, real, comparisons, simulated)

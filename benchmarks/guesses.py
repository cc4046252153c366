"""Guesses about how data were recorded, and what each saves: python -m benchmarks.guesses"""

import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import sklearn_mixtest as mt
from sklearn_mixtest._data.heaps import Precision
from sklearn_mixtest._mixtures.base.reading import Reading

from .command import print_tables, table
from .real_clusters import tables
from .real_tables import WITH_CLASSES, WITHOUT_CLASSES, RealTable
from .repeats import repeat

RUNS = 30


def _found_in(real: RealTable) -> set[str]:
    """Return the guesses that speak when a table is read."""
    given = dict(real.data)
    X, y, model = given.pop("X"), given.pop("y", None), real.model._unfitted(1)
    data = Reading.of(model, X, y, given).problem.data
    found = {type(warning).__name__ for warning in data.warnings}
    kinds = "grids", "heaps", "rating_scales"
    return found | {kind.replace("_", " ") for kind in kinds if getattr(data.recording, kind)}


def on_real_tables() -> str:
    real = {name: RealTable(mt.NormalMixture(), {"X": X}) for name, (X, _) in tables().items()}
    real["tissues"] = real["tissues"]._replace(model=mt.NormalMixture(covariance_type="diag"))
    real |= {name: read() for name, read in (WITH_CLASSES | WITHOUT_CLASSES).items()}
    speaks = defaultdict(list)
    for name, each in real.items():
        for guess in _found_in(each):
            speaks[guess].append(name)
    rows = ([guess, str(len(names)), ", ".join(names)] for guess, names in sorted(speaks.items()))
    return table(("guess", f"tables, of {len(real)}", "which"), rows)


def heaped(rng: Any) -> dict[str, Any]:
    x = rng.normal(70, 10, 400)
    return {"X": np.where(rng.random(400) < 0.6, 10 * (x / 10).round(), x.round())}


def rated(rng: Any) -> dict[str, Any]:
    items = rng.normal(4.0, 0.7, (400, 3, 1)) + rng.normal(0, 0.8, (400, 3, 4))
    return {"X": items.round().clip(1, 5).mean(axis=2)}


def with_value(value: float, count: int, rng: Any) -> dict[str, Any]:
    return {"X": np.r_[rng.normal(50, 10, 300), np.full(count, value)]}


def with_heap(rng: Any) -> dict[str, Any]:
    X = rng.normal(70, 7, (400, 2))
    coarse = rng.random(400) < 0.4
    return {"X": np.where(coarse[:, None], 10 * (X / 10).round(), X.round())}


def with_blanks(rng: Any) -> dict[str, Any]:
    """Return independent answers, of which a tenth of the people left about half blank."""
    blank = (rng.random((300, 1)) < 0.1) & (rng.random((300, 5)) < 0.5)
    X = np.where(blank, "n/a", rng.choice(["yes", "no"], blank.shape))
    return {"X": X, "model": mt.LatentClassMixture()}


def waits_rounded_down(rng: Any) -> dict[str, Any]:
    return {"X": np.floor(rng.exponential(2, 1000)), "model": mt.ExponentialMixture()}


# Each fault has one group, and the function to switch off, if the guess changes the null model.
FAULTS: dict[str, tuple[Callable[[Any], dict[str, Any]], dict[str, Any]]] = {
    "rounding": (
        lambda r: {"X": r.normal(0, 1, 400).round()},
        {"find_grid": None, "find_precisions": "finest"},
    ),
    "heaps": (heaped, {"find_precisions": "finest"}),
    "rating scales": (rated, {"find_scales": {}}),
    "times rounded down": (waits_rounded_down, {"with_direction": "nearest"}),
    "a large heap in two columns": (with_heap, {}),
    "a blank answer": (with_blanks, {}),
    "a column of 0 and 1": (
        lambda r: {"X": np.c_[r.normal(size=200), r.integers(2, size=200)]},
        {},
    ),
    "a point mass": (partial(with_value, 50.0, 30), {}),
    "a missing code": (partial(with_value, 999.0, 3), {}),
    "copied rows": (lambda r: {"X": r.normal(size=100).repeat(4)}, {}),
    "row numbers": (lambda r: {"X": np.c_[np.arange(200), r.normal(size=200)]}, {}),
    "survey weights": (
        lambda r: {"X": r.normal(size=100), "sample_weight": r.integers(20, 99, 100)},
        {},
    ),
    "counts passed as y": (
        lambda r: dict(
            zip("yX", (a[:30] for a in np.histogram(r.normal(size=999), 30)), strict=True)
        ),
        {},
    ),
}


def _outcome(name: str, switched_off: bool, seed: int) -> list[bool]:
    draw, stand_ins = FAULTS[name]
    data = draw(np.random.default_rng(seed))
    model = data.pop("model", mt.NormalMixture())
    test = mt.OrderTest(model, n_resamples=19, check_shape=False, random_state=seed)
    test.set_params(pvalue_method="bootstrap")
    with ExitStack() as stack:
        caught = stack.enter_context(warnings.catch_warnings(record=True))
        warnings.simplefilter("always")
        for function, result in stand_ins.items() if switched_off else ():
            stack.enter_context(_switched_off(function, result))
        test.fit(**data)
    return [test.pvalue_ <= 0.05, bool(caught)]


def _switched_off(function: str, result: Any) -> Any:
    def stand_in(values: Any, *arguments: Any) -> Any:
        if result == "finest":
            return [Precision(arguments[-1], 1.0, np.ones(len(values), dtype=bool))]
        return values if result == "nearest" else result

    return patch(f"sklearn_mixtest._data.recording.{function}", stand_in)


def _own_outcome(seed: int) -> list[bool]:
    """Test whether two components differ in the log of their own column, which is circular."""
    x = np.random.default_rng(seed).normal(50 + 30 * (np.arange(400) % 2), 10)
    model = mt.NormalMixture(2, covariance_type="tied").fit(x)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pvalue = mt.outcome_test(model, x, outcome=np.log(x)).pvalue
    return [pvalue <= 0.05, bool(caught)]


def in_simulation() -> str:
    def counts(name: str, switched_off: bool) -> Any:
        one = partial(_outcome, name, switched_off)
        return repeat(one, range(RUNS), "guess", name, switched_off).sum(axis=0)

    rows = []
    for name, (_, stand_ins) in FAULTS.items():
        split, warned = counts(name, False)
        without = counts(name, True)[0] if stand_ins else split
        rows.append([name, str(without), str(split), "" if stand_ins else str(warned)])
    split, warned = map(str, repeat(_own_outcome, range(RUNS), "own outcome").sum(axis=0))
    rows.append(["an outcome that repeats a column", split, split, warned])
    return table(
        (f"one group with, of {RUNS}", "split without the guess", "with it", "warned"), rows
    )


if __name__ == "__main__":
    print_tables(__doc__, on_real_tables, in_simulation)

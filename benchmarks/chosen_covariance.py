"""Level and power with a chosen covariance: python -m benchmarks.chosen_covariance"""

from functools import partial
from typing import Any

import numpy as np

import sklearn_mixtest as mt

from .command import print_tables, table
from .real_clusters import timed_labels
from .repeats import repeat

SIZES = (40, 4), (40, 20), (60, 60), (150, 10), (200, 60), (500, 4), (500, 30)


def one_group(n: int, width: int, seed: int) -> Any:
    """Return normal rows whose correlations, by turns, come from factors, a chain, or neither."""
    rng = np.random.default_rng([n, width, seed])
    if seed % 3 == 0:
        return rng.normal(size=(n, 3)) @ rng.normal(size=(3, width)) + rng.normal(size=(n, width))
    chain = np.linalg.cholesky(0.8 ** np.abs(np.subtract.outer(*[np.arange(width)] * 2))).T
    root = chain if seed % 3 == 1 else rng.normal(size=(width, width))
    return rng.normal(size=(n, width)) @ root


def is_split(n: int, width: int, shift: float, seed: int) -> bool:
    """Test one group, after half of its rows are moved by ``shift`` sds in every column."""
    X = one_group(n, width, seed)
    X[::2] += shift * X.std(axis=0) * np.random.default_rng(seed).choice([-1, 1], width)
    model = mt.NormalMixture(covariance_type="auto")
    test = mt.OrderTest(model, n_resamples=19, check_shape=False, random_state=seed)
    return bool(test.fit(X).pvalue_ <= 0.05)


def levels() -> str:
    def percent(size: tuple[int, int], shift: float, runs: int) -> str:
        split = repeat(partial(is_split, *size, shift), range(runs), "chosen", size, shift)
        return f"{100 * split.mean():.1f}"

    rows = (
        ["{} × {}".format(*size), percent(size, 0, 200), percent(size, 1.5, 20)] for size in SIZES
    )
    return table(("rows × columns", "one group, % split", "two groups, % split"), rows)


def wide() -> str:
    """Time a fit and a count of four groups, which share five factors."""
    rows = []
    for n, width in (200, 384), (500, 1000), (500, 2000):
        rng, classes = np.random.default_rng(width), np.arange(n) % 4
        X = rng.normal(size=(n, 5)) @ rng.normal(0, 0.4, (5, width)) + rng.normal(size=(n, width))
        X += rng.normal(0, 0.4, (4, width))[classes]
        model = mt.NormalMixture(4, covariance_type="auto")
        methods = model, mt.OrderSelector(mt.OrderTest(model, random_state=0)), mt.ClusterSelector()
        found = (timed_labels(method.fit_predict, X) for method in methods)
        rows.append([f"{n} × {width:,}", *(f"{len(set(y))}, {time:.1f} s" for y, time in found)])
    return table(("size", "fit of four", "`OrderSelector`", "`ClusterSelector`"), rows)


if __name__ == "__main__":
    print_tables(__doc__, levels, wide)

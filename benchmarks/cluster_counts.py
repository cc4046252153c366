"""ClusterSelector's level, power, real tables and time: python -m benchmarks.cluster_counts"""

import time
import tracemalloc
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import ortho_group
from sklearn.cluster import HDBSCAN
from sklearn.datasets import load_digits, make_moons
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import scale

import sklearn_mixtest as mt

from .command import print_tables, table
from .data import labelled
from .peers import run_r
from .repeats import confirmed, repeat
from .tables import frame

# The method's constants were chosen on runs below 1,000.
RUNS = range(100_000, 100_040)


def curved(rng: Any, size: tuple[int, int]) -> Any:
    X = rng.normal(size=size)
    X[:, -1] = X[:, 0] ** 2 + 0.5 * rng.normal(size=len(X))
    return X


def with_outliers(rng: Any, size: tuple[int, int]) -> Any:
    return rng.normal(size=size) * np.where(np.arange(size[0]) < 5, 20, 1)[:, None]


def five_point(rng: Any, size: tuple[int, int]) -> Any:
    traits = rng.normal(4, 0.5, (size[0], 1)) + rng.normal(0, 0.4, size)
    return np.round(traits + rng.normal(0, 0.7, (4, *size))).clip(1, 5).mean(axis=0)


# Those that make several groups have a standard deviation of 1.
SHAPES: dict[str, Callable[[Any, tuple[int, int]], Any]] = {
    "normal": lambda rng, size: rng.normal(size=size),
    "t with 3 df": lambda rng, size: rng.standard_t(3, size) / np.sqrt(3),
    "lognormal": lambda rng, size: rng.lognormal(0, 0.7, size) / 1.016,
    "uniform": lambda rng, size: rng.random(size),
    "exponential": lambda rng, size: rng.exponential(size=size),
    "curved": curved,
    "normal, rounded to 1 sd": lambda rng, size: rng.normal(size=size).round(),
    "five-point scales near their ceiling": five_point,
    "normal, with five outliers": with_outliers,
}


def groups(rng: Any, shape: str, sizes: list[int], width: int, apart: float, layout: str) -> Any:
    """Return groups in a "row" along one column, the same "turned", or on a square "grid"."""
    labels, side = np.repeat(np.arange(len(sizes)), sizes), int(np.ceil(np.sqrt(len(sizes))))
    places = np.divmod(labels, side) if layout == "grid" else (labels,)
    centres = apart * np.transpose(places) @ np.eye(len(places), width)
    turn = ortho_group.rvs(width, random_state=rng) if layout == "turned" else np.eye(width)
    return SHAPES[shape](rng, (len(labels), width)) + centres @ turn


def several(shape: str, sizes: list[int], width: int, apart: float, layout: str) -> tuple[Any, int]:
    design = {"shape": shape, "sizes": sizes, "width": width, "apart": apart, "layout": layout}
    return partial(groups, **design), len(sizes)


SEVERAL = {
    "two normal groups 4 sd apart, 200 × 2": several("normal", [100] * 2, 2, 4, "row"),
    "the same, 200 × 8": several("normal", [100] * 2, 8, 4, "row"),
    "two half moons, 600 rows": (
        lambda rng: make_moons(600, noise=0.08, random_state=rng.integers(2**31))[0],
        2,
    ),
    **{
        f"{count} {name} groups in {where}{', one of 30 rows' * small}": several(
            shape, [300] * (count - 1) + [30 if small else 300], 4, 5, layout
        )
        for name, shape in (("lognormal", "lognormal"), ("t", "t with 3 df"))
        for count, layout, where in (
            (3, "turned", "a slanted row"),
            (6, "row", "a row"),
            (10, "grid", "a grid"),
        )
        for small in (False, True)
    },
}


def counts(name: str, draw: Callable[[Any], Any], runs: range) -> Any:
    def count(run: int) -> tuple[int, float]:
        X = draw(np.random.default_rng([zlib.crc32(name.encode()), run]))
        selector = mt.ClusterSelector().fit(X)
        return selector.n_clusters_, selector.estimator_.log_likelihood_

    return repeat(count, runs, name)[:, 0].astype(int)


def percent_split(name: str, n: int, width: int, runs: range) -> float:
    draw = partial(SHAPES[name], size=(n, width))
    return 100 * np.mean(counts(f"{name} {n} {width}", draw, runs) > 1)


def level() -> str:
    rows = []
    for name in SHAPES:
        rows.append([name])
        for n, runs, further in ((100, RUNS, 4000), (1000, RUNS[:10], 400)):
            for width in (1, 2, 8, 20):
                measure = partial(percent_split, name, n, width)
                rows[-1].append(confirmed(measure(runs), runs, measure, further))
    sizes = (f"{n} × {d}" for n in ("100", "1,000") for d in (1, 2, 8, 20))
    return table(["one group", *sizes], rows)


def large() -> str:
    rows = []
    for name, shape in list(SHAPES.items())[:6]:
        draws = (partial(shape, size=(100_000, width)) for width in (1, 2, 8, 20))
        rows.append([name, *(str(counts(name, draw, RUNS[:1])[0]) for draw in draws)])
    return table(["one group of 100,000 rows", "1 column", "2", "8", "20"], rows)


def power() -> str:
    rows = []
    for name, (draw, truth) in SEVERAL.items():
        found = counts(name, draw, RUNS if truth == 2 else RUNS[:10])
        rows.append(
            [name, *(str(each.sum()) for each in (found < truth, found == truth, found > truth))]
        )
    return table(("groups", "too few", "right", "too many"), rows)


def real_tables() -> dict[str, tuple[Any, Any]]:
    penguins, digits = frame("penguins").dropna(subset="body_mass_g"), load_digits()
    return {
        "penguins": (penguins.iloc[:, 2:6].to_numpy(), penguins.species),
        **{name: labelled(name) for name in ("wine", "iris", "thyroid", "diabetes", "banknote")},
        "crosses": (frame("crosses").to_numpy(float), None),
        "gvhd": (frame("gvhd").to_numpy(float), None),
        "digits, ten principal components": (
            PCA(10, svd_solver="full").fit_transform(digits.data),
            digits.target,
        ),
    }


def real() -> str:
    rows = []
    for name, (X, known) in real_tables().items():
        found = [mt.ClusterSelector().fit_predict(X), HDBSCAN(copy=True).fit_predict(scale(X))]
        fits = [
            mt.NormalMixture(k, n_init=3, tol=1e-5, random_state=0).fit(X) for k in range(1, 11)
        ]
        found += [
            min(fits, key=lambda fit, c=c: getattr(fit, c)(X)).predict(X) for c in ("bic", "icl")
        ]
        rows.append([name, "" if known is None else str(len(set(known)))])
        for labels in found:
            index = "" if known is None else f" ({adjusted_rand_score(known, labels):.2f})"
            rows[-1].append(f"{len(set(labels) - {-1})}{index}")
    return table(("table", "classes", "`ClusterSelector`", "`HDBSCAN`", "BIC", "ICL"), rows)


def speed() -> str:
    rows = []
    for n, width in ((1000, 5), (10_000, 10), (100_000, 10)):
        X = groups(np.random.default_rng(0), "lognormal", [n // 4] * 4, width, 5, "grid")
        start = time.process_time()
        found = mt.ClusterSelector().fit(X).n_clusters_
        seconds = time.process_time() - start
        tracemalloc.start()
        mt.ClusterSelector().fit(X)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        peer = run_r("mclust", X, "Mclust(d, verbose = FALSE)", "fit$G", 1) if n == 1000 else None
        theirs = f"{peer[0]:.2g} s ({peer[1]:g})" if peer else ""
        rows.append(
            [f"{n:,} × {width}", f"{seconds:.2g} s ({found})", f"{peak / 1e6:.0f} MB", theirs]
        )
    return table(("four lognormal groups", "CPU time (clusters)", "peak memory", "`Mclust`"), rows)


if __name__ == "__main__":
    print_tables(__doc__, power, level, real, speed, large)

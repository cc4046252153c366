"""ClusterSelector's level, power, real tables and time: python -m benchmarks.cluster_counts"""

import time
import zlib
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import ortho_group
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.datasets import load_breast_cancer, make_moons, make_s_curve
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.preprocessing import scale

import sklearn_mixtest as mt

from .command import print_tables, table
from .data import labelled
from .peers import r_numbers
from .repeats import cached, repeat
from .tables import frame

# The method's constants were chosen on runs below 1,000.
RUNS = range(100_000, 100_200)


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


def arc(rng: Any, n: int, angle: float, noise: float) -> Any:
    turn = rng.uniform(0, angle, n)
    return np.c_[np.cos(turn), np.sin(turn)] + rng.normal(0, noise, (n, 2))


def on_background(rng: Any, size: tuple[int, int]) -> Any:
    scattered = rng.random((size[0], 1)) < 0.3
    return np.where(scattered, rng.uniform(-8, 8, size), rng.normal(size=size))


def s_curve(rng: Any) -> Any:
    return make_s_curve(600, noise=0.08, random_state=rng.integers(2**31))[0][:, [0, 2]]


# Single groups that are flat or curved, and the number of samples of each.
HARD: dict[str, tuple[Callable[[Any], Any], int]] = {
    "uniform, 100 × 8": (lambda rng: rng.random((100, 8)), 100),
    "normal, with 30% uniform background, 300 × 2": (partial(on_background, size=(300, 2)), 100),
    "thin half circle, 600 × 2": (partial(arc, n=600, angle=np.pi, noise=0.08), 20),
    "thick half circle, 2,000 × 2": (partial(arc, n=2000, angle=np.pi, noise=0.25), 10),
    "ring, 600 × 2": (partial(arc, n=600, angle=2 * np.pi, noise=0.08), 20),
    "S-curve, 600 × 2": (s_curve, 20),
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


def level() -> str:
    rows = []
    for name, shape in SHAPES.items():
        cells = [
            counts(f"{name} {n} {width}", partial(shape, size=(n, width)), runs) > 1
            for n, runs in ((100, RUNS[:15]), (1000, RUNS[:2]))
            for width in (1, 2, 8, 20)
        ]
        rows.append([name, *(str(cell.sum()) for cell in cells), f"{np.hstack(cells).mean():.1%}"])
    sizes = (f"{n} × {d}" for n in ("100", "1,000") for d in (1, 2, 8, 20))
    return table(["one group", *sizes, "all 68"], rows)


def hard() -> str:
    rows = [
        [name, f"{np.sum(counts(name, draw, RUNS[:size]) > 1)} of {size}"]
        for name, (draw, size) in HARD.items()
    ]
    return table(("one group", "split"), rows)


def power() -> str:
    rows = []
    for name, (draw, truth) in SEVERAL.items():
        found = counts(name, draw, RUNS[: 40 if truth == 2 else 10 if "30" in name else 2])
        rows.append(
            [name, *(str(each.sum()) for each in (found < truth, found == truth, found > truth))]
        )
    return table(("groups", "too few", "right", "too many"), rows)


def borders() -> str:
    def indices(n: int, run: int) -> list[float]:
        rng = np.random.default_rng([n, run])
        known = rng.integers(3, size=n)
        X = rng.normal(size=(n, 4)) + 4 / np.sqrt(2) * np.eye(4)[known]
        ours, true = mt.ClusterSelector().fit(X), mt.NormalMixture(3, tol=1e-5).fit(X)
        return [ours.n_clusters_, *(adjusted_rand_score(known, m.predict(X)) for m in (ours, true))]

    rows = []
    for n, size in ((500, 10), (2000, 8), (8000, 2), (100_000, 1)):
        found, ours, true = repeat(partial(indices, n), RUNS[:size], "borders", n).T
        means = f"{ours.mean():.3f}", f"{true.mean():.3f}", f"{(true - ours).max():.3f}"
        rows.append([f"{n:,}", f"{np.sum(found == 3)} of {size}", *means])
    header = (
        "rows",
        "three clusters",
        "`ClusterSelector`",
        "`NormalMixture(3)`",
        "largest shortfall",
    )
    return table(header, rows)


def real_tables() -> dict[str, tuple[Any, Any]]:
    penguins = frame("penguins").dropna(subset="body_mass_g")
    vehicles, glass = frame("vehicles"), frame("glass")
    return {
        "penguins": (penguins.iloc[:, 2:6].to_numpy(), penguins.species),
        **{name: labelled(name) for name in ("wine", "iris", "thyroid", "banknote")},
        "crosses": (frame("crosses").to_numpy(float), None),
        "gvhd": (frame("gvhd").to_numpy(float), None),
        "vehicles": (vehicles.iloc[:, :-1].to_numpy(float), vehicles.iloc[:, -1]),
        # The tables from here on had no part in the method's design.
        "diabetes": labelled("diabetes"),
        "geyser": (frame("geyser").to_numpy(float), None),
        "glass": (glass.iloc[:, :-1].to_numpy(float), glass.iloc[:, -1]),
        "breast cancer": load_breast_cancer(return_X_y=True),
    }


def by_silhouette(X: Any, seed: int) -> Any:
    fits = (KMeans(k, random_state=seed).fit_predict(X) for k in range(2, 11))
    return max(fits, key=partial(silhouette_score, X, sample_size=1000, random_state=seed))


def tally(found: list[int]) -> str:
    """Return the counts that occurred, the commonest first, and how often unless all agree."""
    common = Counter(found).most_common()
    return ", ".join(f"{k}" + f" ×{times}" * (len(common) > 1) for k, times in common)


def outcome(known: Any, labellings: list[Any]) -> str:
    text = tally([len(set(labels) - {-1}) for labels in labellings])
    if known is None:
        return text
    return f"{text} ({np.mean([adjusted_rand_score(known, each) for each in labellings]):.2f})"


def real() -> str:
    rows = []
    for name, (X, known) in real_tables().items():
        rng = np.random.default_rng([zlib.crc32(name.encode()), RUNS[0]])
        kept = (rng.permutation(len(X))[round(0.02 * len(X)) :] for _ in range(10))
        fewer = [mt.ClusterSelector().fit(X[each]).n_clusters_ for each in kept]
        ours = mt.ClusterSelector().fit(X)
        close = ", close" * ("is close" in ours.summary())
        classes = "" if known is None else str(len(set(known)))
        rows.append([name, classes, outcome(known, [ours.labels_]) + close, tally(fewer)])
    return table(("table", "classes", "every seed", "ten removals"), rows)


def peers() -> str:
    merged = "clustCombiOptim(clustCombi(Mclust(d, verbose = FALSE)))$cluster.combi"
    rows = []
    for name, (X, known) in real_tables().items():
        found = (
            [HDBSCAN(copy=True).fit_predict(scale(X))],
            [by_silhouette(scale(X), seed) for seed in range(10)],
        )
        rows.append([name, *(outcome(known, labellings) for labellings in found)])
        theirs = partial(cached, (name, merged), partial(r_numbers, "mclust", X, merged))
        rows[-1].append(outcome(known, [theirs()]) if len(X) <= 500 else "")
    return table(("table", "`HDBSCAN`", "k-means", "mclust, merged"), rows)


def speed() -> str:
    rows = []
    for n, width in ((1000, 5), (10_000, 10), (100_000, 10)):
        X = groups(np.random.default_rng(0), "lognormal", [n // 4] * 4, width, 5, "grid")
        start = time.process_time()
        found = mt.ClusterSelector().fit(X).n_clusters_
        rows.append([f"{n:,} × {width}", f"{time.process_time() - start:.2g} s", str(found)])
    return table(("four lognormal groups", "CPU time", "clusters"), rows)


if __name__ == "__main__":
    print_tables(__doc__, level, hard, power, borders, real, peers, speed)

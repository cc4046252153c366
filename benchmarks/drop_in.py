"""Time NormalMixture beside GaussianMixture, on one core: python -m benchmarks.drop_in [part ...]

The groups are normal and well separated. `one_start` and `default` give our time as a multiple of
scikit-learn's, and `growth` the time and memory at ten times the rows.
"""

import time
import tracemalloc
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

from sklearn_mixtest import NormalMixture

from .command import print_tables, table

# Rows, columns and components.
SHAPES = (250, 30, 3), (5000, 10, 8), (3000, 384, 8), (20_000, 2, 25), (20_000, 50, 10)
TYPES = "full", "tied", "diag", "spherical"
ONE_START = {"n_init": 1, "tol": 1e-3}


def groups(n_rows: int, width: int, count: int, seed: int = 0) -> tuple[Any, Any]:
    """Return rows and labels from unit normal groups whose centres are at least 8 apart."""
    rng = np.random.default_rng(seed)
    centres, reach = np.empty((0, width)), 8 * count ** (1 / width) / np.sqrt(width)
    while len(centres) < count:
        centre = rng.uniform(-reach, reach, width) * 1.5
        if (np.linalg.norm(centres - centre, axis=1) > 8).all():
            centres = np.vstack([centres, centre])
    labels = rng.integers(count, size=n_rows)
    return rng.normal(centres[labels]), labels


def seconds(model: Any, X: Any) -> float:
    """Return the least CPU time of as many fits as take half a second."""
    times: list[float] = []
    with threadpool_limits(1):
        while sum(times) < 0.5:
            start = time.process_time()
            model.fit(X)
            times.append(time.process_time() - start)
    return min(times)


def _beside(ours: dict[str, Any], theirs: dict[str, Any]) -> str:
    rows = []
    for n_rows, width, count in SHAPES:
        X, labels = groups(n_rows, width, count)
        cells = []
        for kind in TYPES:
            if width > 200 and kind in ("full", "tied"):
                cells.append("")
                continue
            common = {"n_components": count, "covariance_type": kind, "random_state": 0}
            models = NormalMixture(**common, **ours), GaussianMixture(**common, **theirs)
            own, peer = (seconds(model, X) for model in models)
            rand = " / ".join(f"{adjusted_rand_score(labels, m.predict(X)):.2f}" for m in models)
            cells.append(f"{own / peer:.1f} × {peer:.2g} s ({rand})")
        rows.append([f"{n_rows:,} × {width}, {count}", *cells])
    return table(("rows × columns, components", *TYPES), rows)


def one_start() -> str:
    return _beside(ONE_START, {})


def default() -> str:
    return _beside({}, {"n_init": 10})


def growth() -> str:
    rows = []
    for n_rows, width, count in SHAPES:
        model = NormalMixture(count, covariance_type="diag" if width > 200 else "full")
        small, large = (groups(n, width, count)[0] for n in (n_rows, 10 * n_rows))
        times = [seconds(model, X) for X in (small, large)]
        tracemalloc.start()
        model.fit(large)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        cells = f"{times[1]:.2g}", f"{times[1] / times[0]:.1f}", f"{peak / 1e6:.0f}"
        rows.append([f"{len(large):,} × {width}, {count}", *cells, f"{large.nbytes / 1e6:.1f}"])
    header = "seconds", "multiple of the time on a tenth", "peak (MB)", "the data (MB)"
    return table(("rows × columns, components", *header), rows)


if __name__ == "__main__":
    print_tables(__doc__, one_start, default, growth)

import os
import sys

# Tests run side by side, and their matrices are too small to gain from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")

DATA = Path(__file__).parents[2] / "shared" / "data"


def locate(name):
    path = DATA / f"{name}.csv"
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"published data not found: {path}")
    return path


def read(name):
    return np.loadtxt(locate(name), delimiter=",", skiprows=1)


@pytest.fixture
def published():
    """Return a function from a data set's name to the arguments of ``fit``."""

    def arguments(name):
        table = read(name)
        if name in ("crabs", "saxony"):
            return {"X": table[:, 0], "sample_weight": table[:, 1]}
        if name == "aphids":
            return {"X": table[:, :1], "y": table[:, 1]}
        if name == "growth":
            start, end, investment, population = table.T
            X = np.log(np.column_stack([start, investment / 100, population / 100 + 0.05]))
            return {"X": X, "y": np.log(end / start)}
        if name == "betablocker":
            return dict(zip(("groups", "X", "y", "trials"), table.T, strict=True))
        return {"X": table[:, 1] if name == "earthquakes" else table * (10 if name == "slc" else 1)}

    return arguments


@pytest.fixture
def frame():
    """Return a function from a data set's name to its table."""
    return lambda name: pd.read_csv(locate(name))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")

"""The published data sets, read in place."""

from pathlib import Path
from typing import Any

import numpy as np
from sklearn.datasets import load_iris, load_wine

from .peers import UnavailableError

DATA = Path(__file__).parents[2] / "shared" / "data"


def locate(name: str) -> Path:
    if not (DATA / f"{name}.csv").exists():
        raise UnavailableError(f"{name}.csv is not in {DATA}")
    return DATA / f"{name}.csv"


def read(name: str, dtype: type = float) -> Any:
    return np.genfromtxt(locate(name), dtype, delimiter=",", skip_header=1)


def labelled(name: str) -> tuple[Any, Any]:
    """Return the measurements and the known classes."""
    if name in ("iris", "wine"):
        return {"iris": load_iris, "wine": load_wine}[name](return_X_y=True)
    return read(name)[:, 1:], read(name, str)[:, 0]

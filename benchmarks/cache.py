"""Results kept on disk, so that long studies resume."""

import hashlib
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

CACHE = Path(__file__).with_name(".cache")


def cached(key: object, compute: Callable[[], Any]) -> Any:
    """Return what is stored under ``key``, which must change whenever the result would."""
    path = CACHE / hashlib.sha1(" ".join(repr(key).split()).encode()).hexdigest()
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_suffix(f".{os.getpid()}")
        part.write_bytes(pickle.dumps(compute()))
        part.replace(path)
    return pickle.loads(path.read_bytes())

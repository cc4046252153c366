"""Results kept on disk, under the source that produced them, so that long studies resume."""

import hashlib
import os
import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import sklearn_mixtest

CACHE = Path(__file__).with_name(".cache")
SOURCES = [Path(sklearn_mixtest.__file__).parent, Path(__file__).parent]


@cache
def fingerprint() -> str:
    """Return a digest of the package and the benchmarks. Any edit leaves old results behind."""
    digest = hashlib.sha1()
    for folder in SOURCES:
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:10]


def cached(key: object, compute: Callable[[], Any]) -> Any:
    path = CACHE / fingerprint() / hashlib.sha1(" ".join(repr(key).split()).encode()).hexdigest()
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_suffix(f".{os.getpid()}")
        part.write_bytes(pickle.dumps(compute()))
        part.replace(path)
    return pickle.loads(path.read_bytes())

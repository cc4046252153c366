"""Censored times: the level and power of the test, the warnings, and fits beside other programs."""

import os
import subprocess
import sys
import time
import warnings
import zlib
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

import sklearn_mixtest as mt
from sklearn_mixtest.exceptions import ShapeWarning, ShortFollowUpWarning

from .command import print_tables, table
from .data import locate
from .repeats import confirmed, repeat
from .simulation.batches import FIRST_RUN, default_pvalues, run_all
from .tables import frame


@dataclass(frozen=True)
class Study:
    """Weibull components with equal weights, and how their times are censored and recorded."""

    scales: tuple[float, ...]
    shape: float = 1.5
    n: int = 200
    censored: float = 0.0  # the expected share, with the cured
    fixed_date: bool = False  # or else the censoring times are uniform from 0
    cured: float = 0.0
    rounding: str | None = None  # NumPy's function that makes whole days

    def lives(self, n: int, rng: Any) -> Any:
        lives = rng.weibull(self.shape, n) * rng.choice(self.scales, n)
        return np.where(rng.random(n) < self.cured, np.inf, lives)

    def spread(self, n: int, rng: Any) -> Any:
        return np.ones(n) if self.fixed_date else rng.random(n)

    @cached_property
    def end(self) -> float:
        """The longest follow-up, which gives the share of censored times."""
        rng = np.random.default_rng(0)
        ratios = self.lives(200_000, rng) / self.spread(200_000, rng)
        return float(np.quantile(ratios, 1 - self.censored)) if self.censored else np.inf

    def test_seed(self, run: int) -> int:
        return (zlib.crc32(repr(self).encode()) << 24) + run + 1

    def draw(self, run: int) -> tuple[Any, None, dict[str, Any]]:
        rng = np.random.default_rng([zlib.crc32(repr(self).encode()), run])
        lives, ends = self.lives(self.n, rng), self.end * self.spread(self.n, rng)
        times = np.minimum(lives, ends)
        times = getattr(np, self.rounding)(times) if self.rounding else times
        return times, None, {"event": lives <= ends}


def rejected(model: Any, study: Any, runs: range) -> float:
    """Return the percentage of samples in which the default test rejects at 5%."""
    return 100 * float(np.mean(default_pvalues(run_all(mt.OrderTest(model), study, runs)) <= 0.05))

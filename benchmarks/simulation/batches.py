"""Seeded batches of runs, kept on disk so that an interrupted study resumes.

A batch goes through the same steps as ``test.fit``, with its data sets solved side
by side; a test in ``tests/`` holds the two to the same numbers. Delete the cache
folder after any change to a statistic.
"""

import hashlib
import pickle
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone

from sklearn_mixtest._estimators.validation import OrderLimitError
from sklearn_mixtest._order_tests.batch import measure_together
from sklearn_mixtest._order_tests.laws import simulated_pvalue
from sklearn_mixtest.exceptions import CalibrationWarning

from .models import Model

CACHE = Path(__file__).parents[1] / ".cache"
BATCH = 50
# A simulated p-value holds its level with any number of draws, and costs little power.
LIMIT_DRAWS = 399


def cached(key: object, compute: Callable[[], Any]) -> Any:
    path = CACHE / hashlib.sha1(" ".join(repr(key).split()).encode()).hexdigest()
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        path.with_suffix(".part").write_bytes(pickle.dumps(compute()))
        path.with_suffix(".part").replace(path)
    return pickle.loads(path.read_bytes())


def in_batches(runs: Sequence[int]) -> list[list[int]]:
    return [list(map(int, runs[first : first + BATCH])) for first in range(0, len(runs), BATCH)]


@dataclass
class Result:
    """One run. A test that refuses its data, or fails, keeps these defaults."""

    statistic: float = np.nan
    limit_pvalue: float = np.nan
    replicate: float = np.nan  # one bootstrap statistic, where the default wants it
    warned: bool = False
    theta: Any = None


def run_batch(test: Any, model: Model, runs: list[int], replicates: bool = True) -> list[Result]:
    """Test one sample for each run."""
    warnings.simplefilter("ignore")
    test = clone(test).set_params(random_state=0, n_resamples=LIMIT_DRAWS, n_jobs=1)
    estimator, settings = test._null_estimator()
    problems = {}
    for run in runs:
        X, y, row_data = model.draw(run)
        try:
            problem = estimator._prepare(X, y, None, row_data)
            procedure = test._procedure(problem)
            problems[run] = problem
        except OrderLimitError:
            continue
    results = {run: Result() for run in runs}
    if not problems:
        return list(results.values())

    def observe() -> list[tuple[Any, Any, float]]:
        measured = measure_together(procedure, list(problems.values()), settings)
        rows = []
        for (run, problem), (theta, outcome) in zip(problems.items(), measured, strict=True):
            pvalue = np.nan
            if not procedure._missing_limit(problem) and np.isfinite(outcome.statistic[0]):
                pvalue = procedure._limit_pvalue(problem, theta, outcome, run)[0]
            rows.append((theta, replace(outcome, alternative=None), pvalue))
        return rows

    key = procedure, model, runs
    drawn = {}
    for run, (theta, outcome, pvalue) in zip(problems, cached(key, observe), strict=True):
        if not outcome.converged[0]:
            continue
        problem = problems[run]
        method = procedure._choose_method(problem, theta)
        doubts = procedure._doubts_about(problem, theta)
        warned = any(isinstance(doubt, CalibrationWarning) for doubt in doubts)
        results[run] = Result(outcome.statistic[0], pvalue, np.nan, warned, theta)
        if method == "bootstrap" and replicates:
            rng = np.random.default_rng([*model.seed(run), 1])
            drawn[run] = replace(problem, sample=problem.simulate(theta, rng))

    def resample() -> list[float]:
        measured = measure_together(procedure, list(drawn.values()), settings)
        return [outcome.statistic[0] if outcome.converged[0] else np.inf for _, outcome in measured]

    if drawn:
        for run, statistic in zip(drawn, cached((key, list(drawn)), resample), strict=True):
            results[run].replicate = statistic
    return list(results.values())


def default_pvalues(results: Sequence[Result]) -> Any:
    """Return each run's p-value; those that bootstrap pool their replicates (warp speed)."""
    pool = np.array([result.replicate for result in results if not np.isnan(result.replicate)])
    return np.array(
        [
            result.limit_pvalue
            if np.isnan(result.replicate)
            else simulated_pvalue(result.statistic, pool)
            for result in results
        ]
    )

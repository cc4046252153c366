"""Measure many separate data sets in one pass of the solver."""

import pickle
from collections import defaultdict
from collections.abc import Sequence

from .._estimators.problem import Problem
from .._families.sample import Sample
from .._solver.runs import Settings
from .._typing import Array
from .base import OrderTest
from .outcome import Outcome


def measure_together(
    procedure: OrderTest, problems: Sequence[Problem], settings: Settings
) -> list[tuple[Array, Outcome]]:
    """Return the null fit's theta and the outcome of each problem."""
    batches: dict[object, list[int]] = defaultdict(list)
    for index, problem in enumerate(problems):
        # Equal families can share a batch, unless a user's function needs each one's units.
        alone = getattr(procedure, "score_function", None) is not None
        batches[index if alone else pickle.dumps(problem.family)].append(index)
    results = {}
    for indices in batches.values():
        sample = Sample.stack([problems[index].sample for index in indices])
        null, outcome = procedure._evaluate(problems[indices[0]], settings, sample)
        for position, index in enumerate(indices):
            results[index] = null.best.theta[position], outcome.take(slice(position, position + 1))
    return [results[index] for index in range(len(problems))]

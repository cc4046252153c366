"""Whether rounding is too coarse for an asymptotic distribution. The bootstrap allows for it."""

import numpy as np

from .._families.interfaces.testing import AsymptoticTheory
from .._solver.problem import Problem
from .._typing import Array

# Heaps are sharper than any component, so they matter as a grid this much coarser would.
_HEAP_FACTOR = 6


def rounding_matters(problem: Problem, theta: Array) -> bool:
    """Say whether the bias from rounding exceeds about one standard error in any component."""
    recording, columns = problem.data.recording, problem.batch.columns
    # Waiting times rounded down to zero attract a narrow exponential component.
    if columns[0, 0].min() <= recording.least_value:
        return True
    steps = [grid.typical_step for grid in recording.grids.values()]
    steps += [_HEAP_FACTOR * grid.typical_step for grid, _ in recording.heaps.get(0, ()) if grid]
    if not steps:
        return False
    bias = problem.family.via(AsymptoticTheory).rounding_bias(
        theta[None, :, 1:], columns, max(steps)
    )
    return bool((np.sqrt(problem.size * np.exp(theta[:, 0])) * bias > 1).any())

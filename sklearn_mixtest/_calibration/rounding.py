"""Whether rounding is coarse enough to upset a limit law. The bootstrap allows for it."""

import numpy as np

from .._solver.problem import Problem
from .._typing import Array


def rounding_matters(problem: Problem, theta: Array) -> bool:
    recording, columns = problem.data.recording, problem.sample.columns
    # Waits rounded down to zero attract a narrow exponential component.
    if columns[0, 0].min() <= recording.least_value:
        return True
    if not recording.grids:
        return False
    step = recording.grids[0].typical_step
    bias = problem.family.rounding_bias(theta[None, :, 1:], columns, step)
    return bool((np.sqrt(problem.size * np.exp(theta[:, 0])) * bias > 1).any())

"""The free EM steps that follow a restricted maximum, in both EM tests."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..._solver.em import expect, maximize
from ..._solver.runs import Objective, Runs
from ..._typing import Array

# K, as Chen, Li and Fu (2012, section 3) recommend. K = 1 is the restricted maximum itself.
N_STEPS = 3


def free_steps(
    objective: Objective, runs: Runs, log_weights: Callable[[Array], Array] | None = None
) -> Iterator[Runs]:
    """Yield the runs at K = 1, 2, 3, with their unpenalised log-likelihoods as values.

    ``log_weights`` turns counts into the next log weights, where those have a penalty.
    The steps are plain EM and few on purpose: the asymptotic distributions depend on it.
    """
    # The steps keep the penalties and the floors on the variances, but not the regions.
    floor = np.repeat(runs.constraints.floor[:, :1], runs.n_components, axis=1)
    lower, upper = objective.family.bounds(floor)
    theta, constraints = runs.theta, replace(runs.constraints, lower=lower, upper=upper)
    for step in range(1, N_STEPS + 1):
        expectation = expect(objective, theta, runs.dataset)
        yield replace(runs, theta=theta, value=expectation.log_likelihood)
        if step < N_STEPS:
            theta = maximize(objective, theta, expectation.statistics, constraints)
            if log_weights is not None:
                theta[..., 0] = log_weights(expectation.statistics[..., 0])

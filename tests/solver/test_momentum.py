"""The accelerated EM that needs no derivatives."""

import numpy as np
import pytest
from scipy.stats import norm

from sklearn_mixtest import NormalMixture
from sklearn_mixtest._solver.fit import fit_mixture
from sklearn_mixtest._solver.momentum import Momentum
from sklearn_mixtest._solver.runs import Objective, Settings


def test_a_run_that_went_back_to_plain_steps_does_not_crawl_for_ever():
    x = norm.ppf((np.arange(200) + 0.5) / 200) + np.array([[0], [2]])
    problem = NormalMixture(2)._prepare(x.ravel(), None, None, {})
    best = fit_mixture(problem.family, problem.batch, 2, Settings()).best
    start = best.theta + np.array([[0.5, 0.3, 0.3], [-1, 0.3, -0.3]])  # along the flat ridge
    state = Momentum(
        Objective(problem.family, problem.batch), start, best.dataset, best.constraints
    )
    state.plain[:], state.pace[:] = True, 0.1
    for _ in range(250):
        state.advance(slice(None), best.dataset, best.constraints)
    assert state.value == pytest.approx(best.value, abs=1e-4)

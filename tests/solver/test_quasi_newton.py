"""Quasi-Newton steps, against the textbook update and against plain EM."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_mixtest import NormalMixture
from sklearn_mixtest._solver import quasi_newton
from sklearn_mixtest._solver.em import em_step, expect, penalty
from sklearn_mixtest._solver.fit import fit_mixture
from sklearn_mixtest._solver.runs import Settings


def test_the_direction_is_that_of_the_dense_bfgs_update(rng):
    hessian, first = (a @ a.T + np.eye(6) for a in rng.normal(size=(2, 6, 6)))
    moves, gradient, inverse = rng.normal(size=(4, 6)), rng.normal(size=6), first
    moves[1] = 0
    for move in moves[[0, 2, 3]]:
        change = hessian @ move
        away = np.eye(6) - np.outer(move, change) / (move @ change)
        inverse = away @ inverse @ away.T + np.outer(move, move) / (move @ change)
    past = np.stack([moves, moves @ hessian, moves @ hessian @ first])[:, None]
    here = quasi_newton._Point(None, None, gradient[None], (first @ gradient)[None])
    assert_allclose(quasi_newton._direction(here, past)[0], inverse @ gradient)


@pytest.mark.parametrize("seed", range(3))
def test_a_ridge_is_followed_to_its_end_in_half_the_passes_that_em_needs(seed, monkeypatch):
    X = np.random.default_rng(seed).normal(size=(1500, 2))
    X[:700] += 0.7
    problem = NormalMixture(2, covariance_type="tied")._prepare(X, None, None, {})
    best = fit_mixture(problem.family, problem.batch, 2, Settings()).best
    objective, own = problem.objective, (best.dataset, best.constraints)
    start = best.theta.copy()
    start[..., 1:3] *= 0.6

    def value(theta):
        return expect(objective, theta, own[0]).log_likelihood + penalty(objective, theta, own[1])

    passes, evaluate = [], quasi_newton._evaluate
    monkeypatch.setattr(quasi_newton, "_evaluate", lambda *a: passes.append(1) or evaluate(*a))
    followed = quasi_newton.follow_ridges(objective, start, *own, np.array([1e-6]))
    for _ in range(2 * len(passes)):
        start = em_step(objective, start, *own)
    assert value(followed) == pytest.approx(best.value, abs=1e-4)
    assert value(start) < value(followed) - 1e-4

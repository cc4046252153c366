"""Replicates have the distribution of the fit that they are drawn from."""

import numpy as np
from numpy.testing import assert_allclose

from sklearn_mixtest import NormalMixtureRegression
from sklearn_mixtest._calibration.simulation import Simulator
from sklearn_mixtest._mixtures.base.refit import Refit


def test_replicates_have_the_covariance_of_their_random_effects(rng):
    person, visit = np.divmod(np.arange(3 * 300), 3)
    y = rng.normal(rng.normal(0, 2, 300)[person] + rng.normal(1, 1, 300)[person] * visit)
    model = NormalMixtureRegression(random_effects=[0]).fit(visit, y, groups=person)
    problem, run, _ = Refit.of(model, visit, y, None, {"groups": person})
    simulator, design = Simulator(problem, run.theta[0]), np.c_[np.ones(3), range(3)]
    by_visit = np.argsort(problem.data.block("regressors").reshape(300, 3), axis=1)
    drawn = [simulator.draw(rng).columns[0, 0].reshape(300, 3) for _ in range(40)]
    drawn = np.vstack([np.take_along_axis(each, by_visit, axis=1) for each in drawn])
    expected = design @ model.random_covariance_ @ design.T + model.variances_ * np.eye(3)
    assert_allclose(np.cov(drawn.T) * y.var(), expected, rtol=0.08)

"""Replicates of rating scales have the shape that the ends of the scale give."""

import numpy as np
import pytest
from scipy.stats import skew
from sklearn.datasets import load_iris

from sklearn_mixtest import NormalMixture, OrderSelector, OrderTest, StudentMixture
from sklearn_mixtest._calibration.simulation import Simulator
from sklearn_mixtest._data.rating_scales import find_scale_ends
from sklearn_mixtest._solver.fit import fit_mixture
from sklearn_mixtest._solver.runs import Settings


def scales(rng, means, n=300, top=5):
    traits = rng.choice(means, (n, 1)) + rng.normal(0, 0.6, (n, 3))
    return np.clip(np.round(traits + rng.normal(0, 0.7, (4, n, 3))), 1, top).mean(axis=0)


def ends_of(X):
    return find_scale_ends(X.T, np.ones(len(X)))


def replicate_of(X, order, rng):
    problem = NormalMixture(order)._prepare(X, None, None, {})
    theta = fit_mixture(problem.family, problem.sample, order, Settings()).best.theta[0]
    drawn = Simulator(problem, theta).draw(rng)
    rows = np.repeat(drawn.columns[0], drawn.weights[0].astype(int), axis=1)
    return problem.data.units.restore(rows).T


def test_scales_are_recognised_with_their_ends(rng):
    X = scales(rng, [4])
    assert (ends_of(X), ends_of(X - 1)) == ((1, 5), (0, 4))
    assert ends_of(scales(rng, [2, 6], top=7)) == (1, 7)
    assert ends_of(np.where(rng.random(X.shape) < 0.2, np.nan, X)) == (1, 5)


def test_other_columns_are_not_taken_for_scales(rng):
    X, iris = scales(rng, [4]), load_iris().data
    others = [X[:, :1], X.round(), 10 * X, X - 3, rng.normal(4, 0.6, (300, 3)).clip(1, 5), iris]
    others += [iris[:, [i, j]] for i in range(4) for j in range(i)]
    assert [ends_of(columns) for columns in others] == [None] * len(others)


@pytest.mark.parametrize("means", [[4.1], [1.9], [1.8, 4.2]])
def test_a_replicate_has_the_moments_and_skew_of_the_data(means, rng):
    X = scales(rng, means, n=20_000)
    drawn = replicate_of(X, len(means), rng)
    if len(means) > 1:
        X, drawn = (rows[rows.mean(axis=1) > 3] for rows in (X, drawn))
    assert np.abs(skew(X)).min() > 0.35
    assert drawn.mean(axis=0) == pytest.approx(X.mean(axis=0), abs=0.03)
    assert drawn.std(axis=0) == pytest.approx(X.std(axis=0), abs=0.03)
    assert skew(drawn) == pytest.approx(skew(X), abs=0.12)


def test_symmetric_data_near_an_end_get_no_skew(rng):
    X = np.round(4 * rng.uniform(-0.6, 0.6, (4, 20_000, 3)).sum(axis=0).clip(-1.4, 1.4) + 14.4) / 4
    assert ends_of(X) == (1, 5)
    assert skew(replicate_of(X, 1, rng)) == pytest.approx(skew(X), abs=0.15)


@pytest.mark.parametrize("estimator", [NormalMixture, StudentMixture])
def test_a_ceiling_is_no_group_but_a_group_is_found(estimator, rng):
    test = OrderTest(estimator(covariance_type="tied_diag"), n_resamples=39, random_state=0)
    X = scales(rng, [4], n=1000)
    assert test.fit(X).pvalue_ > 0.05
    assert "ends of a scale from 1 to 5" in test.summary()
    assert "ends of a scale from 1 to 5" in OrderSelector(test).fit(X).summary()
    assert test.set_params(check_shape=False).fit(10 * X).pvalue_ <= 0.05
    assert test.fit(scales(rng, [3, 4.3])).pvalue_ <= 0.05

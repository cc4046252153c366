"""Replicates of rating scales have the shape that the ends of the scale give."""

import numpy as np
import pytest
from scipy.stats import kurtosis, skew
from sklearn.datasets import load_iris

from sklearn_mixtest import NormalMixture, OrderSelector, OrderTest, StudentMixture
from sklearn_mixtest._calibration.floor_and_ceiling import floor_and_ceiling_warnings
from sklearn_mixtest._calibration.simulation import Simulator
from sklearn_mixtest._solver.fit import fit_mixture
from sklearn_mixtest._solver.runs import Settings


def scales(rng, means, n=300, top=5):
    traits = rng.choice(means, (n, 1)) + rng.normal(0, 0.6, (n, 3))
    return np.clip(np.round(traits + rng.normal(0, 0.7, (4, n, 3))), 1, top).mean(axis=0)


def ends_of(X, sd=0.6):
    data = NormalMixture()._prepare(X, None, None, {}).data
    ends = {
        i: scale.ends(sd / data.units.scale[i]) * data.units.scale[i] + data.units.centre[i]
        for i, scale in data.recording.rating_scales.items()
    }
    return {i: tuple(each.round(6)) for i, each in ends.items()}


def replicate_of(X, order, rng):
    problem = NormalMixture(order)._prepare(X, None, None, {})
    theta = fit_mixture(problem.family, problem.batch, order, Settings()).best.theta[0]
    drawn = Simulator(problem, theta).draw(rng)
    rows = np.repeat(drawn.columns[0], drawn.weights[0].astype(int), axis=1)
    return problem.data.units.restore(rows).T


def test_scales_are_recognised_in_any_units_column_by_column(rng):
    X = scales(rng, [4])
    assert [top for _, top in ends_of(X).values()] == [5] * 3
    assert [top for _, top in ends_of(X * [4, 10, 1] - [0, 0, 3]).values()] == [20, 50, 2]
    assert ends_of(scales(rng, [1.5, 6.5], top=7)) == dict.fromkeys(range(3), (1, 7))
    assert list(ends_of(np.where(rng.random(X.shape) < 0.1, np.nan, X))) == [0, 1, 2]
    assert list(ends_of(np.column_stack([rng.normal(size=len(X)), scales(rng, [4.3])[:, 0]]))) == [
        1
    ]


def test_scales_that_reach_no_end_still_have_short_tails(rng):
    X = np.clip(np.round(rng.normal(3, 0.5, (4000, 4)) + rng.normal(0, 0.8, (8, 4000, 4))), 1, 5)
    X = X.mean(axis=0)
    assert np.mean((X == 1) | (X == 5)) < 0.001
    assert np.array(list(ends_of(X).values())) == pytest.approx(np.tile([1, 5], (4, 1)), abs=0.4)
    assert kurtosis(X).mean() < -0.15
    assert kurtosis(replicate_of(10 * X, 1, rng)).mean() == pytest.approx(
        kurtosis(X).mean(), abs=0.1
    )


def test_an_end_with_a_group_near_it_is_found_without_a_pile_of_values(rng):
    X = rng.choice([2.0, 3.7], (300, 1)) + rng.normal(0, 0.6, (300, 3))
    X = np.clip(np.round(X + rng.normal(size=(8, 300, 3))), 1, 5).mean(axis=0)
    assert (X == 5).sum(axis=0).max() < 3
    assert np.array(list(ends_of(X).values())) == pytest.approx(np.tile([1, 5], (3, 1)), abs=0.2)


def test_a_rejection_warns_within_a_margin_that_grows_with_the_ceiling_effect(rng):
    draws = rng.exponential(size=199)
    narrow = np.quantile(draws, 0.95) + 2
    assert not floor_and_ceiling_warnings(narrow, draws, 0.05)
    assert floor_and_ceiling_warnings(20 + narrow, 20 + draws, 0.05)
    assert not floor_and_ceiling_warnings(40 + narrow, 20 + draws, 0.05)


def test_other_columns_are_not_taken_for_scales(rng):
    X, iris = scales(rng, [4]), load_iris().data
    others = [X[:, :1], X.round(), rng.normal(4, 0.6, (300, 3)).clip(1, 5), iris]
    others += [iris[:, [i, j]] for i in range(4) for j in range(i)]
    assert [ends_of(columns) for columns in others] == [{}] * len(others)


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
    assert len(ends_of(X)) == 3
    assert skew(replicate_of(X, 1, rng)) == pytest.approx(skew(X), abs=0.15)


@pytest.mark.parametrize("estimator", [NormalMixture, StudentMixture])
def test_a_ceiling_is_no_group_but_a_group_is_found(estimator, rng):
    test = OrderTest(estimator(covariance_type="tied_diag"), n_resamples=39, random_state=0)
    X = scales(rng, [4], n=1000)
    assert test.fit(X).pvalue_ > 0.05
    assert "ends of a rating scale in 3 columns" in test.summary()
    assert "ends of a rating scale in 3 columns" in OrderSelector(test).fit(X).summary()
    assert test.pvalue_ == test.fit((X - X.mean(axis=0)) / X.std(axis=0)).pvalue_
    test.set_params(check_shape=False)
    assert test.fit(scales(rng, [3, 4.3])).pvalue_ <= 0.05

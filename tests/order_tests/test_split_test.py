import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.datasets import load_iris

from sklearn_mixtest import BootstrapLRT, NormalMixture, OrderTest, PoissonMixture, SplitTest
from sklearn_mixtest._order_tests.split_test.statistic import split_gains
from sklearn_mixtest._solver.fit import fit_mixture
from sklearn_mixtest._solver.runs import Settings
from sklearn_mixtest.exceptions import CalibrationWarning

TYPES = ["full", "tied", "diag", "spherical"]
QUICK = {"n_resamples": 39, "random_state": 0}


def gains(model, X):
    problem = model._prepare(X, None, None, {})
    null = fit_mixture(problem.family, problem.batch, model.n_components, Settings()).best
    examined = np.ones((1, model.n_components), dtype=bool)
    return split_gains(problem.family, problem.batch, null, examined, Settings())[0]


def test_the_location_gain_against_a_general_optimiser(rng):
    X = rng.normal(np.repeat([[0, 0], [3, 1]], [90, 60], axis=0))

    def loss(p):
        share, root = expit(p[0]), np.array([[p[5], 0], [p[6], p[7]]])
        first, second = (
            stats.multivariate_normal.pdf(X, m, root @ root.T) for m in (p[1:3], p[3:5])
        )
        return -np.log(share * first + (1 - share) * second).sum() - np.log(4 * share * (1 - share))

    null = stats.multivariate_normal.logpdf(X, X.mean(axis=0), np.cov(X.T, ddof=0)).sum()
    location, free = gains(NormalMixture(), X)[0]
    assert location == pytest.approx(
        -2 * (minimize(loss, [0, 0, 0, 3, 1, 1, 0, 1]).fun + null), abs=0.05
    )
    assert free > location


def test_a_tied_gain_is_that_of_the_whole_tied_model(rng):
    X = rng.normal(np.repeat([[0, 0], [3, 1], [-6, 8]], 80, axis=0))
    two, three = (NormalMixture(k, covariance_type="tied").fit(X).log_likelihood_ for k in (2, 3))
    found = gains(NormalMixture(2, covariance_type="tied"), X)
    assert found.max() == pytest.approx(2 * (three - two), abs=0.7)


@pytest.mark.parametrize(("n", "width"), [(200, 19), (100, 8)])
def test_two_groups_in_many_columns_are_found(n, width, rng):
    X = rng.normal(size=(n, width)) + 2 * rng.choice(2, n)[:, None]
    for test_class in (OrderTest, BootstrapLRT):
        test = test_class(NormalMixture(), n_resamples=19, check_shape=False, random_state=0)
        assert test.fit(X).pvalue_ == 0.05


def test_iris_has_three_groups():
    assert (
        OrderTest(NormalMixture(), check_shape=False, random_state=0).select_order(load_iris().data)
        == 3
    )


@pytest.mark.parametrize("covariance_type", TYPES)
def test_every_type_points_to_the_component_that_hides_two(covariance_type, rng):
    X = rng.normal(np.repeat([[0, 0, 0], [15, 0, 0], [15, 3, 3]], 70, axis=0))
    test = SplitTest(NormalMixture(2, covariance_type=covariance_type), **QUICK).fit(X)
    assert (test.pvalue_, test.n_failed_, test.component_statistics_.argmax()) == (0.025, 0, 1)
    assert test.statistic_ == test.component_statistics_.max()
    assert_allclose(test.alternative_estimator_.weights_, 1 / 3, atol=0.05)


@pytest.mark.parametrize("covariance_type", TYPES[:3])
@pytest.mark.parametrize("order", [1, 2])
def test_units_and_row_order_change_no_statistic(covariance_type, order, rng):
    X = rng.normal(np.repeat([0, 5 * (order - 1)], 75)[:, None], size=(150, 4))
    test = SplitTest(NormalMixture(order, covariance_type=covariance_type), n_resamples=1)
    moved = rng.permutation(X) * [1e4, -1, 1e-3, 7] + [0, 1e5, 3, -2]
    assert test.fit(moved).statistic_ == pytest.approx(test.fit(X).statistic_, abs=1e-4)


def test_the_scale_is_about_minus_the_log_of_a_tail_probability(rng):
    test = SplitTest(NormalMixture(), n_resamples=199, random_state=0).fit(
        rng.normal(size=(120, 4))
    )
    assert 0.6 < np.median(test.null_distribution_) < 2  # the larger of two exponentials: 1.2


def test_too_few_rows_warn_and_other_models_are_refused(rng):
    with pytest.warns(CalibrationWarning, match="covariance_type='auto'"):
        SplitTest(NormalMixture(), **QUICK).fit(rng.normal(size=(25, 20)))
    for model, X in [
        (NormalMixture(), rng.normal(size=50)),
        (PoissonMixture(), rng.poisson(3, (50, 2))),
    ]:
        with pytest.raises(ValueError, match="BootstrapLRT"):
            SplitTest(model).fit(X)


def test_components_that_are_split_one_at_a_time_give_the_same_statistics(monkeypatch):
    X = np.random.default_rng(0).normal(size=(300, 2)) + 6 * (np.arange(300) % 3 > 0)[:, None]
    test = SplitTest(NormalMixture(2), n_resamples=1, check_shape=False, random_state=0)
    together = test.fit(X).component_statistics_
    monkeypatch.setattr("sklearn_mixtest._order_tests.split_test.statistic._MOST_BATCHED_ROWS", 0)
    assert test.fit(X).component_statistics_ == pytest.approx(together, abs=1e-3)

"""Pilot replicates settle only a statistic that is far out. Counted ones get the whole search."""

import pytest
from cases import case
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_mixtest import LatentClassMixture, OrderSelector, OrderTest
from sklearn_mixtest._calibration.stopping import may_be_far


def test_a_large_statistic_that_is_not_far_out_has_the_replicates_of_its_test_alone(rng):
    X = rng.integers(2, size=(100, 16))
    test = OrderTest(LatentClassMixture(), check_shape=False, random_state=0)
    (step,) = OrderSelector(test, max_components=1, alpha=0.005).fit(X).tests_
    assert may_be_far(0.005, step.statistic_, 2.0)
    alone = clone(step).set_params(n_resamples=9).fit(X)
    assert_allclose(step.null_distribution_[:9], alone.null_distribution_)


@pytest.mark.parametrize("name", ["normal", "full 2", "lines", "overdispersed"])
def test_a_selection_reports_the_fits_and_statistics_of_its_tests_alone(name):
    model, data = case(name)
    test = OrderTest(model, check_shape=False, random_state=0)
    for step in OrderSelector(test, max_components=3).fit(**data).tests_:
        alone = clone(step).set_params(n_resamples=1).fit(**data)
        assert step.statistic_ == alone.statistic_
        assert step.estimator_.log_likelihood_ == alone.estimator_.log_likelihood_


def test_workers_change_no_number_of_a_default_selection():
    model, data = case("diag 2", seed=3)
    selector = OrderSelector(OrderTest(model, check_shape=False, random_state=0), alpha=0.2)
    alone = [step.null_distribution_ for step in selector.fit(**data).tests_]
    with parallel_config(backend="threading"):
        shared = selector.set_params(test__n_jobs=2).fit(**data).tests_
    for step, draws in zip(shared, alone, strict=True):
        assert_array_equal(step.null_distribution_, draws)

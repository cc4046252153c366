"""Counts of more groups than are tested one by one."""

import numpy as np
import pytest

import sklearn_mixtest as mt
from benchmarks.many_groups import copy_numbers, groups
from sklearn_mixtest._selection import forward
from sklearn_mixtest.exceptions import OrderLimitWarning


def selector(model, **settings):
    return mt.OrderSelector(mt.OrderTest(model, random_state=0), **settings)


@pytest.mark.parametrize(("count", "width"), [(15, 1), (15, 2), (30, 10)])
def test_separate_groups_are_counted_by_a_test_and_hopeless_orders_are_skipped(count, width):
    found = selector(mt.NormalMixture()).fit(groups(count, width, 0)[0])
    assert (found.n_components_, found.selected_by_) == (count, "test")
    assert found.results_["order"].tolist() == [1, count]
    assert found.results_["pvalue"][-1] > 0.05
    assert max(map(len, found.summary().splitlines())) <= 100


def test_twenty_poisson_groups():
    assert selector(mt.PoissonMixture()).fit(copy_numbers(20, 0)).n_components_ == 20


def test_an_integer_limit_tests_every_order():
    found = selector(mt.NormalMixture(), max_components=8).fit(groups(7, 2, 1)[0])
    assert found.results_["order"].tolist() == list(range(1, 8))


def test_a_skewed_column_is_not_cut_into_many_groups(rng):
    test = mt.OrderTest(mt.NormalMixture(), check_shape=False, random_state=0)
    assert mt.OrderSelector(test).fit(rng.lognormal(size=2000)).results_["order"].max() < 8


def test_a_regression_does_not_go_on_unasked_past_the_orders_that_are_grown(rng, monkeypatch):
    monkeypatch.setattr(forward, "MOST_GROWN_ORDER", 6)
    x = rng.normal(size=240)
    y = rng.normal(x + 10 * (np.arange(240) % 8))
    model = mt.NormalMixtureRegression(equal_variance=True)
    test = mt.OrderTest(model, n_resamples=19, check_shape=False, random_state=0)
    with pytest.warns(OrderLimitWarning, match="there may be more"):
        found = mt.OrderSelector(test, min_components=6).fit(x, y)
    assert found.results_["order"].tolist() == [6]


def test_a_fit_of_a_hundred_groups_finds_each():
    X, labels = groups(100, 2, 0)
    found = mt.NormalMixture(100, covariance_type="tied").fit(X).predict(X)
    assert len({np.bincount(found[labels == j]).argmax() for j in range(100)}) == 100


def test_the_published_round_groups(frame):
    X = frame("r15").iloc[:, :2]
    assert selector(mt.NormalMixture()).fit(X).n_components_ == 15
    clusters = mt.ClusterSelector().fit(X)
    assert clusters.n_clusters_ == 15
    assert max(map(len, clusters.summary().splitlines())) <= 100


@pytest.mark.parametrize(
    ("estimator", "limit"),
    [
        (mt.NormalMixture(1001), "1,000"),
        (selector(mt.NormalMixture(), max_components=201), "200"),
        (mt.ClusterSelector(max_components=201), "200"),
    ],
)
def test_a_request_past_a_limit_names_it(estimator, limit, rng):
    with pytest.raises(ValueError, match=f"limit of {limit}"):
        estimator.fit(rng.normal(size=(3000, 2)))

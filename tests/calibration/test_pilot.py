"""Shorter searches are taken only where they give the numbers of the whole one."""

import numpy as np
import pandas as pd
import pytest
from cases import case
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_mixtest import OrderSelector, OrderTest, PoissonMixtureRegression
from sklearn_mixtest._calibration.simulation import Simulator
from sklearn_mixtest._data.batch import Batch
from sklearn_mixtest._driver.replicates import ReplicateSearch
from sklearn_mixtest._driver.setup import Setup
from sklearn_mixtest._order_tests.bootstrap_lrt.statistic import LikelihoodRatio
from sklearn_mixtest._solver.fit import fit_mixture


@pytest.fixture
def starts(monkeypatch):
    """Record whether each batch of replicates starts from the parameters that drew it."""
    seen, call = [], ReplicateSearch.__call__
    monkeypatch.setattr(
        ReplicateSearch,
        "__call__",
        lambda s, batch: seen.append(s.start is not None) or call(s, batch),
    )
    return seen


@pytest.mark.parametrize("name", ["diag 2", "grouped"])
def test_replicates_from_the_null_parameters_are_those_of_the_whole_search(name, starts):
    model, data = case(name, n=90)
    test = OrderTest(model, n_resamples=19, random_state=0)
    whole = test.fit(**data).null_distribution_
    assert not any(starts)
    shortened = test.set_params(n_resamples=99).fit(**data).null_distribution_
    assert starts[-1]
    assert_allclose(shortened[:19], whole, atol=0.01)


def test_where_the_search_misses_the_null_maximum_replicates_run_the_same_risk(frame, starts):
    table = frame("absences")
    X = pd.get_dummies(table.drop(columns="days"), drop_first=True, dtype=float)
    test = OrderTest(PoissonMixtureRegression(), check_shape=False, random_state=0)
    selector = OrderSelector(test, min_components=3, max_components=3).fit(X, table.days)
    assert starts
    assert not any(starts)
    assert selector.results_["pvalue"][0] > 0.05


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


def test_replicates_that_reach_the_statistic_get_the_whole_search(rng):
    model, data = case("lines", n=60)
    setup = Setup(OrderTest(model.set_params(n_components=3), random_state=0))
    problem = setup.read(**data)
    theta = fit_mixture(problem.family, problem.batch, 3, setup.settings).best.theta[0]
    batch = Batch.stack([Simulator(problem, theta).draw(rng) for _ in range(8)])
    search = ReplicateSearch.of(LikelihoodRatio(3), problem, setup.settings)
    whole, short = search(batch)[:, 0], search.from_theta(theta)(batch)[:, 0]
    large = short >= np.median(short)
    assert not np.allclose(whole[large], short[large], atol=0.01)
    confirmed = search.from_theta(theta, np.median(short))(batch)[:, 0]
    assert_allclose(confirmed, np.where(large, whole, short), atol=0.01)

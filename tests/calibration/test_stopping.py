import time

import numpy as np
import pytest
from joblib import parallel_config

from benchmarks.stopping import level_and_cost
from sklearn_mixtest import BootstrapLRT, NormalMixture, OrderSelector, PoissonMixture
from sklearn_mixtest._calibration import stopping
from sklearn_mixtest._parallel import run_tasks

COUNTS = np.random.default_rng(0).poisson(np.repeat([2, 15], 40))


@pytest.mark.parametrize("alpha", [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 0.9])
def test_the_level_moves_by_less_than_a_tenth_of_a_point(alpha):
    level, replicates = level_and_cost(alpha)
    assert level == pytest.approx(alpha, abs=min(0.001, alpha / 20))
    assert replicates < 400


def test_the_exact_level_against_a_simulation(rng):
    rule, rejected = stopping.once_clear(0.1, 999), []
    for chance in (np.arange(2000) + 0.5) / 2000:
        seen = np.cumsum(rng.random(999) < chance)
        count = rule(seen) or 999
        rejected.append((1 + seen[count - 1]) / (1 + count) <= 0.1)
    assert np.mean(rejected) == pytest.approx(level_and_cost(0.1)[0], abs=0.004)


def test_only_a_selection_without_n_resamples_stops_at_a_clear_rejection():
    test = BootstrapLRT(PoissonMixture(), random_state=0)
    selector = OrderSelector(test).fit(COUNTS)
    first, second = (len(step.null_distribution_) for step in selector.tests_)
    assert (first, selector.results_["pvalue"][0]) == (99, 0.01)
    assert second < 200
    assert "≤ 0.01  bootstrap          99" in selector.summary()
    assert "For more digits" in selector.summary()
    full = test.fit(COUNTS).null_distribution_
    assert len(full) == 999
    np.testing.assert_array_equal(full[:99], selector.tests_[0].null_distribution_)
    fixed = OrderSelector(test.set_params(n_resamples=300)).fit(COUNTS)
    assert len(fixed.tests_[0].null_distribution_) == 300


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_every_backend_stops_early(backend):
    results = []
    with parallel_config(backend=backend):
        tasks = [(0.02,)] * 200
        results.extend(run_tasks(time.sleep, tasks, 2, stop=lambda: len(results) >= 5))
    assert 5 <= len(results) < 100


def test_a_level_that_no_bootstrap_can_reach_costs_little_and_warns(rng):
    with pytest.warns(UserWarning, match="no p-value can reach"):
        assert BootstrapLRT(NormalMixture()).select_order(rng.normal(size=50), alpha=1e-5) == 1

import time

import numpy as np
import pytest
from joblib import parallel_config
from scipy import stats

from benchmarks.stopping import level_and_cost, most_power_lost, rejections_and_cost
from sklearn_mixtest import (
    BootstrapLRT,
    NormalMixture,
    OrderSelectionDisplay,
    OrderSelector,
    PoissonMixture,
)
from sklearn_mixtest._calibration import stopping
from sklearn_mixtest._parallel import run_tasks

COUNTS = np.random.default_rng(0).poisson(np.repeat([2, 15], 40))


def decide(draws, statistic, alpha=0.05, tail_scale=2.0):
    """Return the p-value and the number of replicates, with the rule applied as they come in."""
    rule = stopping.once_clear(alpha, tail_scale)
    stops = (count for count in stopping.looks(999) if rule(draws[:count], statistic))
    kept = draws[: next(stops, 999)]
    counted = (1 + (kept >= statistic).sum()) / (1 + len(kept))
    return stopping.far_tail(alpha, kept, statistic, tail_scale) or counted, len(kept)


@pytest.mark.parametrize("alpha", [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 0.9])
def test_stopping_keeps_the_level_and_the_power(alpha):
    level, replicates = level_and_cost(alpha)
    assert level == pytest.approx(alpha, rel=0.03)
    assert most_power_lost(alpha) < 0.02
    assert replicates < 50


def test_few_seeds_turn_a_close_decision_and_a_clear_one_is_cheap():
    rejected, cost = rejections_and_cost(0.05, np.array([0.03, 0.08, 0.5]))
    assert rejected[0] > 0.95
    assert rejected[1] < 0.05
    assert cost[2] < 12


@pytest.mark.parametrize(("df", "atom"), [(1, 0.5), (2, 0), (30, 0)])
@pytest.mark.parametrize("pvalue", [0.03, 0.08])
def test_counts_and_tails_together_decide_as_the_exact_calculation_says(df, atom, pvalue, rng):
    statistic = stats.chi2.isf(pvalue / (1 - atom), df)
    draws = rng.chisquare(df, (400, 999)) * (rng.random((400, 999)) > atom)
    pvalues, counts = np.transpose([decide(row, statistic) for row in draws])
    (rejected,), (cost,) = rejections_and_cost(0.05, np.array([pvalue]))
    assert np.mean(pvalues <= 0.05) == pytest.approx(rejected, abs=0.025)
    assert counts.mean() == pytest.approx(cost, rel=0.15)


@pytest.mark.parametrize(("df", "atom"), [(1, 0.5), (1, 0.9), (2, 0), (6, 0), (30, 0)])
@pytest.mark.parametrize("count", [9, 19])
def test_a_tail_is_extrapolated_only_where_the_true_pvalue_is_small(df, atom, count, rng):
    draws = rng.chisquare(df, (500, count)) * (rng.random((500, count)) > atom)

    def share_far_out(pvalue):
        statistic = stats.chi2.isf(pvalue / (1 - atom), df)
        return np.mean([bool(stopping.far_tail(0.05, row, statistic, 2.0)) for row in draws])

    assert share_far_out(0.05) <= 0.01
    assert count > 9 or share_far_out(0.01) <= 0.01
    assert share_far_out(1e-60) > (0.15 if atom > 0.5 else 0.85)


def test_a_failed_replicate_or_a_strict_level_forbids_extrapolation():
    draws = np.arange(9.0)
    assert stopping.far_tail(0.05, draws, 1000, 2.0) == 0.001
    assert not stopping.far_tail(0.001, draws, 1000, 2.0)
    assert not stopping.far_tail(0.05, np.append(draws, np.inf), 1000, 2.0)


def test_only_a_selection_without_n_resamples_extrapolates_and_it_says_so():
    test = BootstrapLRT(PoissonMixture(), random_state=0)
    selector = OrderSelector(test).fit(COUNTS)
    first, second = selector.tests_
    assert (len(first.null_distribution_), first.pvalue_) == (9, 0.001)
    assert len(second.null_distribution_) < 200
    assert selector.results_["extrapolated"].tolist() == [True, False]
    assert "≈ 0.001  extrapolated           9" in selector.summary()
    assert "For more digits" in selector.summary()
    assert "is extrapolated" in first.summary()
    legend = OrderSelectionDisplay.from_estimator(selector).ax_.get_legend_handles_labels()[1]
    assert any("extrapolated" in entry for entry in legend)
    assert (len(test.fit(COUNTS).null_distribution_), test.pvalue_extrapolated_) == (999, False)


def test_a_counted_pvalue_is_not_written_as_a_bound():
    test = BootstrapLRT(PoissonMixture(), random_state=0)
    # Counts this even are exceeded by every replicate, so the bootstrap stops early.
    summary = OrderSelector(test).fit(np.tile([4, 5, 6], 9)).summary()
    assert "For more digits" in summary
    fixed = OrderSelector(test.set_params(n_resamples=300)).fit(COUNTS)
    assert len(fixed.tests_[0].null_distribution_) == 300
    assert not fixed.results_["extrapolated"].any()
    assert "(p = 0.00332)" in " ".join(fixed.summary().split())
    assert "≤" not in fixed.summary() + fixed.tests_[0].summary()


def test_a_rejection_by_few_replicates_is_close_although_none_reached_the_statistic():
    test = BootstrapLRT(PoissonMixture(), n_resamples=39, random_state=0).fit(COUNTS)
    assert test.pvalue_ == 0.025
    assert "is close" in test.summary()


def test_a_close_decision_is_called_close_with_its_error():
    counts = np.random.default_rng(0).poisson(4, 60)
    test = BootstrapLRT(PoissonMixture(), random_state=0)
    pvalue = test.fit(np.append(counts, [11, 12])).pvalue_
    selector = OrderSelector(test, max_components=1, alpha=pvalue).fit(np.append(counts, [11, 12]))
    (step,), (error,) = selector.tests_, selector.results_["monte_carlo_error"]
    n_draws = len(step.null_distribution_)
    assert error == pytest.approx(stats.binom.std(n_draws, step.pvalue_) / n_draws)
    assert f"is close: p = {step.pvalue_:.3g} has a Monte Carlo error of" in selector.summary()
    assert "close" not in OrderSelector(test).fit(np.tile([4, 5, 6], 9)).summary()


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

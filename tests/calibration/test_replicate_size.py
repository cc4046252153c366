"""Replicates are smaller than a large table only where that leaves the null distribution alone."""

import numpy as np
import pytest
from scipy import stats

import sklearn_mixtest as mt
from benchmarks.simulation.cells import normal
from benchmarks.simulation.models import Model
from sklearn_mixtest._calibration.replicate_size import USUAL_REPLICATE_SIZE, reduced, tabulated
from sklearn_mixtest._calibration.simulation import Simulator
from sklearn_mixtest._solver.fit import fit_mixture
from sklearn_mixtest._solver.runs import Settings


def reduce(model, X, y=None, **row_data):
    problem = model._prepare(X, y, None, row_data)
    null = fit_mixture(problem.family, problem.batch, model.n_components, Settings()).best
    return reduced(problem, null, USUAL_REPLICATE_SIZE), null.theta[0]


def test_a_selection_says_that_its_replicates_were_smaller_unless_they_are_counted(rng):
    X = rng.normal(size=(4500, 2))
    test = mt.OrderTest(mt.NormalMixture(), random_state=0)
    selector = mt.OrderSelector(test, max_components=1, alpha=0.5).fit(X)
    for result in (selector, selector.tests_[0]):
        assert "smaller than the data, with 2,000 observations" in " ".join(
            result.summary().split()
        )
    assert "smaller" not in test.set_params(n_resamples=1).fit(X).summary()


@pytest.mark.parametrize(
    ("estimator", "model"),
    [
        (mt.NormalMixture(covariance_type="tied"), normal((0,), n=4500)),
        (mt.NegativeBinomialMixture(), Model("poisson", (0.07,), 4500, exposed=True)),
    ],
)
def test_a_likelihood_ratio_keeps_the_full_size(estimator, model):
    (X, _, row_data), test = model.draw(0), mt.BootstrapLRT(estimator, check_shape=False)
    selector = mt.OrderSelector(test.set_params(random_state=0), max_components=1, alpha=0.5)
    assert "smaller" not in selector.fit(X, **row_data).summary()


@pytest.mark.parametrize("zero_inflated", [False, True])
def test_a_replicate_of_rare_counts_is_a_short_table_with_the_rare_values_of_the_data(
    zero_inflated, rng
):
    exposure = rng.lognormal(0, 1, 50_000)
    x = rng.poisson(0.05 * exposure) * (rng.random(50_000) > 0.3 * zero_inflated)
    model = mt.PoissonMixture(zero_inflated=zero_inflated).fit(x, exposure=exposure)
    problem = model._prepare(x, None, None, {"exposure": exposure})
    theta = fit_mixture(problem.family, problem.batch, 1, Settings()).best.theta[0]
    simulator = Simulator(tabulated(problem), theta)
    replicates = [simulator.draw(rng) for _ in range(20)]
    assert all(each.size == 50_000 and each.n_rows < 500 for each in replicates)
    kept = 1 - (model.zero_weight_ if zero_inflated else 0)
    for least in (1, 2, 3):
        found = np.mean([each.weights[0] @ (each.columns[0, 0] >= least) for each in replicates])
        expected = kept * stats.poisson.sf(least - 1, model.rates_.item() * exposure).sum()
        assert found == pytest.approx(expected, rel=0.1)


def test_a_table_keeps_a_rare_level_and_the_spread_of_the_regressors(rng):
    X = np.c_[rng.normal(size=(30_000, 2)), np.arange(30_000) < 6]
    problem = mt.PoissonMixtureRegression()._prepare(X, rng.poisson(3, 30_000), None, {})
    whole, table = problem.data, tabulated(problem).data
    assert (table.size, table.batch.n_rows < 600) == (30_000, True)
    expected, found = (
        np.cov(data.block("regressors"), fweights=data.row_weights) for data in (whole, table)
    )
    np.testing.assert_allclose(found, expected, atol=0.2 * expected.max())


def test_a_rare_component_keeps_ten_observations_for_each_parameter():
    X = normal((0, 8), weights=(0.99, 0.01), width=2, n=20_000).draw(0)[0]
    problem, theta = reduce(mt.NormalMixture(2), X)
    assert problem.size * np.exp(theta[:, 0].min()) == pytest.approx(50, abs=1)


@pytest.mark.parametrize(
    ("n_rare", "least", "most"), [(6, 20_000, 20_000), (50, 2001, 9999), (2000, 2000, 2000)]
)
def test_the_rarer_a_regressor_the_larger_the_replicates(n_rare, least, most, rng):
    X = np.c_[rng.normal(size=20_000), np.arange(20_000) < n_rare]
    problem, _ = reduce(mt.NormalMixtureRegression(), X, rng.normal(size=20_000))
    assert least <= problem.size <= most
    assert np.ptp(problem.batch.columns[0, -1]) > 0


@pytest.mark.parametrize(
    ("recording", "size"),
    [
        ({"step": 0.1}, 2000),
        ({"step": 0.6}, 9000),
        ({"heaps": (1.0, 0.3)}, 9000),
        ({"items": 8}, 9000),
    ],
)
def test_only_fine_rounding_allows_smaller_replicates(recording, size):
    X = normal((3,), n=9000, width=5, **recording).draw(0)[0]
    assert reduce(mt.NormalMixture(), X)[0].size == size


@pytest.mark.parametrize(("n_missing", "size"), [(1, 2000), (8900, 9000)])
def test_a_column_that_is_seldom_seen_keeps_the_full_size(n_missing, size, rng):
    X = rng.normal(size=(9000, 2))
    X[:n_missing, 1] = np.nan
    assert reduce(mt.NormalMixture(), X)[0].size == size

import numpy as np
import pytest
from cases import case
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, logit

from sklearn_mixtest import BinomialMixture, NormalMixture, NormalMixtureRegression, PoissonMixture
from sklearn_mixtest._mixtures.base.parameters import LOG_ODDS, parameter_table

TRUTH = {
    "normal": [0.6, 0, 1, 0.4, 5, 1],
    "tied": [0.6, 0, 1, 0.4, 5, 1],
    "known": [0.6, 0, 0.4, 5],
    "poisson": [0.6, 2, 0.4, 11],
    "binomial": [0.6, 0.2, 0.4, 0.7],
    "exponential": [0.6, 1, 0.4, 25],
    "lines": [0.6, 0, 1, -1, 1, 0.4, 5, 2, -1, 1],
    "shared lines": [0.6, 0, 1, -1, 1, 0.4, 5, 2, -1, 1],
    "grouped": [0.6, -1, 0.5, 0, 0.4, 1, 0.5, 0],
}


@pytest.mark.parametrize("name", TRUTH)
def test_intervals_cover_the_truth(name):
    covered = []
    for seed in range(60):
        model, data = case(name, n=300, seed=seed)
        table = model.set_params(n_init=2).fit(**data).parameter_table(0.8)
        covered.append((table["lower"] < TRUTH[name]) & (table["upper"] > TRUTH[name]))
    # Three standard errors of a share of 0.8 in 60 runs are 0.155.
    assert_allclose(np.mean(covered, axis=0), 0.8, atol=0.16)
    assert np.mean(covered) == pytest.approx(0.8, abs=0.09)


def test_one_component_errors_against_theory(rng):
    x = rng.normal(50, 7, 200)
    table = NormalMixture().fit(x).parameter_table()
    assert_allclose(table["standard_error"][1:], [x.std() / np.sqrt(200), x.var() / 10], rtol=1e-3)
    y = 3 * x + rng.normal(size=200)
    line, table = stats.linregress(x, y), NormalMixtureRegression().fit(x, y).parameter_table()
    assert_allclose(
        table["standard_error"][1:3] / np.sqrt(198 / 200), [line.intercept_stderr, line.stderr]
    )


def test_the_summary_cautions_about_overlap(rng):
    noise, second = rng.normal(size=1000), np.arange(1000) % 2
    for weights in (None, rng.uniform(0.001, 0.002, 1000)):
        close, apart = (NormalMixture(2).fit(noise + d * second, None, weights) for d in (2.2, 5))
        assert "too short. Use profile_intervals" in close.summary()
        assert "profile_intervals" not in apart.summary()


def test_overlap_needs_no_caution_in_a_large_sample():
    counts = np.arange(20)
    days = np.round(1e4 * (stats.poisson.pmf(counts, 2) + stats.poisson.pmf(counts, 5)))
    assert "profile_intervals" not in PoissonMixture(2).fit(counts, sample_weight=days).summary()


def test_the_summary_cautions_about_a_small_component(rng):
    x = rng.normal(10 * (np.arange(200) < 8))
    assert "Component 1 has fewer than 20 observations" in NormalMixture(2).fit(x).summary()


@pytest.mark.parametrize("side", [0, 1])
def test_a_wald_bound_near_a_boundary_stays_near_the_estimate(side):
    p, error = 0.011, 0.04
    link = (1 - 2 * side) * logit([[p]])
    errors = np.array([[0, error / (p * (1 - p))]])
    table = parameter_table([("p", LOG_ODDS)], np.ones(1), link, errors, 0.95)
    near, far = np.abs(side - np.array([table["lower"][1], table["upper"][1]]))[:: 1 - 2 * side]
    assert near < 1e-4
    assert far == pytest.approx(np.exp(1.96) * p + 1.96 * error, rel=1e-3)


def test_one_event_keeps_its_interval_on_the_link_and_gets_a_note():
    model = BinomialMixture(n_trials=5).fit(1 * (np.arange(100) == 0))
    upper = expit(logit(1 / 500) + 1.96 * np.sqrt(1 + 1 / 499))
    assert model.parameter_table()["upper"][1] == pytest.approx(upper, rel=1e-3)
    assert "near a boundary" in model.summary()


def test_an_estimate_on_its_bound_has_no_error(rng):
    model = PoissonMixture(2).fit(np.append(np.zeros(100), 1 + rng.poisson(12, 100)))
    errors = model.parameter_table()["standard_error"]
    assert np.isnan(errors).tolist() == [False, True, False, False]
    assert "on a bound" in model.summary()
    assert "profile_intervals" in model.summary()

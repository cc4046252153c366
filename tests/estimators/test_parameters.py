import numpy as np
import pytest
from cases import case
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_mixtest import NormalMixture, NormalMixtureRegression, PoissonMixture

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
    assert "too short" in NormalMixture(2).fit(noise + 2.2 * second).summary()
    assert "too short" not in NormalMixture(2).fit(noise + 5 * second).summary()


def test_an_estimate_on_its_bound_has_no_error(rng):
    model = PoissonMixture(2).fit(np.append(np.zeros(100), 1 + rng.poisson(12, 100)))
    errors = model.parameter_table()["standard_error"]
    assert np.isnan(errors).tolist() == [False, True, False, False]
    assert "on a bound" in model.summary()

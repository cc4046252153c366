"""Limits of censoring that were rounded, counts passed as y, and rows that a selection left out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.datasets import load_iris

import sklearn_mixtest as mt
from sklearn_mixtest.exceptions import IgnoredCountsWarning, PointMassWarning

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_value_within_rounding_of_a_limit_is_at_it(dtype, sign, rng):
    raw = rng.lognormal(size=200)
    for limit in [0.3, 0.4, 0.5, 0.6, 0.7, 0.9, 1.01, 1.2]:
        x = sign * np.log(np.maximum(raw, limit).astype(dtype))
        typed = float(f"{sign * np.log(limit):.10g}")
        censoring = (typed, None)[::sign]
        fit = mt.NormalMixture(censoring=censoring).fit(x)
        normal = stats.norm(sign * fit.means_.item(), np.sqrt(fit.covariances_.item()))
        expected = np.where(raw < limit, normal.logcdf(np.log(limit)), normal.logpdf(np.log(raw)))
        assert_allclose(fit.score_samples(x), expected, rtol=1e-4)
        line = mt.NormalMixtureRegression(censoring=censoring).fit(np.arange(200) % 2, x)
        assert line.log_likelihood_ == pytest.approx(expected.sum(), abs=3)


def test_far_from_zero_the_advised_limit_censors_the_pile_and_no_more(rng):
    x = np.minimum(rng.normal(0, 100, 300), 87.25)
    with pytest.warns(PointMassWarning, match=r"censoring=\(None, 1700000000087.25\)"):
        mt.NormalMixture().fit(1.7e12 + x)
    near, far = (mt.NormalMixture(censoring=(None, a + 87.25)).fit(a + x) for a in (0, 1.7e12))
    assert far.log_likelihood_ == pytest.approx(near.log_likelihood_, abs=0.01)


def test_a_limit_that_misses_the_pile_is_named(rng):
    x = np.log(np.maximum(rng.lognormal(size=200), 0.4))
    model = mt.NormalMixture(censoring=(-0.92, None))
    for estimator in (model, mt.OrderSelector(mt.OrderTest(model, n_resamples=39, random_state=0))):
        with pytest.warns(PointMassWarning, match=r"-0.92, .* censors no row.*\(-0.9162907319, N"):
            estimator.fit(x)


def test_the_criteria_of_a_selection_leave_out_the_rows_that_it_did(rng):
    x = np.r_[np.full(60, 0.3), rng.normal(size=200)]
    with pytest.warns(PointMassWarning, match="leaves out its 60 rows"):
        selector = mt.OrderSelector(mt.OrderTest(mt.NormalMixture())).fit(x)
    deviance = -2 * stats.norm(x[60:].mean(), x[60:].std()).logpdf(x[60:]).sum()
    assert selector.bic(x) == pytest.approx(deviance + 2 * np.log(200))
    assert selector.bic(x) == pytest.approx(selector.results_["bic"][0])
    assert selector.aic(x) == pytest.approx(deviance + 4)
    assert selector.score(x) == pytest.approx(-deviance / 400)


def test_counts_passed_as_y_are_named(rng):
    x = rng.normal(np.arange(1000) % 2 * 5)
    tables = [np.histogram(x, bins) for bins in (8, 30, 100)]
    tables.append(np.histogram(np.exp(x / 4), np.geomspace(0.4, 9, 25)))
    for counts, edges in tables:
        with pytest.warns(IgnoredCountsWarning, match="sample_weight"):
            mt.NormalMixture().fit(edges[:-1] + np.diff(edges) / 2, counts)
    table = pd.Series(rng.poisson(3, 500)).value_counts()
    with pytest.warns(IgnoredCountsWarning):
        mt.OrderTest(mt.PoissonMixture(), check_shape=False).fit(table.index, table)
    patterns, counts = np.unique(rng.binomial(1, 0.3, (500, 4)), axis=0, return_counts=True)
    with pytest.warns(IgnoredCountsWarning):
        mt.LatentClassMixture().fit(patterns, counts)


def test_the_target_of_a_pipeline_is_not_taken_for_counts(rng):
    grid, (X, species) = np.linspace(0, 1, 100), load_iris(return_X_y=True)
    labels = rng.integers(0, 10, 100)
    pairs = [(X, species), (X[:, 2], species), (grid[:6], [0, 1, 2] * 2), (grid, labels)]
    pairs += [(grid, 10 * labels), (grid, [f"c{i}" for i in labels]), (grid, rng.normal(size=100))]
    pairs += [(rng.normal(size=100), rng.poisson(50, 100)), (X[:, 2], rng.poisson(50, 150))]
    for X, y in pairs:
        mt.NormalMixture().fit(X, y)

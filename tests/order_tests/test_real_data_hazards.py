"""Units, ties and containers that have hurt users of other mixture libraries."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import case
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_mixtest import (
    BinomialMixture,
    BootstrapLRT,
    CAlphaTest,
    EMTest,
    ExponentialMixture,
    ModifiedEMTest,
    ModifiedLRT,
    NormalMixture,
    NormalMixtureRegression,
    OrderTest,
    PoissonMixture,
    WeightedHomogeneityTest,
)
from sklearn_mixtest.exceptions import PointMassWarning

NOISE = np.random.default_rng(0).normal(size=(200, 2))
SECOND = np.arange(200) >= 100
GROUPS = NOISE[:, 0] + 6 * SECOND
TYPES = ["full", "tied", "diag", "spherical"]
QUICK = {"n_resamples": 9, "random_state": 0}
NORMAL_TESTS = [
    EMTest(NormalMixture(2), **QUICK),
    EMTest(NormalMixture(2, covariance_type="tied"), **QUICK),
    ModifiedEMTest(NormalMixture(2), **QUICK),
    BootstrapLRT(NormalMixture(2), **QUICK),
    ModifiedLRT(NormalMixture(covariance_type="tied"), **QUICK),
    ModifiedLRT(NormalMixture(covariance_type="tied"), alternative="hardy-weinberg", **QUICK),
    WeightedHomogeneityTest(NormalMixture(2), **QUICK),
]


@pytest.mark.parametrize("test", NORMAL_TESTS, ids=lambda test: type(test).__name__)
def test_units_change_no_statistic(test):
    expected = test.fit(GROUPS).statistic_
    for x in (GROUPS * 1e-4, GROUPS + 1e9, -GROUPS, GROUPS.astype("float32")):
        assert test.fit(x).statistic_ == pytest.approx(expected, abs=2e-3)


@given(st.floats(-8, 8), st.floats(-1e3, 1e3), st.integers(0, 1000))
def test_any_scale_shift_and_row_order_give_one_answer(log_scale, shift, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(rng.choice([0, 3], 80))
    test = EMTest(NormalMixture(), pvalue_method="asymptotic")
    moved = rng.permutation(x + shift) * 10**log_scale
    assert test.fit(moved).statistic_ == pytest.approx(test.fit(x).statistic_, abs=1e-3)


@pytest.mark.parametrize("covariance_type", TYPES[:3])
def test_columns_of_very_different_scales(covariance_type):
    X, units = NOISE + 6 * SECOND[:, None], np.array([1e-4, 1e4])
    model = NormalMixture(2, covariance_type=covariance_type, random_state=0)
    expected = model.fit(X).predict_proba(X)
    assert_allclose(model.fit(X * units).predict_proba(X * units), expected, atol=1e-5)


@pytest.mark.parametrize("covariance_type", TYPES)
@pytest.mark.parametrize("n_columns", [1, 2])
def test_groups_a_million_sd_apart_keep_their_own_spread(covariance_type, n_columns):
    X = (NOISE + 1e6 * SECOND[:, None])[:, :n_columns]
    model = NormalMixture(2, covariance_type=covariance_type, random_state=0).fit(X)
    assert_allclose(model.weights_, 0.5)
    assert model.log_likelihood_ > stats.norm.logpdf(NOISE[:, :n_columns]).sum() - 200 * np.log(2)


def test_distant_groups_are_tested_as_near_ones_are():
    test = EMTest(NormalMixture(2), penalty=0.3, pvalue_method="asymptotic")
    near, far = (test.fit(NOISE[:, 0] + distance * SECOND).statistic_ for distance in (13, 1e6))
    assert far == pytest.approx(near, abs=0.05)
    x = NOISE[:, 1]
    fit = NormalMixtureRegression(2, random_state=0).fit(x, NOISE[:, 0] + 1e6 * SECOND * (1 + x))
    assert_allclose(fit.variances_, 1, atol=0.3)


@pytest.mark.parametrize("n_columns", [1, 2])
@pytest.mark.parametrize("n", [200, 10_000])
def test_one_far_outlier_takes_a_component_and_spoils_no_other(n_columns, n, rng):
    X = np.vstack(
        [rng.normal(size=(n, n_columns)) + 6 * (np.arange(n) % 2)[:, None], np.full(n_columns, 1e6)]
    )
    model = NormalMixture(3, random_state=0).fit(X)
    assert_allclose(model.means_[:, 0], [0, 6, 1e6], atol=0.3)
    assert_allclose(model.covariances_[:2, 0, 0], 1, atol=0.4)


def test_a_far_outlier_in_a_large_regression(rng):
    x = rng.normal(size=8000)
    y = np.append(1e6, rng.normal(x + 6 * (np.arange(8000) % 2))[1:])
    model = NormalMixtureRegression(3, random_state=0).fit(x, y)
    assert_allclose(model.intercept_[:2], [0, 6], atol=0.1)
    assert_allclose(model.variances_[:2], 1, atol=0.1)


TIED_VALUES = {
    "repeats and an outlier": np.append(np.round(NOISE[:29, 0] * 2), 40),
    "ratings": np.clip(np.round(3 + NOISE[:, 0]), 1, 5),
    "rounded then logged": np.log(np.maximum(np.round(np.exp(1.8 + 0.6 * NOISE[:, 0])), 1)),
}


@pytest.mark.parametrize("name", TIED_VALUES)
@pytest.mark.parametrize("order", [2, 3])
def test_no_component_is_a_spike_on_tied_values(name, order):
    x = TIED_VALUES[name]
    model, values = NormalMixture(order).fit(x), np.unique(x)
    assert model.converged_
    for mean, variance in zip(model.means_.ravel(), model.covariances_.ravel(), strict=True):
        step = 1 / np.exp(mean) if "logged" in name else np.diff(values).min()
        assert np.sqrt(variance) > 0.5 * step


@pytest.mark.parametrize("name", TIED_VALUES)
@pytest.mark.parametrize("test", NORMAL_TESTS, ids=lambda test: type(test).__name__)
def test_ties_give_a_modest_statistic(name, test):
    statistic = test.fit(TIED_VALUES[name]).statistic_
    assert 0 <= statistic < (150 if "outlier" in name else 15)


def test_a_point_mass_is_named():
    x = np.where(np.arange(200) < 60, 0, 3 + NOISE[:, 0])
    with pytest.warns(PointMassWarning, match="value 0 makes up 30%"):
        test = OrderTest(NormalMixture(2), **QUICK).fit(x)
    assert np.isfinite(test.statistic_)
    assert "point mass" in test.summary()
    with pytest.warns(PointMassWarning):
        assert np.isfinite(OrderTest(ExponentialMixture(2), **QUICK).fit(np.abs(x)).statistic_)
    with pytest.warns(PointMassWarning, match="of y"):
        model = NormalMixtureRegression(2, random_state=0).fit(
            NOISE[:, 1], x * (np.arange(200) > 160)
        )
    assert np.isfinite(model.log_likelihood_)


@pytest.mark.parametrize(
    "test_class", [EMTest, ModifiedLRT, CAlphaTest, WeightedHomogeneityTest, BootstrapLRT]
)
def test_extreme_counts(test_class, rng):
    test = test_class(PoissonMixture(), n_resamples=39, random_state=0)
    assert test.fit(np.append(np.zeros(190), 1 + rng.poisson(6, 10))).pvalue_ < 0.05
    x = rng.poisson(1e9, 300)
    assert test.fit(x).estimator_.log_likelihood_ == pytest.approx(
        stats.norm.logpdf(x, x.mean(), np.sqrt(1e9)).sum(), abs=0.01
    )
    assert test.pvalue_ > 0.01
    assert test.fit(x + 100_000 * (np.arange(300) % 2)).pvalue_ < 0.05


@pytest.mark.parametrize("test_class", [EMTest, ModifiedLRT, WeightedHomogeneityTest, BootstrapLRT])
def test_components_on_the_boundary(test_class, rng):
    zeros = np.zeros(100)
    for model, x in [
        (PoissonMixture(2), np.append(zeros, rng.poisson(9, 100))),
        (BinomialMixture(2, n_trials=10), np.append(zeros + 10, rng.binomial(10, 0.3, 100))),
    ]:
        test = test_class(model, n_resamples=39, random_state=0).fit(x)
        assert_allclose(test.estimator_.weights_, 0.5, atol=0.01)
        assert 0.01 < test.pvalue_ <= 1


COUNTS = case("poisson")[1]["X"].ravel()
READ_ONLY = COUNTS.astype(float)
READ_ONLY.flags.writeable = False


@pytest.mark.parametrize(
    "container",
    [
        COUNTS.tolist(),
        tuple(COUNTS),
        COUNTS.astype("uint8"),
        COUNTS.astype(object),
        READ_ONLY,
        np.repeat(COUNTS, 2)[::2],
        np.ma.masked_array(COUNTS),
        pd.Series(COUNTS, index=np.arange(160)[::-1]),
        pd.Series(COUNTS, dtype="Int64"),
        pd.DataFrame({"n": COUNTS}, dtype="Float64"),
        pl.Series(COUNTS),
        pl.DataFrame({"n": COUNTS}),
    ],
    ids=lambda container: type(container).__name__,
)
@pytest.mark.parametrize("model", [NormalMixture, PoissonMixture])
def test_containers_give_the_clean_result(container, model):
    expected = model(2).fit(COUNTS.astype(float)).predict_proba(COUNTS)
    assert_allclose(model(2).fit(container).predict_proba(container), expected)


def test_booleans_are_zeros_and_ones(rng):
    X = rng.random((300, 5)) < rng.choice([0.1, 0.8], (300, 1))
    model = BinomialMixture(2, n_trials=1, random_state=0)
    assert model.fit(X).log_likelihood_ == model.fit(X * 1.0).log_likelihood_
    assert_allclose(model.probabilities_.mean(axis=1), [0.1, 0.8], atol=0.05)

"""Data as they were really recorded, from the user's side."""

import warnings
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import case
from numpy.testing import assert_allclose

from sklearn_mixtest import (
    BinomialMixtureRegression,
    ExponentialMixture,
    NormalMixture,
    NormalMixtureRegression,
    OrderSelector,
    OrderTest,
)
from sklearn_mixtest.exceptions import (
    DegenerateFitWarning,
    PointMassWarning,
    ShapeWarning,
    TruncationWarning,
)

R = np.random.default_rng
Z = R(0).normal(size=300)
UNDETECTED = np.where(Z < -1.28, -1.97, Z)
CAPPED = np.minimum(100, R(0).normal(82, 12, 400).round())


def select(model, *data):
    """Return the default selector and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        selector = OrderSelector(OrderTest(model, random_state=0)).fit(*data)
    return selector, [warning.message for warning in caught]


@pytest.mark.filterwarnings("error")
def test_weights_are_not_rounding(rng):
    x = rng.uniform(0, 10, 30)
    y = 10 * x + rng.normal(0, 0.1, 30)
    plain = NormalMixtureRegression().fit(x, y).variances_
    assert_allclose(NormalMixtureRegression().fit(x, y, np.full(30, 1.2)).variances_, plain)
    test = OrderTest(NormalMixtureRegression(), random_state=0)
    assert (
        test.fit(x, y + 2 * (np.arange(30) % 2), rng.multinomial(30, np.full(30, 1 / 30))).pvalue_
        < 0.001
    )


@pytest.mark.parametrize(
    ("x", "advice", "limits", "truth"),
    [
        (UNDETECTED, r"censoring=(-1.2", (-1.28, None), (0, 1)),
        (CAPPED, "censoring=(None, 100)", (None, 100), (82, 12)),
    ],
)
def test_a_pile_at_an_end_is_named_and_censoring_cures_it(x, advice, limits, truth):
    selector, caught = select(NormalMixture(), x)
    assert [type(warning) for warning in caught] == [PointMassWarning]
    assert advice in str(caught[0])
    assert "not among the 1 component: it fits best as a cap" in str(caught[0])
    assert str(caught[0]) in selector.summary()
    assert (selector.n_components_, selector.selected_by_) == (1, "test")

    selector, caught = select(NormalMixture(censoring=limits), x)
    assert (selector.n_components_, caught) == (1, [])
    model = selector.best_estimator_
    assert_allclose(
        [model.means_.item(), model.covariances_.item() ** 0.5], truth, atol=0.08 * truth[1]
    )


def test_a_small_pile_at_the_top_of_untied_values_is_noticed(rng):
    x = np.sort(rng.normal(size=10_000))
    with pytest.warns(PointMassWarning, match=r"0\.3% of X.*censoring=\(None, 2\."):
        NormalMixture().fit(np.minimum(x, x[-31]))


def test_a_response_of_mostly_zeros_has_one_other_component(rng):
    x = rng.normal(size=300)
    selector, caught = select(
        NormalMixtureRegression(), x, (rng.random(300) > 0.6) * rng.normal(5 + x)
    )
    assert (selector.n_components_, len(selector.tests_)) == (1, 1)
    assert "The value 0 makes up" in str(caught[-1])


@pytest.mark.parametrize("filled", [lambda x: x.mean(), lambda x: np.pi + 2, lambda x: 5.01])
def test_a_filled_in_value_is_named_and_does_not_hide_the_grid(filled):
    x = R(0).normal(5, 1, 400).round()
    x[:12] = value = filled(x)
    selector, caught = select(NormalMixture(), x)
    assert selector.n_components_ == 1
    assert [f"value {value:.10g} makes up 3%" in str(warning) for warning in caught] == [True]


def test_values_off_the_grid_and_heaps_make_no_groups(rng):
    x = rng.normal(50, 8, 500)
    stray = np.where(np.arange(500) < 15, x / 8, np.round(x / 8))
    heaped = np.where(rng.random(500) < 0.4, 5 * np.round(x / 5), np.round(x))
    mixed = np.where(rng.random(500) < 0.25, np.round(x / 8), np.round(x / 8, 1))
    for data in (stray, heaped, mixed):
        selector, caught = select(NormalMixture(), data)
        assert (selector.n_components_, caught) == (1, [])


def test_waiting_times_in_completed_days_hold_the_level():
    test = OrderTest(ExponentialMixture(), n_resamples=39, random_state=0)
    pvalues = [test.fit(np.floor(R(seed).exponential(8, 500))).pvalue_ for seed in range(20)]
    assert sum(pvalue <= 0.05 for pvalue in pvalues) <= 3
    x = np.floor(R(0).exponential(8, 20_000))
    model = ExponentialMixture().fit(x)
    assert model.scales_.item() == pytest.approx(8, abs=0.15)
    assert model.score_samples(x).sum() == pytest.approx(model.log_likelihood_)
    assert test.fit(np.floor(R(0).exponential(np.repeat([4, 14], 250)))).pvalue_ <= 0.05


def test_waiting_times_that_start_late_warn(rng):
    x = rng.exponential(np.repeat([1, 4], 500))
    with pytest.warns(TruncationWarning, match="start at 1.* pass truncation="):
        ExponentialMixture().fit(x[x > 1])
    selector, caught = select(ExponentialMixture(), x[x > 1] - 1)
    # Scales so close are hard to tell from one Weibull population, which a ShapeWarning may say.
    assert selector.n_components_ == 2
    assert all(isinstance(warning, ShapeWarning) for warning in caught)


def test_pairs_of_yes_or_no_cannot_carry_two_components(rng):
    data = {
        "X": np.tile([0, 1], 400),
        "y": rng.integers(2, size=800),
        "groups": np.arange(800) // 2,
    }
    with pytest.warns(DegenerateFitWarning, match="only 3 probabilities"):
        model = BinomialMixtureRegression(2, random_state=0).fit(**data)
    assert_allclose(model.predict(data["X"], groups=data["groups"]), model.predict(data["X"]))
    with pytest.raises(ValueError, match="only 3 probabilities"):
        OrderTest(BinomialMixtureRegression()).fit(**data)


def test_dates_are_not_numbers_and_nat_is_not_a_group():
    days = [date(2020, 1, 1 + i % 28) for i in range(50)]
    for X in (
        pl.DataFrame({"day": days, "x": Z[:50]}),
        pl.Series(days),
        pd.DataFrame({"day": pd.to_datetime(days), "x": Z[:50]}),
    ):
        with pytest.raises(ValueError, match="dates"):
            NormalMixture().fit(X)
    model, data = case("grouped")
    data["groups"] = data["groups"].astype("datetime64[D]")
    assert model.fit(**data).converged_
    data["groups"][3] = np.datetime64("NaT")
    for groups in (data["groups"], pd.Series(data["groups"]).astype(object)):
        with pytest.raises(ValueError, match="NaT"):
            model.fit(**data | {"groups": groups})

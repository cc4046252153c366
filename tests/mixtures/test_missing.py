"""Missing values, and what a latent profile paper reports. The likelihood is in test_interface."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import case
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.datasets import load_iris

from sklearn_mixtest import (
    NormalMixture,
    NormalMixtureRegression,
    OrderSelector,
    OrderTest,
    PoissonMixture,
    StudentMixture,
)
from sklearn_mixtest._calibration.simulation import Simulator
from sklearn_mixtest._solver.inference import information as inference
from sklearn_mixtest.exceptions import DegenerateFitWarning, MissingValueWarning

pytestmark = pytest.mark.filterwarnings("error")
X = case("full missing 3")[1]["X"]


@pytest.mark.parametrize("model", [NormalMixture, StudentMixture])
def test_means_are_unbiased_when_one_column_hides_another(model, rng):
    data = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 4000) + np.repeat(
        [[0], [9]], 2000, 0
    )
    data[data[:, 0] - np.repeat([0, 9], 2000) > 0, 1] = np.nan
    assert np.nanmean(data[:2000, 1]) < -0.5
    assert_allclose(model(2).fit(data).means_, [[0, 0], [9, 9]], atol=0.08)


def test_many_values_missing_from_a_row(rng):
    data = rng.normal(size=(200, 7)) @ rng.normal(size=(7, 7))
    model = NormalMixture().fit(data)
    data[rng.random(data.shape) < 0.5] = np.nan
    data[:, 0] = 1
    mean, covariance = model.means_[0], model.covariances_[0]
    expected = [
        stats.multivariate_normal.logpdf(x[s], mean[s], covariance[np.ix_(s, s)])
        for x, s in zip(data, ~np.isnan(data), strict=True)
    ]
    assert_allclose(model.score_samples(data), expected)


@pytest.mark.parametrize(
    "container",
    [
        np.where(np.isnan(X), None, X).tolist(),
        np.ma.masked_invalid(X),
        pd.DataFrame(X, columns=list("abc")).astype("Float64"),
        pd.DataFrame(np.where(np.isnan(X), pd.NA, X), columns=list("abc")),
        pl.DataFrame(X).fill_nan(None),
    ],
    ids=lambda container: type(container).__name__,
)
def test_every_kind_of_missing_is_alike(container):
    model = NormalMixture(2).fit(container)
    assert_allclose(model.predict_proba(container), NormalMixture(2).fit(X).predict_proba(X))
    assert hasattr(model, "feature_names_in_") == hasattr(container, "columns")


def test_a_row_with_nothing_observed_adds_nothing():
    padded, plain = np.vstack([X, np.full((3, 3), np.nan)]), NormalMixture(2).fit(X)
    with pytest.warns(MissingValueWarning, match="3 rows"):
        model = NormalMixture(2).fit(padded)
    assert (model.summary(), model.bic(padded)) == (plain.summary(), pytest.approx(plain.bic(X)))
    assert_allclose(model.predict_proba(padded)[-1], model.weights_)
    assert f"Missing: {np.isnan(X).mean():.1%} of the values" in model.summary()
    assert "missing at random" in model.summary()


def test_what_cannot_be_missing():
    with pytest.raises(ValueError, match="Nothing is observed in column 1"):
        NormalMixture().fit(X * [1, np.nan, 1])
    for fit in (
        lambda: NormalMixture().fit(X[:, 0]),
        lambda: NormalMixtureRegression().fit(X, np.arange(160)),
        lambda: NormalMixtureRegression().fit(np.arange(160), X[:, 0]),
    ):
        with pytest.raises(ValueError, match="NaN") as caught:
            fit()
        assert "impute" not in str(caught.value)
    apart = np.random.default_rng(0).normal(size=(160, 3))
    apart[:80, 0] = apart[80:, 1] = np.nan
    with pytest.warns(DegenerateFitWarning, match="both column 0 and column 1"):
        NormalMixture().fit(apart)


def test_replicates_have_the_pattern_of_the_data(rng):
    problem = NormalMixture()._prepare(X, None, None, {})
    replicate = Simulator(problem, np.array([[0, 0, 0, 0, 1, 0, 1, 0, 0, 1.0]])).draw(rng)
    patterns = [np.sort([4, 2, 1] @ batch.columns[0, 3:]) for batch in (replicate, problem.batch)]
    assert_allclose(*patterns)
    assert ((replicate.columns[0, :3] != 0) == replicate.columns[0, 3:]).all()


def test_the_table_of_a_selection_follows_its_formulas():
    test = OrderTest(NormalMixture(covariance_type="tied_diag"), n_resamples=39, random_state=0)
    selector = OrderSelector(test).fit(X)
    model, results, p = selector.best_estimator_, selector.results_, selector.predict_proba(X)
    assert (selector.n_components_, model.n_parameters_, model.covariances_.shape) == (2, 10, (3,))
    assert results["sabic"][1] == pytest.approx(-2 * model.log_likelihood_ + 10 * np.log(162 / 24))
    assert_allclose(results["entropy"], [1, 1 + (p * np.log(p)).sum() / (160 * np.log(2))])
    assert_allclose(results["smallest_weight"], [1, model.weights_.min()])
    assert_allclose(
        selector.classification_table(X), [p[p.argmax(axis=1) == j].mean(axis=0) for j in (0, 1)]
    )
    assert selector.summary()._repr_html_().count("<table>") == 2
    assert "SABIC" in selector.summary()


@pytest.mark.parametrize(("order", "mclust"), [(2, -488.915), (3, -361.429)])
def test_tied_diag_reaches_the_likelihood_of_mclust(order, mclust):
    model = NormalMixture(order, covariance_type="tied_diag").fit(load_iris().data)
    assert model.log_likelihood_ > mclust - 0.01
    assert model.n_parameters_ == 5 * order + 3


@pytest.mark.parametrize("covariance_type", ["full", "tied", "diag", "tied_diag"])
@pytest.mark.parametrize("n", [300, 6000])
def test_errors_of_distant_components_are_those_of_plain_means(
    covariance_type, n, rng, monkeypatch
):
    monkeypatch.setattr(inference, "_MOST_WORK", 0)  # so the larger sample is thinned
    data = pd.DataFrame(
        rng.normal(np.repeat([0, 30], n)[:, None], [1, 2, 3]), columns=["a", "b", "c <3"]
    )
    model = NormalMixture(2, covariance_type=covariance_type, n_init=1, random_state=0).fit(data)
    table = pd.DataFrame(model.parameter_table()).set_index(["component", "parameter"]).loc[0]
    assert table.index.tolist() == [
        "weight",
        *(f"{kind} {name}" for kind in ("mean", "sd") for name in data),
    ]
    sds, rows = table.estimate.iloc[4:].to_numpy(), n * (1 + ("tied" in covariance_type))
    assert_allclose(
        table.standard_error,
        [np.sqrt(0.125 / n), *sds / np.sqrt(n), *sds / np.sqrt(2 * rows)],
        rtol=0.02 if n < 1000 else 0.08,
    )
    assert f"{table.estimate.iloc[2]:.5g} ({sds[1]:.4g})" in model.summary()
    assert "c &lt;3" in model.summary()._repr_html_()


def test_errors_of_counts_with_missing_values_count_what_was_observed(rng):
    counts = np.where(rng.random((500, 2)) < [0.5, 0], np.nan, rng.poisson(9, (500, 2)))
    expected = np.sqrt(np.nanmean(counts, axis=0) / (~np.isnan(counts)).sum(axis=0))
    assert_allclose(
        PoissonMixture().fit(counts).parameter_table()["standard_error"][1:], expected, rtol=1e-4
    )

"""The competing models that are no estimators, each against a naive likelihood."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit, log_expit, logsumexp

import sklearn_mixtest as mt
from sklearn_mixtest._families.numerics.items import Items
from sklearn_mixtest._mixtures.base.reading import Reading
from sklearn_mixtest._outside_models import trait
from sklearn_mixtest._shape_check.competing_models import competing_models_of
from sklearn_mixtest.exceptions import ShapeWarning

R = np.random.default_rng


def outside_fit(name, model, X, y=None, order=1, **fit_params):
    """Return the fit of the first competing model whose name starts so."""
    competitors = competing_models_of(Reading.of(model._unfitted(order), X, y, fit_params))
    found = next(c.outside for c in competitors if c.outside and c.outside.name.startswith(name))
    return list(found.fits(model._settings(), order))[-1]


def graded_answers(rng, n=300):
    return np.digitize(1.5 * rng.normal(size=(n, 1)) + rng.logistic(size=(n, 4)), [-1, 1]) * 1.0


def test_the_check_value_on_lsat7(frame):
    with pytest.warns(ShapeWarning, match="lowest BIC is that of the continuous trait model"):
        comparison = mt.compare_models(
            frame("lsat7"), estimators=mt.LatentClassMixture(), max_components=2
        )
    row = pd.DataFrame(comparison.results_).set_index("model").loc["continuous trait"]
    assert row.log_likelihood == pytest.approx(-2658.805, abs=1e-3)
    assert (row.order, row.n_parameters) == (1, 10)
    assert row.sabic == pytest.approx(2 * 2658.805 + 10 * np.log(1002 / 24), abs=0.01)
    assert "Lowest BIC (*): continuous trait" in comparison.summary()
    assert comparison.best_estimator_.n_components == 2
    binary = outside_fit("continuous", mt.BinomialMixture(n_trials=1), frame("lsat7"))
    assert binary.log_likelihood == pytest.approx(-2658.805, abs=1e-3)


def test_the_graded_model_with_missing_answers_against_gaussian_quadrature(rng):
    X = graded_answers(rng)
    X[:60, 0] = np.nan
    patterns, counts = np.unique(np.nan_to_num(X, nan=3).astype(int), axis=0, return_counts=True)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)

    def loss(point):
        slopes, first, gaps = point.reshape(3, 4, 1)
        low, high = expit(first - slopes * nodes), expit(first + gaps**2 - slopes * nodes)
        levels = np.stack([low, high - low, 1 - high, 1 + 0 * low], axis=1)
        each = levels[np.arange(4), patterns].prod(axis=1)
        return -np.log(each @ weights / weights.sum()) @ counts

    found = outside_fit("continuous", mt.LatentClassMixture(), X)
    expected = minimize(loss, np.repeat([1.5, -1, 1.4], 4), tol=1e-2).fun
    assert (found.log_likelihood, found.n_parameters) == (pytest.approx(-expected, abs=0.01), 12)


def test_neither_the_spelling_nor_the_direction_of_levels_matters_to_the_trait(rng):
    X = graded_answers(rng, 600).astype(int)
    words = np.array(["low", "middle", "high"])[np.c_[2 - X[:, :1], X[:, 1:]]]
    patterns, counts = np.unique(X, axis=0, return_counts=True)
    model = mt.LatentClassMixture()
    expected = pytest.approx(outside_fit("continuous", model, X).bic, abs=0.01)
    assert outside_fit("continuous", model, words).bic == expected
    assert outside_fit("continuous", model, patterns, sample_weight=counts).bic == expected


def test_a_start_from_a_sample_of_the_rows_leads_to_the_same_trait(rng, monkeypatch):
    X, z = graded_answers(rng), rng.normal(size=300)
    whole = outside_fit("continuous", mt.LatentClassMixture(), X, covariates=z)
    monkeypatch.setattr(trait, "SUBSAMPLE_ROWS", 100)
    staged = outside_fit("continuous", mt.LatentClassMixture(), X, covariates=z)
    assert (staged.bic, staged.n_parameters) == (pytest.approx(whole.bic, abs=0.01), 13)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(1, 3), st.integers(0, 2))
def test_the_gradient_of_the_trait_model(seed, order, n_covariates):
    rng, items = R(seed), Items([2, 4, 1, 3])
    codes = rng.integers(-1, items.n_levels[:, None], (4, 30))
    z = rng.normal(size=(n_covariates, 30 if n_covariates else 1))
    answers = trait._Answers(1.0 * items.indicators(codes[None])[0], z, rng.uniform(1, 3, 30))
    model = trait._GradedResponse(items, n_covariates)
    point = rng.normal(0, 0.5, model.ends[-1] + 2 * order)
    expected = approx_fprime(point, lambda at: model.loss(at, answers)[0], 1e-7)
    assert model.loss(point, answers)[1] == pytest.approx(expected, abs=1e-5)


def test_autocorrelation_with_missed_visits_against_a_general_optimiser(rng):
    times = np.array([0.0, 1, 2, 4, 5])
    lags = np.abs(times - times[:, None])
    y = times + rng.multivariate_normal(np.zeros(5), 0.5 + 0.7**lags, 120)
    seen = [np.arange(5), np.array([0, 2, 3])]
    parts = y[:90], y[90:, seen[1]]

    def loss(point):
        covariance = np.exp(point[2]) + np.exp(point[3]) * expit(point[4]) ** lags
        return -sum(
            stats.multivariate_normal.logpdf(
                part, point[0] + point[1] * times[own], covariance[np.ix_(own, own)]
            ).sum()
            for part, own in zip(parts, seen, strict=True)
        )

    y[90:, [1, 4]], order = np.nan, rng.permutation(600)
    person, visit = np.divmod(order, 5)
    model = mt.NormalMixtureRegression(random_effects="intercept")
    found = outside_fit("random", model, times[visit], y.ravel()[order], groups=person)
    expected = minimize(loss, [0, 1, -0.7, 0, 0.8], tol=1e-2).fun
    assert (found.log_likelihood, found.n_parameters) == (pytest.approx(-expected, abs=0.1), 5)


@pytest.mark.parametrize("binary", [True, False])
def test_a_direct_effect_against_a_general_optimiser(binary, rng):
    z = rng.normal(size=(300, 1))
    means = np.where(rng.logistic(size=(300, 1)) < z, 1.5, -1.5) + z * [0, 1, 0, 0]
    X = 1.0 * (rng.logistic(size=means.shape) < means) if binary else rng.normal(means)
    X[:40, 1] = np.nan

    def loss(point):
        linear = point[:8].reshape(2, 1, 4) + point[8] * z * [0, 1, 0, 0]
        if binary:
            each = -np.logaddexp(0, np.nan_to_num(1 - 2 * X) * linear) * ~np.isnan(X)
        else:
            each = -(((X - linear) / point[11:]) ** 2 + np.log(2 * np.pi * point[11:] ** 2)) / 2
        priors = log_expit((point[9] + point[10] * z.T) * [[-1], [1]])
        return -logsumexp(priors + np.nansum(each, axis=2), axis=0).sum()

    model = mt.LatentClassMixture() if binary else mt.NormalMixture(covariance_type="tied_diag")
    found = outside_fit("direct effect of z0 on x1", model, X, order=2, covariates=z)
    start = np.r_[np.repeat([-1.5, 1.5], 4), 1, 0, 1, np.ones(0 if binary else 4)]
    assert found.log_likelihood == pytest.approx(-minimize(loss, start, tol=1e-2).fun, abs=0.01)
    assert found.n_parameters == len(start)

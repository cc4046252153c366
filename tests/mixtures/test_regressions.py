import numpy as np
import pandas as pd
import pytest
from cases import case
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import LinearRegression, LogisticRegression

from sklearn_mixtest import BinomialMixtureRegression, NormalMixtureRegression, OrderTest
from sklearn_mixtest.exceptions import DegenerateFitWarning, MissingResponseWarning


def test_one_component_is_least_squares_or_logistic_regression(rng):
    X = rng.normal(3, [1, 10], (200, 2))
    y = rng.normal(X @ [1, 0.1])
    for shared in (None, [0]):
        ours, theirs = (
            NormalMixtureRegression(shared_features=shared).fit(X, y),
            LinearRegression().fit(X, y),
        )
        assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-4)
    theirs = LogisticRegression(C=1e12, tol=1e-10, max_iter=999).fit(X, y > 3)
    assert_allclose(
        BinomialMixtureRegression().fit(X, y > 3).predict(X),
        theirs.predict_proba(X)[:, 1],
        atol=1e-4,
    )


def test_shared_features_by_name_and_equal_variance():
    _, data = case("lines")
    frame = pd.DataFrame(data["X"], columns=["price", "income"])
    model = NormalMixtureRegression(
        2, shared_features=["income"], equal_variance=True, random_state=0
    )
    model.fit(frame, data["y"])
    assert model.coef_[0, 1] == pytest.approx(model.coef_[1, 1], abs=1e-12)
    assert model.variances_[0] == model.variances_[1]
    assert model.n_parameters_ == 7
    assert "income (shared)" in model.summary()
    with pytest.raises(ValueError, match="not a column"):
        model.fit(data["X"], data["y"])


@pytest.mark.parametrize("seed", range(5))
def test_regressions_that_cross_at_the_centre(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=300)
    y = rng.normal(rng.choice([-2, 2], 300) * x)
    model = NormalMixtureRegression(2, random_state=seed).fit(x + 100, y)
    assert_allclose(np.sort(model.coef_.ravel()), [-2, 2], atol=0.3)


@pytest.mark.parametrize(
    ("order", "deviance", "effect"),
    [(2, 145.231, -0.2553), (3, 101.290, -0.2582), (4, 94.077, -0.2584)],
)
def test_betablocker_check_values(order, deviance, effect, published):
    data = published("betablocker")
    model = BinomialMixtureRegression(order, shared_features=[0], random_state=0).fit(**data)
    saturated = stats.binom.logpmf(data["y"], data["trials"], data["y"] / data["trials"]).sum()
    assert 2 * (saturated - model.log_likelihood_) == pytest.approx(deviance, abs=0.02)
    assert_allclose(model.coef_, effect, atol=2e-4)


@pytest.mark.parametrize("extra", [lambda X: 2 * X[:, 0] - X[:, 1], lambda X: np.ones(len(X))])
def test_a_collinear_or_constant_regressor_warns_and_changes_nothing(extra):
    model, data = case("lines")
    expected = model.fit(**data).log_likelihood_
    with pytest.warns(DegenerateFitWarning, match="constant, or collinear.*x2"):
        model.fit(np.column_stack([data["X"], extra(data["X"])]), data["y"])
    assert model.log_likelihood_ == pytest.approx(expected)


def test_too_many_regressors_warn_in_a_fit_and_stop_a_test(rng):
    X, y = rng.normal(size=(14, 6)), rng.normal(size=14)
    with pytest.warns(DegenerateFitWarning, match="too few for so many regressors"):
        NormalMixtureRegression(2).fit(X, y)
    with pytest.raises(ValueError, match="too few for so many regressors"):
        OrderTest(NormalMixtureRegression()).fit(X, y)


def test_a_perfect_fit_warns_in_a_fit_and_stops_a_test(rng):
    x = rng.normal(size=50)
    with pytest.warns(DegenerateFitWarning, match="perfect"):
        assert np.isfinite(NormalMixtureRegression().fit(x, 2 * x + 1).log_likelihood_)
    with pytest.warns(DegenerateFitWarning, match="perfect"):
        NormalMixtureRegression(2, random_state=0).fit(x, np.repeat([-1, 2], 25) * x)
    with pytest.raises(ValueError, match="perfect"):
        OrderTest(NormalMixtureRegression()).fit(x, 2 * x + 1)


def test_a_missing_y():
    model, data = case("lines")
    with pytest.raises(ValueError, match="requires y"):
        model.fit(data["X"])
    with pytest.raises(ValueError, match="requires y"):
        model.fit(**data).score(data["X"])
    with pytest.warns(MissingResponseWarning):
        model.score_samples(data["X"])


@pytest.mark.parametrize("order", [1, 2])
def test_a_separated_design_is_finite_and_warns(order):
    x = np.linspace(-1, 1, 40)
    with pytest.warns(DegenerateFitWarning, match="separated"):
        model = BinomialMixtureRegression(order, random_state=0).fit(x, 10 * (x > 0), trials=10)
    assert np.isfinite(model.coef_).all()
    assert ((model.predict(x) > 0.5) == (x > 0)).all()

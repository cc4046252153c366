import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from sklearn_mixtest import NormalMixtureRegression, OrderTest


def visits(rng, sds=(1.5, 0.5), people=80):
    """Return people with two to six visits each."""
    groups = np.repeat(np.arange(people), rng.integers(2, 7, people))
    time, own = rng.uniform(0, 4, len(groups)), rng.normal(0, sds, (people, 2))[groups]
    y = rng.normal(3 + own[:, 0] + (0.3 + own[:, 1]) * time)
    return {"X": time[:, None], "y": y, "groups": groups}


@pytest.mark.parametrize(
    ("name", "effects", "maxima"),
    [
        ("orthodont", "intercept", (-221.695, -216.377)),
        ("orthodont", [0], (-219.606, -214.633)),
        ("chicks", [0], (-2365.815, -2234.794)),
    ],
)
def test_check_values(name, effects, maxima, frame):
    y, time, groups = (column for _, column in frame(name).iloc[:, :3].items())
    X = np.column_stack([time, time**2] if name == "chicks" else [time])
    for order, maximum in enumerate(maxima, start=1):
        model = NormalMixtureRegression(order, equal_variance=True, random_effects=effects)
        assert model.fit(X, y, groups=groups).log_likelihood_ == pytest.approx(maximum, abs=0.02)


@pytest.mark.parametrize("effects", ["intercept", [0]])
def test_one_class_agrees_with_statsmodels(effects, rng):
    data = visits(rng)
    design = sm.add_constant(data["X"])
    varying = design[:, : 1 + (effects != "intercept")]
    theirs = sm.MixedLM(data["y"], design, data["groups"], varying).fit(reml=False, gtol=1e-8)
    ours = NormalMixtureRegression(random_effects=effects).fit(**data)
    assert ours.log_likelihood_ == pytest.approx(theirs.llf, abs=1e-4)
    assert_allclose(ours.random_covariance_, theirs.cov_re, rtol=1e-3, atol=1e-4)
    table = ours.parameter_table()
    assert_allclose(table["estimate"][1:3], theirs.fe_params, rtol=1e-4)
    assert_allclose(table["standard_error"][1:3], theirs.bse_fe, rtol=2e-3)


def test_a_variance_of_zero_is_an_ordinary_estimate(rng):
    groups, X = np.arange(200) // 4, rng.normal(size=(200, 1))
    noise = rng.normal(size=(50, 4))
    y = X[:, 0] + (noise - 0.8 * noise.mean(axis=1, keepdims=True)).ravel()
    model = NormalMixtureRegression(random_effects="intercept").fit(X, y, groups=groups)
    plain = NormalMixtureRegression().fit(X, y)
    assert model.random_covariance_.tolist() == [[0]]
    assert model.log_likelihood_ == pytest.approx(plain.log_likelihood_)
    errors = (fit.parameter_table()["standard_error"][1:4] for fit in (model, plain))
    assert_allclose(*errors, rtol=1e-3)


def test_samples_have_the_fitted_covariance(rng):
    model = NormalMixtureRegression(random_effects=[0]).fit(**visits(rng))
    design = np.array([[1, 0], [1, 3]])
    y, _ = model.sample(np.tile(design[:, 1:], (20_000, 1)), 0, groups=np.arange(40_000) // 2)
    expected = design @ model.random_covariance_ @ design.T + model.variances_ * np.eye(2)
    assert_allclose(np.cov(y.reshape(-1, 2).T), expected, rtol=0.06)


def test_one_population_stays_one_and_two_are_found(rng):
    data, model = visits(rng), NormalMixtureRegression(random_effects=[0])
    test = OrderTest(model, n_resamples=19, random_state=0)
    assert test.fit(**data).pvalue_ > 0.05
    assert test.fit(**data | {"y": data["y"] + 9 * (data["groups"] % 2)}).pvalue_ == 0.05


@pytest.mark.parametrize(
    ("params", "groups", "message"),
    [
        ({}, None, "Pass groups="),
        ({}, np.arange(40), "more than 1 row"),
        ({"random_effects": [0]}, np.arange(40) // 2, "more than 2 rows"),
        ({"random_effects": "slope"}, np.arange(40) // 4, "random_effects"),
        ({"censoring": (-1, None)}, np.arange(40) // 4, "does not combine"),
    ],
)
def test_what_cannot_be_fitted_is_refused(params, groups, message, rng):
    model = NormalMixtureRegression(**{"random_effects": "intercept"} | params)
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(*rng.normal(size=(2, 40)), groups=groups)

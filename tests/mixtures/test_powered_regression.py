"""NormalMixtureRegression with a power transform of the response."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit, logsumexp

from sklearn_mixtest import MixtureDisplay, NormalMixtureRegression, OrderTest
from sklearn_mixtest._calibration.simulation import Simulator
from sklearn_mixtest._families.numerics.power_curve import PowerCurve
from sklearn_mixtest.exceptions import DegenerateFitWarning

PERSON, VISIT = np.divmod(np.arange(240), 4)
TRANSFORMS = {"box-cox": stats.boxcox, "yeo-johnson": stats.yeojohnson}


def growth(seed=0, apart=2.0):
    rng = np.random.default_rng(seed)
    level = (apart * (np.arange(60) % 2) + rng.normal(0, 0.3, 60))[PERSON]
    return (3 + level + 0.2 * VISIT + rng.normal(0, 0.2, 240)) ** 2


def powered(order=1, transform="box-cox", **options):
    return NormalMixtureRegression(order, power_transform=transform, random_state=0, **options)


def naive_log_likelihood(point, y, transform, size):
    """Two lines with a random intercept, in groups of ``size`` rows. The power comes last."""
    share, *lines, log_between, power = point
    z = TRANSFORMS[transform](y, power)
    logs = np.log(y) if transform == "box-cox" else np.sign(y) * np.log1p(np.abs(y))
    densities = [
        stats.multivariate_normal.logpdf(
            (z - a - b * VISIT).reshape(-1, size),
            cov=np.exp(log_between) + np.exp(log_variance) * np.eye(size),
        )
        for a, b, log_variance in np.reshape(lines, (2, 3))
    ]
    return logsumexp(densities, 0, expit([[-share], [share]])).sum() + (power - 1) * logs.sum()


def test_the_check_value_on_chicks(frame):
    chicks = frame("chicks")
    data = {"X": chicks[["time"]], "y": chicks.weight, "groups": chicks.chick}
    model = powered(random_effects=["time"]).fit(**data)
    assert model.log_likelihood_ == pytest.approx(-2219.040, abs=1e-3)
    assert model.lambdas_ == pytest.approx([0.433], abs=1e-3)
    assert model.n_parameters_ == 7
    assert model.score(**data) * 50 == pytest.approx(model.log_likelihood_)
    # The profile is nearly quadratic in the power, so the two kinds of interval agree.
    wald, profile = model.parameter_table(), model.profile_intervals(**data, parameters="power")
    assert_allclose(
        [profile["lower"], profile["upper"]], [wald["lower"][-1:], wald["upper"][-1:]], atol=0.003
    )


@pytest.mark.parametrize("transform", list(TRANSFORMS))
@pytest.mark.parametrize("effects, size", [(None, 1), (None, 4), ("intercept", 4)])
def test_a_general_optimiser_finds_no_higher_likelihood(transform, effects, size):
    y = growth() - 10 * (transform == "yeo-johnson")
    model = powered(2, transform, random_effects=effects, shrinkage=0)
    model.fit(VISIT, y, groups=PERSON if size > 1 else None)
    lines = np.column_stack([model.intercept_, model.coef_, np.log(model.variances_)])
    between = np.log(model.random_covariance_[0, 0]) if effects else -60
    point = np.r_[np.diff(np.log(model.weights_)), lines.ravel(), between, model.lambdas_]
    assert naive_log_likelihood(point, y, transform, size) == pytest.approx(model.log_likelihood_)
    found = minimize(lambda p: -naive_log_likelihood(p, y, transform, size), point, tol=1e-2)
    assert -found.fun == pytest.approx(model.log_likelihood_, abs=0.01)


@settings(max_examples=6)
@given(st.floats(-12, 12), st.floats(-2, 2).filter(lambda power: abs(power) > 0.2))
def test_box_cox_is_the_same_model_in_any_units_and_after_any_power(log_unit, power):
    y, options = growth(apart=0), {"random_effects": "intercept"}
    other = 10**log_unit * y**power
    first, second = (powered(**options).fit(VISIT, each, groups=PERSON) for each in (y, other))
    assert second.lambdas_ * power == pytest.approx(first.lambdas_, abs=1e-3)
    jacobian = np.log(np.abs(power) * other / y).sum()
    found = 60 * second.score(VISIT, other, groups=PERSON)
    assert found + jacobian == pytest.approx(first.log_likelihood_, abs=1e-4)


def test_predictions_draws_and_the_plot_are_in_the_units_of_y():
    model = powered(2, random_effects="intercept").fit(VISIT, y := growth(), groups=PERSON)
    model = pickle.loads(pickle.dumps(model))
    drawn, labels = model.sample(np.full(40_000, 2.0), random_state=0)
    assert model.predict([2.0]) == pytest.approx(drawn.mean(), rel=0.005)
    z, variance = stats.boxcox(drawn[labels == 1], model.lambdas_[0]), model.variances_[1]
    assert z.mean() == pytest.approx(model.intercept_[1] + 2 * model.coef_[1, 0], rel=0.005)
    assert z.var() == pytest.approx(variance + model.random_covariance_[0, 0], rel=0.04)
    line = MixtureDisplay.from_estimator(model, VISIT, y, groups=PERSON).lines_[1]
    assert np.interp(2, *line.get_data()) == pytest.approx(np.median(drawn[labels == 1]), rel=0.005)


def test_the_mean_of_a_lognormal_response():
    model = powered().fit(VISIT, np.exp(np.random.default_rng(0).normal(VISIT / 4, 0.5)))
    model.lambdas_[:] = 0
    intercept, slope, log_variance, _ = model._centred_params[0]
    log_mean = model._log_centre[0] + intercept + slope + np.exp(log_variance) / 2
    assert model.predict([1.0]) == pytest.approx(np.exp(log_mean), rel=2e-4)


@pytest.mark.parametrize("mean", [0.0, -1.0, -30.0])
def test_quantiles_stay_within_the_range_of_the_transform(mean):
    shares = np.array([0.01, 0.5, 0.99])
    logs = PowerCurve().normal_quantiles(np.ones((1, 1)), np.full(3, mean), np.ones(3), shares)
    assert_allclose(np.exp(logs[0]), stats.truncnorm.ppf(shares, -1 - mean, np.inf, 1 + mean))


def test_replicates_have_the_fitted_parameters():
    person, visit = np.divmod(np.arange(8000), 4)
    rng, model = np.random.default_rng(0), powered(random_effects="intercept")
    y = (4 + rng.normal(0, 0.5, 2000)[person] + 0.2 * visit + rng.normal(0, 0.3, 8000)) ** 2
    fit = model.fit(visit, y, groups=person)._solution
    problem = model._prepare(visit, y, None, {"groups": person})
    logs, _, x = Simulator(problem, fit).draw(rng).columns[0]
    again = powered(random_effects="intercept").fit(x, np.exp(logs), groups=person)
    assert_allclose(again._solution, fit, atol=0.1, rtol=0.01)
    assert_allclose(again._solution[0, 1:-1], fit[0, 1:-1], atol=0.01, rtol=0.02)


def test_the_test_tells_one_skewed_population_from_two():
    test = OrderTest(
        powered(random_effects="intercept"), n_resamples=19, check_shape=False, random_state=0
    )
    assert test.fit(VISIT, growth(apart=0), groups=PERSON).pvalue_ > 0.05
    assert test.fit(VISIT, growth(), groups=PERSON).pvalue_ == 0.05


@pytest.mark.filterwarnings("ignore:The rows are repeated")
def test_covariates_weights_and_shared_slopes_combine_with_it():
    y, z = growth(), np.random.default_rng(1).normal(PERSON % 2)
    model, weights = powered(2, shared_features=[0], equal_variance=True), 1 + VISIT % 2
    weighted = model.fit(VISIT, y, weights, covariates=z).log_likelihood_
    assert model.score(VISIT, y, weights, covariates=z) * 360 == pytest.approx(weighted)
    visit, y, z = (np.repeat(values, weights) for values in (VISIT, y, z))
    assert model.fit(visit, y, covariates=z).log_likelihood_ == pytest.approx(weighted)


def test_what_cannot_be_transformed_is_refused_and_a_bound_is_named():
    y = growth(apart=0)
    with pytest.raises(ValueError, match=r"Box-Cox needs positive values, but y has 0\. Use"):
        powered().fit(VISIT, np.r_[0, y[1:]])
    with pytest.raises(ValueError, match="does not combine with censoring"):
        powered(censoring=(None, 12)).fit(VISIT, y)
    with pytest.raises(ValueError, match="power_transform"):
        powered(transform="log").fit(VISIT, y)
    with pytest.warns(DegenerateFitWarning, match="The power for y is at its bound"):
        powered().fit(VISIT, 1e4 + y**3 / 100)

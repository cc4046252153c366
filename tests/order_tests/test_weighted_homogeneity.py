import numpy as np
import pytest
from cases import case
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_mixtest import BinomialMixtureRegression, PoissonMixture, WeightedHomogeneityTest

LIMIT = {"pvalue_method": "asymptotic", "random_state": 0}


@pytest.mark.parametrize(
    ("order", "components", "aggregate"),
    [(2, [0, 0.013], 0.005), (3, [0, 0.153, 0.011], 0.006), (4, [1, 1, 0.173, 0.011], 0.267)],
)
def test_betablocker_check_values(order, components, aggregate, published):
    test = WeightedHomogeneityTest(
        BinomialMixtureRegression(order, shared_features=[0]), random_state=0
    )
    test.fit(**published("betablocker"))
    assert_allclose(test.component_pvalues_[::-1], components, atol=0.01)
    assert test.pvalue_ == pytest.approx(aggregate, abs=0.01)


def test_forward_selection_finds_four_kinds_of_centre(published):
    test = WeightedHomogeneityTest(BinomialMixtureRegression(shared_features=[0]), random_state=0)
    assert test.select_order(**published("betablocker")) == 4


def test_poisson_against_the_papers_formulas():
    model, data = case("poisson")
    one, two = (
        WeightedHomogeneityTest(model, alternative=side, **LIMIT).fit(**data)
        for side in ("greater", "two-sided")
    )
    x, rates, weights = data["X"], one.estimator_.rates_.ravel(), one.estimator_.weights_
    member = one.predict_proba(x)
    t = member * ((x - rates) ** 2 - x)
    u = np.column_stack([member @ ([1, -1] / weights), member * (x / rates - 1)])
    covariance = t.T @ t - t.T @ u @ np.linalg.solve(u.T @ u, u.T @ t)
    totals = t.sum(axis=0)
    assert_allclose(one.component_statistics_, totals / np.sqrt(np.diag(covariance)), atol=1e-4)
    assert one.statistic_ == pytest.approx(totals.sum() / np.sqrt(covariance.sum()), abs=1e-4)
    assert two.statistic_ == pytest.approx(totals @ np.linalg.solve(covariance, totals), abs=1e-4)
    assert two.pvalue_ == pytest.approx(stats.chi2.sf(two.statistic_, 2))


def skewness(x, theta):
    z = (x - theta[0]) / np.sqrt(theta[1])
    return z**3 - 3 * z


def log_odds_curvature(x, p, trials):
    return np.atleast_2d(x - trials * p).sum(axis=0) ** 2 - np.atleast_2d(trials * p * (1 - p)).sum(
        axis=0
    )


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("poisson", lambda x, rate: (x - rate) ** 2 - x),
        ("binomial", lambda x, p: x * (x - 1) / p + (15 - x) * (14 - x) / (1 - p) - 15 * 14),
        ("exponential", lambda x, scale: (x / scale) ** 2 - 4 * x / scale + 2),
        ("known", lambda x, mean: (x - mean) ** 2 - 1),
        ("tied", skewness),
        ("shared lines", skewness),
        ("logistic", log_odds_curvature),
        ("grouped", log_odds_curvature),
    ],
)
def test_a_users_score_in_their_own_units_matches_the_built_in_one(name, function):
    model, data = case(name)
    own = WeightedHomogeneityTest(
        model, score_function=function, n_resamples=5, random_state=0
    ).fit(**data)
    assert_allclose(
        own.component_statistics_,
        WeightedHomogeneityTest(model, **LIMIT).fit(**data).component_statistics_,
    )


def test_the_normal_version_is_bootstrapped_by_default():
    model, data = case("tied")
    test = WeightedHomogeneityTest(model, n_resamples=19, random_state=0).fit(**data)
    assert test.pvalue_method_ == "bootstrap"
    assert_allclose(test.component_pvalues_ * 20, np.round(test.component_pvalues_ * 20))


def test_a_bad_score_function_is_refused():
    model, data = case("poisson")
    with pytest.raises(ValueError, match="one per observation"):
        WeightedHomogeneityTest(model, score_function=lambda x, theta: 0.0).fit(**data)


def test_a_score_function_that_is_not_elementwise_is_refused(rng):
    test = WeightedHomogeneityTest(
        PoissonMixture(), score_function=lambda x, _: (x - x.mean()) ** 2 - x
    )
    with pytest.raises(ValueError, match="elementwise"):
        test.fit(rng.poisson(4, 300))


@pytest.mark.parametrize(
    ("alternative", "tail"),
    [("two-sided", lambda z: 2 * stats.norm.sf(abs(z))), ("greater", stats.norm.sf)],
)
def test_component_pvalues_are_normal_tails(alternative, tail):
    model, data = case("poisson")
    test = WeightedHomogeneityTest(model, alternative=alternative, **LIMIT).fit(**data)
    assert_allclose(test.component_pvalues_, tail(test.component_statistics_))

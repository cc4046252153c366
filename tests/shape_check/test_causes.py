"""One population that varies by degree has its cause named, and two real classes are not denied."""

import numpy as np
import pandas as pd
import pytest

import sklearn_mixtest as mt
from sklearn_mixtest._driver.advice import UserCall
from sklearn_mixtest._outside_models.candidates import Candidate
from sklearn_mixtest._shape_check.check import shape_warnings
from sklearn_mixtest._shape_check.trial import Attempt

PERSON, VISIT = np.divmod(np.arange(600), 6)
GROWTH = mt.NormalMixtureRegression(random_effects="intercept", random_state=0)
ANSWERS = mt.LatentClassMixture(random_state=0)
PROFILES = mt.NormalMixture(covariance_type="tied_diag", random_state=0)


def verdict(model, count, X, y=None, **fit_params):
    """Return the shape check's text after a selection of ``count``, without the bootstrap."""
    fits = [model._unfitted(order) for order in range(1, count + 1)]
    for fit in fits:
        fit._fit(X, y, **fit_params)
    fit_params.setdefault("sample_weight", None)
    call = UserCall(mt.OrderTest(model), X, y, fit_params)
    return " ".join(map(str, shape_warnings(call, fits, count - 1, fit_params)))


def test_a_trait_is_named_by_a_whole_selection(rng):
    X = 1.5 * rng.normal(size=(400, 1)) + rng.logistic(size=(400, 7)) > np.linspace(-1, 1, 7)
    with pytest.warns(mt.exceptions.ShapeWarning, match="1 group with a continuous trait fits"):
        assert mt.OrderTest(ANSWERS, n_resamples=19).select_order(X) > 1


def test_classes_are_no_trait_even_if_they_are_ordered_or_have_one_within(rng):
    assert not verdict(ANSWERS, 2, rng.random((400, 9)) < rng.choice([0.3, 0.7], (400, 1)))
    ability = rng.normal(rng.choice([-2.0, 2.0], (600, 1)), 0.8)
    X = ability + rng.logistic(size=(600, 9)) > np.linspace(-2, 2, 9)
    assert "2 groups with a continuous trait" in verdict(ANSWERS, 3, X)


def test_skewed_growth_is_named_with_the_random_effects_that_it_needs(rng):
    y = np.exp(2 + rng.normal(0, 0.4, 100)[PERSON] + 0.05 * VISIT + rng.normal(0, 0.25, 600))
    advice = "NormalMixtureRegression(power_transform='box-cox', random_effects='intercept'"
    for model in (GROWTH, mt.NormalMixtureRegression(random_state=0)):
        text = verdict(model, 2, VISIT, y, groups=PERSON)
        assert "1 group with skewness in the response" in text
        assert advice in text


def test_autocorrelation_is_named_only_where_it_explains_the_class(rng):
    lags = np.abs(np.arange(6) - np.arange(6)[:, None])
    y = rng.multivariate_normal(np.zeros(6), 0.5 + 0.7**lags, 100).ravel()
    X = pd.DataFrame({"dose": rng.normal(size=600), "week": VISIT})
    text = verdict(GROWTH, 2, X, y, groups=PERSON)
    assert "1 group with residuals that are correlated in time" in text
    assert "along column 'week'" in text
    # The correlation gains more than these classes do, but they are real.
    assert not verdict(GROWTH, 2, VISIT, y + 6 * (PERSON % 2), groups=PERSON)


def test_a_direct_effect_names_the_covariate_and_the_item(rng):
    z = pd.DataFrame({"age": rng.normal(size=500), "region": rng.choice(list("abc"), 500)})
    log_odds = np.where(rng.logistic(size=500) < z.age, 1.5, -1.5)[:, None] * np.ones(5)
    log_odds[:, 3] += z.region.map({"a": 0, "b": 2, "c": -2})
    X = pd.DataFrame(np.digitize(log_odds + rng.logistic(size=(500, 5)), [-0.5, 0.5]))
    text = verdict(ANSWERS, 3, X.add_prefix("q"), covariates=z)
    assert "2 groups with a direct effect of column 'region' of covariates on column 'q3'" in text


def test_weak_correlations_in_many_columns_are_named(rng):
    X = rng.normal(size=(150, 8)) + 0.65 * rng.normal(size=(150, 1))
    text = verdict(PROFILES, 3, X)
    assert "1 group with correlated columns fits" in text
    assert "covariance_type='tied_factor'" in text
    assert not verdict(
        PROFILES, 2, rng.normal(size=(300, 6)) + 1.2 * rng.integers(2, size=(300, 1))
    )


def test_the_personality_scales_are_correlated_and_not_only_skewed(frame):
    text = verdict(PROFILES, 3, frame("big_five").iloc[:700, :5])
    assert "with correlated columns, and skewness" in text
    assert "covariance_type='tied'," in text


@pytest.mark.parametrize(("sign", "end"), [(1, "floor"), (-1, "ceiling")])
def test_a_pile_at_an_end_of_the_scale_is_named(sign, end, rng):
    y = np.round(rng.normal(rng.normal(0, 2, 100)[PERSON] + VISIT)).clip(0)
    text = verdict(GROWTH, 2, VISIT, sign * y, groups=PERSON)
    assert f"a {end} effect, and not groups: {np.mean(y == 0):.0%} of y is at its {end} (0)" in text


def test_a_group_that_bic_misses_but_a_test_would_find_is_not_denied():
    def attempt(gain):
        fits = [Candidate(1, -100.0, 5, 1000), Candidate(2, -100 + gain / 2, 7, 1000)]
        return Attempt(None, None, fits[0], iter(fits))

    assert attempt(10).larger.bic > attempt(10).fit.bic
    assert attempt(10).may_have_one_more()
    assert not attempt(4).may_have_one_more()

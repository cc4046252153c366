import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_mixtest as mt
from sklearn_mixtest import NormalMixture, OrderSelector, OrderTest, PoissonMixture
from sklearn_mixtest._outside_models.random_intercept import random_intercept_fits
from sklearn_mixtest.exceptions import ShapeWarning

R = np.random.default_rng
QUICK = {"n_resamples": 39, "random_state": 0}


def shape_warning(fitted, X):
    with pytest.warns(ShapeWarning) as caught:
        fitted.fit(X)
    (message,) = [str(warning.message) for warning in caught if warning.category is ShapeWarning]
    assert message in fitted.summary()
    return message


@pytest.mark.parametrize(
    ("model", "X"),
    [
        (NormalMixture(), R(0).gamma(3, size=500)),
        (NormalMixture(), R(0).standard_t(3, 500)),
        (NormalMixture(), 50 * R(0).gumbel(size=500) - 1000),
        (NormalMixture(), R(0).lognormal(0, 0.5, size=(150, 2))),
        (PoissonMixture(), R(0).negative_binomial(3, 0.3, 500)),
    ],
)
def test_one_group_of_another_shape_warns_and_the_advice_works(model, X):
    selector = OrderSelector(OrderTest(model, **QUICK), max_components=2)
    message = shape_warning(selector, X)
    assert "1 group with" in message
    names = vars(mt) | {
        "X": X.reshape(len(X), -1),
        "make_pipeline": make_pipeline,
        "StandardScaler": StandardScaler,
    }
    advised = eval(message.split("Run next: ")[1], names)
    assert np.ptp(advised.predict(names["X"])) == 0

    unchecked = OrderSelector(OrderTest(model, check_shape=False, **QUICK), max_components=2).fit(X)
    assert "may be a shape" not in unchecked.summary()
    assert unchecked.results_["statistic"].tolist() == selector.results_["statistic"].tolist()


@pytest.mark.parametrize("seed", [0, 10, 11])
def test_mildly_heavy_tails_are_named_where_a_power_would_not_earn_its_place(seed):
    x = R(seed).standard_t(5, 200)
    message = shape_warning(OrderSelector(OrderTest(NormalMixture(), random_state=seed)), x)
    assert "1 group with" in message
    assert "heavy tails" in message


def test_a_single_test_warns_too_and_two_lognormal_groups_are_called_two(rng):
    assert "1 group with" in shape_warning(OrderTest(NormalMixture()), rng.lognormal(size=300))
    x = rng.lognormal(np.repeat([0, 2], 250), 0.5)
    assert "2 groups with" in shape_warning(OrderSelector(OrderTest(NormalMixture())), x)


@pytest.mark.parametrize("width", [1, 2])
def test_integers_get_the_result_of_the_same_floats(width, rng):
    X = rng.lognormal(5, 0.6, (200, width)).astype(np.int64)
    selector = OrderSelector(OrderTest(NormalMixture(), **QUICK), max_components=2)
    assert shape_warning(selector, X) == shape_warning(selector, X.astype(float))


def test_logs_of_small_counts_point_to_the_count_models(rng):
    x = np.log1p(rng.poisson(np.repeat([3, 60], [900, 100])))
    selector = OrderSelector(OrderTest(NormalMixture(), **QUICK), max_components=2)
    assert "NegativeBinomialMixture" in shape_warning(selector, x)


@pytest.mark.filterwarnings("error")
def test_true_groups_do_not_warn(rng):
    for model, x in [
        (NormalMixture(), rng.normal(np.repeat([10, 13], 250))),
        (NormalMixture(), rng.normal(np.repeat([0, 5, 10], 150))),
        (NormalMixture(), rng.normal(np.repeat([[0, 0, 0], [3.5, 0, 0]], 100, axis=0))),
        (PoissonMixture(), rng.poisson(np.repeat([2, 10], 250))),
    ]:
        assert OrderTest(model, **QUICK).fit(x).pvalue_ < 0.05
        assert OrderTest(model, **QUICK).select_order(x, alpha=0.025) > 1
    mt.mixture_score(rng.lognormal(size=(300, 2)))


@pytest.mark.parametrize(
    ("model", "X", "extra"),
    [
        (NormalMixture(), R(1).lognormal(size=200), "covariates"),
        (NormalMixture(), 50 * R(1).gumbel(size=200) - 1000, "covariates"),
        (NormalMixture(), pd.Series(50 * R(1).gumbel(size=200) - 1000), "sample_weight"),
        (NormalMixture(), list(50 * R(1).gumbel(size=200) - 1000), "sample_weight"),
        (PoissonMixture(), R(1).negative_binomial(3, 0.3, 200), "exposure"),
        (mt.PoissonMixtureRegression(), R(2).normal(size=200), "groups"),
    ],
)
def test_the_suggested_code_runs_and_gives_the_fit_that_it_promised(model, X, extra, rng):
    values = {"covariates": rng.normal(size=200), "groups": np.arange(200) // 2}
    data = {"X": X, extra: values.get(extra, rng.integers(1, 3, 200))}
    data |= {"y": rng.negative_binomial(2, 0.2, 200)} if extra == "groups" else {}
    with pytest.warns(ShapeWarning) as caught:
        OrderTest(model, n_resamples=19, random_state=0).fit(**data)
    (message,) = [str(warning.message) for warning in caught if warning.category is ShapeWarning]
    names = vars(mt) | data | {"make_pipeline": make_pipeline, "StandardScaler": StandardScaler}
    names["OrderTest"] = lambda estimator, **_: OrderTest(estimator, n_resamples=1, random_state=0)
    advised, units = eval(message.split("Run next: ")[1], names), 0
    if hasattr(advised, "steps"):
        advised, units = advised[-1], 2 * advised[0].n_samples_seen_ * np.log(advised[0].scale_[0])
    promised = float(re.search(r"BIC (\S+) against", message)[1])
    assert advised.results_["bic"][0] + units == pytest.approx(promised, abs=0.06)


@pytest.mark.parametrize("seed", range(3))
def test_a_frequency_table_gets_the_warning_of_its_rows(seed):
    x = (20 * R(seed).gumbel(size=2000)).round(-1) / 10 - 100
    values, counts = np.unique(x, return_counts=True)
    test = OrderTest(NormalMixture(), n_resamples=19, random_state=0)
    with pytest.warns(ShapeWarning) as caught:
        test.fit(values, sample_weight=counts)
    assert str(caught[-1].message).split("Run")[0] == shape_warning(test, x).split("Run")[0]


def advice_on(model, **data):
    with pytest.warns(ShapeWarning) as caught:
        OrderTest(model, n_resamples=19, random_state=0).fit(**data)
    return str(caught[-1].message)


def test_each_ordinary_structure_is_named(rng):
    groups, time = np.divmod(np.arange(400), 4)
    person, visits = rng.normal(size=100)[groups], {"X": time[:, None], "groups": groups}
    y = rng.normal(3 + 0.3 * time + person)
    assert "random_effects='intercept'" in advice_on(mt.NormalMixtureRegression(), y=y, **visits)
    for model, y in [
        (mt.PoissonMixtureRegression(), rng.poisson(np.exp(1 + 0.5 * person))),
        (mt.BinomialMixtureRegression(), 1 * (rng.logistic(size=400) < 2 * person)),
    ]:
        assert "1 group with a normal random intercept" in advice_on(model, y=y, **visits)
    X = rng.normal(size=(300, 4)) + 1.2 * rng.normal(size=(300, 1))
    assert "covariance_type='tied')" in advice_on(NormalMixture(covariance_type="tied_diag"), X=X)
    x = rng.poisson(4, 400) * (rng.random(400) < 0.7)
    assert "(PoissonMixture(zero_inflated=True)," in advice_on(PoissonMixture(), X=x)


def test_the_rejected_model_is_not_its_own_competing_model(frame):
    teeth = frame("dmft").assign(begin=lambda table: np.log(table.begin + 0.5))
    message = advice_on(mt.PoissonMixtureRegression(), X=teeth.drop(columns="end"), y=teeth.end)
    assert "1 group with extra zeros" in message


def test_the_random_intercept_model_against_direct_integration(rng):
    groups = np.arange(120) // 4
    X, y = np.arange(120.0)[:, None] % 4, rng.poisson(np.exp(1 + rng.normal(0, 0.7, 30)[groups]))
    effects = np.linspace(-6, 6, 241)[:, None]

    def loss(point):
        means = np.exp(point[0] + point[1] * X[:, 0] + point[2] * effects)
        each = stats.poisson.pmf(y, means).reshape(241, 30, 4).prod(axis=2)
        return -np.log((each * stats.norm.pdf(effects)).sum(axis=0) * 0.05).sum()

    model = mt.PoissonMixtureRegression()
    problem = model._prepare(X, y, None, {"groups": groups})
    (found,) = random_intercept_fits(problem, model._settings(), 1)
    assert found.log_likelihood == pytest.approx(-minimize(loss, [1, 0, 0.7]).fun, abs=0.02)


def test_two_groups_with_a_random_intercept_are_not_called_one(rng):
    groups, time = np.divmod(np.arange(400), 4)
    y = rng.poisson(np.exp(2 * (groups % 2) + rng.normal(0, 0.4, 100)[groups] + 0.3 * time))
    message = advice_on(mt.PoissonMixtureRegression(2), X=time, y=y, groups=groups)
    assert "2 groups with a normal random intercept" in message

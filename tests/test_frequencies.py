"""Whole-number weights give what the repeated rows give, in everything that takes weights."""

import inspect
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from cases import case, rows_of
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone

import sklearn_mixtest as mt
from sklearn_mixtest.exceptions import MissingValueWarning, SurveyWeightWarning

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.MixtureWarning")
N = 60
QUICK = {"n_resamples": 9, "random_state": 0}
TEST = {**QUICK, "check_shape": False}
# The cases of `cases.py` for each class, of which each example draws one.
CASES = {
    mt.NormalMixture: ["full 2", "censored", "diag missing 3"],
    mt.StudentMixture: ["student"],
    mt.PoissonMixture: ["exposed poisson"],
    mt.NegativeBinomialMixture: ["overdispersed"],
    mt.BinomialMixture: ["binomial 2"],
    mt.ExponentialMixture: ["exponential events"],
    mt.WeibullMixture: ["weibull free events"],
    mt.NormalMixtureRegression: ["lines"],
    mt.BinomialMixtureRegression: ["logistic", "grouped"],
}


def example(cls, seed):
    """Return a two-component mixture of this class, and the arguments of its ``fit``."""
    if cls in CASES:
        return case(CASES[cls][seed % len(CASES[cls])], N, seed)
    rng, second = np.random.default_rng(seed), np.arange(N) % 2
    if cls is mt.LatentClassMixture:
        return cls(2, random_state=0), {"X": rng.binomial(1, 0.15 + 0.7 * second, (5, N)).T}
    if cls is mt.BetaBinomialMixture:
        return cls(2, n_trials=40), {"X": rng.binomial(40, rng.beta(2 + 14 * second, 8))}
    x = rng.normal(size=(N, 1))
    return cls(2, random_state=0), {"X": x, "y": rng.poisson(np.exp(1 + 2 * second + x[:, 0] / 4))}


def assert_same(found, expected):
    if isinstance(found, dict):
        assert found.keys() == expected.keys()
        found, expected = list(found.values()), list(expected.values())
    if isinstance(found, list | tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif np.asarray(found).dtype.kind == "f":
        assert_allclose(found, expected, rtol=1e-5, atol=1e-7)
    else:
        assert np.array_equal(found, expected)


def assert_agree(call, data, seed):
    """Compare ``call(data, rows)`` on weighted and on repeated rows. It picks results by row."""
    rng = np.random.default_rng([seed, 1])
    weights = rng.integers(0, 4, len(data["X"]))
    rows = rng.permutation(np.repeat(np.arange(len(weights)), weights))
    assert_same(call(data | {"sample_weight": weights}, rows), call(rows_of(data, rows), ...))


def examples(count):
    return lambda test: settings(max_examples=count)(given(seed=st.integers(0, 10**6))(test))


def scores(fit, data):
    names = "score", "aic", "bic", "icl", "classification_table"
    return [getattr(fit, name)(**data) for name in names if hasattr(fit, name)]


def drawn(display):
    """Return the curves and the heights of the bars in a plot."""
    ax = display.ax_
    heights = [bar.get_height() for bar in ax.patches if hasattr(bar, "get_x")]
    plt.close(display.figure_)
    return [[line.get_ydata() for line in display.lines_ if hasattr(line, "get_ydata")], heights]


MIXTURES = [*CASES, mt.LatentClassMixture]
MIXTURES += [mt.PoissonMixtureRegression, mt.NegativeBinomialMixtureRegression]
TESTS = {
    mt.OrderTest(mt.NormalMixture(), **TEST): "normal",
    mt.EMTest(mt.PoissonMixture(), **TEST): "poisson",
    mt.ModifiedEMTest(mt.NormalMixtureRegression(), **TEST): "lines",
    mt.SplitTest(mt.NormalMixture(), **TEST): "full 2",
    mt.BootstrapLRT(mt.ExponentialMixture(), **TEST): "exponential events",
    mt.ModifiedLRT(mt.NormalMixture(covariance_type="tied"), **TEST): "tied",
    mt.CAlphaTest(mt.PoissonMixture(), **TEST): "poisson",
    mt.WeightedHomogeneityTest(mt.PoissonMixture(2), **TEST): "poisson",
}


@pytest.mark.parametrize("cls", MIXTURES)
@examples(2)
def test_mixtures(cls, seed):
    model, data = example(cls, seed)

    def call(data, rows):
        fit = clone(model).fit(**data)
        found = [fit.parameter_table(), *scores(fit, data)]
        found.append(fit.profile_intervals(**data, parameters="weight"))
        if hasattr(fit, "fit_predict"):
            found.append(clone(model).fit_predict(**data)[rows])
        return found

    assert_agree(call, data, seed)


@examples(2)
def test_checks_of_latent_classes(seed):
    model, data = example(mt.LatentClassMixture, seed)

    def call(data, rows):
        fit = clone(model).fit(**data)
        return vars(fit.goodness_of_fit(**data, **QUICK)), fit.bivariate_residuals(**data, **QUICK)

    assert_agree(call, data, seed)


@pytest.mark.parametrize("test", TESTS, ids=lambda test: type(test).__name__)
@examples(2)
def test_tests(test, seed):
    def call(data, rows):
        fit = clone(test).fit(**data)
        return fit.statistic_, fit.pvalue_, scores(fit, data)

    assert_agree(call, case(TESTS[test], N, seed)[1], seed)


@examples(2)
def test_selections_and_comparisons(seed):
    test = mt.OrderTest(mt.PoissonMixture(), random_state=0)

    def call(data, rows):
        selector = mt.OrderSelector(test, max_components=2)
        labels, memberships = selector.fit_predict(**data), selector.fit_transform(**data)
        found = [selector.results_, labels[rows], memberships[rows], scores(selector, data)]
        found.append(test.select_order(**data, max_components=2))
        found.append(
            mt.compare_models(**data, estimators=test.estimator, max_components=2).results_
        )
        weights = data.get("sample_weight")
        variances = mt.equal_variance_test(data["X"] ** 0.5, 2, sample_weight=weights, **QUICK)
        return [*found, variances.statistic, variances.pvalue]

    assert_agree(call, case("poisson", N, seed)[1], seed)


@examples(2)
def test_group_memberships(seed):
    model, data = case("grouped", N, seed)
    selector = mt.OrderSelector(mt.OrderTest(model, **TEST), min_components=2, max_components=2)

    def call(data, rows):
        fits = clone(model).fit(**data), selector.fit(**data)
        return [fit.group_memberships(**data) for fit in fits]

    assert_agree(call, data, seed)


@examples(2)
def test_clusters(seed):
    def call(data, rows):
        selector = mt.ClusterSelector()
        return selector.fit_predict(**data)[rows], selector.pvalues_, selector.estimator_.means_

    assert_agree(call, case("full 2", 2 * N, seed)[1], seed)


@pytest.mark.parametrize("name", ["normal", "full 2", "poisson", "lines", "grouped", "clusters"])
@examples(2)
def test_outcomes_and_covariates(name, seed):
    model, data = case(name.replace("clusters", "full 2"), 2 * N, seed)
    model = mt.ClusterSelector() if name == "clusters" else model
    data["z"] = np.random.default_rng([seed, 2]).normal(size=2 * N)[data.get("groups", ...)]

    def call(data, rows):
        z, fit = data.pop("z"), clone(model).fit(**data)
        results = [mt.outcome_test(fit, **data, outcome=outcome) for outcome in (z, z > 0)]
        results.append(mt.covariate_test(fit, **data, covariates=z))
        return [(result.table(), result.pvalue) for result in results]

    assert_agree(call, data, seed)


@pytest.mark.parametrize("name", ["normal", "poisson", "exponential events", "lines"])
@examples(2)
def test_plots(name, seed):
    model, data = case(name, N, seed)
    model.fit(**data)
    assert_agree(lambda data, _: drawn(mt.MixtureDisplay.from_estimator(model, **data)), data, seed)


@examples(2)
def test_power(seed):
    model, data = case("exposed poisson", 20, seed)
    test = mt.CAlphaTest(mt.PoissonMixture(), **TEST)
    weights, options = np.arange(20) % 3, {"n_simulations": 10, "random_state": 0, "alpha": 0.2}
    design = {"exposure": data["exposure"]}
    repeated = rows_of(design, np.repeat(np.arange(20), weights))
    assert_same(
        mt.order_power(test, model.fit(**data), 8, **design, sample_weight=weights, **options),
        mt.order_power(test, model, 8, **repeated, **options),
    )


def test_this_file_calls_everything_that_takes_weights():
    source = Path(__file__).read_text(encoding="utf-8")
    for name in mt.__all__:
        public = getattr(mt, name)
        members = inspect.getmembers(public, callable) if inspect.isclass(public) else []
        for own, call in members or [(name, public)] * callable(public):
            internal = own.startswith(("_", "set_"))
            if not internal and "sample_weight" in inspect.signature(call).parameters:
                assert f"mt.{name}" in source
                assert f".{own}(" in source or f'"{own}"' in source


@pytest.mark.parametrize("model", [mt.NormalMixture(2), mt.ClusterSelector()])
def test_survey_weights_are_named_in_the_analyses(model, rng):
    X, weights = case("full 2")[1]["X"], rng.integers(50, 500, 160)
    data, z = {"X": X, "sample_weight": weights}, rng.normal(size=160)
    model.fit(**data)
    for test, role in ((mt.outcome_test, "outcome"), (mt.covariate_test, "covariates")):
        with pytest.warns(SurveyWeightWarning):
            test(model, **data, **{role: z})


def test_a_code_in_an_outcome_is_counted_with_its_frequency():
    model, data = case("normal")
    outcome, weights = np.r_[99, np.linspace(0, 70, 159)], np.r_[5, np.ones(159)]
    model.fit(**data, sample_weight=weights)
    with pytest.warns(MissingValueWarning, match="value 99 in outcome"):
        mt.outcome_test(model, **data, outcome=outcome, sample_weight=weights)


@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_level_with_no_weight_is_left_out(dtype, rng):
    site = pd.Series(np.resize(list("abc"), 150), dtype=dtype, name="site")
    second, kept = rng.random(150) < 0.4, (site != "a").to_numpy()
    y = rng.normal(8 * second + (site == "c"))
    regression = mt.NormalMixtureRegression().fit(site.to_frame(), y, sample_weight=kept)
    assert regression.parameter_table()["parameter"][2] == "site[c]"
    assert_allclose(regression.intercept_, y[site == "b"].mean())
    assert_allclose(regression.coef_, [[y[site == "c"].mean() - y[site == "b"].mean()]])
    display = mt.MixtureDisplay.from_estimator(regression, site.to_frame(), y, sample_weight=kept)
    assert [label.get_text() for label in display.ax_.get_xticklabels()] == ["b", "c"]

    def call(y, site, **weights):
        fit = mt.NormalMixture(2).fit(y, covariates=site, **weights)
        result = mt.covariate_test(
            mt.NormalMixture(2).fit(y, **weights), y, covariates=site, **weights
        )
        return fit.parameter_table(), result.table()

    assert_same(call(y, site, sample_weight=kept), call(y[kept], site[kept]))

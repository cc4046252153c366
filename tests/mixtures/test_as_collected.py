"""Overdispersed shares, truncated values, and curves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit, logsumexp
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

import sklearn_mixtest as mt
from benchmarks.as_collected import MODELS, WARNINGS, data
from sklearn_mixtest.exceptions import DegenerateFitWarning, MixtureWarning, TruncationWarning


def distribution(name, p, given):
    """Return scipy's distribution for a row of the parameter table, without its weight."""
    if name == "beta-binomial":
        return stats.betabinom(given["trials"], p[0] * (1 / p[1] - 1), (1 - p[0]) * (1 / p[1] - 1))
    mean = np.exp(p[0] + p[1] * given["X"]) if "regression" in name else p[0]
    if name.startswith("negative"):
        return stats.nbinom(1 / p[-1], 1 / (1 + p[-1] * mean))
    if name.startswith("Poisson"):
        return stats.poisson(mean)
    if name == "normal":
        return stats.norm(p[0], np.sqrt(p[1]))
    return stats.weibull_min(p[1] if name == "Weibull" else 1, scale=p[0])


def log_likelihood(name, table, given, bounds):
    x, parts = given.get("y", given["X"]), []
    for weight, *params in table:
        each = distribution(name, params, given)
        counts = hasattr(each, "logpmf")
        seen = each.sf(bounds[0] - counts) - each.sf(bounds[1])
        parts.append((each.logpmf if counts else each.logpdf)(x) + np.log(weight / seen))
    return logsumexp(parts, axis=0).sum()


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("upper", [None, 14])
def test_the_maximum_and_its_errors_against_scipy(name, upper):
    model, given = clone(MODELS[name][0]), data(MODELS[name][1], 800, 2, 0)
    bounds = (0, np.inf) if name == "beta-binomial" else (1, upper or np.inf)
    if name == "beta-binomial":
        model.set_params(equal_dispersion=upper is None)
    else:
        model.set_params(truncation=(1, upper))
    given = {key: x[given.get("y", given["X"]) <= bounds[1]] for key, x in given.items()}
    fit = model.set_params(n_components=2, random_state=0).fit(**given)
    estimates, errors = (
        fit.parameter_table()[key].reshape(2, -1) for key in ("estimate", "standard_error")
    )
    own = estimates[0] != estimates[1]
    own[0] = False

    def loss(free):
        table = np.array([free[: len(own)]] * 2)
        table[1, 0], table[1, own] = 1 - free[0], free[len(own) :]
        return -log_likelihood(name, table, given, bounds)

    start, errors = np.r_[estimates[0], estimates[1, own]], np.r_[errors[0], errors[1, own]]
    assert -loss(start) == pytest.approx(fit.log_likelihood_, abs=1e-4)
    assert fit.score(**given) * len(given["X"]) == pytest.approx(fit.log_likelihood_)
    box = np.c_[start - errors / 4, start + errors / 4]
    assert minimize(loss, start, bounds=box).fun > loss(start) - 0.005
    steps = np.diag(errors) / 100
    hessian = [
        [loss(start + a + b) - loss(start + a - b) - loss(start - a + b) + loss(start - a - b)
         for a in steps]
        for b in steps
    ]  # fmt: skip
    assert_allclose(np.diag(np.linalg.inv(np.array(hessian) / 4e-4)), 1, rtol=0.05)


@pytest.mark.parametrize("name", MODELS)
def test_the_common_interface(name, rng):
    model, given = clone(MODELS[name][0]), data(MODELS[name][1], 200, 2, 1)
    model.set_params(n_components=2, random_state=0)
    weights = rng.integers(1, 3, 200)
    repeated = clone(model).fit(**{key: x.repeat(weights) for key, x in given.items()})
    assert clone(model).fit(**given, sample_weight=weights).log_likelihood_ == pytest.approx(
        repeated.log_likelihood_
    )
    tilted = clone(model).fit(**given, covariates=rng.normal(size=200))
    assert tilted.log_likelihood_ >= model.fit(**given).log_likelihood_ - 0.01
    table = model.profile_intervals(**given, parameters="weight")
    assert ((table["lower"] <= model.weights_) & (model.weights_ <= table["upper"])).all()
    mt.MixtureDisplay.from_estimator(model, **given)
    assert ("truncation" in model.summary()) == (name != "beta-binomial")
    x = given.get("y", given["X"])
    if "y" in given:
        drawn = model.sample(given["X"].repeat(100))[0]
        assert drawn.mean() == pytest.approx(model.predict(given["X"]).mean(), rel=0.02)
    else:
        drawn = model.sample(20_000, **({"trials": 100} if "trials" in given else {}))[0]
    assert drawn.min() >= 1
    assert drawn.mean() == pytest.approx(x.mean(), rel=0.05)


def test_draws_from_a_far_tail_have_its_distribution(rng):
    model = mt.ExponentialMixture(truncation=(12, 15), random_state=0)
    x = 12 + stats.truncexpon.rvs(3, size=2000, random_state=rng)
    scale = model.fit(x).scales_.item()
    assert scale == pytest.approx(1, abs=0.15)
    fitted = stats.truncexpon(3 / scale, 12, scale)
    assert stats.kstest(model.sample(2000)[0].ravel(), fitted.cdf).pvalue > 0.01
    assert_allclose(model.survival_function([0, 13, 20]), fitted.sf([0, 13, 20]), atol=1e-9)
    rare = mt.PoissonMixture(truncation=(1, None), random_state=0).fit(
        [1, 2], sample_weight=[990, 10]
    )
    assert np.mean(rare.sample(20_000)[0] == 2) == pytest.approx(0.01, abs=0.003)


def test_censored_times_with_a_late_start(rng):
    times = 2 + rng.exponential(3, 400)
    given = {"X": np.minimum(times, 8), "event": times < 8}
    fit = mt.ExponentialMixture(truncation=(2, None)).fit(**given)
    assert fit.scales_.item() == pytest.approx((given["X"] - 2).sum() / given["event"].sum(), 1e-4)
    test = mt.OrderTest(mt.WeibullMixture(truncation=(2, None)), n_resamples=9, random_state=0)
    assert test.fit(**given).n_failed_ == 0


def test_a_mean_that_runs_away_is_named(rng):
    with pytest.warns(DegenerateFitWarning, match="far tail"):
        mt.NormalMixture(truncation=(0, None)).fit(rng.gamma(0.8, size=500))


def test_beta_binomial_counts_in_several_columns_and_at_the_binomial(rng):
    second = np.arange(600) % 2
    X = rng.binomial(30, expit(rng.normal(2 * second[:, None] - 1, [0, 0.6])))
    X = np.where(rng.random(X.shape) < [0.1, 0], np.nan, X)
    fit = mt.BetaBinomialMixture(2, n_trials=30).fit(X)
    assert_allclose(fit.dispersions_[0], [0, 0.06], atol=0.02)
    assert fit.log_likelihood_ > mt.BinomialMixture(2, n_trials=30).fit(X).log_likelihood_
    mt.MixtureDisplay.from_estimator(fit, X)


@pytest.mark.parametrize(
    ("model", "X", "cause"),
    [
        (mt.PoissonMixture(truncation=(1, None)), [3, 1, 0, 2], "Row 2 .* outside truncation"),
        (mt.PoissonMixture(truncation=(1, None), zero_inflated=True), [1, 2], "zero_inflated"),
        (mt.NormalMixture(truncation=(0, 9)), [[1, 2], [3, 5], [4, 4]], "one column"),
        (mt.WeibullMixture(truncation=(3, 1)), [1, 2], "truncation must be"),
        (mt.BetaBinomialMixture(n_trials=1), [0, 1, 1], "one trial"),
        (mt.BetaBinomialMixture(3, n_trials=5), range(6), "5 trials can identify"),
    ],
)
def test_bad_input_is_named(model, X, cause):
    with pytest.raises(ValueError, match=cause):
        model.fit(X)


def test_absent_zeros_are_named_and_the_advice_restores_the_rate(rng):
    counts = rng.poisson(1.5, 2000)
    with pytest.warns(TruncationWarning, match=r"truncation=\(1, None\)"):
        mt.PoissonMixture().fit(counts[counts > 0])
    fit = mt.PoissonMixture(truncation=(1, None)).fit(counts, sample_weight=counts > 0)
    assert fit.rates_.item() == pytest.approx(1.5, abs=0.08)


@pytest.mark.parametrize("name", [name for name in WARNINGS if name.startswith("one")])
def test_the_warning_gives_a_call_that_finds_one_group(name):
    model, draw, _, word = WARNINGS[name]
    given = data(draw, 300, 1, 0)
    if "y" in given:
        given["X"] = pd.DataFrame({"site": ["a", "b"] * 150, "dose": given["X"]})
    with pytest.warns(MixtureWarning) as caught:
        mt.OrderSelector(model, max_components=2, random_state=0).fit(**given)
    (message,) = [str(each.message) for each in caught if word in str(each.message)]
    assert ("dose" in message) == ("y" in given)
    tools = make_pipeline, make_column_transformer, SplineTransformer
    found = eval(message.split("Run next: ")[1], vars(mt) | given | {f.__name__: f for f in tools})
    results = (found[-1] if "y" in given else found).results_
    assert results["pvalue"][0] > 0.01
    assert results["bic"].argmin() == 0


@pytest.mark.parametrize("name", [name for name in WARNINGS if name.startswith("two")])
def test_real_groups_are_not_explained_away(name):
    model, draw, _, word = WARNINGS[name]
    assert (
        word
        not in mt.OrderSelector(model, max_components=2, alpha=0.2, random_state=0)
        .fit(**data(draw, 200, 2, 0))
        .summary()
    )

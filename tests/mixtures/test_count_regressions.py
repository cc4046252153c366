import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_mixtest import (
    BinomialMixtureRegression,
    NegativeBinomialMixtureRegression,
    NormalMixtureRegression,
    OrderTest,
    PoissonMixtureRegression,
    WeightedHomogeneityTest,
)
from sklearn_mixtest.exceptions import DegenerateFitWarning, ShapeWarning


def dummies(table):
    return pd.get_dummies(table, drop_first=True, dtype=float)


def analysis(name, t):
    """Return a published analysis: its model, data and log-likelihood."""
    if name == "biochemists":
        return PoissonMixtureRegression(2), {"X": dummies(t.iloc[:, 1:]), "y": t.art}, -1561.071
    if name == "fabric":
        model = PoissonMixtureRegression(2, shared_features=[0])
        return model, {"X": np.log(t.length), "y": t.faults}, -86.331
    if name == "seizure":
        treated, day = 1.0 * (t.treatment == "Yes"), np.log(t.day)
        data = {"X": np.c_[treated, day, treated * day], "y": t.seizures, "exposure": t.hours}
        return PoissonMixtureRegression(2), data, -376.176
    if name == "patents":
        data = {"X": t.lgrd, "y": t.patents, "covariates": t.rds}
        return PoissonMixtureRegression(3), data, -197.675
    if name == "tribolium":
        data = {"X": dummies(t.species), "y": t.remaining, "trials": t.total}
        data["covariates"] = dummies(t.replicate.astype(str))
        return BinomialMixtureRegression(2, shared_features=[0, 1]), data, -79.231
    data = {"X": np.c_[t.x, t.x**2], "y": t.y, "groups": t.group}
    return NormalMixtureRegression(2), data, -561.565


@pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.DegenerateFitWarning")
@pytest.mark.parametrize(
    "name", ["biochemists", "fabric", "seizure", "patents", "tribolium", "grouped_lines"]
)
def test_published_maxima_are_reached_from_every_seed(name, frame):
    model, data, expected = analysis(name, frame(name))
    for seed in range(10):
        assert model.set_params(random_state=seed).fit(**data).log_likelihood_ > expected - 0.02


def test_biochemists_are_one_negative_binomial_regression(frame):
    _, data, _ = analysis("biochemists", frame("biochemists"))
    fit = NegativeBinomialMixtureRegression().fit(**data)
    assert fit.log_likelihood_ == pytest.approx(-1560.958, abs=0.02)
    with pytest.warns(ShapeWarning, match="NegativeBinomialMixtureRegression"):
        OrderTest(PoissonMixtureRegression(), n_resamples=39, random_state=0).fit(**data)


@pytest.mark.parametrize("overdispersed", [False, True])
def test_one_component_agrees_with_statsmodels(overdispersed, rng):
    X, exposure = rng.normal(3, 2, (400, 2)), rng.uniform(0.5, 4, 400)
    y = rng.poisson(exposure * np.exp(X @ [0.3, -0.2]) * rng.gamma(3, 1 / 3, 400))
    ours = NegativeBinomialMixtureRegression if overdispersed else PoissonMixtureRegression
    theirs = sm.NegativeBinomial if overdispersed else sm.Poisson
    fit = ours().fit(X, y, exposure=exposure)
    peer = theirs(y, sm.add_constant(X), exposure=exposure).fit(disp=0, gtol=1e-8, maxiter=200)
    table = pd.DataFrame(fit.parameter_table()).query("parameter != 'weight'")
    assert fit.log_likelihood_ == pytest.approx(peer.llf, abs=1e-5)
    assert_allclose(table["estimate"], peer.params, atol=1e-4)
    assert_allclose(table["standard_error"], peer.bse, rtol=2e-3)


@pytest.mark.parametrize("model", [PoissonMixtureRegression, NegativeBinomialMixtureRegression])
def test_groups_of_unequal_size_have_the_likelihood_of_the_definition(model, rng):
    groups = rng.permutation(np.repeat(np.arange(41), [300, *rng.integers(1, 5, 40)]))
    x, exposure = rng.normal(size=len(groups)), rng.uniform(1, 2, len(groups))
    y = rng.poisson(exposure * np.exp(0.3 * x + 2 * (groups % 2)) * rng.gamma(5, 0.2, len(x)))
    fit = model(2, random_state=0).fit(x, y, groups=groups, exposure=exposure)
    mean = exposure * np.exp(fit.intercept_[:, None] + fit.coef_ * x)
    if hasattr(fit, "dispersions_"):
        size = 1 / fit.dispersions_[:, None]
        rows = stats.nbinom.logpmf(y, size, size / (size + mean))
    else:
        rows = stats.poisson.logpmf(y, mean)
    totals = np.array([np.bincount(groups, row) for row in rows]).T + np.log(fit.weights_)
    assert fit.log_likelihood_ == pytest.approx(np.logaddexp(*totals.T).sum())
    labels = fit.predict_proba(x, y, groups=groups, exposure=exposure).argmax(axis=1)
    assert (labels == groups % 2).mean() > 0.95


def test_weighted_homogeneity_tells_one_poisson_regression_from_two(rng):
    x = rng.normal(size=500)
    one, two = (rng.poisson(np.exp(1 + 0.3 * x + s * (rng.random(500) < 0.5))) for s in (0, 1))
    test = WeightedHomogeneityTest(PoissonMixtureRegression(), check_shape=False, random_state=0)
    assert test.fit(x, one).pvalue_ > 0.05
    assert test.fit(x, two).pvalue_ < 0.01


@pytest.mark.parametrize("model", [PoissonMixtureRegression, NegativeBinomialMixtureRegression])
@pytest.mark.parametrize(
    ("first", "exposure", "message"),
    [(-1, 1, "egative"), (0.5, 1, "whole"), (1, 0, "exposure")],
)
def test_impossible_counts_are_refused(model, first, exposure, message):
    with pytest.raises(ValueError, match=message):
        model().fit(np.arange(20.0), [first, *range(19)], exposure=[exposure] + [1] * 19)


def test_a_negative_response_is_sent_to_the_normal_regression():
    with pytest.raises(ValueError, match="use NormalMixtureRegression"):
        PoissonMixtureRegression().fit(np.arange(20.0), np.arange(-1, 19))


@pytest.mark.parametrize("intercepts", [(-12, 3), (0, 4), (1, 7)])
def test_a_shared_dispersion_does_not_swallow_groups_that_lie_far_apart(intercepts, rng):
    for _ in range(4):
        x = rng.normal(size=300)
        components = stats.nbinom(10, 10 / (10 + np.exp(np.add.outer(intercepts, 0.2 * x))))
        y = np.choose(rng.integers(2, size=300), components.rvs(random_state=rng))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*only zeros")
            fit = NegativeBinomialMixtureRegression(2, random_state=0).fit(x, y)
        assert fit.log_likelihood_ > np.log(components.pmf(y).mean(axis=0)).sum()


@pytest.mark.parametrize("model", [PoissonMixtureRegression, NegativeBinomialMixtureRegression])
def test_a_component_of_zeros_is_named(model, rng):
    x = rng.normal(size=300)
    y = rng.poisson(np.exp(3 + 0.2 * x)) * (rng.random(300) < 0.6)
    with pytest.warns(DegenerateFitWarning, match="only zeros"):
        fit = model(2, random_state=0).fit(x, y)
    assert fit.weights_[0] == pytest.approx((y == 0).mean(), abs=0.01)

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import sklearn_mixtest as mt


def test_check_values(frame):
    papers, teeth = frame("biochemists"), frame("dmft")
    teeth["begin"] = np.log(teeth.begin + 0.5)
    for model, data, maxima in [
        (mt.PoissonMixture, [papers.art], [-1679.391, -1617.140]),
        (mt.PoissonMixtureRegression, [papers.drop(columns="art"), papers.art], [-1620.784]),
        (mt.NegativeBinomialMixture, [teeth.end], [-1424.908]),
        (
            mt.PoissonMixtureRegression,
            [teeth.drop(columns="end"), teeth.end],
            [-1232.015, -1222.224],
        ),
    ]:
        for order, maximum in enumerate(maxima, start=1):
            fit = model(order, zero_inflated=True).fit(*data)
            assert fit.log_likelihood_ == pytest.approx(maximum, abs=0.02)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:statsmodels")
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (mt.PoissonMixtureRegression, sm.ZeroInflatedPoisson),
        (mt.NegativeBinomialMixtureRegression, sm.ZeroInflatedNegativeBinomialP),
    ],
)
def test_one_class_agrees_with_statsmodels(ours, theirs, rng):
    X, exposure = rng.normal(size=(600, 1)), rng.uniform(1, 2, 600)
    y = rng.poisson(exposure * np.exp(1 + 0.4 * X[:, 0]) * rng.gamma(5, 0.2, 600))
    y *= rng.random(600) < 0.7
    peer = theirs(y, sm.add_constant(X), exposure=exposure).fit(maxiter=500, gtol=1e-7, disp=0)
    model = ours(zero_inflated=True).fit(X, y, exposure=exposure)
    assert model.log_likelihood_ == pytest.approx(peer.llf, abs=1e-4)
    assert_allclose(model.predict(X, exposure=exposure), peer.predict(), rtol=1e-4)
    # Their closed form for the Poisson leaves out the terms that join the two parts.
    hessian = sm.tools.numdiff.approx_hess(peer.params, peer.model.loglike)
    expected, zero = np.sqrt(np.diag(np.linalg.inv(-hessian))), model.zero_weight_
    errors = model.parameter_table()["standard_error"]
    assert_allclose([errors[-1] / zero / (1 - zero), *errors[1:3]], expected[:3], rtol=2e-3)


def test_a_zero_weight_of_zero_is_an_ordinary_estimate(rng):
    x = rng.binomial(6, 0.4, 300)
    model, plain = (mt.PoissonMixture(zero_inflated=flag).fit(x) for flag in (True, False))
    assert model.zero_weight_ == 0
    assert model.log_likelihood_ == pytest.approx(plain.log_likelihood_)
    assert_allclose(
        *(fit.parameter_table()["standard_error"][1] for fit in (model, plain)), rtol=1e-4
    )


def test_samples_have_the_extra_zeros(rng):
    model = mt.PoissonMixture(zero_inflated=True).fit(rng.poisson(9, 500) * (rng.random(500) < 0.7))
    assert np.mean(model.sample(20_000, random_state=0)[0] == 0) == pytest.approx(
        model.zero_weight_, abs=0.01
    )

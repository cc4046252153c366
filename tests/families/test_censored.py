"""Censoring against a plain likelihood and a general optimiser."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize

from sklearn_mixtest import (
    BootstrapLRT,
    EMTest,
    ModifiedEMTest,
    NormalMixture,
    NormalMixtureRegression,
    OrderTest,
    WeightedHomogeneityTest,
)
from sklearn_mixtest._calibration.simulation import Simulator


def test_one_component_is_the_tobit_model(rng):
    x = rng.normal(size=300)
    y = np.clip(rng.normal(1 + 2 * x, 1.5), 0, 4)

    def loss(p):
        normal = stats.norm(p[0] + p[1] * x, np.exp(p[2] / 2))
        return -np.select(
            [y <= 0, y >= 4], [normal.logcdf(0), normal.logsf(4)], normal.logpdf(y)
        ).sum()

    found = minimize(loss, [0, 0, 0])
    model = NormalMixtureRegression(censoring=(0, 4)).fit(x, y)
    assert model.log_likelihood_ == pytest.approx(-found.fun, abs=1e-3)
    assert_allclose(
        [model.intercept_[0], model.coef_[0, 0], np.log(model.variances_[0])], found.x, atol=1e-3
    )
    assert_allclose(
        model.parameter_table()["standard_error"][1:3], np.diag(found.hess_inv)[:2] ** 0.5, rtol=0.1
    )
    drawn = model.sample(x, random_state=0)[0]
    assert (drawn.min(), drawn.max()) == (0, 4)


def test_what_is_written_past_a_limit_does_not_matter(rng):
    x, model = rng.normal(np.repeat([0, 5], 100)), NormalMixture(2, censoring=(-0.5, None))
    assert (
        len({model.fit(np.where(x < -0.5, mark, x)).log_likelihood_ for mark in (-0.5, -99)}) == 1
    )
    assert_allclose(model.means_.ravel(), [0, 5], atol=0.3)


def test_replicates_are_censored_alike(rng):
    problem = NormalMixture(censoring=(None, 0.5))._prepare(rng.normal(size=5000), None, None, {})
    theta = np.array(
        [
            [
                0,
                *problem.data.units.standardize(np.zeros((1, 1)))[0],
                -2 * np.log(problem.data.units.scale[0]),
            ]
        ]
    )
    replicate = Simulator(problem, theta).draw(rng)
    assert_allclose(replicate.columns[0, :, -1], problem.batch.columns[0, :, -1])
    assert replicate.weights[0, -1] / 5000 == pytest.approx(stats.norm.sf(0.5), abs=0.02)


@pytest.mark.parametrize(
    "test_class", [OrderTest, EMTest, ModifiedEMTest, BootstrapLRT, WeightedHomogeneityTest]
)
def test_every_test_bootstraps_censored_data(test_class, rng):
    x = rng.normal(np.repeat([0, 4], [220, 80]))
    test = test_class(NormalMixture(censoring=(-0.7, None)), n_resamples=19, random_state=0).fit(x)
    assert (test.pvalue_, test.pvalue_method_, test.n_failed_) == (0.05, "bootstrap", 0)
    with pytest.raises(ValueError, match="censored data"):
        test.set_params(pvalue_method="asymptotic").fit(x)


@pytest.mark.parametrize("censoring", [3, (1, 0), (0, np.nan), ("a", None), (1, 2, 3), (50, None)])
def test_bad_limits_are_refused(censoring, rng):
    with pytest.raises(ValueError, match=r"censoring|constant"):
        NormalMixture(censoring=censoring).fit(rng.normal(size=50))
    with pytest.raises(ValueError, match="one column"):
        NormalMixture(censoring=(0, None)).fit(rng.normal(size=(50, 2)))

"""What a family gets for its few abstract methods, against a likelihood from scipy.stats."""

from itertools import product

import numpy as np
import pytest
from geometric import Geometric, GeometricMixture
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from scipy.special import log_softmax, logsumexp
from statsmodels.tools.numdiff import approx_hess

from sklearn_mixtest import EMTest, OrderSelector, OrderTest
from sklearn_mixtest._families.base import Family


def draw(rng, missing=False, grouped=False, with_logit=False):
    groups = np.arange(240) // (3 if grouped else 1)
    z = rng.normal(size=240)[groups]
    second = (with_logit * z + rng.logistic(size=240)[groups] > 0)[:, None]
    X = rng.geometric(1 / (1 + np.where(second, [20, 9], [1, 2]))) - 1.0
    if missing:
        X[np.arange(0, 240, 3), rng.integers(2, size=80)] = np.nan
    return X, {"groups": groups if grouped else None, "covariates": z if with_logit else None}


def log_likelihood(point, X, groups, covariates):
    """``point`` has the four log means, then the second component's log-odds."""
    means = np.exp(point[:4]).reshape(2, 1, 2)
    rows = np.nansum(stats.geom.logpmf(X + 1, 1 / (1 + means)), axis=2)
    log_odds = point[4] + (np.zeros(len(X)) if covariates is None else point[5] * covariates)
    if groups is not None:
        rows, log_odds = np.array([np.bincount(groups, row) for row in rows]), log_odds[::3]
    return logsumexp(rows + log_softmax([0 * log_odds, log_odds], axis=0), axis=0).sum()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("missing", "grouped", "with_logit"), list(product([False, True], repeat=3))
)
def test_the_fit_and_its_errors_with_every_option(missing, grouped, with_logit, rng):
    X, row_data = draw(rng, missing, grouped, with_logit)

    def loss(point):
        return -log_likelihood(point, X, **row_data)

    found = minimize(loss, [0, 1, 3, 2, 0, 0][: 5 + with_logit])
    model = GeometricMixture(2).fit(X, **row_data)
    assert model.log_likelihood_ == pytest.approx(-found.fun, abs=1e-5)
    n_observations = 80 if grouped else 240
    assert model.score(X, **row_data) == pytest.approx(-found.fun / n_observations)
    assert model.n_parameters_ == len(found.x)
    errors = np.sqrt(np.diag(np.linalg.inv(approx_hess(found.x, loss))))
    table = model.parameter_table()
    means = np.char.startswith(table["parameter"], "mean")
    assert_allclose(table["standard_error"][means], np.exp(found.x[:4]) * errors[:4], rtol=2e-3)


@pytest.mark.parametrize("options", [False, True])
def test_the_bootstrap_selects_the_true_order(options, rng):
    X, row_data = draw(rng, options, options, options)
    test = OrderTest(GeometricMixture(), n_resamples=19, random_state=0)
    selector = OrderSelector(test).fit(X, **row_data)
    assert selector.n_components_ == 2
    assert [step.n_failed_ for step in selector.tests_] == [0, 0]
    assert selector.sample(240, 0, **row_data)[0].mean() == pytest.approx(np.nanmean(X), rel=0.3)


def test_a_test_that_needs_more_of_a_family_names_one_that_does_not(rng):
    with pytest.raises(ValueError, match="BootstrapLRT for any model"):
        EMTest(GeometricMixture()).fit(draw(rng)[0][:, 0])


def test_a_family_cannot_be_made_without_its_abstract_methods():
    assert len(Family.__abstractmethods__) == 5
    with pytest.raises(TypeError, match="maximize"):
        type("Incomplete", (Geometric,), {"maximize": Family.maximize})()

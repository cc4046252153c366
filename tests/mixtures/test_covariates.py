import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from cases import _log_density, case
from numpy.testing import assert_allclose
from scipy.special import expit, log_softmax, logsumexp

from sklearn_mixtest import (
    CAlphaTest,
    EMTest,
    ModifiedEMTest,
    ModifiedLRT,
    NormalMixture,
    NormalMixtureRegression,
    OrderSelector,
    OrderTest,
    SplitTest,
    WeightedHomogeneityTest,
)
from sklearn_mixtest.exceptions import DegenerateFitWarning, GroupWeightWarning

MODELS = [
    "normal",
    "censored",
    "exponential",
    "lines",
    "logistic",
    "full 2",
    "binomial 2",
    "student",
    "box-cox",
    "exposed overdispersed",
    "diag missing 3",
]


@pytest.fixture
def aged(rng):
    """Return values, the age on which their component depends, and that component."""
    age = rng.normal(50, 10, 400)
    second = rng.random(400) < expit((age - 52) / 8)
    return rng.normal(12.0 * second), pd.DataFrame({"age": age}), second


@pytest.mark.parametrize("name", MODELS)
def test_the_likelihood_is_that_of_the_definition(name, rng):
    model, data = case(name)
    z = rng.normal(5, 2, size=(160, 2))
    without = model.fit(**data).log_likelihood_
    model = pickle.loads(pickle.dumps(model.fit(**data, covariates=z)))
    given = np.reshape(data["X"], (160, -1)), data.get("y"), data.get("trials")
    joint = np.column_stack(
        [_log_density(model, j, *given, data.get("exposure", 1.0)) for j in range(2)]
    ) + log_softmax(model.membership_intercept_ + z @ model.membership_coef_.T, axis=1)
    assert model.log_likelihood_ == pytest.approx(logsumexp(joint, axis=1).sum())
    assert model.log_likelihood_ > without
    assert 160 * model.score(**data, covariates=z) == pytest.approx(model.log_likelihood_)


def test_with_plain_labels_membership_is_a_logistic_regression(aged):
    x, age, second = aged
    fit = NormalMixture(2, random_state=0).fit(x, covariates=age)
    peer = sm.Logit(second, sm.add_constant(age)).fit(disp=0)
    table = pd.DataFrame(fit.parameter_table()).query("component == 1").tail(2)
    assert list(table["parameter"]) == ["membership intercept", "membership age"]
    assert_allclose(table["estimate"], peer.params, rtol=1e-3)
    assert_allclose(table["standard_error"], peer.bse, rtol=1e-2)
    assert "membership age" in str(fit.summary())


def test_new_rows_use_their_covariates(aged):
    fit = NormalMixture(2, random_state=0).fit(aged[0], covariates=aged[1])
    young, old = fit.predict_proba([6.0, 6.0], covariates=pd.DataFrame({"age": [10, 90]}))[:, 1]
    assert np.log(old / (1 - old) * (1 - young) / young) == pytest.approx(
        80 * fit.membership_coef_[1, 0]
    )
    with pytest.raises(ValueError, match="covariates"):
        fit.predict([6.0])
    assert not hasattr(fit.fit(aged[0]), "membership_coef_")


def test_a_selection_passes_covariates_on(aged):
    test = OrderTest(NormalMixture(), n_resamples=39, random_state=0)
    selector = OrderSelector(test).fit(aged[0], covariates=aged[1])
    assert selector.n_components_ == 2
    assert (selector.predict(aged[0], covariates=aged[1]) == aged[2]).all()


def test_perfect_separation_is_named(aged):
    x, _, second = aged
    with pytest.warns(DegenerateFitWarning, match="separate"):
        NormalMixture(2, random_state=0).fit(x, covariates=1.0 * second)


def test_values_that_vary_within_a_group_are_noticed(rng):
    x, y, z = rng.normal(size=(3, 60))
    groups = np.arange(60) // 3
    with pytest.raises(ValueError, match="vary within a group"):
        NormalMixtureRegression(2).fit(x, y, groups=groups, covariates=z)
    with pytest.warns(GroupWeightWarning):
        NormalMixtureRegression().fit(x, y, sample_weight=1 + (z > 0), groups=groups)


@pytest.mark.parametrize("seed", [0, 7, 20])
def test_a_spare_component_that_a_covariate_cuts_off_converges(seed):
    z, x = np.random.default_rng(seed).normal(size=(2, 400))
    with pytest.warns(DegenerateFitWarning, match="separate"):
        assert NormalMixture(2, random_state=0).fit(x, covariates=z).converged_


@pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.MixtureWarning")
@pytest.mark.parametrize("name", MODELS)
def test_the_default_test_is_the_blrt_and_those_that_do_not_apply_refuse(name, rng):
    model, data = case(name)
    data["covariates"] = rng.normal(size=160)
    test = OrderTest(model.set_params(n_components=1), n_resamples=4, random_state=0)
    test.set_params(check_shape=False).fit(**data)
    assert (test.test_name_, test.pvalue_) == ("BootstrapLRT", 0.2)
    for other in (
        SplitTest,
        EMTest,
        ModifiedEMTest,
        ModifiedLRT,
        CAlphaTest,
        WeightedHomogeneityTest,
    ):
        with pytest.raises(ValueError, match=r"BootstrapLRT|OrderTest"):
            other(model, n_resamples=19).fit(**data)

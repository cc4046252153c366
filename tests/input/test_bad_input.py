"""Bad input gets a clear error, and changes nothing."""

import numpy as np
import pandas as pd
import pytest
from cases import case
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.mixture import BayesianGaussianMixture

from sklearn_mixtest import (
    BinomialMixture,
    BinomialMixtureRegression,
    EMTest,
    ExponentialMixture,
    ModifiedLRT,
    NormalMixture,
    NormalMixtureRegression,
    OrderSelector,
    OrderTest,
    PoissonMixture,
)

GOOD = np.random.default_rng(0).poisson(np.repeat([3, 15], 30)).astype(float)
WRAPPERS = [lambda e: e, OrderTest, lambda e: OrderSelector(OrderTest(e))]


@pytest.mark.parametrize("wrap", WRAPPERS)
@pytest.mark.parametrize("model", [NormalMixture, PoissonMixture])
@pytest.mark.parametrize(
    ("X", "weights", "message"),
    [
        (np.append(GOOD, np.nan), None, "NaN"),
        (pd.Series([1, 2, None, 4], dtype="Int64"), None, "NaN"),
        (pd.DataFrame({"a": [1, 2, pd.NA]}), None, "NaN"),
        ([1, None, 3], None, "NaN"),
        (np.append(GOOD, np.inf), None, "infinity"),
        (np.full((20, 2), 3.0), None, "constant"),
        ([], None, "0 sample"),
        (["1", "2", "3"], None, "text"),
        (pd.DataFrame({"a": [1, 2], "b": ["x", "y"]}), None, "text"),
        (pd.date_range("2020", periods=9), None, "dates"),
        (np.ma.masked_greater(GOOD, 10), None, "masked"),
        (sparse.csr_array(GOOD[:, None]), None, "sparse"),
        (GOOD, np.ones(5), "one value per row"),
        (GOOD, -np.ones(60), "negative"),
        (GOOD, np.zeros(60), "zero"),
        (GOOD, np.full(60, np.nan), "NaN"),
    ],
)
def test_bad_data_is_refused_and_the_earlier_fit_stays(wrap, model, X, weights, message):
    estimator = wrap(model(2)).set_params()
    vars(estimator).update(marker_=1, n_features_in_=7)
    before = dict(vars(estimator))
    with pytest.raises((ValueError, TypeError), match=message):
        estimator.fit(X, sample_weight=weights)
    assert vars(estimator) == before


@pytest.mark.parametrize(
    ("estimator", "X", "message"),
    [
        (NormalMixture(3), [1, 1, 2, 2, 3], "distinct values"),
        (PoissonMixture(3), [1, 1, 2, 2], "distinct values"),
        (NormalMixture(variance=1), np.column_stack([GOOD, 0 * GOOD]), "Column 1 of X is constant"),
        (ExponentialMixture(), pd.DataFrame({"a": GOOD, "b": 2.0}), "Column 'b' of X is constant"),
        (PoissonMixture(), pd.DataFrame({"a": GOOD, "b": -1}), "column 'b' of X has -1"),
        (PoissonMixture(), pd.DataFrame({"a": 1, "b": GOOD / 2}), "column 'b' of X has the frac"),
        (PoissonMixture(), np.zeros(9), "constant"),
        (PoissonMixture(), [1, -2, 3], "Negative values in data"),
        (ExponentialMixture(), [1, -2, 3], "Negative values in data"),
        (PoissonMixture(), [1, 2.5, 3], "whole-number"),
        (BinomialMixture(n_trials=5), [1, 6, 3], "exceeds"),
        (BinomialMixture(), [1, 2, 3], "n_trials"),
        (BinomialMixture(3, n_trials=4), [0, 1, 2, 3, 4], "identify"),
        (NormalMixture(0), GOOD, "n_components"),
        (NormalMixture(1001), GOOD, "limit of 1,?000"),
        (NormalMixture(covariance_type="round"), GOOD, "covariance_type"),
        (NormalMixture(variance=-1), GOOD, "variance"),
        (NormalMixture(n_init="many"), GOOD, "n_init"),
        (NormalMixture(tol=np.nan), GOOD, "tol"),
        (NormalMixture(), np.eye(300), "limit of 200"),
        (NormalMixture(), GOOD * 1e200, "Rescale"),
        (OrderTest(NormalMixture(201)), GOOD, "limit of 200"),
        (OrderTest(NormalMixture(), n_resamples=10**9), GOOD, "limit of 100,000"),
        (OrderTest(NormalMixture(), pvalue_method="exact"), GOOD, "pvalue_method"),
        (OrderTest(BayesianGaussianMixture()), GOOD, "mixture from sklearn_mixtest"),
        (OrderSelector(BayesianGaussianMixture()), GOOD, "must be a mixture or a test"),
        (EMTest(NormalMixture(), shares=[0.1]), GOOD, "including 0.5"),
        (ModifiedLRT(PoissonMixture(), C=-1), GOOD, "C"),
        (ModifiedLRT(PoissonMixture(), min_weight=0.6), GOOD, "min_weight"),
    ],
)
def test_the_cause_is_named(estimator, X, message):
    with pytest.raises((ValueError, TypeError), match=message):
        estimator.fit(X)


def test_requests_past_a_limit_are_refused(rng):
    with pytest.raises(ValueError, match="limit of 100"):
        NormalMixtureRegression().fit(rng.normal(size=(300, 101)), rng.normal(size=300))
    with pytest.raises(ValueError, match="working memory"):
        OrderTest(NormalMixture(), pvalue_method="bootstrap").fit(
            rng.normal(size=50), sample_weight=1e9
        )


@pytest.mark.parametrize("weights", [np.full(60, 1 / 60), np.full(60, 1.5)])
def test_a_test_refuses_weights_that_are_not_counts(weights):
    with pytest.raises(ValueError, match="whole-number counts"):
        OrderTest(NormalMixture()).fit(GOOD, sample_weight=weights)


def test_row_data_is_checked():
    _, data = case("grouped")
    for change, message in [
        ({"trials": 3}, "exceeds"),
        ({"trials": -3}, "trials has -3.*do not centre them.$"),
        ({"y": -data["y"]}, "or use NormalMixtureRegression"),
        ({"groups": [1, 2]}, "one label per row"),
        ({"groups": np.full(160, np.nan)}, "missing labels"),
        ({"y": 0 * data["y"]}, "constant"),
    ]:
        with pytest.raises(ValueError, match=message):
            BinomialMixtureRegression().fit(**data | change)
    with pytest.raises(TypeError, match="no argument 'trials'"):
        NormalMixture().fit(GOOD, trials=3)


@pytest.mark.parametrize("name", ["normal", "full 2", "lines", "grouped"])
def test_the_callers_arrays_are_left_alone(name):
    model, data = case(name)
    data = {key: values.astype(float) for key, values in data.items()} | {
        "sample_weight": np.full(160, 2.0)
    }
    copies = {key: values.copy() for key, values in data.items()}
    model.fit(**data).score(**data)
    for key, values in data.items():
        assert_array_equal(values, copies[key])

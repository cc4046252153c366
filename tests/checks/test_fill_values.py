"""One cell of 1e20, as some file formats write for a missing value."""

import numpy as np
import pytest
from cases import ALL, case
from numpy.testing import assert_allclose
from sklearn.metrics import adjusted_rand_score

import sklearn_mixtest as mt
from sklearn_mixtest._checks.codes import find_fill_values
from sklearn_mixtest.exceptions import MissingValueWarning, OutlierWarning


def filled(values, value=1e20):
    values = np.array(values, dtype=float)
    values[(5, 0)[: values.ndim]] = value
    return values


def every_model():
    yield from map(case, ALL)
    data = case("logistic")[1]
    for model in (mt.PoissonMixtureRegression(), mt.NegativeBinomialMixtureRegression()):
        yield model, {"X": data["X"], "y": data["y"], "exposure": data["trials"]}
    mixed = np.c_[data["X"], data["X"] > 0]
    yield mt.LatentClassMixture(2, continuous_features=[0, 1]), {"X": mixed}


@pytest.mark.parametrize("value", [1e20, 9.97e36])
def test_every_model_names_it_in_every_argument(value):
    for model, data in every_model():
        n_rows = len(data["X"])
        data |= {"covariates": data.get("groups", np.arange(n_rows) % 7)}
        data |= {"sample_weight": 1 + np.arange(n_rows) % 2}
        for name in data.keys() - {"groups", "event"}:
            if getattr(model, "censoring", None) and name == ("y" if "y" in data else "X"):
                continue
            if name == "covariates" and "groups" in data:
                continue  # They may not vary within a group.
            with pytest.raises(ValueError, match=f"{value:g}".replace("+", r"\+")):
                model.fit(**data | {name: filled(data[name], value)})


def test_past_a_limit_of_censoring_it_is_censored():
    model, data = case("censored")
    means = model.fit(filled(data["X"], 6)).means_
    assert_allclose(model.fit(filled(data["X"])).means_, means)


def test_the_functions_name_it(rng):
    model, data = case("full 2")
    X, z = filled(data["X"]), filled(rng.normal(size=160), -1e20)
    for call in (
        lambda: mt.OrderSelector(mt.OrderTest(mt.NormalMixture())).fit(X),
        lambda: mt.compare_models(X),
        lambda: mt.mixture_score(X),
        lambda: mt.outcome_test(model.fit(**data), **data, outcome=z),
        lambda: mt.covariate_test(model.fit(**data), **data, covariates=z),
    ):
        with pytest.raises(ValueError, match="fill value"):
            call()


def test_one_too_large_to_square_is_refused_in_new_rows_too():
    model, data = case("full 2")
    for call in (model.fit(**data).predict, mt.ClusterSelector().fit):
        with pytest.raises(ValueError, match="fill value"):
            call(filled(data["X"], -1.7e308))


def test_one_that_leaves_the_others_their_digits_gets_a_warning(rng):
    with pytest.warns(MissingValueWarning, match="value 2147483647 in X"):
        mt.NormalMixture().fit(filled(rng.normal(size=100), 2**31 - 1))


def test_large_values_and_long_tails_are_no_fill_values(rng):
    x = rng.normal(size=300)
    columns = [1e30 * x, 1e15 + x, np.r_[x, x + 1e13], np.r_[0, 1, 1e20 * np.exp(x)], [0, 1e20]]
    columns += [np.exp(20 * x), rng.weibull(0.02, 300), rng.standard_t(0.2, 300), [0, 1e-17, 1]]
    assert not any(find_fill_values(np.array(column), 1e6) for column in columns)
    assert find_fill_values(np.r_[x, np.nan, 9.97e36, -1e20]) == [-1e20, 9.97e36]


@pytest.mark.parametrize(("value", "count"), [(1e20, 1), (9.97e36, 1), (-3.4e38, 1), (1e20, 30)])
def test_clusters_are_those_of_the_other_rows(value, count, rng):
    labels = np.arange(300) % 3
    X, outcome = rng.normal(np.outer(labels, [6, 0])), rng.normal(labels)
    plain, X[:count, 0] = mt.ClusterSelector().fit(X[count:]), value
    with pytest.warns(OutlierWarning, match=f"without {count} rows? far from all others: 0"):
        selector = mt.ClusterSelector().fit(X)
    assert adjusted_rand_score(labels[count:], selector.labels_[count:]) > 0.95
    assert_allclose(selector.estimator_.means_, plain.estimator_.means_)
    result = mt.outcome_test(selector, X, outcome=outcome)
    assert_allclose(result.means, mt.outcome_test(plain, X[count:], outcome=outcome[count:]).means)
    assert "are left out" in result.summary()

"""What holds for every mixture."""

import inspect
import re
import warnings

import numpy as np
import pytest
from cases import (
    ALL,
    ONE_COLUMN,
    REGRESSIONS,
    SEVERAL_COLUMNS,
    SHAPED,
    case,
    naive_log_likelihood,
    rows_of,
)
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import sklearn_mixtest
from sklearn_mixtest import NormalMixture, PoissonMixture
from sklearn_mixtest.exceptions import DegenerateFitWarning, GroupWeightWarning, RepeatedRowsWarning

pytestmark = pytest.mark.filterwarnings("error")
PUBLIC = [getattr(sklearn_mixtest, name) for name in sklearn_mixtest.__all__]
PUBLIC_CLASSES = list(filter(inspect.isclass, PUBLIC))


@pytest.mark.parametrize("cls", PUBLIC_CLASSES)
def test_a_public_class_has_at_most_six_base_classes_of_our_own(cls):
    assert len([b for b in cls.__mro__[1:] if b.__module__.startswith("sklearn_mixtest")]) <= 6


@pytest.mark.parametrize("cls", PUBLIC_CLASSES)
def test_shared_text_is_filled_into_the_docstrings_of_methods(cls):
    for name, member in inspect.getmembers(cls):
        assert not re.search(r"(?m)^ *\{[\w ]+\}$", inspect.getdoc(member) or ""), name


@pytest.mark.parametrize("name", ALL)
def test_likelihood_and_criteria_against_scipy(name):
    model, data = case(name)
    model.fit(**data)
    expected = naive_log_likelihood(model, **data)
    n = len(np.unique(data["groups"])) if "groups" in data else len(data["X"])
    assert model.converged_
    assert model.log_likelihood_ == pytest.approx(expected)
    assert model.score(**data) == pytest.approx(expected / n)
    assert model.score_samples(**data).sum() == pytest.approx(expected)
    assert model.aic(**data) == pytest.approx(-2 * expected + 2 * model.n_parameters_)
    assert model.bic(**data) == pytest.approx(-2 * expected + np.log(n) * model.n_parameters_)
    assert model.icl(**data) > model.bic(**data)
    assert f"BIC {model.bic(**data):.2f}, ICL {model.icl(**data):.2f}" in model.summary()
    assert_allclose(model.predict_proba(**data).sum(axis=1), 1)
    assert_allclose(model.weights_, [0.6, 0.4], atol=0.15)


@pytest.mark.parametrize("name", ALL)
def test_weights_are_frequencies_and_row_order_is_nothing(name, rng):
    warnings.simplefilter("ignore", GroupWeightWarning)
    warnings.simplefilter("ignore", RepeatedRowsWarning)
    model, data = case(name)
    weights = rng.integers(0, 4, len(data["X"]))
    repeated = rows_of(data, rng.permutation(np.repeat(np.arange(len(weights)), weights)))
    weighted, plain = clone(model).fit(**data, sample_weight=weights), clone(model).fit(**repeated)
    assert weighted.summary() == plain.summary()
    assert weighted.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-9)
    for method in ("score", "bic", "icl"):
        assert getattr(weighted, method)(**data, sample_weight=weights) == pytest.approx(
            getattr(plain, method)(**repeated)
        )


@pytest.mark.parametrize("name", ["normal", "full 2", "exponential", "lines"])
def test_doubling_every_row_changes_little(name):
    model, data = case(name)
    doubled = clone(model).fit(**data, sample_weight=np.full(160, 2))
    assert doubled.log_likelihood_ == pytest.approx(2 * model.fit(**data).log_likelihood_, abs=0.01)


@pytest.mark.parametrize("name", ["normal", "poisson", "lines"])
def test_shares_as_weights_give_the_same_parameters(name):
    model, data = case(name)
    shares = clone(model).fit(**data, sample_weight=np.full(160, 1 / 160))
    assert_allclose(shares.weights_, model.fit(**data).weights_, atol=1e-4)
    assert shares.log_likelihood_ == pytest.approx(model.log_likelihood_ / 160)


@pytest.mark.parametrize("name", ONE_COLUMN + SEVERAL_COLUMNS + SHAPED)
def test_samples_are_seeded_unsorted_and_refit_to_the_model(name):
    model, data = case(name)
    assert_array_equal(model.fit_predict(**data), model.predict(**data))
    X, labels = model.sample(5000, random_state=np.random.default_rng(1))
    assert_array_equal(model.sample(5, random_state=3)[0], model.sample(5, random_state=3)[0])
    assert (np.diff(labels) < 0).any()
    assert np.mean(model.predict(X) == labels) > 0.85
    assert clone(model).fit(X).score(X) == pytest.approx(model.score(X), abs=0.005)


@pytest.mark.parametrize("name", [name for name in REGRESSIONS if "censored" not in name])
def test_regression_samples_follow_the_prediction(name):
    model, data = case(name, n=3000)
    model.fit(**data).predict(data["X"])
    del data["y"]
    y, _ = model.sample(**data, random_state=0)
    data.pop("groups", None)
    assert_allclose(np.polyfit(model.predict(**data), y, 1)[0], 1, atol=0.1)
    assert_allclose(model.predict_proba(data["X"][:2]), [model.weights_] * 2)


@pytest.mark.parametrize("name", ["normal", "full 2", "lines"])
def test_an_unfinished_fit_says_so(name, rng):
    model, data = case(name)
    data = {key: rng.normal(size=values.shape) for key, values in data.items()}
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model.set_params(max_iter=1).fit(**data)
    assert not model.converged_
    assert "DID NOT CONVERGE" in model.summary()


def test_a_spare_component_is_reported():
    with pytest.warns(DegenerateFitWarning, match="coincide or are empty"):
        PoissonMixture(2).fit([3, 4, 5], sample_weight=[30, 40, 30])


def test_n_jobs_never_changes_a_fit():
    _, data = case("full 2", n=20_000)
    fits = [NormalMixture(2, n_init=12, n_jobs=jobs, random_state=0).fit(**data) for jobs in (1, 2)]
    assert_array_equal(fits[0].means_, fits[1].means_)

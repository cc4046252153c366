"""What users stored with a release opens whole in every later one.

Each release adds a pickle to tests/stored, by running this file, and none is ever changed.
"""

import inspect
import io
import pickle
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from cases import ALL, case
from numpy.testing import assert_allclose
from sklearn.base import clone

import sklearn_mixtest as mt

STORED = Path(__file__).with_name("stored")
NUMBER = re.compile(r"\d+\.\d+")


@cache
def fitted_objects():
    """Return (fitted object, its data, its memberships, its summary) for every class."""
    quick = {"n_resamples": 19, "random_state": 0}
    recipes = [(name, lambda model: model) for name in ALL] + [
        ("normal", lambda model: mt.EMTest(model, **quick)),
        ("lines", lambda model: mt.ModifiedEMTest(model, **quick)),
        ("full 2", lambda model: mt.BootstrapLRT(model, **quick)),
        ("grouped", lambda model: mt.WeightedHomogeneityTest(model, **quick)),
        ("poisson", lambda model: mt.CAlphaTest(model.set_params(n_components=1), **quick)),
        (
            "tied",
            lambda model: mt.ModifiedLRT(
                model.set_params(n_components=1), alternative="hardy-weinberg", **quick
            ),
        ),
        ("binomial", lambda model: mt.OrderSelector(mt.OrderTest(model, **quick))),
        ("tied_diag missing 3", lambda model: mt.SplitTest(model, **quick)),
    ]
    wrapped = [(wrap(model), data) for name, wrap in recipes for model, data in [case(name, n=40)]]
    records = []
    for model, data in wrapped + structured_cases() + selections():
        fitted = model.fit(**data)
        records.append((fitted, data, fitted.predict_proba(**data), str(fitted.summary())))
    return records


def structured_cases():
    """Return the count regressions, and models with groups and covariates."""
    rng = np.random.default_rng(0)
    groups, age = np.arange(90) // 3, rng.normal(size=30)
    second = (age + rng.logistic(size=30) > 0)[groups]
    X, exposure = rng.normal(size=(90, 2)), rng.uniform(0.5, 2, 90)
    y = rng.poisson(exposure * np.exp(1 + 2 * second + 0.3 * X[:, 0]) * rng.gamma(10, 0.1, 90))
    counts, structure = {"X": X, "y": y}, {"groups": groups, "covariates": age[groups]}
    return [
        (mt.PoissonMixtureRegression(2, random_state=0), counts | {"exposure": exposure}),
        (mt.NegativeBinomialMixtureRegression(2, random_state=0), counts | structure),
        (mt.NormalMixtureRegression(2, random_state=0), {"X": X, "y": np.log1p(y)} | structure),
        (mt.PoissonMixtureRegression(2, zero_inflated=True, random_state=0), counts),
        (mt.NormalMixture(2), {"X": X + 4 * second[:, None], "covariates": age[groups]}),
        (
            mt.LatentClassMixture(2, continuous_features=[1]),
            {"X": np.c_[y > 5, X[:, 0] + 4 * second]},
        ),
        (mt.BetaBinomialMixture(2, n_trials=1000), {"X": y}),
        (mt.PoissonMixture(2, truncation=(1, None), random_state=0), {"X": y[y > 0]}),
        (
            mt.NormalMixture(2, covariance_type="factor", n_factors=1),
            {
                "X": np.c_[X, X.sum(axis=1) + exposure, np.ones(90)]
                + 4 * np.outer(second, [1, 1, 1, 0])
            },
        ),
        (mt.ClusterSelector(), {"X": X + 8 * second[:, None]}),
        (
            mt.NormalMixtureRegression(2, power_transform="box-cox", random_state=0),
            {"X": X, "y": 1 + y, "groups": groups},
        ),
    ]


def selections():
    """Return selectors that end by ICL, that test every order, and that leave out a point mass."""
    rng, quick = np.random.default_rng(0), {"check_shape": False, "random_state": 0}
    x = rng.normal(np.repeat([0, 8], 60))
    normal = mt.OrderTest(mt.NormalMixture(), pvalue_method="asymptotic", **quick)
    return [
        (mt.OrderSelector(normal, alpha=0.999, min_components=4), {"X": x}),
        (mt.OrderSelector(normal, max_components=3, test_all=True), {"X": x}),
        (mt.OrderSelector(normal), {"X": np.r_[x, np.full(30, 4.0)]}),
    ]


def test_a_release_pickle_would_hold_every_public_estimator():
    public = [getattr(mt, name) for name in mt.__all__]
    stored = {type(getattr(fitted, "test", None)) for fitted, *_ in fitted_objects()}
    stored |= {type(fitted) for fitted, *_ in fitted_objects()}
    assert {kind for kind in public if hasattr(kind, "fit")} <= stored


def test_pickles_name_only_public_classes_and_arrays():
    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            assert module.startswith("numpy") or (
                module == "sklearn_mixtest" and name in (*mt.__all__, "_blank")
            )
            return super().find_class(module, name)

    assert Strict(io.BytesIO(pickle.dumps(fitted_objects()))).load()


@pytest.mark.parametrize("path", sorted(STORED.glob("*.pickle")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore:More than 20 figures")
def test_a_release_pickle_opens_whole(path):
    for fitted, data, memberships, summary in pickle.loads(path.read_bytes()):
        assert_allclose(fitted.predict_proba(**data), memberships, atol=1e-9)
        # The wording of a summary may improve, but none of its numbers may go or change.
        summary = re.sub(r"\[ .*\]|\[[^,]*\]", "", summary)  # 0.1.0 printed bare arrays of means
        assert set(NUMBER.findall(summary)) <= set(NUMBER.findall(fitted.summary()))
        if isinstance(fitted, mt.OrderSelector):
            rule = "test" if "not rejected" in summary else "limit"
            assert fitted.selected_by_ == ("icl" if "by ICL" in summary else rule)
        assert clone(fitted).get_params().keys() == fitted.get_params().keys()
        assert mt.MixtureDisplay.from_estimator(fitted, **data).lines_
        assert fitted.fit(**data).summary()


def test_a_pickle_gains_the_parameters_and_attributes_that_it_lacks(monkeypatch):
    model, data = case("normal")
    unfitted, fitted = clone(model), model.fit(**data)
    del unfitted.tol, fitted.tol
    monkeypatch.setattr(type(model), "_added_attributes", lambda _: {"new_": 0, "n_iter_": -1})
    opened = pickle.loads(pickle.dumps(fitted))
    assert (opened.tol, opened.new_, opened.n_iter_) == (1e-10, 0, fitted.n_iter_)
    assert vars(pickle.loads(pickle.dumps(unfitted))) == vars(case("normal")[0])


def test_a_selector_of_features_names_the_score_function_publicly():
    assert b"._" not in pickle.dumps(mt.mixture_score)


@pytest.mark.parametrize("name", mt.__all__)
def test_the_source_of_a_public_name_can_be_shown(name):
    assert re.match(rf"(class|def) {name}\(", inspect.getsource(getattr(mt, name)))


if __name__ == "__main__":
    with (STORED / f"{mt.__version__}.pickle").open("xb") as file:
        pickle.dump(fitted_objects(), file, protocol=4)

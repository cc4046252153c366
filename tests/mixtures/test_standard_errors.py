"""Groups, weights and estimates that would give false precision."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from cases import case
from numpy.testing import assert_allclose
from sklearn.model_selection import GroupKFold, cross_validate

import sklearn_mixtest as mt
from sklearn_mixtest import exceptions as ex

pytestmark = pytest.mark.filterwarnings("error::sklearn_mixtest.exceptions.MixtureWarning")


def test_scoring_without_the_groups_of_the_fit_warns():
    model, data = case("grouped")
    model.fit(**data)
    groups = data.pop("groups")
    assert "54 groups of 160 rows" in model.summary()
    for method in ("bic", "score", "predict_proba", "score_samples", "classification_table"):
        with pytest.warns(ex.MissingGroupsWarning):
            getattr(model, method)(**data)
    model.predict(data["X"])
    with pytest.warns(ex.MissingGroupsWarning, match="metadata routing"):
        folds = GroupKFold(2).split(data["X"], groups=groups)
        cross_validate(
            mt.NormalMixtureRegression(), data["X"], data["y"], cv=folds, params={"groups": groups}
        )


def test_labels_are_compared_as_values(rng):
    x, y, model = rng.normal(size=40), rng.normal(size=40), mt.NormalMixtureRegression()
    for kind in (list, lambda labels: np.array(labels, dtype=object)):
        with pytest.warns(ex.SuspectColumnWarning, match="differ only in case, spaces or type"):
            assert "3 groups" in model.fit(x, y, groups=kind([1, 1.0, "1", "a"] * 10)).summary()
        with pytest.raises(ValueError, match="missing labels"):
            model.fit(x, y, groups=kind(["a", np.nan] * 20))


def test_a_weight_for_each_person_warns(rng):
    x, groups = rng.normal(size=40), np.arange(40) // 4
    with pytest.warns(ex.GroupWeightWarning, match="is constant within a group"):
        mt.NormalMixtureRegression().fit(x, rng.normal(x), 1 + groups % 3, groups=groups)
    mt.NormalMixtureRegression().fit(x, rng.normal(x), 1.0 * (groups > 0), groups=groups)


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_survey_weights_give_the_sandwich_of_statsmodels(scale, rng):
    x, weights = rng.integers(5, size=400), scale * rng.uniform(500, 3000, 400)
    y, design = rng.negative_binomial(3, 3 / (3 + np.exp(0.3 * x))), sm.add_constant(x)
    for model, reference in (
        (mt.NormalMixtureRegression(), sm.WLS(y, design, weights)),
        (
            mt.PoissonMixtureRegression(),
            sm.GLM(y, design, sm.families.Poisson(), var_weights=weights),
        ),
    ):
        errors = model.fit(x, y, weights).parameter_table()["standard_error"]
        assert_allclose(errors[1:3], reference.fit(cov_type="HC0").bse, rtol=2e-3)
        assert "sandwich" in model.summary()


@pytest.mark.parametrize("name", ["normal", "full 2"])
def test_the_sandwich_of_far_apart_groups_is_that_of_weighted_means(name, rng):
    model, data = case(name, n=400)
    x = data["X"][:, 0] + 20 * (second := model.fit(**data).predict(**data))
    weights = rng.uniform(500, 3000, 400)
    errors = model.fit(
        np.column_stack([x, data["X"][:, 1:]]), sample_weight=weights
    ).parameter_table()["standard_error"]

    def error(values, w):
        return np.linalg.norm(w * (values - np.average(values, weights=w))) / w.sum()

    first = second == 0
    assert_allclose(errors[:2], [error(first, weights), error(x[first], weights[first])], rtol=5e-3)


def test_whole_weights_that_look_like_survey_weights_warn_in_a_test(rng):
    x, weights, test = (
        rng.normal(size=400),
        rng.integers(500, 3000, 400),
        mt.OrderTest(mt.NormalMixture(), check_shape=False),
    )
    with pytest.warns(ex.CalibrationWarning, match="survey weights"):
        test.fit(x, sample_weight=weights)
    test.fit(
        np.arange(-20, 20),
        sample_weight=np.histogram(rng.normal(0, 7, 10**5), np.arange(-20.5, 20))[0],
    )
    test.fit(x, sample_weight=rng.integers(1, 4, 400))


def test_a_dummy_whose_rows_are_all_in_one_component_is_named(rng):
    second = np.arange(400) % 2
    z = pd.DataFrame({"age": rng.normal(size=400), "rare": second * (np.arange(400) < 16)})
    with pytest.warns(ex.DegenerateFitWarning, match="separation by rare:"):
        model = mt.NormalMixture(2).fit(rng.normal(8 * second), covariates=z)
    errors = (
        pd.DataFrame(model.parameter_table())
        .query("component == 1")
        .set_index("parameter")
        .standard_error
    )
    assert errors["weight"] == pytest.approx(0.025, rel=0.03)
    assert errors["membership age"] == pytest.approx(2 / np.sqrt(392), rel=0.1)
    assert np.isnan(errors["membership rare"])
    assert "overlap" not in model.summary()


@pytest.mark.parametrize(
    "model", [mt.PoissonMixtureRegression, mt.NegativeBinomialMixtureRegression]
)
def test_a_class_of_zeros_has_a_weight_but_no_coefficients(model, rng):
    x = rng.normal(size=400)
    y = rng.poisson(np.exp(3 + 0.2 * x)) * (np.arange(400) >= 100)
    with pytest.warns(ex.DegenerateFitWarning, match="only zeros"):
        table = pd.DataFrame(model(2, random_state=0).fit(x, y).parameter_table())
    errors = table.pivot(index="component", columns="parameter", values="standard_error")
    assert errors.loc[0, ["intercept", "x0"]].isna().all()
    assert errors.weight[0] == pytest.approx(np.sqrt(0.25 * 0.75 / 400), rel=0.01)
    assert errors.intercept[1] == pytest.approx(1 / np.sqrt(y.sum()), rel=0.15)


def test_a_spread_on_the_transformed_scale_is_marked():
    for name, mark in (("box-cox", "variance*"), ("box-cox 2", "median (sd*)")):
        model, data = case(name)
        assert mark in model.fit(**data).summary()

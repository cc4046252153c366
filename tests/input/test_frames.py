"""Tables as they are read: categories, mixed dtypes, and messages that name the column."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import sklearn_mixtest as mt
from sklearn_mixtest.exceptions import FeatureNameWarning

pytestmark = pytest.mark.filterwarnings("error::sklearn_mixtest.exceptions.MixtureWarning")
SITES = {
    "text": lambda site: pd.Series(np.array(["a", "b", "c"])[site]),
    "codes": lambda site: pd.Categorical(site + 1, categories=[0, 1, 2, 3]),
    "cut": lambda site: pd.cut(site, 3),
    "polars text": lambda site: pl.Series(np.array(["a", "b", "c"])[site]),
    "polars categorical": lambda site: pl.Series(
        np.array(["a", "b", "c"])[site], dtype=pl.Categorical
    ),
    "polars enum": lambda site: pl.Series(
        np.array(["z", "y", "x"])[site], dtype=pl.Enum(list("zyx"))
    ),
}


@pytest.mark.parametrize("kind", SITES)
def test_categories_are_their_indicators(kind, rng):
    site, dose = rng.integers(3, size=300), rng.normal(size=300)
    y = rng.normal(dose + np.array([0, 3, 1])[site] + 9 * (rng.logistic(size=300) < site - 1))
    X = (pl if "polars" in kind else pd).DataFrame({"dose": dose, "site": SITES[kind](site)})
    plain = np.column_stack([dose, site == 1, site == 2])
    model = mt.NormalMixtureRegression(2, shared_features=["site"], random_state=0)
    model = pickle.loads(pickle.dumps(model.fit(X, y, covariates=X[["site"]])))
    same = mt.NormalMixtureRegression(2, shared_features=[1, 2], random_state=0)
    same.fit(plain, y, covariates=plain[:, 1:])
    assert_allclose(model.coef_, same.coef_)
    assert_allclose(model.membership_coef_, same.membership_coef_)
    assert model.n_features_in_ == 2
    # Two rows cannot hold all the levels.
    assert_allclose(
        model.predict(X[:2], covariates=X[["site"]][:2]),
        same.predict(plain[:2], covariates=plain[:2, 1:]),
    )
    label = {"codes": "2", "cut": "(0.667, 1.333]", "polars enum": "y"}.get(kind, "b")
    names = model.parameter_table()["parameter"]
    assert {f"site[{label}] (shared)", f"membership site[{label}]"} <= set(names)


def test_absences_fit_and_are_tested_as_they_are_read(frame):
    table = frame("absences")
    X, expected = (
        table.drop(columns="days"),
        smf.poisson("days ~ eth + sex + age + lrn", table).fit(disp=0),
    )
    test = mt.OrderTest(
        mt.PoissonMixtureRegression(), n_resamples=19, check_shape=False, random_state=0
    ).fit(X, table.days)
    found = test.estimator_.parameter_table()
    assert found["parameter"][1:].tolist() == [
        name.replace("T.", "").replace("Int", "int") for name in expected.params.index
    ]
    assert_allclose(found["estimate"][1:], expected.params, atol=1e-5)
    assert_allclose(found["standard_error"][1:], expected.bse, rtol=1e-3)
    assert test.alternative_estimator_.score(X, table.days) > test.score(X, table.days)


def test_levels_that_cannot_be_used_are_named(rng):
    X, y = pd.DataFrame({"site": list("ab") * 20, "dose": rng.normal(size=40)}), rng.normal(size=40)
    with pytest.raises(ValueError, match="Column 'site' of X has the level 'c'"):
        mt.NormalMixtureRegression().fit(X, y).predict(X.replace("b", "c"))
    with pytest.raises(ValueError, match=r"Column 'id' of covariates .* 40 levels"):
        mt.NormalMixture().fit(y, covariates=pd.DataFrame({"id": [f"p{i}" for i in range(40)]}))
    with pytest.raises(ValueError, match="Column 'site' of covariates has missing values"):
        mt.NormalMixture().fit(y, covariates=X.replace("b", None))


@pytest.mark.parametrize(
    "convert", [pd.DataFrame, lambda t: pd.DataFrame(t).convert_dtypes(), pl.DataFrame]
)
@pytest.mark.parametrize(("bad", "cause"), [(-np.inf, "infinity"), (np.nan, "NaN")])
def test_a_bad_value_in_a_mixed_table_is_named(convert, bad, cause, rng):
    y = rng.normal(size=40)
    with np.errstate(invalid="ignore"):  # older pandas casts infinity to see if it is whole
        X = convert({"treated": rng.random(40) < 0.5, "logdose": np.append(y[1:], bad)})
    with pytest.raises(ValueError, match=f"Column 'logdose' of X contains {cause}"):
        mt.NormalMixtureRegression().fit(X, y)
    with pytest.raises(
        ValueError, match=f"Column 'logdose' of covariates contains {cause}"
    ) as error:
        mt.NormalMixture().fit(y, covariates=X)
    assert "several columns" not in str(error.value)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (list("abcd"), "text"),
        (pd.cut([1, 2, 3, 4], 2), "categories"),
        (pd.date_range("2020", periods=4), "dates"),
    ],
)
def test_a_response_that_is_no_number_is_named(values, cause):
    with pytest.raises(ValueError, match=f"Column 'b' of X holds .*{cause}"):
        mt.NormalMixture().fit(pd.DataFrame({"a": [1.0, 2, 3, 5], "b": values}))


def test_covariates_that_lose_or_gain_their_names_warn(rng):
    x, z = rng.normal(np.repeat([0, 6], 40)), pd.DataFrame({"age": rng.normal(size=80)})
    for fitted, given in ((z, z.to_numpy()), (z.to_numpy(), z)):
        model = mt.NormalMixture(2).fit(x, covariates=fitted)
        with pytest.warns(FeatureNameWarning, match="feature names"):
            assert model.score(x, covariates=given) == model.score(x, covariates=fitted)

"""Levels of categorical columns, under weights, cross-validation and NumPy's strings."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV

import sklearn_mixtest as mt
from sklearn_mixtest import LatentClassMixture
from sklearn_mixtest.exceptions import DegenerateFitWarning, MissingValueWarning

pytestmark = pytest.mark.filterwarnings("error::sklearn_mixtest.exceptions.MixtureWarning")


def answers(rng, n=120):
    return np.where(rng.random((n, 4)) < np.where(np.arange(n) % 2, 0.15, 0.85)[:, None], "y", "n")


def test_a_table_with_counts_carries_as_many_levels_as_its_rows_would():
    X, y, counts = pd.DataFrame({"site": list("abcd")}), np.array([4, 5, 7, 9]), [40, 10, 15, 35]
    with pytest.warns(DegenerateFitWarning, match="4 distinct rows"):
        model = mt.PoissonMixtureRegression().fit(X, y, sample_weight=counts)
    assert_allclose(model.predict(X), y, rtol=1e-4)
    assert model.score(X, y, counts) * 100 == pytest.approx(model.log_likelihood_)
    with_covariates = mt.PoissonMixture().fit(y, sample_weight=counts, covariates=X)
    assert with_covariates.membership_coef_.shape == (1, 3)
    many = LatentClassMixture().fit([f"level {i}" for i in range(30)], sample_weight=[5] * 30)
    assert many.n_parameters_ == 29


def test_a_level_of_weight_zero_is_no_level(rng):
    X, weights = answers(rng), 1 * (np.arange(120) > 2)
    X[:3, 0] = "?"
    model, without = LatentClassMixture(2), LatentClassMixture(2).fit(X[3:])
    labels = model.fit_predict(X, sample_weight=weights)
    assert model.summary() == without.summary()
    assert model.bic(X, sample_weight=weights) == pytest.approx(without.bic(X[3:]))
    assert model.goodness_of_fit(X, weights, n_resamples=1).df == 16 - 1 - 9
    assert labels.tolist() == without.predict(np.where(X == "?", None, X)).tolist()
    outcome = np.where(weights, rng.choice(["a", "b"], 120), "c")
    result = mt.outcome_test(model, X, outcome=outcome, sample_weight=weights)
    assert (result.levels.tolist(), result.df) == (["a", "b"], 1)
    test = mt.OrderTest(LatentClassMixture(), n_resamples=19, random_state=0)
    assert test.fit(X, sample_weight=weights).predict(X).shape == (120,)


def test_a_score_leaves_out_rows_with_a_level_that_the_fit_did_not_have(rng):
    X, y = answers(rng), rng.normal(size=120)
    X[0, 0] = "x"
    search = GridSearchCV(LatentClassMixture(), {"n_components": [1, 2]}, cv=2, error_score="raise")
    with pytest.warns(MissingValueWarning, match=r"level 'x'.*leaves out 1 row"):
        assert search.fit(X).best_params_ == {"n_components": 2}
    for model, given in [
        (LatentClassMixture(2), {"X": X}),
        (mt.NormalMixtureRegression(), {"X": X, "y": y}),
        (mt.NormalMixture(), {"X": y, "covariates": X}),
    ]:
        rest = {name: values[1:] for name, values in given.items()}
        with pytest.warns(MissingValueWarning):
            assert model.fit(**rest).score(**given) == pytest.approx(model.score(**rest))
        with pytest.raises(ValueError, match="Use its levels"):
            model.score(**{name: values[:1] for name, values in given.items()})


@pytest.mark.skipif(not hasattr(np.dtypes, "StringDType"), reason="needs NumPy 2")
@pytest.mark.parametrize("missing", [np.nan, None])
def test_a_missing_string_is_a_missing_value(missing, rng):
    plain, y = (
        np.where(rng.random((120, 4)) < 0.1, missing, answers(rng).astype(object)),
        rng.random(120),
    )
    X = plain.astype(np.dtypes.StringDType(na_object=missing))
    assert LatentClassMixture(2).fit(X).summary() == LatentClassMixture(2).fit(plain).summary()
    with pytest.raises(ValueError, match="missing values"):
        mt.NormalMixtureRegression().fit(X, y)
    with pytest.raises(ValueError, match="missing labels"):
        mt.NormalMixtureRegression().fit(y, y**2, groups=X[:, 0])

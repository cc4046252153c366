"""A missed visit is left out, whatever else it lacks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import sklearn_mixtest as mt
from sklearn_mixtest.exceptions import MissingValueWarning

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.MixtureWarning")
MODEL = mt.NormalMixtureRegression(2, random_state=0)
# The first visit of one person, a later one of another, and all four of a third.
MISSED = np.isin(np.arange(160), [0, 6, 12, 13, 14, 15])


def visits(lacking, as_text=False):
    """Return the arguments of a fit with missed visits, and those without their rows."""
    rng, (person, time) = np.random.default_rng(0), np.divmod(np.arange(160), 4)
    data = {
        "X": pd.Series(1.0 * time),
        "y": pd.Series(rng.normal(4 * (person % 2) + time)),
        "groups": pd.Series([f"p{i:02}" for i in person] if as_text else person),
        "covariates": pd.Series(rng.normal(size=40)[person]),
        "sample_weight": pd.Series(1 + time % 2),
    }
    data |= {name: data[name].mask(MISSED) for name in ["y", *lacking]}
    return data, {name: values[~MISSED] for name, values in data.items()}


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize(
    "lacking",
    [
        ["groups"],
        ["covariates"],
        ["X", "groups", "covariates"],
        ["sample_weight"],
        ["X", "groups", "covariates", "sample_weight"],
    ],
)
def test_the_results_are_those_without_the_rows(lacking, as_text):
    data, rest = visits(lacking, as_text)
    with pytest.warns(MissingValueWarning, match="missing in 6 rows"):
        fit = clone(MODEL).fit(**data)
    plain = clone(MODEL).fit(**rest)
    assert fit.summary() == plain.summary()
    assert fit.bic(**data) == pytest.approx(plain.bic(**rest))
    found, expected = (pd.DataFrame(fit.group_memberships(**each)) for each in (data, rest))
    assert len(found) == 40 - ("groups" in lacking)
    assert_allclose(found[found.group.isin(expected.group)].probability_0, expected.probability_0)
    mt.MixtureDisplay.from_estimator(fit, **data)
    del data["sample_weight"], rest["sample_weight"]
    memberships = fit.predict_proba(**data)
    assert_allclose(memberships[~MISSED], plain.predict_proba(**rest))
    if "covariates" in lacking:
        assert_allclose(memberships[12], fit.weights_)


@pytest.mark.parametrize("lacking", [["groups", "covariates"], ["sample_weight"]])
def test_selections_and_analyses_leave_them_out_too(lacking):
    def results(covariates, **data):
        test = mt.OrderTest(MODEL, n_resamples=19, random_state=0)
        selector = mt.OrderSelector(test, max_components=2).fit(**data)
        return np.r_[
            selector.results_["statistic"],
            mt.compare_models(**data, estimators=[MODEL], max_components=2).results_["bic"],
            mt.outcome_test(selector, **data, outcome=covariates).pvalue,
            mt.covariate_test(selector, **data, covariates=covariates).pvalue,
        ]

    data, rest = visits(lacking)
    assert_allclose(results(**data), results(**rest), rtol=1e-5)


@pytest.mark.parametrize("name", ["groups", "covariates", "sample_weight"])
def test_a_visit_that_took_place_may_lack_nothing(name):
    data = visits([])[0]
    with pytest.raises(ValueError, match=f"{name}.* (missing|NaN)"):
        clone(MODEL).fit(**data | {name: data[name].mask(np.arange(160) == 1)})

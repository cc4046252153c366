"""Every line that a warning tells the user to run next is executed here, as it is printed."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_mixtest as mt
from sklearn_mixtest import NormalMixture, OrderSelector, OrderTest
from sklearn_mixtest._driver.advice import as_code
from sklearn_mixtest._text import TextTable

R = np.random.default_rng
NAMES = vars(mt) | {"make_pipeline": make_pipeline, "StandardScaler": StandardScaler}
QUICK = {"n_resamples": 39, "random_state": 3}
FILLED = np.where(np.arange(240) < 60, 1.75, R(0).normal(size=240))
PAIR = {"a": FILLED, "it's, b": R(1).normal(size=240)}
PERSON, VISIT = np.divmod(np.arange(240), 4)
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.MixtureWarning")


def follow(selector, data):
    """Return the selectors that the lines of the warnings give. The summary has the same code."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        selector.fit(**data)
    lines = [str(each.message).partition("Run next: ")[2] for each in caught]
    shown = [part.split("\nNote:")[0] for part in selector.summary().split("Run next: ")[1:]]
    assert [compile(line, "", "eval").co_code for line in filter(None, lines)] == [
        compile(line, "", "eval").co_code for line in shown
    ]
    found = [eval(line, NAMES | data) for line in shown]
    return [each[-1] if hasattr(each, "steps") else each for each in found]


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (NormalMixture(), {"X": R(0).lognormal(0, 0.5, 300)}),
        (NormalMixture(), {"X": pd.Series(50 * R(0).gumbel(size=300) - 1000)}),
        (NormalMixture(), {"X": np.minimum(R(0).normal(size=200), 1)}),
        (NormalMixture(), {"X": FILLED, "sample_weight": 1 + np.arange(240) % 2}),
        (NormalMixture(), {"X": FILLED[:, None]}),
        (NormalMixture(), {"X": pd.DataFrame(PAIR).convert_dtypes()}),
        (
            NormalMixture(),
            {"X": pl.DataFrame(dict(zip(PAIR, [*PAIR.values()][::-1], strict=True)))},
        ),
        (mt.NormalMixtureRegression(), {"X": VISIT, "y": FILLED}),
        (
            mt.NormalMixtureRegression(),
            {"X": VISIT, "y": R(0).normal(R(1).normal(size=60)[PERSON]), "groups": PERSON},
        ),
        (
            mt.PoissonMixture(),
            {"X": R(0).negative_binomial(3, 0.3, 240), "exposure": 1 + VISIT / 10},
        ),
    ],
)
def test_the_line_keeps_the_settings_and_ends_with_the_count(model, data):
    model = model.set_params(max_iter=900, random_state=7)
    # With a fixed limit, the search does not go on past a point mass by itself.
    first = OrderSelector(OrderTest(model, **QUICK), alpha=0.025, max_components=3)
    (advised,) = follow(first, data)
    assert advised.selected_by_ == "test"
    assert advised.n_components_ < max(first.n_components_, 2)
    assert (advised.alpha, advised.test.n_resamples, advised.test.random_state) == (0.025, 39, 3)
    assert (advised.test.estimator.max_iter, advised.test.estimator.random_state) == (900, 7)


@pytest.mark.parametrize(
    ("test", "kind", "method"),
    [
        (mt.BootstrapLRT(mt.PoissonMixture(), **QUICK), mt.BootstrapLRT, "auto"),
        (mt.EMTest(mt.PoissonMixture(), penalty=0.4, **QUICK), OrderTest, "auto"),
        (OrderTest(mt.PoissonMixture(), pvalue_method="asymptotic"), OrderTest, "auto"),
        (
            mt.EMTest(mt.PoissonMixture(), pvalue_method="bootstrap", **QUICK),
            OrderTest,
            "bootstrap",
        ),
        (OrderTest(mt.PoissonMixture(), random_state=R(0)), OrderTest, "auto"),
    ],
)
def test_the_test_is_kept_where_it_applies_to_the_new_model(test, kind, method):
    (advised,) = follow(OrderSelector(test), {"X": R(0).negative_binomial(3, 0.3, 240)})
    assert (type(advised.test), advised.test.pvalue_method) == (kind, method)
    assert advised.selected_by_ == "test"


@pytest.mark.parametrize("as_given", [np.array, pd.DataFrame, pl.DataFrame])
def test_columns_that_are_mostly_a_point_mass_are_left_out_by_the_line(as_given):
    X = R(0).normal(size=(200, 3))
    X[:140, 1] = 3
    (advised,) = follow(OrderSelector(OrderTest(NormalMixture(), **QUICK)), {"X": as_given(X)})
    assert (advised.n_features_in_, advised.n_components_, advised.selected_by_) == (2, 1, "test")


@pytest.mark.parametrize("X", [FILLED, np.minimum(R(0).normal(size=200), 1)])
def test_no_line_repeats_what_the_selection_did_by_itself(X):
    selector = OrderSelector(OrderTest(NormalMixture(), **QUICK))
    assert follow(selector, {"X": X}) == []
    assert "1 component besides a point mass" in selector.summary()


def test_code_is_never_abbreviated():
    pairs = [(np.str_(f"item {i}"), np.int64(i)) for i in range(200)]
    model = mt.LatentClassMixture(continuous_features=np.arange(2000), joint_features=pairs)
    again = eval(as_code(model), NAMES)
    assert (again.continuous_features, again.joint_features) == (list(range(2000)), pairs)
    assert eval(as_code(NormalMixture(censoring=(0, np.inf))), NAMES).censoring == (0, np.inf)


def test_a_wide_table_continues_below_and_loses_no_cell():
    header = ["name", *(f"column {i}" for i in range(30))]
    row = ["a long name " * 9, *(str(1000 + i) for i in range(30))]
    text = str(TextTable(header, [row]))
    assert max(map(len, text.splitlines())) <= 100
    assert [word for word in text.split() if word.startswith("10") and len(word) == 4] == row[1:]

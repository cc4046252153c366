"""Rows that a join has copied get a warning, and the ties of rounded data get none."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sklearn_mixtest as mt
from sklearn_mixtest._data.batch import collapse
from sklearn_mixtest._data.copies import mean_copies
from sklearn_mixtest.exceptions import RepeatedRowsWarning

pytestmark = pytest.mark.filterwarnings("error::sklearn_mixtest.exceptions.RepeatedRowsWarning")


def tied_columns(rng, n):
    z = rng.normal(size=n)
    yield from (z.round(digits)[None] for digits in (1, 2, 3))
    yield np.log(np.ceil(np.exp(3 + z)))[None]
    yield (rng.normal(75, 12, n).round() / rng.normal(1.7, 0.09, n).round(2) ** 2)[None]
    yield 1.0 * (rng.logistic(size=(8, n)) < z)
    yield rng.integers(n // 3, size=(1, n))


@given(st.integers(0, 10**6), st.integers(100, 3000), st.integers(2, 6))
def test_ties_are_no_copies_and_copies_are_counted(seed, n, copies):
    for columns in tied_columns(np.random.default_rng(seed), n):
        distinct, counts = collapse(columns, None)
        assert mean_copies(distinct, counts) == 1
        assert mean_copies(distinct, copies * counts) == copies


@pytest.mark.parametrize("seed", range(3))
def test_a_join_that_copies_rows_unequally_is_named(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=300).round(4)
    for copies in (1 + rng.poisson(2, 300), 1 + (rng.random(300) < 0.4)):
        with pytest.warns(RepeatedRowsWarning, match=r"repeated \d\.\d times on average"):
            mt.NormalMixture().fit(x.repeat(copies))


def test_copies_are_named_in_every_kind_of_model_but_weights_are_not(rng):
    x, items = rng.normal(size=90), rng.integers(2, size=(90, 5))
    for model, data in [
        (mt.NormalMixture(), {"X": x.round(1)}),
        (mt.LatentClassMixture(), {"X": items}),
        (mt.PoissonMixtureRegression(), {"X": x, "y": items[:, 0], "groups": np.arange(90) // 3}),
    ]:
        thrice = {name: values.repeat(3, axis=0) for name, values in data.items()}
        with pytest.warns(RepeatedRowsWarning, match="repeated 3 times over.*drop_duplicates"):
            model.fit(**thrice)
    mt.NormalMixture().fit(x, sample_weight=np.full(90, 3))
    with pytest.warns(RepeatedRowsWarning):
        mt.NormalMixture().fit(x.repeat(2), sample_weight=rng.random(90).repeat(2))


def test_the_replicates_of_a_design_are_no_copies(rng):
    dose = np.linspace(-3, 3, 200).repeat(4)
    mt.BinomialMixtureRegression().fit(dose, 1 * (rng.logistic(size=800) < 3 * dose))

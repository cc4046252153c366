from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.feature_selection import SelectFdr, SelectKBest

from sklearn_mixtest import BootstrapLRT, NormalMixture, OrderTest, PoissonMixture, mixture_score
from sklearn_mixtest.exceptions import UntestableColumnWarning


@pytest.fixture
def X(rng):
    X = rng.normal(size=(150, 30))
    X[:60, [3, 17]] += 5
    X[:, 5] = np.round(X[:, 5], 1)
    X[:, 6] = np.log(np.round(10 * np.exp(X[:, 6] / 2)))
    return X


def test_each_column_gets_the_result_of_its_own_test(X):
    tests = [OrderTest(NormalMixture()).fit(column) for column in X.T]
    statistics, pvalues = mixture_score(X)
    assert_allclose(statistics, [test.statistic_ for test in tests], atol=1e-3)
    assert_allclose(pvalues, [test.pvalue_ for test in tests], rtol=1e-3)


def test_feature_selectors(X, rng):
    y = np.zeros(len(X))
    assert SelectFdr(mixture_score, alpha=0.01).fit(pd.DataFrame(X), y).get_support(
        True
    ).tolist() == [3, 17]
    counts = rng.poisson(4 * (X > 2.5) + 2)
    score = partial(mixture_score, test=OrderTest(PoissonMixture()))
    assert SelectKBest(score, k=2).fit(counts, y).get_support(True).tolist() == [3, 17]


def test_constant_columns_share_one_warning(X):
    X[:, [0, 9]], X[:, 10] = 7, np.arange(150) % 2
    with pytest.warns(UntestableColumnWarning, match=r"3 column\(s\) \(0, 9, 10\)") as caught:
        statistics, pvalues = mixture_score(X)
    assert len(caught) == 1
    assert (statistics[[0, 9, 10]].tolist(), pvalues[[0, 9, 10]].tolist()) == ([0] * 3, [1] * 3)
    assert pvalues[3] < 1e-6


def test_a_bootstrap_test_and_bad_input(X):
    _, pvalues = mixture_score(
        X[:, 2:4], test=BootstrapLRT(NormalMixture(), n_resamples=39), random_state=0
    )
    assert pvalues[0] > pvalues[1] == 1 / 40
    with pytest.raises(ValueError, match="NaN"):
        mixture_score(np.where(X > 4, np.nan, X))
    with pytest.raises(TypeError, match="OrderTest"):
        mixture_score(X, test=NormalMixture())

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.feature_selection import SelectFdr, SelectKBest

from sklearn_mixtest import (
    BinomialMixture,
    BootstrapLRT,
    CAlphaTest,
    NormalMixture,
    OrderTest,
    PoissonMixture,
    mixture_score,
)
from sklearn_mixtest._screening import shared_replicates as shared
from sklearn_mixtest.exceptions import CalibrationWarning, UntestableColumnWarning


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


@pytest.fixture
def measured(monkeypatch):
    """Count the replicates that a screening measures."""
    counts, measure = [], shared.measure_batch

    def counting(parts):
        counts.append(sum(len(indices) for _, indices in parts))
        return measure(parts)

    monkeypatch.setattr(shared, "measure_batch", counting)
    return counts


@pytest.mark.filterwarnings("error")
def test_one_strong_column_passes_a_false_discovery_rate_through_the_bootstrap(rng):
    X = rng.poisson(5, (24, 20))
    X[:12, 0] = rng.poisson(60, 12)
    score = partial(mixture_score, test=OrderTest(PoissonMixture()), random_state=0)
    assert SelectFdr(score, alpha=0.01).fit(X, np.zeros(24)).get_support(True).tolist() == [0]


def test_a_floor_that_binds_warns(X):
    with pytest.warns(CalibrationWarning, match=r"2 column\(s\) \(3, 17\).*floor"):
        mixture_score(X, test=BootstrapLRT(NormalMixture(), n_resamples=39), random_state=0)


def test_columns_with_one_null_model_share_replicates_and_hold_their_level(rng, measured):
    X = rng.normal(rng.normal(size=400), np.exp(rng.normal(size=400)), (30, 400))
    test = OrderTest(NormalMixture(), pvalue_method="bootstrap", n_resamples=399)
    pvalues = mixture_score(X, test=test, random_state=0)[1]
    assert sum(measured) == 399
    assert 0.02 < np.mean(pvalues <= 0.05) < 0.09


def test_a_column_stops_once_it_is_sure_to_be_above_five_percent(rng, measured):
    test = CAlphaTest(PoissonMixture(), pvalue_method="bootstrap", n_resamples=199)
    # Less spread than any Poisson sample, so every replicate exceeds it: 10 of them settle it.
    assert mixture_score(np.tile([9, 10], 20), test=test, random_state=0)[1] == 1
    assert measured == [20]


def test_a_test_that_can_never_apply_raises_its_own_error(rng):
    with pytest.raises(ValueError, match="one component only"):
        mixture_score(rng.poisson(4, (100, 3)), test=CAlphaTest(PoissonMixture(2)))
    with pytest.raises(ValueError, match="4 trials cannot identify"):
        mixture_score(
            rng.binomial(4, 0.5, (100, 3)), test=OrderTest(BinomialMixture(2, n_trials=4))
        )


def test_an_untestable_column_ranks_below_negative_statistics(rng):
    X = rng.binomial(6, 0.7, (200, 4))
    X[:, 2] = 3
    with pytest.warns(UntestableColumnWarning):
        statistics, _ = mixture_score(X, test=CAlphaTest(PoissonMixture()))
    assert statistics.max() < 0
    assert statistics.argmin() == 2


def test_columns_with_many_null_models_share_replicates_with_similar_ones(rng, monkeypatch):
    X = rng.poisson(np.geomspace(0.05, 50, 300), (80, 300))
    X[:30, -5:] *= 3
    drawn, measure = [], shared.measure_batch
    monkeypatch.setattr(
        shared, "measure_batch", lambda parts: drawn.append(len(parts)) or measure(parts)
    )
    test = OrderTest(PoissonMixture(), pvalue_method="bootstrap", n_resamples=199, random_state=0)
    pvalues = mixture_score(X, test=test)[1]
    assert sum(drawn) <= 16 * 199
    assert (pvalues[-5:] <= 0.01).all()
    assert 0.02 < np.mean(pvalues[:-5] <= 0.05) < 0.08

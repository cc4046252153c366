"""The screening of many columns by a model that has no asymptotic distribution."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from sklearn_mixtest import NegativeBinomialMixture, OrderTest, mixture_score
from sklearn_mixtest._calibration.bootstrap import Replicates
from sklearn_mixtest._screening.fitted_tails import with_fitted_tails
from sklearn_mixtest.exceptions import CalibrationWarning


@pytest.mark.parametrize(("df", "atom"), [(1, 0.5), (1, 0.9), (2, 0), (4, 0)])
@pytest.mark.parametrize("pvalue", [0.02, 0.001])
def test_a_fitted_tail_is_near_the_true_pvalue_and_not_below_it(df, atom, pvalue, rng):
    statistic = stats.chi2.isf(pvalue / (1 - atom), df)
    job = SimpleNamespace(statistic=statistic, measure=SimpleNamespace(tail_scale=2.0))
    draws = rng.chisquare(df, (200, 99)) * (rng.random((200, 99)) > atom)
    found = with_fitted_tails([job] * 200, [Replicates(row, row[:, None], 99) for row in draws], 20)
    assert 0.9 < np.mean([each.tail(statistic).pvalue for each in found]) / pvalue < 8


def test_many_columns_get_fitted_tails_and_one_warning_that_says_so(rng):
    means = np.tile(rng.uniform(3, 6, 210), (60, 1))
    means[:25, :10] *= 30
    X, test = (
        rng.poisson(means * rng.gamma(10, 0.1, means.shape)),
        OrderTest(NegativeBinomialMixture()),
    )
    with pytest.warns(CalibrationWarning, match="exponential tail") as caught:
        pvalues = mixture_score(X, test=test, random_state=0)[1]
    assert sum(each.category is CalibrationWarning for each in caught) == 1
    assert (stats.false_discovery_control(pvalues)[:10] < 0.01).all()
    assert stats.binomtest(int((pvalues[10:] <= 0.1).sum()), 200, 0.1).pvalue > 0.01

import numpy as np
import pytest
from scipy import stats

from sklearn_mixtest import (
    BinomialMixture,
    CAlphaTest,
    ExponentialMixture,
    NormalMixture,
    PoissonMixture,
)


@pytest.mark.parametrize(
    ("name", "model", "expected"),
    [
        ("earthquakes", PoissonMixture(), 11.984),
        ("saxony", BinomialMixture(n_trials=12), 9.518),
        ("aircon_failures", ExponentialMixture(), 2.246),
    ],
)
def test_check_values(name, model, expected, published):
    test = CAlphaTest(model, pvalue_method="asymptotic").fit(**published(name))
    assert test.statistic_ == pytest.approx(expected, abs=0.02)
    assert test.pvalue_ == pytest.approx(stats.norm.sf(test.statistic_))


def test_known_variance_against_theory(rng):
    x = rng.normal(10, 2, 100)
    test = CAlphaTest(NormalMixture(variance=4), pvalue_method="asymptotic").fit(x)
    assert test.statistic_ == pytest.approx(100 * (x.var() - 4) / (4 * np.sqrt(200)))


def test_uneven_trials_give_a_standard_normal(rng):
    trials = rng.integers(1, 40, 500)
    test = CAlphaTest(BinomialMixture(), pvalue_method="bootstrap", random_state=0)
    draws = test.fit(rng.binomial(trials, 0.3), trials=trials).null_distribution_
    assert (draws.mean(), draws.std()) == pytest.approx((0, 1), abs=0.12)

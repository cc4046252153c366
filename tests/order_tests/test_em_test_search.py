import numpy as np
import pytest

from sklearn_mixtest import EMTest, NormalMixture
from sklearn_mixtest._order_tests.em_test import search as patterns


@pytest.mark.parametrize("seed", range(3))
def test_hill_climbing_finds_the_pattern_that_the_full_search_finds(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    x = rng.normal(5 * rng.integers(5, size=250))
    test = EMTest(NormalMixture(5), pvalue_method="asymptotic")
    climbed = test.fit(x).statistic_
    monkeypatch.setattr(patterns, "MOST_EXHAUSTIVE_ORDER", 5)
    assert climbed == pytest.approx(test.fit(x).statistic_, abs=0.02)

"""One Weibull population, and a cure fraction, are named as the cause of further components."""

import numpy as np
import pytest

import sklearn_mixtest as mt
from sklearn_mixtest.exceptions import ShapeWarning


def test_one_weibull_population_is_named(rng):
    selector = mt.OrderSelector(mt.OrderTest(mt.ExponentialMixture(), random_state=0))
    with pytest.warns(ShapeWarning, match=r"1 group with a Weibull shape fits.*WeibullMixture\("):
        selector.fit(rng.weibull(0.6, 300))


def test_a_cure_fraction_is_named_and_compared(rng):
    life, end = np.where(rng.random(300) < 0.3, np.inf, rng.weibull(2, 300)), rng.uniform(1, 5, 300)
    data = {"X": np.minimum(life, end), "event": life <= end}
    test = mt.OrderTest(mt.WeibullMixture(), n_resamples=19, random_state=0)
    with pytest.warns(ShapeWarning, match=r"1 group with a cure fraction.*cure=True.*event=event"):
        test.fit(**data)
    found = mt.compare_models(**data, estimators=mt.ExponentialMixture(), max_components=2)
    assert len(set(found.results_["model"])) == 4
    assert repr(found.best_estimator_) == "WeibullMixture(cure=True)"

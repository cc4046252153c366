"""A guess that changes the null model is named in the summary."""

import numpy as np

import sklearn_mixtest as mt


def summary_of(x):
    test = mt.BootstrapLRT(mt.NormalMixture(), n_resamples=9, check_shape=False, random_state=0)
    return " ".join(test.fit(x).summary().split())


def test_rounding_and_heaps_are_named_only_where_they_are(rng):
    x = rng.normal(70, 10, 400)
    assert "rounded" not in summary_of(x)
    rounded = summary_of(x.round())
    assert "look rounded in 1 column" in rounded and "heap" not in rounded
    assert "heap on round" in summary_of(np.where(rng.random(400) < 0.6, x.round(-1), x.round()))

"""Plots show every column, under its own name."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sklearn_mixtest as mt


@pytest.mark.parametrize("cls", [mt.NormalMixture, mt.WeibullMixture, mt.NormalMixtureRegression])
def test_a_series_gives_its_name_to_the_axis(cls, rng):
    x, y = pd.Series(rng.gamma(3, size=50), name="dose"), rng.normal(size=50)
    assert mt.MixtureDisplay.from_estimator(cls().fit(x, y), x, y).ax_.get_xlabel() == "dose"


def test_latent_classes_show_their_measurements_in_z_scores(rng):
    second = np.arange(200) % 2
    X = pd.DataFrame({"age": rng.normal(40 + 30 * second), "smokes": rng.random(200) < 0.3})
    X["weight"] = rng.normal(70 - 5 * second)
    model = mt.LatentClassMixture(2, continuous_features=["age", "weight"]).fit(X)
    items, measurements = mt.MixtureDisplay.from_estimator(model, X).figure_.axes
    assert [a.get_text() for a in items.get_xticklabels()] == ["smokes: True", "age", "weight"]
    measured = X[["age", "weight"]]
    scores = ((measured - measured.mean()) / measured.std(ddof=0)).groupby(model.predict(X)).mean()
    assert_allclose([line.get_ydata() for line in measurements.lines], scores, atol=1e-3)

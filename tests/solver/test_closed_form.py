"""The closed-form standard errors of normal columns, against differences of the gradient."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_mixtest import NormalMixture


def errors(model, X, weights):
    return model.fit(X, sample_weight=weights).parameter_table()["standard_error"]


@pytest.mark.parametrize("covariance_type", ["full", "tied", "diag", "tied_diag", "spherical"])
# The distances leave many rows between the components, a few, and none.
@pytest.mark.parametrize(("distance", "order"), [(3, 3), (7.5, 2), (30, 3), (0, 1)])
def test_errors_are_those_from_differences(covariance_type, distance, order, rng, monkeypatch):
    centres = distance * np.eye(3)[np.arange(240) % order]
    X = rng.normal(centres) @ (np.eye(3) + 0.2 * rng.normal(size=(3, 3))) * [1, 1.5, 0.7] + 50
    model = NormalMixture(order, covariance_type=covariance_type, shrinkage=0)
    weights = rng.integers(1, 4, 240)
    closed = errors(model, X, weights)
    monkeypatch.setattr(
        "sklearn_mixtest._solver.inference.estimate.has_closed_form", lambda _: False
    )
    assert np.isfinite(closed).all()
    assert_allclose(closed, errors(model, X, weights), rtol=2e-3)


def test_separate_groups_have_the_errors_of_their_own_samples(rng):
    X = rng.normal(np.repeat([0, 40], [300, 500])[:, None], [1, 2, 3, 4])
    table = NormalMixture(2).fit(X).parameter_table()
    sds = X[:300].std(axis=0)
    expected = [np.sqrt(3 / 8 * 5 / 8 / 800), *sds / np.sqrt(300), *sds / np.sqrt(600)]
    assert_allclose(table["standard_error"][:9], expected, rtol=0.01)

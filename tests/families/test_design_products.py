"""Products of the regressors give the sums that the rows themselves give."""

from dataclasses import replace

import numpy as np
import pytest

from sklearn_mixtest._data.batch import Batch
from sklearn_mixtest._families.components.generalized_linear import BinomialRegression
from sklearn_mixtest._families.components.negative_binomial_regression import (
    NegativeBinomialRegression,
)
from sklearn_mixtest._families.components.poisson_regression import PoissonRegression
from sklearn_mixtest._families.interfaces.derivatives import Curvature
from sklearn_mixtest._solver.em import expect
from sklearn_mixtest._solver.runs import Objective


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("n_slopes", [0, 1, 5])
@pytest.mark.parametrize(
    "kind", [BinomialRegression, PoissonRegression, NegativeBinomialRegression]
)
def test_an_e_step_is_the_same_from_products(kind, n_slopes, order):
    rng, family = np.random.default_rng(order), kind(np.zeros(n_slopes, dtype=bool))
    counts, sizes = rng.integers(0, 5, (3, 1, 40)), rng.integers(5, 9, (3, 1, 40))
    columns = np.hstack([counts, sizes, np.ones((3, 1, 40)), rng.normal(size=(3, n_slopes, 40))])
    batch = Batch(columns, rng.integers(0, 3, (3, 40)).astype(float), np.zeros((3, 1)))
    theta, dataset = rng.uniform(0, 0.3, (5, order, 1 + family.n_params)), np.array([0, 0, 1, 2, 2])
    products = Objective(
        family.with_features(float), replace(batch, columns=family.features(columns))
    )
    plain, fast = (
        expect(objective, theta, dataset, second_order=family.has(Curvature))
        for objective in (Objective(family, batch), products)
    )
    for name, expected in vars(plain).items():
        np.testing.assert_allclose(getattr(fast, name), expected, rtol=1e-9, atol=1e-8)

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize

from sklearn_mixtest._order_tests.modified_em_test.cones import cone_statistic


def curved_point(point):
    mu, sigma, *beta = point
    crossed = [a * b for a, b in combinations(beta, 2)]
    on_beta = [2 * b * mu for b in beta] + [6 * b * sigma for b in beta] + [b * b for b in beta]
    return np.array([6 * mu * sigma, 12 * sigma**2, *on_beta, *crossed])


def slow_statistic(score, information, q, rng):
    def loss(t):
        return t @ information @ t - 2 * t @ score

    bounds = [(None, None), (None, 0), *[(None, None)] * q]
    flat = minimize(
        lambda t: loss(np.pad(t, (0, len(score) - len(t)))),
        np.zeros(2 + q),
        bounds=bounds,
        tol=1e-12,
    )

    def along_cone(point):
        """Return the loss, and its gradient by a complex step."""
        t = curved_point(point[:, None] + 1e-20j * np.eye(len(point)))
        values = (t * (information @ t - 2 * score[:, None])).sum(axis=0)
        return values.real[0], values.imag * 1e20

    curved = [minimize(along_cone, rng.normal(0, 0.5, 2 + q), jac=True).fun for _ in range(12)]
    return -min(flat.fun, *curved)


@pytest.mark.parametrize("q", [1, 2, 3])
@pytest.mark.parametrize("collinear", [False, True])
def test_projection_against_a_general_optimiser(q, collinear, rng):
    size = 2 + 2 * q + q * (q + 1) // 2
    root = rng.normal(size=(size, size + 3))
    if collinear:
        root[2 + 2 * q] = root[2]  # a dummy equals its square
    scores, information = rng.normal(size=(2, size + 3)) @ root.T, root @ root.T
    expected = [slow_statistic(score, information, q, rng) for score in scores]
    assert cone_statistic(scores, information, q) == pytest.approx(expected, abs=0.01)

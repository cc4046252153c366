import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from sklearn_mixtest._calibration.distributions import (
    chi_bar_weights,
    chi_square_pvalue,
    simulated_pvalue,
)


@pytest.mark.parametrize("rho", [-0.8, 0.0, 0.5])
def test_two_component_weights_against_theory(rho):
    w = np.arccos(rho) / (2 * np.pi)
    assert_allclose(chi_bar_weights(np.array([[1, rho], [rho, 1]])), [0.5 - w, 0.5, w], atol=1e-8)


@pytest.mark.parametrize("size", [3, 4, 5])
def test_weights_against_non_negative_least_squares(size, rng):
    root = rng.normal(size=(size + 2, size))
    root /= np.linalg.norm(root, axis=0)
    positive = [(nnls(root, z)[0] > 0).sum() for z in rng.normal(size=(10_000, size + 2))]
    assert_allclose(
        chi_bar_weights(root.T @ root),
        np.bincount(positive, minlength=size + 1) / 10_000,
        atol=0.015,
    )


def test_a_pvalue_is_never_zero_and_counts_ties_and_failures():
    assert chi_square_pvalue(1e6, 2) > 0
    assert simulated_pvalue(9.0, np.arange(4.0)) == 1 / 5
    assert simulated_pvalue(2.0, np.array([1, 2, np.inf, 0])) == 3 / 5

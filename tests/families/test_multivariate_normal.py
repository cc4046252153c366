"""The fast arithmetic against naive versions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_mixtest._families.components.multivariate_normal import MultivariateNormal
from sklearn_mixtest._families.covariances.diagonal import Diagonal
from sklearn_mixtest._families.covariances.full import Full
from sklearn_mixtest._families.covariances.spherical import Spherical
from sklearn_mixtest._families.numerics.features import Features
from sklearn_mixtest._families.numerics.matrices import invert, is_positive_definite


def random_matrices(rng, count, size):
    roots = rng.normal(size=(count, size, size + 3))
    return roots @ roots.swapaxes(1, 2)


@given(st.integers(1, 7), st.sampled_from([3, 30]), st.integers(0, 1000))
def test_inverses_against_lapack(size, count, seed):
    matrices = random_matrices(np.random.default_rng(seed), count, size)
    matrices[0, -1, -1] = -1
    with np.errstate(invalid="ignore"):
        inverses, log_determinants = invert(matrices.transpose(1, 2, 0).copy())
    assert_allclose(inverses.transpose(2, 0, 1)[1:], np.linalg.inv(matrices[1:]), atol=1e-9)
    assert_allclose(log_determinants[1:], np.linalg.slogdet(matrices[1:])[1], atol=1e-9)
    assert np.isnan(log_determinants[0])
    assert is_positive_definite(matrices.transpose(1, 2, 0)).tolist() == [False] + [True] * (
        count - 1
    )


@pytest.mark.parametrize("kind", [Full, Diagonal, Spherical])
def test_features_and_residuals_both_give_the_density(kind, rng):
    family, columns = MultivariateNormal(kind(3)), rng.normal(size=(2, 3, 20))
    entries = family.structure.products(rng.normal(size=(3, 3, 2, 8))).mean(axis=-1)
    params, dataset = family.pack(rng.normal(size=(3, 3, 2)), entries), np.array([0, 1, 1])
    expected = [
        [stats.multivariate_normal.logpdf(columns[i].T, p[:3], family.covariance(p)) for p in run]
        for i, run in zip(dataset, params, strict=True)
    ]
    features = Features(family.features(columns), dataset)
    direct = family.evaluate(params, columns[dataset])[0]
    for log_density in (direct, features.combine(family.coefficients(params))):
        assert_allclose(log_density + family.log_base(columns)[0], expected)


@given(st.integers(0, 1000))
def test_the_floor_lifts_only_the_eigenvalues_below_it(seed):
    matrices, structure = random_matrices(np.random.default_rng(seed), 5, 3), Full(3)
    raised = structure.raise_to(structure.entries(matrices).copy(), np.full((3, 1), 1.5))
    expected = np.maximum(np.linalg.eigvalsh(matrices), 1.5**2)
    assert_allclose(np.linalg.eigvalsh(structure.matrices(raised)), expected)

"""A change of units changes the rounding errors, as another machine does. No label may move."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import ortho_group
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

import sklearn_mixtest as mt
from benchmarks.real_clusters import SHARED
from sklearn_mixtest._families.numerics.axes import eigenpairs


def assert_same_labels_in_any_units(model, X):
    first, *others = (model.fit(X * unit).predict(X * unit) for unit in (1, 1.1, 1.7))
    for labels in others:
        assert_array_equal(labels, first)


def test_equal_eigenvalues_give_the_columns_whatever_the_rounding(rng):
    noise = rng.normal(0, 1e-16, (20, 6, 6))
    values, vectors = eigenpairs(np.eye(6) + noise + noise.swapaxes(1, 2))
    assert_allclose(values, 1)
    assert_allclose(vectors, np.broadcast_to(np.eye(6)[::-1], vectors.shape), atol=1e-4)


def test_distinct_eigenvalues_give_their_own_vectors():
    axes = ortho_group.rvs(5, random_state=0)
    values, vectors = eigenpairs(axes * np.arange(5) @ axes.T)
    assert_allclose(values, np.arange(5), atol=1e-12)
    assert_allclose(np.abs(axes.T @ vectors), np.eye(5), atol=1e-7)


def test_principal_components_as_input():
    scores = PCA(12, svd_solver="full").fit_transform(scale(load_wine().data))
    assert_same_labels_in_any_units(mt.NormalMixture(3), scores)


@pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.MixtureWarning")
@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("tissues", mt.ClusterSelector()),  # It is searched on uncorrelated scores.
        ("olive", mt.ClusterSelector()),  # Some values lie halfway between two of a grid.
        ("glass", mt.NormalMixture(6, covariance_type="diag")),  # A component has constant columns.
    ],
)
def test_published_tables(name, model, frame):
    X = frame(name).drop(columns=SHARED[name]).select_dtypes("number")
    assert_same_labels_in_any_units(model, X)

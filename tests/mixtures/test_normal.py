import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.datasets import load_iris, make_blobs
from sklearn.mixture import GaussianMixture

from sklearn_mixtest import NormalMixture
from sklearn_mixtest.exceptions import DegenerateFitWarning

TYPES = ["full", "tied", "diag", "spherical"]
CONVERGED = {"n_init": 5, "tol": 1e-9, "max_iter": 9999, "reg_covar": 0, "random_state": 0}


@pytest.mark.parametrize("covariance_type", TYPES)
@pytest.mark.parametrize("n_features", [1, 3])
def test_against_gaussian_mixture(covariance_type, n_features):
    centres = np.outer([0, 4, 9], np.ones(n_features))
    X, _ = make_blobs(600, centers=centres, cluster_std=[1, 0.7, 1.4], random_state=0)
    ours = NormalMixture(3, covariance_type=covariance_type, random_state=0).fit(X)
    theirs = GaussianMixture(3, covariance_type=covariance_type, **CONVERGED).fit(X)
    order = np.argsort(theirs.means_[:, 0])
    expected = theirs.covariances_ if covariance_type == "tied" else theirs.covariances_[order]
    assert ours.bic(X) == pytest.approx(theirs.bic(X), abs=0.01)
    assert_allclose(ours.means_, theirs.means_[order], atol=0.002)
    assert ours.covariances_.shape == expected.shape
    assert_allclose(ours.covariances_, expected, atol=0.005)


@pytest.mark.parametrize("covariance_type", TYPES)
def test_known_variance_is_kept_and_not_counted(covariance_type, rng):
    X = rng.normal(np.repeat([[0, 0], [8, 8]], 100, axis=0), 2)
    model = NormalMixture(2, covariance_type=covariance_type, variance=4.0, random_state=0).fit(X)
    assert set(model.covariances_.ravel()) <= {0.0, 4.0}
    assert model.n_parameters_ == 5
    assert model.score_samples(X).sum() == pytest.approx(model.log_likelihood_)


def test_iris_has_one_answer_for_every_seed():
    X = load_iris().data
    best = 150 * GaussianMixture(3, **CONVERGED).fit(X).score(X)
    assert_allclose(
        [NormalMixture(3, random_state=s).fit(X).log_likelihood_ for s in range(10)],
        best,
        atol=0.05,
    )  # the penalty costs 0.02


@pytest.mark.parametrize(
    ("name", "order", "expected"),
    [
        ("slc", 2, -249.4325),
        ("slc", 3, -245.5636),
        ("crabs", 2, 2567.579),
        ("prostate_z", 2, -9288.338),
        ("prostate_z", 3, -9283.484),
    ],
)
def test_check_values(name, order, expected, published):
    # The highest maximum of slc at three components is a spike on three points.
    for shrinkage in [0] if (name, order) == ("slc", 3) else [0, "auto"]:
        model = NormalMixture(order, shrinkage=shrinkage).fit(**published(name))
        assert model.log_likelihood_ == pytest.approx(expected, abs=0.005)


def test_published_parameters(published):
    slc = NormalMixture(2).fit(**published("slc"))
    found = [slc.weights_, slc.means_.ravel(), np.sqrt(slc.covariances_.ravel())]
    assert_allclose(found, [[0.661, 0.339], [2.202, 3.470], [0.562, 1.082]], atol=0.001)
    assert_allclose(
        NormalMixture(3).fit(**published("prostate_z")).weights_, [0.006, 0.985, 0.009], atol=0.001
    )


@given(st.integers(0, 1000))
def test_a_bimodal_sample_is_found(seed):
    x = np.random.default_rng(seed).normal(np.repeat([0, 5], [90, 210]))
    assert_allclose(NormalMixture(2, random_state=seed).fit(x).weights_, [0.3, 0.7], atol=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_groups_are_fitted_to_the_maximum(seed):
    X = np.random.default_rng(seed).normal(np.repeat([0, 2], [300, 100]))[:, None]
    assert (
        NormalMixture(2, shrinkage=0).fit(X).score(X)
        > GaussianMixture(2, **CONVERGED | {"n_init": 2}).fit(X).score(X) - 1e-6
    )


@pytest.mark.parametrize("n_features", [1, 2])
def test_nested_components_keep_their_order_between_seeds(n_features, rng):
    X = rng.normal(0, np.repeat([1, 4], 400)[:, None], (800, n_features))
    fits = [NormalMixture(2, n_init=5, random_state=seed).fit(X).covariances_ for seed in range(6)]
    assert_allclose(fits, [fits[0]] * 6, atol=0.01)


def test_collinear_columns_warn_and_still_cluster(rng):
    x = rng.normal(np.repeat([0, 6], 100))
    with pytest.warns(DegenerateFitWarning, match="collinear"):
        model = NormalMixture(2, random_state=0).fit(np.column_stack([x, 2 * x]))
    assert_allclose(model.weights_, 0.5, atol=0.02)

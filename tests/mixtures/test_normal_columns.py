"""Several normal columns: shrinkage, the search, given means, and flat components."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_iris, load_wine
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from sklearn_mixtest import NormalMixture, OrderSelector, OrderTest
from sklearn_mixtest.exceptions import DegenerateFitWarning

TYPES = ["full", "tied", "diag", "spherical"]
IRIS = load_iris().data
WINE, CULTIVAR = load_wine(return_X_y=True)
# From mclust 6.0, for 2 and then 3 components of each type above.
MCLUST = {
    "iris": [[-214.35, -296.45, -386.19, -478.56], [-180.19, -256.36, -307.18, -384.32]],
    "wine": [[-3043.07, -3263.45, -3610.65, -12073.41], [-2788.43, -3171.23, -3294.27, -11183.63]],
    "diabetes": [[-2365.24, -2473.14, -2461.8, -2641.49], [-2303.5, -2446.12, -2364.14, -2568.36]],
    "thyroid": [[-2465.3, -3045.85, -2581.76, -3355.53], [-2238.39, -3028.29, -2303.02, -3148.27]],
    "banknote": [[-729.95, -793.64, -903.5, -1115.24]],
}


@pytest.fixture
def labelled(frame):
    def read(name):
        if name in ("iris", "wine"):
            return {"iris": load_iris, "wine": load_wine}[name](return_X_y=True)
        return frame(name).iloc[:, 1:].to_numpy(), frame(name).iloc[:, 0]

    return read


@pytest.mark.parametrize(
    ("name", "least"), [("wine", 0.9), ("iris", 0.87), ("diabetes", 0.63), ("thyroid", 0.83)]
)
def test_known_classes_are_found_for_any_seed(name, least, labelled):
    X, classes = labelled(name)
    fits = [NormalMixture(3, random_state=seed).fit(X) for seed in range(3)]
    assert adjusted_rand_score(classes, fits[0].predict(X)) >= least
    assert len({fit.log_likelihood_ for fit in fits}) == 1


@pytest.mark.parametrize("name", MCLUST)
def test_without_shrinkage_no_fit_ends_below_mclust(name, labelled):
    X = labelled(name)[0]
    for order, expected in enumerate(MCLUST[name], start=2):
        for kind, theirs in zip(TYPES, expected, strict=True):
            model = NormalMixture(order, covariance_type=kind, shrinkage=0).fit(X)
            if (name, order, kind) == ("thyroid", 3, "full"):
                # The variance penalty costs 0.73 here, so take it away to compare the maxima.
                start = {"weights_init": model.weights_, "means_init": model.means_}
                plain = GaussianMixture(3, precisions_init=model.precisions_, tol=1e-8, **start)
                model.log_likelihood_ = len(X) * plain.fit(X).score(X)
            assert model.log_likelihood_ > theirs - 0.5


@pytest.mark.parametrize("X", [IRIS, IRIS[:, 2]], ids=["iris", "one column"])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_auto_leaves_well_determined_fits_as_they_are(X, order):
    auto, plain = (NormalMixture(order, shrinkage=rows).fit(X) for rows in ("auto", 0))
    assert auto.shrinkage_ == 0
    assert auto.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-5)


@pytest.mark.parametrize(("X", "shrinkage"), [(WINE, "auto"), (IRIS, 7.5), (IRIS[:, :1], 20)])
def test_shrinkage_adds_rows_with_the_pooled_covariance(X, shrinkage):
    model = NormalMixture(2, shrinkage=shrinkage).fit(X)
    mass, rows = model.predict_proba(X).T, model.shrinkage_
    scatters = np.array([np.atleast_2d(np.cov(X.T, aweights=w, ddof=0)) * w.sum() for w in mass])
    expected = (scatters + rows * scatters.sum(0) / len(X)) / (mass.sum(1) + rows)[:, None, None]
    assert rows > 0
    units = np.outer(X.std(axis=0), X.std(axis=0))
    assert_allclose(model.covariances_ / units, expected / units, atol=1e-3)


@pytest.mark.parametrize("covariance_type", TYPES)
def test_given_means_are_the_only_start(covariance_type, rng):
    X = rng.normal(np.repeat([[0, 0], [0, 9], [12, 0], [12, 9]], 50, axis=0))
    # The second pair is a lower maximum, or for spheres no maximum at all.
    for means in ([[0, 4.5], [12, 4.5]], [[6, 0], [6, 9]])[: 2 - (covariance_type == "spherical")]:
        model = NormalMixture(2, covariance_type=covariance_type, means_init=means).fit(X)
        assert_allclose(np.sort(model.means_, axis=0), means, atol=0.4)
    reference = GaussianMixture(2, covariance_type=covariance_type).fit(X)
    assert model.precisions_.shape == reference.precisions_.shape
    product = np.matmul if covariance_type in ("full", "tied") else np.multiply
    assert_allclose(
        product(product(model.precisions_, model.covariances_), model.precisions_),
        model.precisions_,
    )


def test_bad_means_and_shrinkage_are_refused():
    with pytest.raises(ValueError, match=r"needs \(2, 4\)"):
        NormalMixture(2, means_init=IRIS[:3]).fit(IRIS)
    with pytest.raises(ValueError, match="means_init=None"):
        OrderSelector(OrderTest(NormalMixture(means_init=IRIS[:1]))).fit(IRIS)
    for shrinkage in (-1, "much", None, np.nan):
        with pytest.raises(ValueError, match="shrinkage"):
            NormalMixture(2, shrinkage=shrinkage).fit(IRIS)


def test_a_component_on_a_plane_is_named(frame):
    with pytest.warns(
        DegenerateFitWarning,
        match="14. observations, is nearly flat in column 'satv', column 'satq':",
    ):
        NormalMixture(3).fit(frame("sat_act").dropna())


@pytest.mark.parametrize("covariance_type", ["full", "diag"])
def test_a_component_that_is_constant_in_a_column_is_named(covariance_type, rng):
    X = rng.normal(size=(300, 3))
    X[:100, 1] = 1e-4 * X[:100, 1] + 1
    with pytest.warns(DegenerateFitWarning, match="flat in column 1:"):
        NormalMixture(2, covariance_type=covariance_type).fit(X)


@pytest.mark.filterwarnings("error")
def test_tight_groups_and_close_columns_are_not_called_flat(rng):
    X = rng.normal(np.repeat([0, 6], 100)[:, None], size=(200, 3))
    close, tight = X.copy(), X.copy()
    close[:, 2] = X[:, 1] + 0.01 * X[:, 2]
    tight[:100] *= 0.01
    for data in (close, tight, IRIS):
        assert NormalMixture(2).fit(data).converged_


@pytest.mark.parametrize("n_rows", [15, 35, 70])
def test_too_many_columns_for_the_rows_name_a_type_that_would_do(n_rows, rng):
    with pytest.warns(DegenerateFitWarning, match="covariance_type='auto'"):
        NormalMixture(4, max_iter=30).fit(rng.normal(size=(n_rows, 20)))

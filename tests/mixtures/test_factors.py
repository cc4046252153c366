"""Factor-analytic covariances, and the choice of a covariance type."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from scipy.special import logsumexp
from sklearn.base import clone
from sklearn.decomposition import FactorAnalysis
from sklearn.metrics import adjusted_rand_score

import sklearn_mixtest as mt
from sklearn_mixtest.exceptions import FewRowsWarning, ShapeWarning


def factor_groups(rng, n=300, width=8, n_factors=2, shift=5.0, tied=True):
    labels, loadings = np.arange(n) % 2, rng.normal(size=(2, n_factors, width))
    common = np.einsum("nq,nqd->nd", rng.normal(size=(n, n_factors)), loadings[labels * (not tied)])
    means = shift * np.outer(labels, rng.choice([-1, 1], width)) / 2
    return means + common + rng.normal(size=(n, width)), labels


def naive_log_density(model, X):
    student = isinstance(model, mt.StudentMixture)
    matrices = model.scales_ if student else model.covariances_
    matrices = np.broadcast_to(matrices, (len(model.means_), *matrices.shape[-2:]))

    def one(x, mean, matrix):
        seen = ~np.isnan(x)
        arguments = x[seen], mean[seen], matrix[np.ix_(seen, seen)]
        if student:
            return stats.multivariate_t.logpdf(*arguments, df=min(model.df_, 1e7))
        return stats.multivariate_normal.logpdf(*arguments)

    joint = [[one(x, *each) for each in zip(model.means_, matrices, strict=True)] for x in X]
    return logsumexp(joint + np.log(model.weights_), axis=1)


@pytest.mark.parametrize("n_factors", [1, 2])
def test_one_component_is_the_factor_analysis_of_scikit_learn(n_factors, rng):
    X = factor_groups(rng, shift=0)[0]
    ours = mt.NormalMixture(covariance_type="factor", n_factors=n_factors).fit(X)
    theirs = FactorAnalysis(n_factors, tol=1e-6, svd_method="lapack", max_iter=10**4).fit(X)
    assert ours.score(X) == pytest.approx(theirs.score(X), abs=1e-4)
    assert_allclose(ours.covariances_[0], theirs.get_covariance(), atol=0.02)


@pytest.mark.parametrize("model", [mt.NormalMixture, mt.StudentMixture])
@pytest.mark.parametrize("kind", ["factor", "tied_factor"])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_the_density_the_labels_and_the_number_of_factors(model, kind, missing, rng):
    X, labels = factor_groups(rng, tied=kind != "factor")
    X[rng.random(X.shape) < missing] = np.nan
    fit = model(2, covariance_type=kind).fit(X)
    assert (fit.covariance_type_, fit.n_factors_) == (kind, 2)
    assert fit.loadings_.shape == (2, 8, 2)[kind != "factor" :]
    assert_allclose(fit.score_samples(X[:20]), naive_log_density(fit, X[:20]), atol=1e-4)
    assert adjusted_rand_score(labels, fit.predict(X)) > 0.9
    assert np.isfinite(fit.parameter_table()["standard_error"][:9]).all()
    assert pickle.loads(pickle.dumps(fit)).score(X) == fit.score(X)


def test_a_general_optimiser_cannot_improve_the_fit_and_gives_its_errors(rng):
    X = factor_groups(rng, 600, width=4, n_factors=1, shift=3)[0]
    fit = mt.NormalMixture(2, covariance_type="tied_factor", n_factors=1).fit(X)

    def loss(p):
        matrix = np.outer(p[9:13], p[9:13]) + np.diag(np.exp(p[13:]))
        parts = [stats.multivariate_normal.logpdf(X, mean, matrix) for mean in (p[1:5], p[5:9])]
        return -logsumexp(parts, axis=0, b=[[p[0]], [1 - p[0]]]).sum()

    start = np.r_[fit.weights_[0], fit.means_.ravel(), fit.loadings_[:, 0]]
    start = np.r_[start, np.log(fit.noise_variance_)]
    assert loss(start) == pytest.approx(-fit.log_likelihood_)
    assert minimize(loss, start, bounds=np.c_[start - 0.3, start + 0.3]).fun > loss(start) - 0.01
    steps = 1e-3 * np.eye(len(start))
    hessian = [
        [loss(start + a + b) - loss(start + a - b) - loss(start - a + b) + loss(start - a - b)
         for a in steps]
        for b in steps
    ]  # fmt: skip
    errors = np.sqrt(np.diag(np.linalg.inv(np.array(hessian) / 4e-6)))
    assert_allclose(fit.parameter_table()["standard_error"][:5], errors[:5], rtol=0.02)
    assert fit.n_parameters_ == len(start)


def test_more_columns_than_rows_and_no_whole_matrix_is_kept(rng):
    X, labels = factor_groups(rng, 80, width=600, shift=1.0)
    fit = mt.NormalMixture(2, covariance_type="auto").fit(X)
    assert (fit.covariance_type_, fit.n_factors_) == ("tied_factor", 2)
    assert adjusted_rand_score(labels, fit.predict(X)) == 1
    assert len(pickle.dumps(fit)) < 600 * 600


@pytest.mark.parametrize("kind", ["tied_diag", "diag", "tied", "full"])
def test_bic_finds_the_true_type_in_any_units(kind, rng):
    labels, roots = np.arange(600) % 2, rng.normal(size=(2, 3, 3))
    if "diag" in kind:
        roots = np.array([np.diag([1, 2, 0.5]), np.diag([2, 0.5, 1])])
    own = roots[labels * ("tied" not in kind)]
    X = np.einsum("nij,nj->ni", own, rng.normal(size=(600, 3))) + 8 * labels[:, None]
    fit = mt.NormalMixture(2, covariance_type="auto").fit(X)
    given = mt.NormalMixture(2, covariance_type=kind).fit(X)
    assert fit.covariance_type_ == kind
    assert_allclose(fit.covariances_, given.covariances_, rtol=1e-3, atol=1e-4)
    assert f"BIC chose the covariance type {kind!r}" in fit.summary()
    scaled = clone(fit).fit(X * [1e-3, 1, 1e4])
    assert_allclose(scaled.predict_proba(X * [1e-3, 1, 1e4]), fit.predict_proba(X), atol=1e-5)


def test_the_choice_works_in_selections_comparisons_and_with_a_power(rng):
    X, labels = factor_groups(rng, 120, width=12)
    model = mt.NormalMixture(covariance_type="auto")
    selector = mt.OrderSelector(mt.OrderTest(model, random_state=0)).fit(X)
    assert adjusted_rand_score(labels, selector.predict(X)) == 1
    assert "tied_factor" in selector.summary()
    best = mt.compare_models(X, estimators=model, max_components=3).best_estimator_
    assert (best.n_components, best.covariance_type_) == (2, "tied_factor")
    skewed = mt.NormalMixture(2, covariance_type="tied_factor", power_transform="box-cox")
    assert abs(skewed.fit(np.exp(X / 3)).lambdas_.mean()) < 0.1


def test_one_correlated_group_is_seldom_split():
    test = mt.OrderTest(mt.NormalMixture(covariance_type="auto"), n_resamples=19, check_shape=False)
    pvalues = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(50, 10)) @ rng.normal(size=(10, 10))
        pvalues.append(test.set_params(random_state=seed).fit(X).pvalue_)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


@pytest.mark.parametrize("name", ["coffee", "wine_assays"])
def test_few_rows_for_full_covariances_name_the_choice_and_deny_no_groups(name, frame):
    X = frame(name).drop(columns=["class", "year"], errors="ignore").select_dtypes("number")
    with pytest.warns(FewRowsWarning, match="covariance_type='auto'") as caught:
        mt.OrderSelector(mt.NormalMixture(), max_components=2, random_state=0).fit(X)
    assert not [w for w in caught if w.category is ShapeWarning and "1 group" in str(w.message)]


@pytest.mark.parametrize(
    ("settings", "width", "cause"),
    [
        ({"covariance_type": "factor", "n_factors": 3}, 5, "at most 2 factors"),
        ({"covariance_type": "tied_factor"}, 2, "at most 0 factors"),
        ({"covariance_type": "factor", "n_factors": "two"}, 5, "n_factors must be"),
        ({"covariance_type": "factor", "variance": 1}, 5, "known variance"),
        ({"covariance_type": "factor"}, 10_001, "limit of 10,000"),
    ],
)
def test_impossible_factors_are_refused(settings, width, cause, rng):
    with pytest.raises(ValueError, match=cause):
        mt.NormalMixture(2, **settings).fit(rng.normal(size=(20, width)))


@pytest.mark.parametrize("kind", ["tied_factor", "auto"])
@pytest.mark.parametrize(("width", "order"), [(40, 2), (8, 3)])
def test_groups_that_differ_in_one_of_many_correlated_columns_are_found(kind, width, order, rng):
    labels = rng.integers(order, size=200)
    X = rng.normal(size=(200, 1)) * 0.55 + rng.normal(size=(200, width)) * 0.84
    X[:, 3] += 4 * labels
    found = mt.NormalMixture(order, covariance_type=kind).fit_predict(X)
    assert adjusted_rand_score(labels, found) > 0.85

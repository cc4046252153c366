"""Code that was written for GaussianMixture."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import logsumexp
from sklearn.datasets import load_digits, load_iris
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV

import sklearn_mixtest as mt
from sklearn_mixtest.exceptions import ComponentOrderWarning, MixtureWarning, ShapeWarning

IRIS, SPECIES = load_iris(return_X_y=True)
TYPES = "full", "tied", "diag", "spherical"
ATTRIBUTES = "weights_", "means_", "covariances_", "precisions_", "precisions_cholesky_"


def two_groups(rng, width=3):
    return rng.normal(size=(120, width)) + 6 * (np.arange(120) % 2)[:, None]


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("columns", [[2], [0, 1, 2, 3]])
@pytest.mark.parametrize("reg_covar", [0, 0.05])
def test_from_one_start_the_two_classes_agree(kind, columns, reg_covar):
    X = IRIS[:, columns] * 10.0 ** np.arange(len(columns))[::-1] ** 0.3
    settings = {"covariance_type": kind, "reg_covar": reg_covar, "tol": 1e-12, "max_iter": 10**5}
    order = min(3, 1 + len(columns))
    rough = GaussianMixture(order, covariance_type=kind, random_state=1).fit(X)
    settings |= {
        f"{name}_init": getattr(rough, f"{name}_") for name in ("weights", "means", "precisions")
    }
    theirs = GaussianMixture(order, **settings).fit(X)
    ours = mt.NormalMixture(order, shrinkage=0, sort_components=False, **settings).fit(X)
    for name in (*ATTRIBUTES, "lower_bound_"):
        assert_allclose(
            getattr(ours, name), getattr(theirs, name), rtol=2e-3, atol=1e-3, err_msg=name
        )
    assert ours.bic(X) == pytest.approx(theirs.bic(X), abs=0.01)


def test_every_argument_is_taken():
    assert GaussianMixture().get_params().keys() <= mt.NormalMixture().get_params().keys()
    mt.NormalMixture(**GaussianMixture(3).get_params()).fit(IRIS)


@pytest.mark.parametrize("method", ["kmeans", "k-means++", "random", "random_from_data"])
def test_each_kind_of_start_finds_two_groups(method, rng):
    X = two_groups(rng)
    model = mt.NormalMixture(
        2, covariance_type="diag", init_params=method, n_init=3, random_state=0
    )
    assert adjusted_rand_score(np.arange(120) % 2, model.fit_predict(X)) == 1


def test_no_step_leaves_the_start():
    start = {"weights_init": [0.3, 0.7], "means_init": IRIS[[0, 100]], "precisions_init": [2, 3]}
    model = mt.NormalMixture(2, covariance_type="spherical", max_iter=0, **start).fit(IRIS)
    for name, value in start.items():
        assert_allclose(getattr(model, name.removesuffix("init")), value)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_warm_start_goes_on_and_a_failed_one_keeps_the_fit(rng):
    X = rng.normal(size=(400, 2)) + 2 * (np.arange(400) % 2)[:, None]
    model = mt.NormalMixture(2, warm_start=True, max_iter=1, means_init=[[0, 0], [0.5, 1]])
    scores = [model.fit(X).score(X) for _ in range(150)]
    assert scores[0] < scores[-1] == pytest.approx(mt.NormalMixture(2).fit(X).score(X), abs=1e-4)
    with pytest.raises(ValueError, match="shape"):
        model.fit(IRIS)
    assert (model.score(X), model.weights_init) == (scores[-1], None)


def test_the_order_of_known_classes_is_kept_or_its_loss_is_named():
    classes = np.array([2, 0, 1])[SPECIES]
    means = [IRIS[classes == j].mean(axis=0) for j in range(3)]
    kept = mt.NormalMixture(3, means_init=means, sort_components=False).fit(IRIS)
    assert np.mean(kept.predict(IRIS) == classes) > 0.95
    table = kept.profile_intervals(IRIS, parameters="weight")
    assert ((table["lower"] < kept.weights_) & (kept.weights_ < table["upper"])).all()
    with pytest.warns(ComponentOrderWarning, match=r"\[2, 0, 1\]"):
        model = mt.NormalMixture(3, means_init=means).fit(IRIS)
    assert_allclose(model.means_, kept.means_[[2, 0, 1]])


def test_samples_take_the_seed_of_the_estimator():
    model = mt.NormalMixture(2, random_state=4).fit(IRIS)
    assert_array_equal(model.sample(5)[0], model.sample(5, random_state=4)[0])
    assert not np.allclose(model.sample(5)[0], model.sample(5, random_state=5)[0])


def test_steps_are_shown_at_their_interval(capsys):
    mt.NormalMixture(3, verbose=1, verbose_interval=2).fit(IRIS)
    shown = capsys.readouterr().err
    assert "step 2" in shown
    assert "step 3" not in shown


@pytest.mark.parametrize("kind", ["full", "tied_diag", "tied_factor", "auto"])
def test_constant_columns_change_no_fit_and_no_test(kind, rng):
    X = two_groups(rng)
    padded = np.insert(X, [0, 2], [7.0, 0.0], axis=1)
    test = mt.OrderTest(mt.NormalMixture(2, covariance_type=kind), n_resamples=5, random_state=0)
    plain = test.fit(X).estimator_, test.statistic_, test.null_distribution_
    fit = test.fit(padded).estimator_
    assert_allclose([test.statistic_, *test.null_distribution_], [plain[1], *plain[2]])
    assert_allclose(fit.means_, np.insert(plain[0].means_, [0, 2], [7.0, 0.0], axis=1))
    assert_allclose(fit.predict_proba(padded), plain[0].predict_proba(X), atol=1e-4)
    assert fit.log_likelihood_ == pytest.approx(120 * fit.score(padded))
    assert "constant, and play no part: x0, x3" in fit.summary()
    assert_allclose(fit.sample(3)[0][:, 0], 7, atol=0.1)
    for plot in ("profile", "pairs"):
        mt.MixtureDisplay.from_estimator(fit, padded, kind=plot)


@pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.MixtureWarning")
@pytest.mark.parametrize("settings", [{}, {"reg_covar": 1.0}, {"covariance_type": "spherical"}])
def test_the_digits(settings):
    X, digits = load_digits(n_class=3, return_X_y=True)
    fit = mt.NormalMixture(
        3, **{"covariance_type": "tied"} | settings, n_init=3, random_state=0
    ).fit(X)
    assert adjusted_rand_score(digits, fit.predict(X)) > 0.4
    matrices = [fit.covariances_] * 3 if fit.covariances_.ndim == 2 else fit.covariances_
    parts = [
        stats.multivariate_normal.logpdf(X[:5], *each)
        for each in zip(fit.means_, matrices, strict=True)
    ]
    assert_allclose(fit.score_samples(X[:5]), logsumexp(parts, axis=0, b=fit.weights_[:, None]))


def test_clusters_and_selections_with_a_constant_column(rng):
    X = np.insert(two_groups(rng), 1, 3.0, axis=1)
    assert mt.ClusterSelector().fit(X).n_clusters_ == 2
    assert mt.OrderSelector(random_state=0).fit(X).n_components_ == 2


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"reg_covar": -1}, "reg_covar"),
        ({"init_params": "ward"}, "init_params must be one of"),
        ({"weights_init": [0.5, 0.6]}, "sum to 1"),
        ({"weights_init": [1.0]}, r"needs \(2,\)"),
        ({"precisions_init": -np.ones((2, 4, 4))}, "positive definite"),
        ({"reg_covar": 1e-3, "covariance_type": "auto"}, "does not combine"),
    ],
)
def test_bad_starting_values_are_named(settings, cause):
    with pytest.raises(ValueError, match=cause):
        mt.NormalMixture(2, **settings).fit(IRIS)


@pytest.mark.parametrize(
    "given", [{"reg_covar": 1e-4}, {"init_params": "kmeans"}, {"warm_start": True}]
)
def test_a_test_says_what_it_cannot_honour(given):
    with pytest.raises(ValueError, match=f"cannot honour {next(iter(given))}"):
        mt.OrderSelector(mt.NormalMixture(**given)).fit(IRIS)


@pytest.mark.parametrize(
    ("test", "parameter"),
    [
        (None, "test__covariance_type"),
        (mt.NormalMixture(), "test__covariance_type"),
        (GaussianMixture(), "test__covariance_type"),
        (mt.OrderTest(GaussianMixture()), "test__estimator__covariance_type"),
    ],
)
def test_each_short_call_selects_and_can_be_tuned(test, parameter, rng):
    X, selector = two_groups(rng), mt.OrderSelector(test, random_state=0)
    search = GridSearchCV(selector, {parameter: ["diag", "tied"]}, cv=2, error_score="raise").fit(X)
    best = search.best_estimator_
    assert best.covariance_type_ == search.best_params_[parameter]
    assert_array_equal(best.labels_, best.predict(X))
    assert best.means_ is best.best_estimator_.means_
    assert len(best.profile_intervals(X, parameters="weight")["lower"]) == best.n_components_
    assert {"means_", "parameter_table"} <= set(dir(best))
    assert not hasattr(selector, "means_")


def test_the_seed_of_a_selector_goes_to_its_test(rng):
    X, counts = two_groups(rng), rng.poisson([2, 12], (100, 2)).ravel()
    short = mt.OrderSelector(GaussianMixture(covariance_type="diag"), random_state=3).fit(X)
    long = mt.OrderSelector(mt.OrderTest(mt.NormalMixture(covariance_type="diag"), random_state=3))
    assert_array_equal(
        short.tests_[-1].null_distribution_, long.fit(X).tests_[-1].null_distribution_
    )
    assert len(mt.OrderSelector(mt.PoissonMixture(), random_state=0).fit(counts).rates_) == 2
    assert mt.EMTest(GaussianMixture(2)).fit(X[:, 0]).estimator_.n_components == 2


def test_a_table_with_text_gets_one_error_a_call_that_works_and_a_warning(rng):
    X = pd.DataFrame(rng.normal(size=(200, 1)) + rng.normal(0, 0.5, (200, 4)), columns=list("abcd"))
    X["site"], X["sex"] = rng.choice(["u", "v", "w"], 200), rng.choice(["f", "m"], 200)
    with pytest.raises(ValueError, match=r"'site'.*'sex'.*continuous_features='auto'"):
        mt.OrderSelector().fit(X)
    with pytest.raises(ValueError, match=r"'a'.*'b'.*'c'.*'d'.*continuous_features='auto'"):
        mt.LatentClassMixture().fit(X)
    model = mt.LatentClassMixture(continuous_features="auto")
    with pytest.warns(MixtureWarning) as caught:
        selector = mt.OrderSelector(model, max_components=2, random_state=0).fit(X)
    (message,) = [str(each.message) for each in caught if each.category is ShapeWarning]
    assert "1 group with correlated measurements" in message
    assert "Taken as measurements: a, b, c, d." in selector.summary()


def test_skewness_is_named_though_some_values_are_heaped(rng):
    years = rng.integers(8, 19, 500)
    wage = np.exp(0.8 + 0.09 * years + rng.normal(0, 0.5, 500)).round(2)
    wage[np.abs(wage - 5) < 0.25] = 5
    with pytest.warns(MixtureWarning) as caught:
        mt.OrderSelector(mt.NormalMixtureRegression(), max_components=2, random_state=0).fit(
            years, wage
        )
    assert [each for each in caught if "skewness" in str(each.message)]

"""The reported fit is no spurious maximum, and real or ordinary fits stay as they are."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.base import clone

import sklearn_mixtest as mt
from benchmarks.spurious import DESIGNS, Design, scores

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.DegenerateFitWarning")
OVERLAPPING, LINES = DESIGNS["two groups 2 sd apart"], DESIGNS["parallel lines 2 sd apart"]


def first_set_aside(model, design, **row_data):
    """Return the fit of the first sample whose highest maximum is set aside, and that sample."""
    for run in range(20):
        X, y, _ = design.draw(run)
        if "set aside" in model.fit(X, y, **row_data).summary():
            return model, X, y
    raise AssertionError("No maximum was set aside.")


@pytest.mark.parametrize(
    "name",
    [
        "two groups 2 sd apart",
        "two groups 2.5 sd apart in four columns",
        "parallel lines 2 sd apart",
        "two latent classes 2 sd apart, with two weak items",
    ],
)
def test_the_default_labels_overlapping_groups_better_than_the_highest_maximum(name):
    design = DESIGNS[name]
    default, highest = np.mean(
        [
            [scores(design, design.model(shrinkage=s).fit(X, y), X, y, z) for s in ("auto", 0)]
            for X, y, z in map(design.draw, range(12))
        ],
        axis=0,
    )
    assert default[0] <= 2 / 12
    assert default[1] > highest[1]


@pytest.mark.parametrize("name", [name for name in DESIGNS if "with sd" in name])
def test_a_real_narrow_component_is_kept(name):
    design = DESIGNS[name]
    samples = map(design.draw, range(12))
    assert sum(scores(design, design.model().fit(X, y), X, y, z)[0] for X, y, z in samples) >= 10


@pytest.mark.parametrize(("name", "order"), [("geyser", 2), ("slc", 2), ("grains", 2)])
@pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.PointMassWarning")
def test_an_ordinary_fit_is_the_highest_maximum(name, order, frame):
    default, highest = (mt.NormalMixture(order, shrinkage=s).fit(frame(name)) for s in ("auto", 0))
    assert default.shrinkage_ == 0
    assert default.log_likelihood_ == pytest.approx(highest.log_likelihood_, abs=1e-4)


def test_the_regularised_fit_against_a_general_optimiser():
    model, X, _ = first_set_aside(mt.NormalMixture(2), OVERLAPPING)
    variances, counts = model.covariances_.ravel(), len(X) * model.weights_ + model.shrinkage_
    pooled = np.average(variances, weights=counts)

    def loss(point):
        weights, ratios = expit([point[0], -point[0]]), pooled / np.exp(point[3:])
        densities = stats.norm.pdf(X, point[1:3], np.exp(point[3:] / 2)) @ weights
        penalty = model.shrinkage_ / 2 * (ratios - np.log(ratios)).sum()
        return penalty - np.log(densities).sum() - 4 * np.log(weights).sum()

    found = minimize(loss, [0, 0, 2, 0, 0]).x
    assert_allclose(
        [expit(found[0]), *found[1:3]], [model.weights_[0], *model.means_[:, 0]], 0, 0.03
    )
    highest = mt.NormalMixture(2, shrinkage=0).fit(X)
    assert f"higher by {highest.log_likelihood_ - model.log_likelihood_:.2f}" in model.summary()
    assert model.log_likelihood_ == pytest.approx(model.score(X) * len(X))


@pytest.mark.parametrize(
    ("model", "design", "row_data"),
    [
        (mt.NormalMixture(2, censoring=(None, 3.5)), OVERLAPPING, {}),
        (mt.NormalMixture(2), OVERLAPPING, {"covariates": np.arange(200) % 2}),
        (mt.NormalMixture(2, power_transform="yeo-johnson"), OVERLAPPING, {}),
        (mt.StudentMixture(2), OVERLAPPING, {}),
        (mt.NormalMixture(2, covariance_type="diag"), Design(150, (0, 2), width=3), {}),
        (mt.LatentClassMixture(2, continuous_features=[0]), Design(200, (0, 2), n_items=2), {}),
        (mt.NormalMixtureRegression(2, random_state=0), LINES, {}),
        (
            mt.NormalMixtureRegression(2, random_effects="intercept", random_state=0),
            Design(120, (0, 0), slopes=(1, 1)),
            {"groups": np.arange(120) // 3},
        ),
    ],
)
def test_a_regularised_fit_can_be_stored_and_has_intervals(model, design, row_data):
    model, X, y = first_set_aside(clone(model), design, **row_data)
    model = pickle.loads(pickle.dumps(model))
    assert model.converged_
    assert model.shrinkage_ > 0
    table = model.profile_intervals(X, y, parameters="weight", **row_data)
    assert ((table["lower"] < model.weights_) & (model.weights_ < table["upper"])).all()
    assert "set aside" not in model.set_params(shrinkage=0).fit(X, y, **row_data).summary()


def test_a_test_keeps_its_statistic_and_reports_the_same_fit():
    model, X, _ = first_set_aside(mt.NormalMixture(2), OVERLAPPING)
    default, highest = (mt.EMTest(mt.NormalMixture(2, shrinkage=s)).fit(X) for s in ("auto", 0))
    assert (default.statistic_, default.pvalue_) == (highest.statistic_, highest.pvalue_)
    assert_allclose(default.estimator_.means_, model.means_)
    table = mt.compare_models(X, estimators=[mt.NormalMixture()], max_components=2).results_
    assert table["bic"][1] == pytest.approx(model.bic(X))


def test_a_regressions_shrinkage_adds_rows_with_the_pooled_variance():
    X, y, _ = Design(150, (0, 5), sds=(0.5, 1.5), slopes=(1, 1)).draw(0)
    model = mt.NormalMixtureRegression(2, shrinkage=30, random_state=0).fit(X, y)
    memberships = model.predict_proba(X, y)
    squares = (memberships * (y[:, None] - model.intercept_ - X @ model.coef_.T) ** 2).sum(axis=0)
    expected = (squares + 30 * squares.sum() / len(y)) / (memberships.sum(axis=0) + 30)
    assert model.shrinkage_ == 30
    assert_allclose(model.variances_, expected, rtol=1e-3)
    with pytest.raises(ValueError, match="shrinkage must be"):
        model.set_params(shrinkage="none").fit(X, y)

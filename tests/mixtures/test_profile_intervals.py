"""Profile likelihood intervals, against closed forms and scipy's constrained optimiser."""

import doctest
import pickle

import numpy as np
import pytest
from cases import ALL, case
from geometric import GeometricMixture
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from scipy.special import xlogy
from sklearn.exceptions import NotFittedError

import sklearn_mixtest as mt
from sklearn_mixtest._solver.inference import ridges
from sklearn_mixtest.exceptions import MixtureConvergenceWarning

# The SLSQP of older SciPy, our reference here, warns whenever it clips a step to its bounds.
pytestmark = pytest.mark.filterwarnings(
    "ignore:Values in x were outside bounds",
    "error::sklearn_mixtest.exceptions.MixtureConvergenceWarning",
)
degenerate = pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.DegenerateFitWarning")
FALL = stats.chi2.ppf(0.95, 1) / 2
SECOND = np.arange(300) % 5 < 2


def intervals(model, X, y=None, **data):
    """Fit, and return the estimates and the (rows, 2) bounds."""
    table = model.fit(X, y, **data).profile_intervals(X, y, **data)
    return table["estimate"], np.column_stack([table["lower"], table["upper"]])


def assert_profile_falls(log_likelihood, estimate, bounds, box, steps=3):
    """Hold each parameter at values on the way to each bound, and maximise over the others."""
    for j, side in np.ndindex(bounds.shape):
        point, free = estimate.copy(), np.arange(len(estimate)) != j

        def loss(others, point=point, free=free):
            point[free] = others
            return -log_likelihood(point)

        for value in np.linspace(estimate[j], bounds[j, side], steps + 1)[1:]:
            point[j] = value
            best = optimize.minimize(
                loss, point[free], method="SLSQP", bounds=np.array(box)[free], tol=1e-8
            )
            point[free] = best.x
        fall = log_likelihood(estimate) + best.fun
        assert fall < FALL if bounds[j, side] == 0 else fall == pytest.approx(FALL, abs=0.005)


def log_normal(x, mean, variance):
    return -((x - mean) ** 2 / variance + np.log(variance)) / 2


def test_one_normal_component_has_the_closed_form(rng):
    x = rng.normal(1e6, 7, n := 200)
    _, bounds = intervals(mt.NormalMixture(), x)
    assert_array_equal(bounds[0], 1)
    margin = x.std() * np.sqrt(np.expm1(2 * FALL / n))
    assert_allclose(bounds[1] - x.mean(), [-margin, margin], rtol=1e-3)
    ratio = x.var() / bounds[2]
    assert_allclose(n / 2 * (ratio - np.log(ratio) - 1), FALL, rtol=1e-3)


@pytest.mark.parametrize("level", [0.5, 0.999])
def test_one_rate_has_the_closed_form_at_any_level(level):
    x = np.array([0, 1, 0, 2, 0, 0])
    table = mt.PoissonMixture().fit(x).profile_intervals(x, confidence_level=level)
    means = len(x) * np.array([table["lower"][1], table["upper"][1]])
    assert_allclose(2 * (xlogy(3, 3 / means) - 3 + means), stats.chi2.ppf(level, 1), rtol=1e-3)


def test_overlapping_normal_components_agree_with_scipy(rng):
    x = rng.normal(2.8 * SECOND)

    def log_likelihood(point):
        weight, means, variances = point[0], point[[1, 3], None], point[[2, 4], None]
        penalty = (x.var() / variances + np.log(variances)).sum() / len(x)
        joint = log_normal(x, means, variances) + np.log([[weight], [1 - weight]])
        return np.logaddexp(*joint).sum() - penalty

    estimate, bounds = intervals(mt.NormalMixture(2), x)
    assert_allclose(bounds[3], 1 - bounds[0, ::-1])
    own, box = [0, 1, 2, 4, 5], [(0.01, 0.99), *[(-9, 9), (0.05, 9)] * 2]
    assert_profile_falls(log_likelihood, estimate[own], bounds[own], box)


def test_three_weights_agree_with_scipy(rng):
    x = rng.poisson(rng.choice([1, 6, 15], 400))
    values, counts = np.unique(x, return_counts=True)

    def log_likelihood(point):
        weights = np.maximum([point[0], point[2], 1 - point[0] - point[2]], 1e-9)
        rates = point[[1, 3, 4], None]
        joint = xlogy(values, rates) - rates + np.log(weights / weights.sum())[:, None]
        return np.logaddexp.reduce(joint) @ counts

    estimate, bounds = intervals(mt.PoissonMixture(3), x)
    own, box = [0, 1, 2, 3, 5], [(0.05, 0.6), (0.1, 3), (0.05, 0.6), (3, 10), (10, 30)]
    assert_profile_falls(log_likelihood, estimate[own], bounds[own], box, steps=1)


def test_latent_classes_near_a_boundary_agree_with_scipy(rng):
    X = rng.random((300, 4)) < np.where(SECOND[:, None], 0.8, [0.01, 0.2, 0.2, 0.2])
    patterns, counts = np.unique(X, axis=0, return_counts=True)

    def log_likelihood(point):
        yes = point[1:].reshape(2, 1, 4)
        return np.log([point[0], 1 - point[0]] @ np.where(patterns, yes, 1 - yes).prod(2)) @ counts

    estimate, bounds = intervals(mt.LatentClassMixture(2), X)
    own = [0, 2, 4, 6, 8, 11, 13, 15, 17]
    assert bounds[2, 0] == 0
    assert 0.01 < bounds[2, 1] < 0.15
    assert_allclose(bounds[1], 1 - bounds[2, ::-1])
    box = [(1e-9, 1 - 1e-9)] * 9
    assert_profile_falls(log_likelihood, estimate[own], bounds[own], box, steps=1)


def test_random_effects_agree_with_scipy(rng):
    x, groups = np.tile(np.arange(4.0), 30), np.arange(120) // 4
    own = rng.normal(size=(2, 30))[:, groups]
    y, design = rng.normal(2 * own[0] + own[1] * x), np.vander(np.arange(4.0), 2, increasing=True)

    def log_likelihood(point):
        noise, first, second, both = point[2:]
        covariance = design @ [[first, both], [both, second]] @ design.T + noise * np.eye(4)
        residuals = y.reshape(30, 4) - design @ point[:2]
        squares = (residuals @ np.linalg.inv(covariance) * residuals).sum()
        return -(squares + 30 * np.linalg.slogdet(covariance)[1]) / 2

    estimate, bounds = intervals(
        mt.NormalMixtureRegression(random_effects=[0]), x, y, groups=groups
    )
    box = [(-9, 9), (-9, 9), (0.5, 9), (1.5, 20), (0.3, 9), (-1.5, 1.5)]
    assert_profile_falls(log_likelihood, estimate[1:], bounds[1:], box)


@pytest.mark.parametrize("name", ALL)
def test_every_model_is_near_its_wald_intervals_when_components_stand_apart(name):
    model, data = case(name)
    wald = model.set_params(n_init=2).fit(**data).parameter_table(0.3)
    table = model.profile_intervals(**data, confidence_level=0.3)
    assert list(table) == list(wald)
    assert (table["lower"] <= table["estimate"]).all()
    assert (table["upper"] >= table["estimate"]).all()
    known = wald["standard_error"] > 0
    widths = [(each["upper"] - each["lower"])[known] for each in (table, wald)]
    assert_allclose(*widths, rtol=0.06)


def test_a_family_without_derivatives_has_intervals(rng):
    model = GeometricMixture(2)
    _, bounds = intervals(model, rng.geometric(1 / (2 + 30 * SECOND)) - 1)
    assert_allclose(bounds[:, 1], model.parameter_table()["upper"], rtol=0.03)


@degenerate
def test_a_rate_of_zero_has_the_bound_of_no_events(rng):
    _, bounds = intervals(mt.PoissonMixture(2), np.append(np.zeros(100), rng.poisson(30, 100)))
    assert_allclose(bounds[1], [0, FALL / 100], rtol=1e-3)


def test_shapes_on_their_boundary_have_one_sided_intervals(rng):
    counts = 1 + rng.binomial(40, 0.05 + 0.4 * SECOND)
    assert_allclose(
        intervals(mt.PoissonMixture(2, zero_inflated=True), counts)[1][2],
        [0, -np.expm1(-FALL / 300)],
        rtol=1e-2,
    )
    lower, upper = intervals(mt.NegativeBinomialMixture(2), counts)[1][2]
    assert lower == 0 < upper < 0.1
    lower, upper = intervals(mt.StudentMixture(2), rng.random(300) + 3 * SECOND)[1][3]
    assert 5 < lower < upper == np.inf


@degenerate
def test_a_vanished_random_effect_has_an_interval_from_zero(rng):
    x, noise, groups = rng.normal(size=300), rng.normal(size=(60, 5)), np.arange(300) // 5
    y = x + (noise - 0.5 * noise.mean(axis=1, keepdims=True)).ravel()
    model = mt.NormalMixtureRegression(random_effects="intercept")
    estimate, bounds = intervals(model, x, y, groups=groups)
    assert estimate[-1] == bounds[-1, 0] == 0 < bounds[-1, 1] < 0.1


@degenerate
def test_a_needless_component_reaches_the_edges_and_keeps_its_place(rng):
    _, bounds = intervals(mt.PoissonMixture(2), rng.poisson(4, 300))
    assert_array_equal(bounds[[0, 2]], [[0, 1], [0, 1]])
    # If the labels could switch, both rates would range from 0 to infinity.
    assert bounds[1, 0] == 0 < 3 < bounds[3, 0] < bounds[1, 1] < 5 < bounds[3, 1] == np.inf


@degenerate
def test_a_component_that_can_vanish_has_no_limit_beyond_its_own_ridge():
    checked = 0
    for seed in range(8):
        x = np.random.default_rng(seed).normal(size=200)
        _, bounds = intervals(mt.NormalMixture(2, shrinkage=0), x)
        for weight, mean, _ in bounds.reshape(2, 3, 2):
            checked += weight[0] == 0
            assert weight[0] > 0 or np.isinf(mean).any()
    assert checked


@degenerate
@pytest.mark.parametrize("name", ["exponential", "diag missing 3"])
def test_a_fit_with_a_spare_component_is_found_again(name):
    model, data = case(name, n=120, seed=3)
    _, bounds = intervals(model.set_params(n_components=3, n_init=2), **data)
    assert not np.isnan(bounds).any()


def test_components_with_one_mean_are_told_apart_by_their_variances(rng):
    model = mt.NormalMixture(2)
    _, bounds = intervals(model, rng.normal(0, 1 + 9 * SECOND))
    wald = model.parameter_table()
    assert_allclose(np.diff(bounds[[1, 4]])[:, 0], (wald["upper"] - wald["lower"])[[1, 4]], 0.05)


@degenerate
def test_coefficients_that_the_data_do_not_limit_have_infinite_bounds(rng):
    x = rng.normal(size=300)
    lower, upper = intervals(mt.BinomialMixtureRegression(), x, 1 * (x > 0))[1][2]
    assert 5 < lower < upper == np.inf
    _, bounds = intervals(mt.NormalMixtureRegression(), np.c_[x, 2 * x], rng.normal(x))
    assert_array_equal(bounds[3], [-np.inf, np.inf])


def test_covariates_of_clear_groups_have_the_profile_of_a_logit(rng):
    z = rng.normal(SECOND)
    estimate, bounds = intervals(mt.NormalMixture(2), rng.normal(30 * SECOND), covariates=z)
    assert_array_equal(bounds[3:5], 0)

    def log_likelihood(point):
        return -np.logaddexp(0, (1 - 2 * SECOND) * (point[0] + point[1] * z)).sum()

    assert_profile_falls(log_likelihood, estimate[-2:], bounds[-2:], [(-9, 9)] * 2, steps=1)


@degenerate
@pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.PointMassWarning")
def test_a_variance_stays_above_the_floor_of_rounding(rng):
    X = np.round(rng.normal(9 * SECOND[:, None], 0.3 + 2 * SECOND[:, None], (300, 2)))
    estimate, bounds = intervals(mt.NormalMixture(2, covariance_type="diag"), X)
    assert_allclose(bounds[3:5, 0], estimate[3:5])
    assert_allclose(bounds[0], stats.binomtest(180, 300).proportion_ci(method="wilson"), rtol=0.01)


def test_intervals_under_shrinkage_are_centred_on_the_fit(rng):
    X = rng.normal(9 * SECOND[:, None], 1 + SECOND[:, None], (300, 2))
    model = mt.NormalMixture(2, shrinkage=50).fit(X)
    table = model.profile_intervals(X, confidence_level=0.1)
    width = table["upper"] - table["lower"]
    assert_allclose((table["estimate"] - table["lower"]) / width, 0.5, atol=0.02)


def test_the_profile_is_that_of_the_reported_maximum_beside_a_higher_one(rng):
    x = np.concatenate([rng.normal(mean, 1, n) for mean, n in ((0, 100), (10, 100), (25, 100))])
    lower = mt.NormalMixture(2, means_init=[[0], [17]])
    estimate, bounds = intervals(lower, x)
    highest = mt.NormalMixture(2).fit(x)
    assert lower.log_likelihood_ < highest.log_likelihood_ - 1
    assert_allclose(bounds.mean(axis=1), estimate, rtol=0.1, atol=0.3)


def test_whole_weights_are_copies_and_others_scale_the_quantile(rng):
    x, copies = rng.normal(6 * SECOND), rng.integers(1, 4, 300)
    model = mt.NormalMixture(2)
    copied = intervals(model, np.repeat(x, copies))[1]
    assert_allclose(intervals(model, x, sample_weight=copies)[1], copied, atol=1e-4)
    weights = rng.lognormal(7, 0.7, 300)
    _, bounds = intervals(model, x, sample_weight=weights)
    wald = model.parameter_table()
    assert_allclose(np.diff(bounds)[:, 0], wald["upper"] - wald["lower"], rtol=0.05)
    assert_allclose(intervals(model, x, sample_weight=weights / 1e9)[1], bounds, atol=2e-3)


def test_named_rows_and_small_batches_give_the_same_bounds(monkeypatch):
    model, data = case("shared lines")
    whole = model.fit(**data).profile_intervals(**data)
    model = pickle.loads(pickle.dumps(model))
    monkeypatch.setattr(ridges, "_BATCH_ELEMENTS", 1)
    for names in ("x1 (shared)", ["variance", "weight"]):
        part = model.profile_intervals(**data, parameters=names)
        chosen = np.isin(whole["parameter"], names)
        assert_array_equal(part["component"], whole["component"][chosen])
        assert_allclose(part["upper"], whole["upper"][chosen], rtol=1e-6)


def test_a_bound_that_does_not_converge_is_named(monkeypatch):
    model, data = case("normal")
    whole = model.fit(**data).profile_intervals(**data)
    monkeypatch.setattr(ridges, "MOST_STEPS", 2)
    with pytest.warns(MixtureConvergenceWarning, match="the lower bound of weight in component 0"):
        cut = model.profile_intervals(**data)
    assert ((whole["lower"] < cut["lower"]) & (cut["lower"] < cut["estimate"])).all()


def test_bad_input_is_refused():
    model, data = case("normal")
    with pytest.raises(NotFittedError):
        model.profile_intervals(**data)
    model.fit(**data)
    for arguments, message in (
        ({"parameters": ["means"]}, "'means', which names no parameter.*'weight', 'mean'"),
        ({"parameters": 1}, "names no parameter"),
        ({"parameters": []}, "is empty"),
        ({"confidence_level": 95}, "confidence_level"),
        ({"X": data["X"][1:]}, "not the rows of the fit"),
    ):
        with pytest.raises(ValueError, match=message):
            model.profile_intervals(**data | arguments)


def test_the_example_runs():
    test = doctest.DocTestFinder().find(mt.NormalMixture.profile_intervals, globs={})[0]
    assert doctest.DocTestRunner().run(test) == (0, 6)

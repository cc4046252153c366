"""Censored times: Weibull and exponential mixtures, and cure fractions."""

import pickle

import numpy as np
import pytest
import sklearn
from cases import case, naive_log_likelihood
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from statsmodels.tools.numdiff import approx_hess

import sklearn_mixtest as mt
from sklearn_mixtest import ExponentialMixture, WeibullMixture
from sklearn_mixtest import exceptions as ex
from sklearn_mixtest._calibration.simulation import Simulator
from sklearn_mixtest._data.follow_up import FollowUp, LifeTable
from sklearn_mixtest._solver.fit import fit_mixture

pytestmark = pytest.mark.filterwarnings("error")


def study(rng, n=200, shape=1.5, scales=(10,), cured=0.0, ends=(5, 30)):
    life = rng.weibull(shape, n) * np.resize(scales, n)
    life[rng.random(n) < cured] = np.inf
    end = rng.uniform(*ends, n)
    return {"X": np.minimum(life, end), "event": life <= end}


@pytest.mark.parametrize(
    ("name", "model", "log_likelihood", "estimates"),
    [
        ("lung", ExponentialMixture(), -1162.338, [421.78]),
        ("lung", WeibullMixture(), -1153.851, [417.76, 1.3168]),
        ("colon", WeibullMixture(), -4128.208, []),
        ("colon", WeibullMixture(2), -4029.154, []),
        ("colon", WeibullMixture(cure=True), -4041.853, [611.6, 1.162, 0.4831]),
    ],
)
def test_the_check_values(name, model, log_likelihood, estimates, frame):
    table = frame(name)
    model.fit(table.days, event=table.iloc[:, 1])
    assert model.log_likelihood_ == pytest.approx(log_likelihood, abs=1e-3)
    found = model.parameter_table()["estimate"][1 : 1 + len(estimates)]
    assert_allclose(found, estimates, rtol=5e-4)


@given(st.integers(0, 10**6), st.floats(0.3, 20), st.floats(-8, 8))
def test_one_component_is_scipys_censored_fit_in_any_units(seed, shape, log_unit):
    data = study(np.random.default_rng(seed), 60, shape)
    model = WeibullMixture().fit(data["X"] * 10**log_unit, event=data["event"])
    found = model.shapes_.item(), model.scales_.item() / 10**log_unit
    censored = stats.CensoredData.right_censored(data["X"], ~data["event"])
    expected = stats.weibull_min.fit(censored, shape, scale=10, floc=0)
    assert_allclose(found, expected[::2], rtol=1e-3)


@pytest.mark.parametrize(
    "name", ["weibull cure events", "weibull free events", "exponential events"]
)
def test_the_maximum_and_its_errors_are_a_general_optimisers(name):
    model, data = case(name)
    table = model.fit(**data).parameter_table()
    best, names = model.log_likelihood_, table["parameter"]
    # The second weight, and the second copy of a shared parameter, are not free.
    shared = ["weight", "cure weight (shared)"] + ["shape"] * ("cure" in name)
    free = (table["component"] == 0) | ~np.isin(names, shared)

    def loss(point):
        def values(name):
            return np.resize(point[names[free] == name], (2, 1))

        model.weights_, model.scales_ = np.array([point[0], 1 - point[0]]), values("scale")
        if "weibull" in name:
            model.shapes_ = values("shape")
        if "cure" in name:
            model.cure_weight_ = values("cure weight (shared)")[0, 0]
        return -naive_log_likelihood(model, **data)

    point = table["estimate"][free]
    errors = np.sqrt(np.diag(np.linalg.inv(approx_hess(point, loss))))
    assert_allclose(table["standard_error"][free], errors, rtol=2e-3)
    assert loss(point) == pytest.approx(-best)
    assert np.abs(optimize.approx_fprime(point, loss) * errors).max() < 1e-3


def test_a_cure_weight_can_be_zero_and_has_a_profile_interval(rng):
    data = study(rng, ends=(5, 60))
    model, plain = WeibullMixture(cure=True).fit(**data), WeibullMixture().fit(**data)
    assert model.cure_weight_ == 0
    assert model.log_likelihood_ == pytest.approx(plain.log_likelihood_)
    table = model.profile_intervals(**data, parameters="cure weight (shared)")
    assert table["lower"][0] == 0 < table["upper"][0] < 0.05


def test_the_survival_function_and_samples_follow_the_fit():
    model, data = case("weibull cure events")
    times = np.array([0, 1, 10, 30, 1e6])
    parts = stats.weibull_min.sf(times, model.fit(**data).shapes_, scale=model.scales_)
    expected = model.cure_weight_ + (1 - model.cure_weight_) * model.weights_ @ parts
    assert_allclose(pickle.loads(pickle.dumps(model)).survival_function(times), expected)
    assert_allclose((model.sample(20_000, 0)[0] > times).mean(axis=0), expected, atol=0.012)
    medians = stats.weibull_min.median(model.shapes_, scale=model.scales_).ravel()
    assert f"{data['event'].sum()} events and" in model.summary()
    assert f"{medians[0]:.4g} in component 0, {medians[1]:.4g} in component 1" in model.summary()


def test_covariates_move_the_survival_curve(rng):
    data, z = study(rng, 400, 2, (2, 20)), np.arange(400) % 2 ^ (rng.random(400) < 0.2)
    model = WeibullMixture(2).fit(**data, covariates=z)
    assert model.membership_coef_[1, 0] == pytest.approx(2 * np.log(4), abs=0.6)
    own = model.survival_function(np.full(400, 5), covariates=z)
    assert own.mean() == pytest.approx(model.survival_function(5)[0])
    assert_allclose([own[z == 0].mean(), own[z == 1].mean()], [0.19, 0.75], atol=0.07)


@given(st.integers(0, 10**6))
def test_the_life_table_is_scipys_kaplan_meier(seed):
    rng = np.random.default_rng(seed)
    data, counts = study(rng, 40), rng.integers(3, size=40)
    table = LifeTable.of(times := data["X"].round(), data["event"], counts)
    rows = stats.CensoredData.right_censored(times.repeat(counts), ~data["event"].repeat(counts))
    assert_allclose(table.survival(), stats.ecdf(rows).sf.evaluate(table.times), atol=1e-12)


def test_a_row_with_an_event_is_censored_later_by_kaplan_meier(rng):
    times, event = np.array([1.0, 2, 2, 3, 4, 5]), np.array([0, 1, 0, 0, 1, 0])
    follow_up = FollowUp.of(times, event, np.ones(6))
    ends = follow_up.censor(np.full(60_000, np.inf), *np.tile([times, event], 10_000), rng)[0]
    ends = ends.reshape(-1, 6)
    assert (ends[:, [0, 2, 3, 4, 5]] == [1, 2, 3, 5, 5]).all()
    # Of the four rows still followed after the event at 2, one ends there, and one of three at 3.
    assert_allclose([np.mean(ends[:, 1] == end) for end in (2, 3, 5)], [0.25, 0.25, 0.5], atol=0.02)


@pytest.mark.parametrize("ends", [(12, 12), (0, 25)])
def test_replicates_keep_the_censoring_and_the_rounding(ends, rng):
    data = study(rng, 2000, cured=0.2, ends=ends)
    model = WeibullMixture(cure=True)
    problem = model._prepare(np.floor(data["X"]), None, None, {"event": data["event"]})
    theta = fit_mixture(problem.family, problem.batch, 1, model._settings()).best.theta[0]
    own, drawn = problem.batch, Simulator(problem, theta).draw(rng)
    assert_allclose(drawn.mean(drawn.columns), own.mean(own.columns), rtol=0.06)
    assert set(drawn.columns[0, 0].round(9)) <= set(own.columns[0, 0].round(9))


@pytest.mark.parametrize("record", [np.floor, np.ceil])
def test_replicates_of_whole_days_come_from_the_fit_to_their_intervals(record, rng):
    data = study(rng, 20_000, 0.6, scales=[20], ends=(0, 150))
    model = WeibullMixture()
    problem = model._prepare(record(data["X"]), None, None, {"event": data["event"]})
    theta = fit_mixture(problem.family, problem.batch, 1, model._settings()).best.theta[0]
    survival = Simulator(problem, theta).survival
    own, recording, _ = survival.ways[survival.probabilities.argmax()]
    assert recording.grids[0].lift == (record is np.ceil)
    assert np.exp(-own[0, 2]) == pytest.approx(0.6, abs=0.01)
    assert np.exp(-theta[0, 2]) > 0.65


def test_a_selection_and_the_analyses_after_it(rng):
    data = study(rng, 200, 2, (2, 15))
    test = mt.OrderTest(WeibullMixture(), random_state=0)
    selector = mt.OrderSelector(test, alpha=0.01).fit(**data)
    assert (selector.n_components_, selector.tests_[0].test_name_) == (2, "BootstrapLRT")
    outcome = rng.normal(np.arange(200) % 2)
    assert_allclose(mt.outcome_test(selector, **data, outcome=outcome).means, [0, 1], atol=0.3)
    with pytest.warns(mt.exceptions.SuspectColumnWarning, match="repeats event"):
        mt.outcome_test(selector, **data, outcome=data["event"])
    short = {"X": np.minimum(data["X"], 1.5), "event": data["event"] & (data["X"] < 1.5)}
    long, short = (mt.order_power(test, selector, 80, n_simulations=40, **d) for d in (data, short))
    assert long["power"][0] > 0.9 > 0.3 > short["power"][0]
    display = mt.MixtureDisplay.from_estimator(selector, **data)
    labels = [text.get_text() for text in display.ax_.get_legend().get_texts()]
    assert (labels[0], labels[-1], len(display.lines_)) == ("Kaplan–Meier", "mixture", 2)
    display.figure_.clear()


@pytest.mark.parametrize(("width", "label"), [(1, "survival"), (2, "scale")])
def test_uncensored_weibull_times_are_drawn_without_a_density(width, label, rng):
    X = rng.weibull(0.7, (100, width))
    display = mt.MixtureDisplay.from_estimator(WeibullMixture().fit(X), X)
    assert label in display.ax_.get_ylabel()
    display.figure_.clear()


def test_event_is_routed(rng):
    data = study(rng)
    X, event = data["X"][:, None], data["event"]
    with sklearn.config_context(enable_metadata_routing=True):
        model = WeibullMixture().set_fit_request(event=True).set_score_request(event=True)
        scores = cross_val_score(model, X, params={"event": event}, cv=2)
    assert scores[0] == model.fit(X[100:], event=event[100:]).score(X[:100], event=event[:100])


def test_uncensored_times_keep_the_em_test(rng):
    x = rng.exponential(size=200)
    tests = [mt.OrderTest(ExponentialMixture()).fit(x, **given) for given in ({}, {"event": True})]
    assert tests[0].pvalue_ == tests[1].pvalue_
    assert tests[1].test_name_ == "EMTest"
    with pytest.raises(ValueError, match=r"BootstrapLRT|OrderTest"):
        mt.EMTest(ExponentialMixture()).fit(x, event=x < 2)


@pytest.mark.parametrize("model", [WeibullMixture, ExponentialMixture])
def test_bad_input_names_the_cause_and_the_cure(model, rng):
    times, died = study(rng).values()
    for y in (died, 1 + died):
        with pytest.warns(ex.IgnoredEventWarning, match=r"fit\(times, event="):
            model().fit(times, y)
    for y in (rng.normal(size=200), list("ab") * 100, np.arange(200) % 3):
        make_pipeline(model()).fit(rng.exponential(size=(200, 1)), y)
    for X, event, cause in [
        (times, 1 + died, r"as in R, pass event=\(status == 2\)"),
        (times, np.arange(200) % 3, "has the values 0, 1, 2"),
        (times, np.where(died, "dead", "alive"), "status == 'dead'"),
        (times, np.zeros(200), "no events"),
        (times, np.where(died, 1, np.nan), "event contains NaN"),
        (times - 1, died, "Negative values"),
        (np.c_[times, times], died, "for one column"),
    ]:
        with pytest.raises(ValueError, match=cause):
            model().fit(X, event=event)
    with pytest.raises(ValueError, match="fitted with event"):
        model().fit(times, event=died).predict(times)
    with pytest.raises(TypeError, match="use WeibullMixture"):
        mt.NormalMixture().fit(times, event=died)


@pytest.mark.parametrize("shape", [0.6, 1, 2])
@pytest.mark.parametrize("record", [np.floor, np.round, lambda x: np.r_[0, 0, x[2:]]])
def test_zeros_and_whole_days_are_ordinary(shape, record, rng):
    data = study(rng, 1000, shape, scales=[100], ends=(0, 500))
    data["X"] = record(data["X"])
    model = WeibullMixture().fit(**data)
    assert_allclose([model.shapes_.item(), model.scales_.item()], [shape, 100], rtol=0.15)
    assert model.score(**data) * 1000 == pytest.approx(model.log_likelihood_)


@pytest.mark.parametrize("model", [WeibullMixture, ExponentialMixture])
def test_a_falling_hazard_is_no_point_mass_but_deaths_on_arrival_are(model, rng):
    model().fit(np.floor(100 * rng.weibull(0.5, 1000)))
    with pytest.warns(ex.PointMassWarning, match="value 0 makes up"):
        model().fit(np.floor(rng.exponential(100, 1000)) * (rng.random(1000) > 0.1))


def test_doubtful_fits_are_named(rng):
    with pytest.warns(ex.ShortFollowUpWarning, match="too short to tell a cure"):
        WeibullMixture(cure=True).fit(**study(rng, cured=0.3, ends=(4, 10)))
    data = study(rng, cured=0.3, ends=(200, 300))
    WeibullMixture(cure=True).fit(**data)
    with pytest.warns(ex.DegenerateFitWarning, match="no events.*cure=True"):
        WeibullMixture(2).fit(**data)
    close = np.r_[rng.weibull(1, 100), 9 + rng.random(4) / 100]
    with pytest.warns(ex.DegenerateFitWarning, match="bound.*equal_shape=True"):
        assert WeibullMixture(2, equal_shape=False).fit(close).shapes_[1] == pytest.approx(30)

"""Student, power-transformed and negative binomial mixtures, against scipy."""

import numpy as np
import pytest
from cases import case
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import trapezoid
from scipy.optimize import minimize

from sklearn_mixtest import (
    CAlphaTest,
    EMTest,
    NegativeBinomialMixture,
    NormalMixture,
    OrderTest,
    PoissonMixture,
    StudentMixture,
    mixture_score,
)
from sklearn_mixtest.exceptions import DegenerateFitWarning

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("df", [1.5, 4, 12])
def test_one_student_component(df, rng):
    x = 10 + 3 * rng.standard_t(df, 1000)
    model = StudentMixture().fit(x)
    assert_allclose(
        [model.df_, model.means_.item(), model.scales_.item() ** 0.5],
        stats.t.fit(x, df, loc=10, scale=3),
        rtol=2e-3,
    )
    fixed = StudentMixture(df=df).fit(x)
    assert (fixed.df_, fixed.n_parameters_) == (df, 2)
    assert fixed.scales_.item() ** 0.5 == pytest.approx(stats.t.fit(x, fdf=df)[2], rel=1e-3)


@pytest.mark.parametrize(
    ("transform", "theirs", "shift"),
    [
        ("box-cox", stats.boxcox, 0),
        *(("yeo-johnson", stats.yeojohnson, shift) for shift in (0, -2, -4, -12)),
    ],
)
def test_one_transformed_component(transform, theirs, shift, rng):
    x = rng.gamma(3, size=500) + shift
    model, (y, power) = NormalMixture(power_transform=transform).fit(x), theirs(x)
    found = model.lambdas_.item(), model.means_.item(), model.covariances_.item()
    assert_allclose(found, (power, y.mean(), y.var()), rtol=1e-3)


@pytest.mark.parametrize(("mean", "dispersion"), [(0.5, 3), (8, 0.3), (300, 0.05), (1e6, 1)])
def test_one_negative_binomial_component(mean, dispersion, rng):
    x = rng.poisson(rng.gamma(1 / dispersion, mean * dispersion, 800))

    def loss(log_size):
        size = np.exp(log_size)
        return -stats.nbinom.logpmf(x, size, size / (size + x.mean())).sum()

    model, found = NegativeBinomialMixture().fit(x), minimize(loss, [0], method="Nelder-Mead")
    assert_allclose(
        [model.rates_.item(), model.dispersions_.item()], [x.mean(), np.exp(-found.x[0])], rtol=1e-3
    )
    assert model.log_likelihood_ == pytest.approx(-found.fun, abs=1e-3)


@pytest.mark.parametrize("name", ["student", "box-cox", "yeo-johnson student"])
def test_densities_integrate_to_one_and_samples_follow_them(name):
    model, data = case(name)
    x = np.geomspace(1, 1e4, 20_001) if name == "box-cox" else np.sinh(np.linspace(-9, 9, 20_001))
    density = np.exp(model.fit(**data).score_samples(x))
    assert trapezoid(density, x) == pytest.approx(1, abs=1e-4)
    shares = np.cumsum(density * np.gradient(x))
    drawn = model.sample(5000, random_state=0)[0].ravel()
    assert stats.kstest(drawn, lambda value: np.interp(value, x, shares)).pvalue > 0.01


def test_no_shape_is_found_where_there_is_none(rng):
    assert StudentMixture().fit(rng.uniform(size=300) + rng.uniform(size=300)).df_ == np.inf
    x = rng.binomial(10, 0.5, 300)
    model = NegativeBinomialMixture().fit(x)
    assert model.dispersions_.item() == 0
    assert model.log_likelihood_ == pytest.approx(PoissonMixture().fit(x).log_likelihood_)
    assert "0  dispersion" in model.summary()


def test_box_cox_does_not_depend_on_the_scale_and_keeps_its_digits(rng):
    x = (10 + rng.normal(np.repeat([0, 5], 150))) ** -0.3
    near, far = (NormalMixture(2, power_transform="box-cox").fit(x * unit) for unit in (1, 1e9))
    assert_allclose(far.lambdas_, near.lambdas_, atol=1e-3)
    assert_allclose(far.predict_proba(x * 1e9), near.predict_proba(x), atol=1e-3)


def test_a_shape_at_its_bound_warns(rng):
    for model, x, cause in [
        (StudentMixture(), rng.standard_t(0.6, 300), "df_"),
        (NormalMixture(power_transform="box-cox"), 1000 + rng.gamma(2, size=300), "power for X"),
        (NegativeBinomialMixture(), np.r_[np.zeros(500), 1000, 5000], "dispersion"),
    ]:
        with pytest.warns(DegenerateFitWarning, match=f"{cause} is at its bound"):
            model.fit(x)


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (NormalMixture(power_transform="box-cox"), {}, "yeo-johnson"),
        (NormalMixture(power_transform="log"), {}, "power_transform"),
        (NormalMixture(power_transform="yeo-johnson", variance=1), {}, "does not combine"),
        (StudentMixture(df=0), {}, "df"),
        (StudentMixture(df="free"), {}, "df"),
        (EMTest(StudentMixture()), {}, "BootstrapLRT"),
        (CAlphaTest(NegativeBinomialMixture()), {}, "BootstrapLRT"),
        *(
            (PoissonMixture(), {"exposure": bad}, "exposure")
            for bad in (0, -np.ones(9), [1, 2], np.nan)
        ),
    ],
)
def test_bad_input(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        model.fit(np.arange(9), **arguments)


@pytest.mark.parametrize("name", ["exposed poisson", "exposed overdispersed"])
def test_exposure_has_units_and_is_not_forgotten(name):
    model, data = case(name)
    rates = model.fit(**data).rates_
    assert_allclose(
        model.fit(data["X"], exposure=1e6 * data["exposure"]).rates_, rates / 1e6, rtol=1e-4
    )
    with pytest.raises(ValueError, match="exposure="):
        model.predict(data["X"])


def test_library_sizes_are_not_groups(rng):
    size = np.repeat([1, 6], 100)
    X = rng.poisson(size[:, None] * rng.gamma(5, 1, (200, 3)))
    X[::2, 1] *= 8
    test = OrderTest(NegativeBinomialMixture(), n_resamples=99)
    assert (mixture_score(X, test=test, exposure=size, random_state=0)[1] < 0.02).tolist() == [
        False,
        True,
        False,
    ]
    test = OrderTest(PoissonMixture(), check_shape=False)
    pvalues = [test.fit(rng.poisson(4 * size), exposure=size).pvalue_ for _ in range(60)]
    assert np.mean(np.less(pvalues, 0.05)) < 0.14


@pytest.mark.parametrize(
    "model",
    [
        StudentMixture(),
        NormalMixture(power_transform="box-cox"),
        StudentMixture(power_transform="yeo-johnson"),
    ],
)
def test_screening_and_the_split_test_with_a_flexible_shape(model, rng):
    X = np.exp(0.3 * rng.normal(size=(200, 2)))
    X[:100, 1] *= 5
    test = OrderTest(model, n_resamples=19, check_shape=False, random_state=0)
    assert mixture_score(X[:, 1:], test=test)[1] == 0.05
    assert (test.fit(X).test_name_, test.pvalue_, test.n_failed_) == ("SplitTest", 0.05, 0)


@pytest.mark.parametrize("transform", ["box-cox", "yeo-johnson"])
@pytest.mark.parametrize("model", [NormalMixture, StudentMixture])
@pytest.mark.parametrize("seed", [0, 5, 7])
def test_a_transform_keeps_groups_that_lie_far_apart(model, transform, seed):
    rng = np.random.default_rng(seed)
    x = np.exp(rng.normal(3 + 8 * (rng.random(300) < 0.5), 0.2))
    truth = np.log(stats.lognorm.pdf(x[:, None], 0.2, scale=np.exp([3, 11])).mean(axis=1)).sum()
    assert model(2, power_transform=transform, random_state=0).fit(x).log_likelihood_ > truth

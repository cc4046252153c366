import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_mixtest import ModifiedEMTest, NormalMixture, NormalMixtureRegression, OrderTest
from sklearn_mixtest._order_tests.modified_em_test.null_distribution import draw_asymptotic

QUICK = {"pvalue_method": "asymptotic", "n_resamples": 199}


@pytest.mark.parametrize(
    ("name", "order", "null", "path"),
    [
        ("aphids", 1, None, [36.869, 36.919, 36.924]),
        ("aphids", 2, -132.075, [5.68, 5.91, 6.05]),
        ("growth", 1, -20.257, [9.569, 9.841, 10.056]),
    ],
)
def test_check_values_for_every_seed_and_in_any_units(name, order, null, path, published):
    data = published(name)
    for seed in range(20):
        rng = np.random.default_rng(seed)
        width = data["X"].shape[1]
        X = (
            (data["X"] + rng.normal(0, 100, width))
            * rng.normal(size=width)
            * 10.0 ** rng.integers(-6, 6, width)
        )
        test = ModifiedEMTest(NormalMixtureRegression(order), random_state=seed, **QUICK)
        assert_allclose(
            test.fit(X if seed else data["X"], data["y"]).statistic_path_, path, atol=0.02
        )
    assert null is None or test.estimator_.log_likelihood_ == pytest.approx(null, abs=0.005)


def test_aphids_have_two_regimes(published):
    test = OrderTest(NormalMixtureRegression(2), n_resamples=199, random_state=0)
    assert test.select_order(**published("aphids")) == 2
    assert test.fit(**published("aphids")).pvalue_method_ == "bootstrap"
    assert test.pvalue_ > 0.05


def test_without_regressors_the_distribution_is_chi_square_with_two_degrees(rng):
    x = rng.normal(size=200)
    test = ModifiedEMTest(NormalMixture(), pvalue_method="asymptotic").fit(x)
    assert test.pvalue_ == pytest.approx(stats.chi2.sf(test.statistic_, 2))
    problem = NormalMixture()._prepare(x, None, None, {})
    draws = draw_asymptotic(problem.family, np.zeros((1, 3)), problem.batch, 5000, rng)
    assert stats.kstest(draws, "chi2", (2,)).pvalue > 0.01


def test_distant_components_give_the_maximum_of_independent_statistics(rng):
    test = ModifiedEMTest(NormalMixture(2), pvalue_method="asymptotic", random_state=0)
    draws = test.fit(rng.normal(np.repeat([0, 30], 100))).null_distribution_
    assert stats.kstest(draws, lambda value: stats.chi2.cdf(value, 2) ** 2).pvalue > 0.01


@pytest.mark.parametrize("dummy", [False, True])
def test_the_asymptotic_distribution_agrees_with_the_bootstrap_in_a_large_sample(dummy, rng):
    x = rng.integers(2, size=1000) if dummy else rng.normal(size=1000)
    y = rng.normal(x)
    asymptotic, replicates = (
        ModifiedEMTest(
            NormalMixtureRegression(), pvalue_method=method, n_resamples=count, random_state=0
        )
        .fit(x, y)
        .null_distribution_
        for method, count in (("asymptotic", 2000), ("bootstrap", 150))
    )
    assert stats.ks_2samp(asymptotic, replicates).pvalue > 0.01


@pytest.mark.parametrize("seed", range(3))
def test_crossing_regressions_are_two_and_a_third_is_noticed(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=300)
    test = ModifiedEMTest(NormalMixtureRegression(2), random_state=0, **QUICK)
    assert test.select_order(x, rng.normal(rng.choice([-2, 2], 300) * x), alpha=0.01) == 2
    assert test.fit(x, rng.normal(rng.choice([-3, 0, 3], 300) * x, 0.5)).pvalue_ < 0.01


def test_the_local_statistics_point_at_the_component_that_hides_another(rng):
    X = np.column_stack([rng.normal(size=450), rng.integers(2, size=450)])
    y = rng.normal(np.repeat([0, 20, 24], 150) + X.sum(axis=1))
    test = ModifiedEMTest(
        NormalMixtureRegression(2, shared_features=[0]), random_state=0, **QUICK
    ).fit(X, y)
    assert test.component_statistics_[1] == test.statistic_ > 3 * test.component_statistics_[0]
    assert np.ptp(test.alternative_estimator_.coef_[:, 0]) < 1e-9


def test_an_untuned_model_gets_the_bootstrap(rng):
    X, y = rng.normal(size=(120, 5)), rng.normal(size=120)
    assert (
        ModifiedEMTest(NormalMixtureRegression(), n_resamples=4).fit(X, y).pvalue_method_
        == "bootstrap"
    )
    with pytest.raises(ValueError, match="bootstrap"):
        ModifiedEMTest(NormalMixtureRegression(), **QUICK).fit(X, y)

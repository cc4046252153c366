import warnings
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize

from sklearn_mixtest import (
    BinomialMixture,
    EMTest,
    ExponentialMixture,
    ModifiedEMTest,
    NormalMixture,
    OrderSelector,
    PoissonMixture,
    mixture_score,
)
from sklearn_mixtest._order_tests.splitting.overlap import neighbour_overlap
from sklearn_mixtest.exceptions import CalibrationWarning

LIMIT = {"pvalue_method": "asymptotic"}


@pytest.mark.parametrize(
    ("name", "model", "path", "penalty", "pvalue"),
    [
        ("slc", NormalMixture(1), [32.356, 32.398, 32.423], 0.25, None),
        ("slc", NormalMixture(2), [5.392, 5.429, 5.446], 0.068, None),
        ("slc", NormalMixture(3), [5.52], None, None),
        ("crabs", NormalMixture(1), [52.716], None, 3.6e-12),
        ("crabs", NormalMixture(2), [3.154], None, 0.533),
        ("earthquakes", PoissonMixture(1), [62.559], 0.54, None),
        ("earthquakes", PoissonMixture(2), [7.110], 0.024, 0.008),
        ("earthquakes", PoissonMixture(3), [0.222], 0.0005, 0.50),
        ("saxony", BinomialMixture(1, n_trials=12), [82.947], 0.54, None),
        ("saxony", BinomialMixture(2, n_trials=12), [1.640], 0.003, None),
        ("aircon_failures", ExponentialMixture(1), [6.221], 0.755, 0.006),
    ],
)
def test_check_values(name, model, path, penalty, pvalue, published):
    test = EMTest(model, **LIMIT).fit(**published(name))
    assert_allclose(test.statistic_path_[-len(path) :], path, atol=0.02)
    assert test.statistic_ == test.statistic_path_[-1]
    assert test.alternative_estimator_.n_components == 2 * model.n_components
    assert penalty is None or test.penalty_ == pytest.approx(penalty, abs=5e-4)
    assert pvalue is None or test.pvalue_ == pytest.approx(pvalue, rel=0.06)


@pytest.mark.parametrize(
    ("name", "model", "expected"),
    [
        ("earthquakes", PoissonMixture(1), -391.919),
        ("earthquakes", PoissonMixture(2), -360.369),
        ("earthquakes", PoissonMixture(3), -356.849),
        ("saxony", BinomialMixture(1, n_trials=12), -12534.172),
        ("saxony", BinomialMixture(2, n_trials=12), -12492.406),
        ("aircon_failures", ExponentialMixture(1), -1178.766),
    ],
)
def test_null_log_likelihoods(name, model, expected, published):
    assert model.fit(**published(name)).log_likelihood_ == pytest.approx(expected, abs=0.005)


def test_equal_means_are_bootstrapped_and_warn_only_if_the_user_forbids_it(rng):
    x = rng.normal(0, np.tile([1, 3], 1000))
    with pytest.warns(CalibrationWarning, match="mainly in spread"):
        EMTest(NormalMixture(2), check_shape=False, **LIMIT).fit(x)
    with warnings.catch_warnings():
        warnings.simplefilter("error", CalibrationWarning)
        default = EMTest(NormalMixture(2), check_shape=False, n_resamples=3).fit(x)
        selector = OrderSelector(EMTest(NormalMixture(), check_shape=False, random_state=0)).fit(x)
        ModifiedEMTest(NormalMixture(2), check_shape=False, n_resamples=99).fit(x)
    assert default.pvalue_method_ == "bootstrap"
    assert [test.pvalue_method_ for test in selector.tests_] == ["asymptotic", "bootstrap"]


def test_components_with_equal_means_get_replicates_of_full_size(rng, monkeypatch):
    monkeypatch.setattr("sklearn_mixtest._driver.run.BOOTSTRAP_REPLICATES", 1)
    x, test = rng.normal(0, np.tile([1, 3], 22_000)), EMTest(NormalMixture(2), check_shape=False)
    assert "smaller than the data" not in test.fit(x).summary()
    test.set_params(pvalue_method="bootstrap")
    assert "smaller than the data" in test.fit(x + np.tile([0, 20], 22_000)).summary()


def test_prostate(published):
    with pytest.warns(CalibrationWarning, match="mainly in spread"):
        two = EMTest(NormalMixture(2), **LIMIT).fit(**published("prostate_z"))
    assert_allclose(two.statistic_path_, [12.997, 12.998, 12.999], atol=0.1)  # the paper's
    three = EMTest(NormalMixture(3), **LIMIT).fit(**published("prostate_z"))
    assert three.statistic_path_[0] == pytest.approx(9.33, abs=0.1)
    assert three.penalty_ == pytest.approx(0.100, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "model"),
    [("slc", NormalMixture), ("crabs", NormalMixture), ("earthquakes", PoissonMixture)],
)
@pytest.mark.parametrize("order", [1, 2])
def test_every_seed_gives_one_answer(name, model, order, published):
    tests = (
        EMTest(model(order), random_state=seed, check_shape=False, **LIMIT) for seed in range(4)
    )
    assert np.ptp([test.fit(**published(name)).statistic_ for test in tests]) < 0.01


def test_units_row_order_bins_and_workers_change_nothing(published, rng):
    crabs = published("crabs")
    rows = rng.permutation(np.repeat(crabs["X"], crabs["sample_weight"].astype(int)))
    for x, given in ((rows, crabs), (published("slc")["X"], published("slc"))):
        expected = EMTest(NormalMixture(2), **LIMIT).fit(**given).statistic_
        for moved in (x, x * 1e-8, x * 1e8, x + 1e8, -x):
            found = EMTest(NormalMixture(2), n_jobs=2, **LIMIT).fit(moved).statistic_
            assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(2))
def test_first_statistic_against_a_general_optimiser(seed):
    x = np.random.default_rng(seed).normal(size=60)

    def loss(point, beta):
        means, variances = point[:2], np.exp(point[2:])
        density = stats.norm.pdf(x[:, None], means, np.sqrt(variances)) @ [beta, 1 - beta]
        ratio = x.var() / variances
        return (
            -np.log(density + 1e-300).sum()
            + 0.25 * (ratio - np.log(ratio) - 1).sum()
            - np.log(2 * beta)
        )

    best = min(
        minimize(loss, [mean, 0, log_variance, 0], args=(beta,), bounds=[(-6, 6)] * 4).fun
        for beta, mean, log_variance in product((0.1, 0.3, 0.5), np.linspace(-2, 2, 6), (-2.5, 0))
    )
    expected = -2 * (best + stats.norm.logpdf(x, x.mean(), x.std()).sum())
    assert EMTest(NormalMixture(), **LIMIT).fit(x).statistic_path_[0] == pytest.approx(
        expected, abs=1e-3
    )


def test_rounded_data_are_not_rejected_for_their_ties(rng):
    samples = np.round(2 * rng.normal(size=(100, 2000))) / 2
    rejected = (mixture_score(samples.T, test=EMTest(NormalMixture()))[1] < 0.05).sum()
    assert stats.binom.sf(rejected - 1, 100, 0.05) > 0.01


def test_no_overdispersion_gives_a_statistic_of_zero_and_a_pvalue_of_one():
    for method in ("asymptotic", "bootstrap"):
        test = EMTest(PoissonMixture(), pvalue_method=method, n_resamples=19, random_state=0)
        test.fit([3, 4, 5], sample_weight=[30, 40, 30])
        assert (test.statistic_, test.pvalue_) == (0, 1)


@pytest.mark.parametrize("sd", [1.0, 0.4, 2.5])
def test_overlap_against_simulation(sd, rng):
    def first_wins(x):
        return 0.3 * stats.norm.pdf(x) > 0.7 * stats.norm.pdf(x, 1.5, sd)

    z = rng.normal(size=200_000)
    expected = (np.mean(~first_wins(z)) + np.mean(first_wins(1.5 + sd * z))) / 2
    theta = np.array([[[np.log(0.3), 0, 0], [np.log(0.7), 1.5, 2 * np.log(sd)]]])
    assert neighbour_overlap(theta).item() == pytest.approx(expected, abs=0.003)

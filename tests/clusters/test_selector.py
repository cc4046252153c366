import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import binomtest
from sklearn.datasets import load_wine, make_moons
from sklearn.isotonic import isotonic_regression
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_mixtest as mt
from sklearn_mixtest import ClusterSelector
from sklearn_mixtest._clusters import merging
from sklearn_mixtest._clusters.points import completed
from sklearn_mixtest._clusters.valleys import (
    Valley,
    _left_out_scores,
    _net_depths,
    _rising,
    _test,
    find_valley,
    whitened,
)
from sklearn_mixtest._mixtures.base.refit import Refit
from sklearn_mixtest.exceptions import FewRowsWarning, OrderLimitWarning, RepeatedRowsWarning

pytestmark = pytest.mark.filterwarnings("error::sklearn_mixtest.exceptions.MixtureWarning")


def skewed(rng, count=3, width=3, each=100):
    labels = np.arange(count * each) // each
    return rng.lognormal(0, 0.5, (len(labels), width)) + 4 * np.outer(
        labels, np.eye(width)[0]
    ), labels


def test_scores_against_refitting_without_each_row(rng):
    X, second = rng.normal(size=(20, 3)), rng.random(20) < 0.4
    design, target = np.c_[np.ones(20), X], second - second.mean()
    others = (np.arange(20) != i for i in range(20))
    naive = [design[~o][0] @ np.linalg.lstsq(design[o], target[o], rcond=None)[0] for o in others]
    assert_allclose(_left_out_scores(whitened(X)[0], second), naive)


def test_rising_counts_against_scikit_learn(rng):
    counts = rng.poisson(np.linspace(1, 9, 40))
    assert_allclose(_rising(counts), isotonic_regression(counts))


def test_one_group_of_any_shape_is_one_cluster(rng):
    x, turn = rng.normal(size=600), rng.uniform(0, np.pi, 600)
    for X in [
        rng.lognormal(size=(600, 4)),
        rng.standard_t(3, 600),
        np.c_[x, x**2 + rng.normal(0, 0.5, 600)],
        np.c_[np.cos(turn), np.sin(turn)] + rng.normal(0, 0.08, (600, 2)),
        rng.normal(size=(3000, 2)).round(),
        np.round(rng.normal(4.3, 1, (4, 20_000))).clip(1, 5).mean(axis=0),
    ]:
        assert ClusterSelector().fit(X).n_clusters_ == 1


def test_groups_of_any_shape_are_found(rng):
    sizes = np.repeat([0, 1, 2], 150)
    unequal = rng.normal(
        np.array([0, 0.3, 20])[sizes, None], np.array([0.03, 0.03, 3])[sizes, None], (450, 2)
    )
    moons = make_moons(600, noise=0.08, random_state=0)
    for X, labels in (skewed(rng, 7), skewed(rng, width=1), moons, (unequal, sizes)):
        selector = ClusterSelector().fit(X)
        assert selector.n_clusters_ == labels.max() + 1
        assert adjusted_rand_score(labels, selector.labels_) > 0.9
        assert (selector.pvalues_ <= 0.05).sum() == selector.n_clusters_ * labels.max()


def test_real_tables(frame):
    penguins = frame("penguins").dropna(subset="body_mass_g")
    for X, labels in ((penguins.iloc[:, 2:6], penguins.species), load_wine(return_X_y=True)):
        selector = ClusterSelector().fit(X)
        assert selector.n_clusters_ == 3
        assert adjusted_rand_score(labels, selector.labels_) >= 0.9
    assert ClusterSelector().fit(frame("crosses")).n_clusters_ == 4


def test_units_order_weights_and_an_ample_limit_change_nothing(rng):
    X, weights = skewed(rng, each=40)[0].round(1), rng.integers(1, 3, 120)
    rows = rng.permutation(np.repeat(np.arange(120), weights))
    first = ClusterSelector().fit(X, sample_weight=weights)
    with pytest.warns(RepeatedRowsWarning):
        second = ClusterSelector(max_components=20).fit(X[rows] * [1e3, 1, 0.01] + 7)
    assert_array_equal(first.labels_[rows], second.labels_)
    assert_allclose(first.pvalues_, second.pvalues_)
    assert second.summary().startswith(first.summary())


def test_missing_values_make_no_cluster_and_hide_none(rng):
    (X, labels), missing = skewed(rng), rng.random((300, 3)) < [0.1, 0.3, 0]
    found = make_pipeline(StandardScaler(), ClusterSelector()).fit_predict(
        np.where(missing, np.nan, X)
    )
    assert np.mean(found == labels) > 0.88
    assert ClusterSelector().fit(np.where(missing, np.nan, rng.random(X.shape))).n_clusters_ == 1


def test_what_cannot_be_shown_is_said(rng):
    with pytest.warns(FewRowsWarning, match="too few to show any gap"):
        assert "too few" in ClusterSelector().fit(rng.normal(np.repeat([0, 50], 5))).summary()
    with pytest.warns(OrderLimitWarning, match="may be more"):
        ClusterSelector(max_components=2).fit(skewed(rng, 4)[0])
    for params, weights, message in [
        ({"estimator": mt.PoissonMixture()}, None, "use OrderSelector"),
        ({"estimator": mt.NormalMixture(power_transform="box-cox")}, None, "Leave it out"),
        ({}, rng.random(300), "whole-number"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            ClusterSelector(**params).fit(skewed(rng)[0], sample_weight=weights)


def test_the_plots_are_coloured_by_cluster(rng):
    X, _ = skewed(rng, width=2)
    selector = ClusterSelector(mt.StudentMixture(tol=1e-3)).fit(X)
    legend = mt.MixtureDisplay.from_estimator(selector, X).ax_.get_legend()
    assert [text.get_text()[:9] for text in legend.get_texts()] == [
        f"cluster {j}" for j in range(3)
    ]
    gap = mt.GapDisplay.from_estimator(selector, clusters=(2, 1))
    assert (gap.clusters, gap.pvalue) == ((1, 2), selector.pvalues_[1, 2])
    with pytest.raises(ValueError, match="two different numbers"):
        mt.GapDisplay.from_estimator(selector, clusters=(0, 3))


def test_a_profile_of_clusters_has_one_line_each_at_its_mean(rng):
    X = rng.gamma(2, size=(1500, 3)) + 8 * (np.arange(1500) % 2)[:, None]
    selector = mt.ClusterSelector().fit(X)
    assert selector.estimator_.n_components > selector.n_clusters_ == 2
    lines = mt.MixtureDisplay.from_estimator(selector, X).lines_
    for j, line in enumerate(lines):
        assert line.get_ydata() == pytest.approx(X[selector.labels_ == j].mean(axis=0), abs=0.05)
    assert len(lines) == 2


@pytest.mark.parametrize(("width", "n_tests"), [(1, 1.5), (2, 2), (3, 2.5), (6, 3)])
def test_a_deep_valley_gets_bonferronis_bound_on_its_sign_test(width, n_tests, rng):
    second = np.arange(400) % 2 == 1
    valley = find_valley(rng.normal(8 * np.outer(second, np.eye(width)[0])), second)
    left, low, right = (valley.counts[:, start:end].sum() for start, end in valley.windows)
    sign_test = binomtest(low, low + min(left, right), alternative="less").pvalue
    # There are 4 widths, 32 places for the valley and 96 for a peak.
    assert_allclose(valley.pvalue, n_tests * 4 * 32 * 96 * sign_test)


def test_a_simulated_p_value_holds_its_level_on_flat_histograms(rng):
    flat = rng.poisson(10, (150, 96))
    pvalues = np.array([_test(counts)[0] for counts in flat])
    assert np.mean(pvalues <= 0.2) < 0.2
    counts = np.where(np.abs(np.arange(96) - 47.5) < 8, 5, 10)
    assert _test(counts)[0] < 0.05


def test_the_net_depth_of_a_window_against_its_formula():
    counts = np.repeat([10, 3, 20], 8)[None]
    # Anscombe's root of a Poisson count has a variance of 1/4, so the difference of two has 1/2.
    depth = (np.sqrt(80 + 3 / 8) - np.sqrt(24 + 3 / 8)) / np.sqrt(1 / 2)
    assert _net_depths(counts, 8).item() == pytest.approx(
        depth - np.sqrt(2 * np.log(64 / 8)), abs=1e-5
    )


def test_a_second_look_at_interlocked_sets_doubles_its_p_value(monkeypatch):
    answers = iter([Valley(0.5, None, None, interlocked=True), Valley(0.01, None, None)])
    monkeypatch.setattr(merging, "find_valley", lambda *_: next(answers))
    components = merging.Components(np.arange(9.0)[:, None], np.arange(9) // 3, np.ones((3, 3)))
    assert components.valley((0, 1), (2,)).pvalue == 0.02


def test_missing_values_are_drawn_from_their_conditional_distribution(rng):
    X = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 3000)
    X[X[:, 0] > 0.5, 1] = np.nan
    problem, run, _ = Refit.of(mt.NormalMixture().fit(X), X, None, None, {})
    points = problem.data.values().T
    filled = completed(points, problem, run.theta[0], np.arange(3000), rng)
    assert np.corrcoef(filled.T)[0, 1] == pytest.approx(0.8, abs=0.03)

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from sklearn.datasets import load_wine, make_moons
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_mixtest as mt
from sklearn_mixtest import ClusterSelector
from sklearn_mixtest._clusters.points import completed
from sklearn_mixtest._mixtures.base.refit import Refit
from sklearn_mixtest.exceptions import (
    FewRowsWarning,
    OrderLimitWarning,
    OutlierWarning,
    RepeatedRowsWarning,
)

pytestmark = pytest.mark.filterwarnings("error::sklearn_mixtest.exceptions.MixtureWarning")


def skewed(rng, count=3, width=3, each=100):
    labels = np.arange(count * each) // each
    return rng.lognormal(0, 0.5, (len(labels), width)) + 4 * np.outer(
        labels, np.eye(width)[0]
    ), labels


def test_one_group_of_any_shape_is_one_cluster(rng):
    x, turn = rng.normal(size=600), rng.uniform(0, np.pi, 600)
    for X in [
        rng.lognormal(size=(600, 4)),
        rng.standard_t(3, 600),
        np.c_[x, x**2 + rng.normal(0, 0.5, 600)],
        np.c_[np.cos(turn), np.sin(turn)] + rng.normal(0, 0.08, (600, 2)),
        np.c_[np.cos(2 * turn), np.sin(2 * turn)] + rng.normal(0, 0.08, (600, 2)),
        rng.normal(size=(2000, 2)).round(),
        np.round(rng.normal(4.3, 1, (4, 20_000))).clip(1, 5).mean(axis=0),
    ]:
        assert ClusterSelector().fit(X).n_clusters_ == 1


def test_groups_of_any_shape_are_found(rng):
    sizes = np.repeat([0, 1, 2], 150)
    unequal = rng.normal(
        np.array([0, 0.3, 20])[sizes, None], np.array([0.03, 0.03, 3])[sizes, None], (450, 2)
    )
    moons = make_moons(600, noise=0.08, random_state=0)
    for X, labels in (skewed(rng, 5, each=60), skewed(rng, width=1), moons, (unequal, sizes)):
        selector = ClusterSelector().fit(X)
        assert selector.n_clusters_ == labels.max() + 1
        assert adjusted_rand_score(labels, selector.labels_) > 0.9
        assert (selector.pvalues_ <= 0.05).sum() == selector.n_clusters_ * labels.max()


def test_real_tables_keep_their_count_without_a_few_rows(frame, rng):
    penguins = frame("penguins").dropna(subset="body_mass_g")
    for X, labels in ((penguins.iloc[:, 2:6], penguins.species), load_wine(return_X_y=True)):
        selector = ClusterSelector().fit(X)
        assert selector.n_clusters_ == 3
        assert adjusted_rand_score(labels, selector.labels_) >= 0.9
    assert ClusterSelector().fit(X[rng.random(len(X)) > 0.02]).n_clusters_ == 3


def test_the_seed_changes_nothing_even_with_rounded_and_missing_values(rng):
    X = skewed(rng, 2, each=50)[0].round(1)
    X[::9, 1] = np.nan
    first, second = (ClusterSelector(random_state=seed).fit(X) for seed in (1, 2))
    assert_array_equal(first.pvalues_, second.pvalues_)
    assert_array_equal(first.predict_proba(X), second.predict_proba(X))


def test_normal_groups_get_the_borders_of_the_true_model(rng):
    labels = rng.integers(3, size=1500)
    centres = 4 / np.sqrt(2) * np.eye(3, 4)
    X = rng.normal(centres[labels])
    nearest = ((X[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
    found = ClusterSelector().fit_predict(X)
    assert adjusted_rand_score(labels, found) > adjusted_rand_score(labels, nearest) - 0.02


def test_wild_rows_and_copies_change_nothing_and_are_named(rng):
    X = skewed(rng, 2)[0]
    clean = ClusterSelector().fit(X)
    wild = pd.DataFrame(np.r_[X, rng.normal(0, 500, (3, 3))], index=100 + np.arange(203))
    for messy, warning, message in [
        (wild, OutlierWarning, r"3 rows far from all others: 300, 301, 302 \(by the index"),
        (np.repeat(X, rng.integers(1, 5, 200), axis=0), RepeatedRowsWarning, "were ignored"),
    ]:
        with pytest.warns(warning, match=message):
            selector = ClusterSelector().fit(messy)
        assert_allclose(selector.pvalues_, clean.pvalues_)
        assert_allclose(selector.predict_proba(X), clean.predict_proba(X), atol=1e-6)
        # The analyses recognise the rows of a fit by their number and their likelihood.
        mixture = selector.estimator_
        assert_allclose(mixture.score(messy) * len(messy), mixture.log_likelihood_)


def test_a_close_count_is_called_close():
    x = norm.ppf((np.arange(100) + 0.5) / 100)
    X = np.r_[x, x + 3.6]
    pvalue = ClusterSelector(alpha=0.2).fit(X).pvalues_[0, 1]
    barely, missed, clearly = (
        ClusterSelector(alpha=factor * pvalue).fit(X).summary() for factor in (2, 0.5, 5)
    )
    assert "could give fewer" in " ".join(barely.split())
    assert "could give more" in " ".join(missed.split())
    assert "is close" not in clearly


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
        ClusterSelector(max_components=2).fit(skewed(rng, 4, each=50)[0])
    for params, weights, message in [
        ({"estimator": mt.PoissonMixture()}, None, "use OrderSelector"),
        ({"estimator": mt.NormalMixture(power_transform="box-cox")}, None, "Leave it out"),
        ({}, rng.random(300), "whole-number"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            ClusterSelector(**params).fit(skewed(rng)[0], sample_weight=weights)


def test_the_plots_are_coloured_by_cluster(rng):
    X, _ = skewed(rng, width=2, each=40)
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


def test_missing_values_are_drawn_from_their_conditional_distribution(rng):
    X = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 3000)
    X[X[:, 0] > 0.5, 1] = np.nan
    problem, run, _ = Refit.of(mt.NormalMixture().fit(X), X, None, None, {})
    points = problem.data.values().T
    filled = completed(points, problem, run.theta[0], np.arange(3000), rng)
    assert np.corrcoef(filled.T)[0, 1] == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize(("count", "width"), [(2, 2), (3, 1), (4, 1), (4, 2), (4, 5), (9, 3)])
def test_piles_of_identical_rows_are_clusters(count, width, rng):
    warnings.simplefilter("ignore")
    X = np.repeat(rng.normal(0, 5, (count, width)), 40, axis=0)
    labels = ClusterSelector().fit_predict(X).reshape(count, 40)
    assert sorted(labels.tolist()) == [[label] * 40 for label in range(count)]


def test_the_few_values_of_one_rating_are_no_piles(rng):
    x = 1 + rng.binomial(4, 0.5, 400)
    assert [ClusterSelector().fit(X).n_clusters_ for X in (x, np.log(x), np.sqrt(x))] == [1] * 3


def test_directions_are_counted_rightly_once_the_circle_is_cut_as_the_manual_says(rng):
    degrees = rng.normal(np.resize([0, 120], 400), 15).round() % 360
    labels = ClusterSelector().fit_predict((degrees - 240) % 360)
    assert adjusted_rand_score(np.arange(400) % 2, labels) > 0.98

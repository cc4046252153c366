import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import power_divergence
from sklearn.isotonic import isotonic_regression

from sklearn_mixtest._clusters.discriminants import Discriminants
from sklearn_mixtest._clusters.gaps import gap_between, gap_within
from sklearn_mixtest._clusters.rows import _wild_rows, _without_copies
from sklearn_mixtest._clusters.valleys import _rising, deepest, valley_pvalue


def test_scores_against_refitting_without_each_row(rng):
    X, second = rng.normal(size=(20, 3)), rng.random(20)
    design, target = np.c_[np.ones(20), X], second - second.mean()
    others = (np.arange(20) != i for i in range(20))
    naive = [design[~o][0] @ np.linalg.lstsq(design[o], target[o], rcond=None)[0] for o in others]
    assert_allclose(Discriminants(X).left_out(second[None])[0], naive)


def test_rising_counts_against_scikit_learn(rng):
    counts = rng.poisson(np.linspace(1, 9, 40))
    assert_allclose(_rising(counts), isotonic_regression(counts))


def test_the_depth_of_a_wide_valley_against_the_g_test():
    found = deepest(np.repeat([10, 3, 20], 32)[None])
    # The widest window fits into each third. Its weights make a count's variance equal its mean.
    weights = 1 - (np.arange(-15, 16) / 15) ** 2
    size = weights.sum() ** 2 / (weights**2).sum()
    for ours, peak in ((found.depth, 10), (found.drop, 20)):
        statistic = power_divergence([peak * size, 3 * size], lambda_="log-likelihood").statistic
        assert ours == pytest.approx(np.sqrt(statistic), rel=1e-3)


def test_the_p_value_of_a_flat_histogram_against_simulation(rng):
    depths = deepest(rng.poisson(5, (4000, 96))).depth
    for level in (0.1, 0.01):
        pvalue = valley_pvalue(np.full(96, 5), np.quantile(depths, 1 - level))
        assert 0.7 * level < pvalue < 2.5 * level


def test_the_search_seldom_splits_one_group_in_many_columns(rng):
    found = [gap_within(rng.random((60, 8)), np.zeros(60), 1).pvalue for _ in range(15)]
    assert np.sum(np.array(found) <= 0.05) <= 2


def test_the_valley_between_two_sets_does_not_depend_on_their_border(rng):
    labels = np.arange(400) % 2 == 1
    X = rng.normal(6 * np.outer(labels, np.eye(4)[0]))
    found = [gap_between(X, X[:, 0] + tilt * X[:, 1] > 3) for tilt in (-2, 0, 2)]
    for gap in found:
        assert gap.pvalue < 1e-6
        assert np.mean(gap.upper == labels) > 0.98


def test_only_a_few_rows_far_beyond_the_rest_are_wild(rng):
    bulk = rng.normal(size=(3, 2000))
    for others, expected in [
        (rng.normal(0, 300, (3, 8)), True),
        (rng.normal(300, 1, (3, 8)), True),
        (rng.normal(300, 1, (3, 30)), False),  # enough rows for a cluster
        (rng.lognormal(size=(3, 500)), False),  # a long tail
    ]:
        wild = _wild_rows(values := np.c_[bulk, others], np.ones(values.shape[1]))
        assert not wild[:2000].any()
        assert (wild[2000:] == expected).all()


def test_equal_copies_keep_the_ties_that_the_rows_had():
    values = np.array([[1.0, 2, 2, np.nan], [0, 0, 0, 5]])
    assert_array_equal(_without_copies(values, np.full(4, 3.0)), [1, 2, 0, 1])
    assert_array_equal(_without_copies(values, np.array([3.0, 1, 1, 2])), [1, 1, 0, 1])

"""Clusters of wide tables, and clusters that overlap."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import sklearn_mixtest as mt


@pytest.mark.parametrize("estimator", [None, mt.NormalMixture(covariance_type="diag")])
@pytest.mark.parametrize("n_factors", [0, 3])
def test_wide_noise_is_one_cluster(estimator, n_factors, rng):
    X = rng.normal(size=(60, n_factors)) @ rng.normal(size=(n_factors, 100))
    assert mt.ClusterSelector(estimator).fit(X + rng.normal(size=X.shape)).n_clusters_ == 1


@pytest.mark.parametrize("missing", [0, 0.05])
def test_four_topics_in_more_columns_than_rows(missing, rng):
    labels = np.arange(200) % 4
    X = 0.5 * rng.normal(size=(4, 384))[labels] + rng.normal(size=(200, 384))
    X[rng.random(X.shape) < missing] = np.nan
    found = mt.ClusterSelector().fit(X)
    assert found.selected_by_ == "gaps"
    assert adjusted_rand_score(labels, found.labels_) == 1


def test_groups_with_no_gap_are_counted_by_the_test_if_that_is_asked(rng):
    X = rng.normal(size=(400, 2)) * np.where(np.arange(400) % 2, [[3], [0.5]], [[0.5], [3]]).T
    assert mt.ClusterSelector().fit(X).n_clusters_ == 1
    found = mt.ClusterSelector(overlapping=True).fit(X)
    assert (found.n_clusters_, found.selected_by_) == (2, "test")
    assert found.pvalues_[0, 1] > 0.05
    assert "order selection" in found.summary()

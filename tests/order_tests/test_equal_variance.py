import numpy as np
import pytest
from scipy import stats

from sklearn_mixtest import equal_variance_test


def test_check_value(published):
    result = equal_variance_test(published("slc")["X"], 2, pvalue_method="asymptotic")
    assert result.statistic == pytest.approx(6.17, abs=0.02)
    assert result.pvalue == pytest.approx(stats.chi2.sf(result.statistic, 1))


def test_overlapping_components_are_bootstrapped_by_default(published):
    result = equal_variance_test(published("slc")["X"], 2, n_resamples=99, random_state=0)
    assert 100 * result.pvalue == pytest.approx(round(100 * result.pvalue))


def test_distant_groups_against_theory(rng):
    groups = rng.normal([[0], [12], [24]], [[1], [1.2], [1]], (3, 400))
    variances = groups.var(axis=1)
    expected = 400 * np.log(variances.mean() / variances).sum()
    assert equal_variance_test(groups.ravel(), 3).statistic == pytest.approx(
        expected, abs=0.05
    )  # less the penalties


def test_it_needs_two_components_and_one_column(rng):
    with pytest.raises(ValueError, match="n_components"):
        equal_variance_test(rng.normal(size=50), 1)
    with pytest.raises(ValueError, match="one column"):
        equal_variance_test(rng.normal(size=(50, 2)), 2)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_the_chi_square_has_a_degree_of_freedom_for_each_further_variance(order, rng):
    x = rng.normal(np.repeat(8 * np.arange(order), 80))
    statistic, pvalue = equal_variance_test(x, order, pvalue_method="asymptotic")
    assert pvalue == pytest.approx(stats.chi2.sf(statistic, order - 1))

"""G² and the bivariate residuals, above all where answers are missing at random."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_mixtest import LatentClassMixture
from sklearn_mixtest._calibration.missingness import Missingness
from sklearn_mixtest._mixtures.latent_class import saturated


def answers(rng, n=400, width=5, most=1):
    return 1.0 * rng.binomial(most, rng.choice([0.2, 0.8], (n, 1)), (n, width))


def naive_saturated(X, n_levels):
    """Run plain EM on the whole table."""
    cells = np.indices([n_levels] * X.shape[1]).reshape(X.shape[1], -1).T
    agrees = 1.0 * ((X[:, None] == cells) | np.isnan(X[:, None])).all(axis=2)
    table = np.ones(len(cells))
    for _ in range(3000):
        table *= 1 / (agrees @ table) @ agrees / len(X)
    return np.log(agrees @ table).sum()


def test_g_squared_with_missing_values_against_em_on_the_whole_table(rng, monkeypatch):
    X = answers(rng, 300, 4, most=2)
    X[:, 1:][rng.random((300, 3)) < 0.1 + 0.2 * X[:, :1]] = np.nan
    model = LatentClassMixture(2).fit(X)
    expected = 2 * (naive_saturated(X, 3) - model.log_likelihood_)
    assert model.goodness_of_fit(X, n_resamples=1).statistic == pytest.approx(expected, abs=0.01)
    # With too many completions to list, it is a lower bound, and here a close one.
    monkeypatch.setattr(saturated, "_MOST_COMPLETIONS", -300)
    assert expected - 3 < model.goodness_of_fit(X, n_resamples=1).statistic < expected + 0.01


def test_a_true_model_leaves_nothing_in_the_expected_table_of_a_skipped_item():
    patterns = np.indices([2] * 5).reshape(5, -1).T
    counts = 2**5 * 10**4 * stats.bernoulli.pmf(patterns[:, None], [[0.25], [0.75]]).prod(2).sum(1)
    skipped = np.where(np.arange(5) == 1, np.nan, patterns)
    share = np.where(patterns[:, 0], 0.6, 0.2)
    X, counts = np.r_[patterns, skipped], np.r_[(1 - share) * counts, share * counts].round() // 10
    model = LatentClassMixture(2).fit(X, sample_weight=counts)
    assert model.goodness_of_fit(X, counts, n_resamples=1).statistic < 0.5
    assert model.bivariate_residuals(X, counts, n_resamples=1)["residual"].max() < 0.1


def test_replicates_skip_as_the_data_do(rng):
    X = answers(rng, 3000, 4)
    X[X[:, 0] == 1, 2:] = np.nan
    fit = LatentClassMixture(2).fit(X).goodness_of_fit(X, n_resamples=99, random_state=0)
    # Ten patterns can be observed, and the model has nine parameters. A replicate whose values were
    # missing completely at random would have all 16 patterns, and 6 degrees of freedom.
    assert fit.null_distribution.mean() < 1


def test_the_model_of_what_is_missing(rng):
    def routed(values):
        first = rng.random(values.shape[1]) < 0.3
        second = rng.random(values.shape[1]) < np.where((values[0] == 1) & ~first, 0.5, 0.05)
        return np.array([first, second])

    values = np.vstack([answers(rng, 4000, 2).T, rng.normal(size=4000)])
    missing = np.vstack([routed(values), np.zeros(4000, dtype=bool)])
    model = Missingness.of(np.where(missing, np.nan, values), np.array([2, 2, 0]), np.ones(4000))
    drawn = ~model.draw(values, rng)
    assert_allclose(drawn.sum(axis=1), missing.sum(axis=1), rtol=0.05)
    seen_yes = (values[0] == 1) & ~drawn[0]
    assert_allclose([drawn[1, seen_yes].mean(), drawn[1, ~seen_yes].mean()], [0.5, 0.05], atol=0.04)
    unrelated = np.where(rng.permuted(missing, axis=1), np.nan, values)
    assert Missingness.of(unrelated, np.array([2, 2, 0]), np.ones(4000)) is None


def test_a_dependent_pair_is_found_among_skipped_items(rng):
    X = answers(rng, 600, 9)
    X[:400, 1] = X[:400, 2]
    X[rng.random(600) < 0.5 * X[:, 0], 1] = np.nan
    X[::2, 7] = X[1::2, 8] = np.nan
    model = LatentClassMixture(2).fit(X)
    pairs = model.bivariate_residuals(X, n_resamples=39, random_state=0)
    assert (pairs["first"][0], pairs["second"][0], pairs["adjusted_pvalue"][0]) == (
        "x1",
        "x2",
        0.025,
    )
    # No row has both of the last two items, so nothing can be said of that pair.
    assert (pairs["first"][-1], pairs["residual"][-1], pairs["pvalue"][-1]) == ("x7", 0, 1)


def test_adjusted_p_values_against_sidaks_for_independent_pairs(rng):
    X = rng.random((500, 5)) < 0.5
    pairs = LatentClassMixture().fit(X).bivariate_residuals(X, n_resamples=499, random_state=0)
    below = stats.chi2.cdf(pairs["residual"], 1)
    assert_allclose(pairs["pvalue"], 1 - below, atol=0.08)
    assert_allclose(pairs["adjusted_pvalue"], 1 - below**10, atol=0.08)

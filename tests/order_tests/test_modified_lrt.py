import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from scipy.special import softmax

from sklearn_mixtest import ModifiedLRT, NormalMixture, PoissonMixture

TIED = NormalMixture(covariance_type="tied")
LIMIT = {"pvalue_method": "asymptotic"}


@pytest.mark.parametrize(
    ("name", "alternative", "expected", "degrees"),
    [
        ("slc", "two-component", 27.649, 2),
        ("slc", "hardy-weinberg", 36.511, 3),
        ("grains", "two-component", 8.600, 2),
        ("grains", "hardy-weinberg", 22.095, 3),
    ],
)
def test_check_values(name, alternative, expected, degrees, published):
    test = ModifiedLRT(TIED, alternative=alternative, **LIMIT).fit(**published(name))
    assert test.statistic_ == pytest.approx(expected, abs=0.02)
    assert test.pvalue_ == pytest.approx(stats.chi2.sf(test.statistic_, degrees))


def test_the_allele_frequency_of_slc(published):
    test = ModifiedLRT(TIED, alternative="hardy-weinberg", **LIMIT).fit(**published("slc"))
    assert test.allele_frequency_ == pytest.approx(0.856, abs=0.001)


@pytest.mark.parametrize("seed", range(6))
def test_genotypes_are_recovered_though_two_are_about_equally_common(seed):
    rng, means = np.random.default_rng(seed), (0, 5, 10)
    genotype = rng.binomial(2, 1 / 3, 1000)
    x = rng.normal(np.array(means)[genotype])
    test = ModifiedLRT(TIED, alternative="hardy-weinberg", **LIMIT).fit(x)
    assert test.allele_frequency_ == pytest.approx(2 / 3, abs=0.04)
    assert_allclose(test.genotype_means_, means, atol=0.3)
    assert np.mean(test.predict_genotype_proba(x).argmax(axis=1) == genotype) > 0.97


@pytest.mark.parametrize("sign", [1, -1])
def test_a_dominant_gene(sign, rng):
    x = sign * rng.normal(5.0 * (rng.binomial(2, 0.4, 1000) > 0))
    test = ModifiedLRT(TIED, alternative="hardy-weinberg", **LIMIT).fit(x)
    assert (np.diff(test.genotype_means_) > -1e-9).all()
    assert test.allele_frequency_ == pytest.approx(0.5 + 0.1 * sign, abs=0.04)
    p = test.allele_frequency_
    expected = [p**2, 2 * p * (1 - p), (1 - p) ** 2]
    assert_allclose(test.predict_genotype_proba(x).mean(axis=0), expected, atol=0.02)


@pytest.mark.parametrize(("order", "C"), [(1, 1.0), (1, 0.0), (2, 1.0)])
def test_poisson_against_a_general_optimiser(order, C, rng):
    x = rng.poisson(rng.choice([2, 8, 14], 200))
    k = 2 * order

    def log_likelihood(point):
        return np.log(stats.poisson.pmf(x[:, None], np.exp(point[k:])) @ softmax(point[:k])).sum()

    def loss(point):
        return -log_likelihood(point) - C * np.log(softmax(point[:k])).sum()

    starts = np.hstack([np.zeros((5, k)), rng.uniform(0.5, 3, (5, k))])
    best = min((minimize(loss, start) for start in starts), key=lambda found: found.fun)
    test = ModifiedLRT(PoissonMixture(order), C=C, **LIMIT).fit(x)
    expected = 2 * (log_likelihood(best.x) - test.estimator_.log_likelihood_)
    assert test.statistic_ == pytest.approx(expected, abs=0.01)


def test_the_restricted_test_against_a_general_optimiser(rng):
    x = rng.poisson(np.repeat([3, 12], [190, 10]))
    test = ModifiedLRT(PoissonMixture(), C=0, min_weight=0.2, **LIMIT).fit(x)
    best = minimize(
        lambda p: -np.log(stats.poisson.pmf(x[:, None], p[1:]) @ [p[0], 1 - p[0]]).sum(),
        [0.5, 2, 8],
        bounds=[(0.2, 0.8), (0.1, 20), (0.1, 20)],
    )
    assert test.alternative_estimator_.weights_.min() == pytest.approx(0.2)
    assert test.alternative_estimator_.log_likelihood_ == pytest.approx(-best.fun, abs=1e-3)
    assert test.statistic_ < ModifiedLRT(PoissonMixture(), C=0, **LIMIT).fit(x).statistic_

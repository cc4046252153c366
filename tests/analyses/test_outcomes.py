"""Rare and categorical outcomes, the errors of both analyses, and what they accept."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.stats.contingency_tables import Table2x2
from statsmodels.stats.proportion import (
    confint_proportions_2indep,
    proportion_confint,
    proportions_ztest,
)

import sklearn_mixtest as mt
from sklearn_mixtest import NormalMixture, covariate_test, outcome_test
from sklearn_mixtest._analyses.wald import wald_test
from sklearn_mixtest.exceptions import OrderLimitWarning, SuspectColumnWarning

pytestmark = pytest.mark.filterwarnings("error::sklearn_mixtest.exceptions.MixtureWarning")


def separated(rng, sizes, apart=20):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    x = rng.normal(apart * labels)
    return NormalMixture(len(sizes), covariance_type="tied").fit(x), x, labels


def events(sizes, counts):
    return np.concatenate([np.arange(n) < k for n, k in zip(sizes, counts, strict=True)])


def test_a_perfect_association_is_found(rng):
    model, x, labels = separated(rng, [100, 80])
    answers = np.array(list("abcd"))[2 * labels + rng.integers(2, size=180)]
    for outcome, df in ((answers, 3), (labels, 1)):
        result = outcome_test(model, x, outcome=outcome)
        # Pearson's statistic is at most n for two groups, and reaches that here.
        assert (result.statistic, result.df) == pytest.approx((180, df))
        assert max(result.pvalue, *result.differences()["pvalue"]) < 1e-6
    model, x, labels = separated(rng, [50, 50, 50])
    assert outcome_test(model, x, outcome=labels**2).pvalue < 1e-20


def test_a_direction_with_no_variance_counts():
    assert wald_test(np.array([1.0, -1.0]), np.ones((2, 2)))[2] == 0
    assert wald_test(np.array([1.0, 1.0]), np.ones((2, 2)))[0] == pytest.approx(1)


def test_the_test_of_categories_is_pearsons_on_the_assigned_labels(rng):
    model, x, labels = separated(rng, [200, 150, 100], apart=3)
    answers = np.array(list("abc"))[rng.binomial(2, 0.45 + 0.05 * labels)]
    result = outcome_test(model, x, outcome=answers)
    expected = stats.chi2_contingency(pd.crosstab(model.predict(x), answers))
    assert_allclose([result.statistic, result.pvalue, result.df], expected[:3])


def test_shares_have_wilsons_and_newcombes_intervals(rng):
    sizes, counts = np.array([200, 100, 30]), np.array([40, 31, 0])
    model, x, _ = separated(rng, sizes)
    result = outcome_test(model, x, outcome=1 + 2 * events(sizes, counts))
    table, pairs = result.table(0.9), result.differences(0.9)
    wilson = np.array(proportion_confint(counts, sizes, 0.1, "wilson"))
    assert_allclose([table["lower"], table["upper"]], 1 + 2 * wilson)
    for k, (i, j) in enumerate(zip(pairs["first"], pairs["second"], strict=True)):
        given = counts[j], sizes[j], counts[i], sizes[i]
        newcombe = confint_proportions_2indep(*given, method="newcomb", alpha=0.1)
        assert_allclose([pairs["lower"][k], pairs["upper"][k]], 2 * np.array(newcombe))
    assert pairs["pvalue"][0] == pytest.approx(proportions_ztest(counts[:2], sizes[:2])[1])


@pytest.mark.parametrize("count", [0, 2, 4])
def test_a_rare_outcome_gets_the_hypergeometric_mid_p_value(count, rng):
    model, x, _ = separated(rng, sizes := [475, 25])
    outcome, possible = events(sizes, [15 - count, count]), np.arange(16)
    further = np.sign(np.abs(possible - 0.75) - abs(count - 0.75))
    exact = stats.hypergeom.pmf(possible, 500, 15, 25) @ (1 + further) / 2
    pearson = stats.chi2_contingency(pd.crosstab(x > 10, outcome), correction=False).pvalue
    for form in (outcome, np.where(outcome, "yes", "no")):
        result = outcome_test(model, x, outcome=form)
        found = [result.pvalue, *result.differences()["pvalue"]]
        assert_allclose(found, max(exact, pearson))
    # A third value makes the tables too many to list. It is so near the second as to change little.
    result = outcome_test(model, x, outcome=outcome * (1 + 1e-12 * (np.arange(500) == 0)))
    assert result.pvalue == pytest.approx(max(exact, pearson), abs=4 * np.sqrt(exact / 10_000))


def test_a_small_class_with_no_events_is_no_finding_and_no_negative_share(rng):
    model, x, _ = separated(rng, [470, 30], apart=3.5)
    event = (rng.random(500) < 0.04) & (model.predict(x) == 0)
    levels = np.where(event, "c", rng.choice(["a", "b"], 500))
    for outcome in (event * rng.lognormal(size=500), event, levels):
        result = outcome_test(model, x, outcome=outcome)
        assert result.pvalue > 0.1
        assert result.means.min() == 0
    table = result.table()
    assert_allclose(result.means.sum(axis=1), 1)
    assert table["lower"].min() == 0
    assert 0.04 < table["upper"][-1] < table["upper"].max() <= 1


def test_a_result_of_an_earlier_release_keeps_its_wald_intervals(rng):
    model, x, _ = separated(rng, [60, 40])
    result = outcome_test(model, x, outcome=rng.random(100) < 0.4)
    del result._pair_pvalues, result._share_scale
    table = pickle.loads(pickle.dumps(result)).table()
    assert_allclose(table["upper"], result.means + stats.norm.isf(0.025) * result.standard_errors)


@pytest.mark.parametrize("total", [1e5, 100.5])
def test_errors_against_the_infinitesimal_jackknife_of_both_steps(total):
    # The expected table has few rows, so that the whole analysis can be redone for each.
    x, z = np.indices((7, 2)).reshape(2, -1)
    each = stats.binom.pmf(x, 6, [[0.2], [0.75]]) * stats.bernoulli.pmf(z, [[0.1], [0.8]])
    weights = total * (np.array([0.6, 0.4]) @ each)
    weights = weights if total % 1 else weights.round()

    def analyses(weights):
        given = {"X": x, "sample_weight": weights}
        model = mt.BinomialMixture(2, n_trials=6, tol=1e-14).fit(**given)
        with warnings.catch_warnings(action="ignore"):
            means = outcome_test(model, **given, outcome=z)
            logit = covariate_test(model, **given, covariates=z)
        errors = [*means.standard_errors, logit.standard_errors[1, 0]]
        return np.array([*means.means, logit.coef[1, 0]]), errors

    estimates, errors = analyses(weights)
    steps = np.diag(weights / 1000 if total % 1 else np.ceil(weights / 1000))
    slopes = np.array([(analyses(weights + step)[0] - estimates) / step.sum() for step in steps])
    # A frequency stands for so many independent rows, and any other weight scales one row.
    squares = weights**2 if total % 1 else weights
    assert_allclose(errors, np.sqrt(squares @ slopes**2), rtol=3e-3)


def test_a_pipeline_is_its_last_step_on_the_transformed_rows(rng):
    _, x, labels = separated(rng, [100, 80], apart=4)
    X, values = np.c_[50 + 9 * x, rng.normal(size=180)], rng.normal(labels)
    model = NormalMixture(2, covariance_type="tied")
    pipeline = make_pipeline(
        StandardScaler(), make_pipeline(mt.NormalMixture(**model.get_params()))
    )
    for test, role in ((outcome_test, "outcome"), (covariate_test, "covariates")):
        found, plain = (test(each.fit(X), X, **{role: values}) for each in (pipeline, model))
        assert found.statistic == pytest.approx(plain.statistic, rel=1e-4)
        with pytest.warns(mt.exceptions.SuspectColumnWarning, match="repeats column 1"):
            test(pipeline, X, **{role: X[:, 1]})


def test_clusters_take_the_place_of_components(rng):
    labels = np.arange(600) % 3 == 0
    X, values = rng.gamma(2, size=(600, 2)) + 25 * labels[:, None], rng.normal(labels)
    selector = mt.ClusterSelector().fit(X)
    assert selector.estimator_.n_components > selector.n_clusters_ == 2
    result, groups = outcome_test(selector, X, outcome=values), (values[~labels], values[labels])
    assert_allclose(result.means, [each.mean() for each in groups])
    assert_allclose(result.standard_errors, [stats.sem(each, ddof=0) for each in groups])
    assert "selector's clusters" in result.summary()
    table = pd.crosstab(labels, values > 0).to_numpy()
    slope = covariate_test(selector, X, covariates=values > 0).coef[1, 0]
    assert np.exp(slope) == pytest.approx(stats.fisher_exact(table).statistic, rel=1e-4)
    with pytest.raises(ValueError, match="not the rows of the fit"):
        outcome_test(selector, X[1:], outcome=values[1:])
    with pytest.raises(ValueError, match="one cluster"):
        outcome_test(selector.fit(X[labels]), X[labels], outcome=values[labels])


@pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.MixtureWarning")
def test_the_models_own_columns_are_named_in_any_form(rng):
    second = np.arange(300) % 2
    codes = rng.binomial(2, 0.2 + 0.6 * second[:, None], (300, 5))
    X = pd.DataFrame(np.array(list("abc"))[codes], columns=list("pqrst"))
    classes = mt.LatentClassMixture(2).fit(X)
    x = rng.normal(4 * second)
    censored = NormalMixture(2, censoring=(-1, None)).fit(x.clip(-1))
    counts = rng.poisson(1 + 6 * second)
    for model, data, own in [
        (classes, X, X[["q"]]),
        (classes, X, X.q == "b"),
        (classes, X, codes.sum(axis=1)),
        (censored, x.clip(-1), x),
        (mt.PoissonMixture(2).fit(counts), counts, counts.astype(str)),
    ]:
        for test, role in ((outcome_test, "outcome"), (covariate_test, "covariates")):
            try:
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    said = test(model, data, **{role: own}).summary()
                assert SuspectColumnWarning in [each.category for each in caught]
            except ValueError as error:  # The column separates the components perfectly.
                said = str(error)
            assert "by which the components were found" in said
    assert covariate_test(classes, X, covariates=rng.choice(list("abc"), 300)).df == 2


@pytest.mark.parametrize(
    ("test", "role"), [(outcome_test, "outcome"), (covariate_test, "covariates")]
)
def test_an_order_that_no_test_established_is_said(test, role, rng):
    _, x, labels = separated(rng, [60, 60, 60], apart=8)
    given, model = {role: rng.normal(labels)}, NormalMixture(2)
    selector = mt.OrderSelector(mt.EMTest(NormalMixture(), check_shape=False), alpha=0.001).fit(x)
    assert "Note" not in test(selector, x, **given).summary()
    selector.selected_by_ = "icl"
    assert "chosen by ICL" in test(selector, x, **given).summary()
    selector.selected_by_ = "limit"
    with pytest.warns(OrderLimitWarning, match="chose no order") as caught:
        assert "chose no order" in test(selector, x, **given).summary()
    assert [warning.filename for warning in caught] == [__file__]
    rejected = mt.EMTest(model, check_shape=False).fit(x)
    assert "which it rejects" in test(rejected, x, **given).summary()
    assert "Note" not in test(selector.tests_[-1], x, **given).summary()


def test_odds_ratios_against_those_of_a_two_by_two_table(rng):
    model, x, _ = separated(rng, sizes := [100, 80])
    table = covariate_test(model, x, covariates=events(sizes, [30, 50])).table(0.9)
    expected = Table2x2([[70, 30], [30, 50]])
    found = [table[name].item() for name in ("odds_ratio", "lower", "upper", "pvalue")]
    ends = expected.oddsratio_confint(0.1)
    assert_allclose(found, [expected.oddsratio, *ends, expected.oddsratio_pvalue()], rtol=1e-4)


def test_a_pair_with_one_rate_gets_the_variance_of_its_difference_under_that_rate():
    # The table is the expected one but for a small excess, so score and Wald tests nearly agree.
    x, z = np.indices((13, 2)).reshape(2, -1)
    each = stats.binom.pmf(x, 12, [[0.15], [0.5], [0.85]])
    weights = (1e7 * (each * stats.bernoulli.pmf(z, [[0.1], [0.1006], [0.9]])).sum(axis=0)).round()
    model = mt.BinomialMixture(3, n_trials=12).fit(x, sample_weight=weights)
    pairs = outcome_test(model, x, outcome=z, sample_weight=weights).differences()
    wald = pairs["difference"][0] / pairs["standard_error"][0]
    assert stats.norm.isf(pairs["pvalue"][0] / 2) == pytest.approx(wald, rel=0.05)

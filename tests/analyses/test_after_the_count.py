import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from cases import case
from numpy.testing import assert_allclose

import sklearn_mixtest as mt
from sklearn_mixtest import NormalMixture, covariate_test, outcome_test
from sklearn_mixtest.exceptions import FewRowsWarning, LowEntropyWarning, SuspectColumnWarning

pytestmark = pytest.mark.filterwarnings("error::sklearn_mixtest.exceptions.MixtureWarning")


def study(rng, apart, n=300):
    age = rng.normal(size=n)
    labels = 1 * (rng.logistic(size=n) < age)
    return rng.normal(apart * labels), labels, age, rng.normal(2 * labels)


def test_certain_labels_give_plain_means_and_a_plain_logit(rng):
    x, labels, age, score = study(rng, apart=20)
    model, z = (
        NormalMixture(2).fit(x),
        pd.DataFrame({"age": 40 + 9 * age, "site": rng.choice(list("abc"), 300)}),
    )
    means = sm.OLS(score, np.eye(2)[labels]).fit(cov_type="HC0")
    result = outcome_test(model, x, outcome=score)
    assert_allclose([result.means, result.standard_errors], [means.params, means.bse], rtol=1e-6)
    assert result.statistic == pytest.approx(float(means.t_test([1, -1]).tvalue.item()) ** 2)
    assert result.differences()["pvalue"][0] == pytest.approx(result.pvalue)
    design = sm.add_constant(pd.get_dummies(z, drop_first=True, dtype=float))
    logit = sm.Logit(labels, design).fit(disp=0, cov_type="HC0")
    result = covariate_test(model, x, covariates=z)
    assert_allclose(np.r_[result.intercept[1], result.coef[1]], logit.params, rtol=1e-4)
    assert_allclose(result.standard_errors[1], logit.bse[1:], rtol=1e-4)
    assert result.terms == ["age", "site[b]", "site[c]"]
    assert result.tests()["pvalue"][1] == pytest.approx(
        logit.wald_test(np.eye(4)[2:], scalar=True).pvalue, rel=1e-3
    )


def test_standard_errors_against_the_jackknife_of_both_steps(rng):
    x, _, age, score = study(rng, apart=2.8, n=600)
    model = NormalMixture(2, covariance_type="tied", means_init=[0, 3])

    def both(rows):
        fit = model.fit(x[rows])
        return outcome_test(fit, x[rows], outcome=score[rows]), covariate_test(
            fit, x[rows], covariates=age[rows]
        )

    left_out = [both(np.arange(600) % 37 != part) for part in range(37)]
    spread = 6 * np.std([[*means.means, logit.coef[1, 0]] for means, logit in left_out], axis=0)
    means, logit = both(slice(None))
    errors = [*means.standard_errors, logit.standard_errors[1, 0]]
    assert_allclose(errors, spread, rtol=0.25)
    assert (
        np.abs([*means.means, logit.coef[1, 0]] - np.array([0, 2, 1])) < 3 * np.array(errors)
    ).all()


@pytest.mark.parametrize(
    "name", ["random lines", "grouped", "full missing 3", "box-cox 2", "poisson zeros", "censored"]
)
def test_every_kind_of_mixture(name, rng):
    model, data = case(name)
    fit, units = model.fit(**data), data.get("groups", np.arange(160))
    labels = fit.predict_proba(**data).argmax(axis=1)
    values = labels + rng.normal(0, 0.7, 160)[units]
    for result in (
        outcome_test(fit, **data, outcome=values),
        covariate_test(fit, **data, covariates=values),
    ):
        assert result.pvalue < 0.05
        assert pickle.loads(pickle.dumps(result)).summary() == result.summary()
        assert mt.EffectDisplay.from_result(result).ax_.lines


def test_categories_missing_values_weights_and_a_selector(rng):
    warnings.simplefilter("ignore", mt.exceptions.RepeatedRowsWarning)
    x, _, age, score = study(rng, apart=4)
    answers = pd.Series(np.where(score > 1, "yes", "no")).mask(rng.random(300) < 0.2)
    counts = rng.integers(1, 3, 300)
    selector = mt.OrderSelector(mt.OrderTest(NormalMixture()), alpha=0.001).fit(
        x, sample_weight=counts
    )
    shares = outcome_test(selector, x, outcome=answers, sample_weight=counts)
    flags = answers.map({"no": 0, "yes": 1}).repeat(counts)
    plain = outcome_test(selector, x.repeat(counts), outcome=flags)
    assert_allclose(
        [shares.means[:, 1], shares.standard_errors[:, 0]], [plain.means, plain.standard_errors]
    )
    assert (shares.statistic, shares.df) == pytest.approx((plain.statistic, 1))
    assert "The outcome is missing in" in shares.summary()
    weighted = covariate_test(selector, x, covariates=age, sample_weight=counts)
    repeated = covariate_test(selector, x.repeat(counts), covariates=age.repeat(counts))
    assert weighted.statistic == pytest.approx(repeated.statistic, rel=1e-5)


def test_what_cannot_be_trusted_is_said(rng):
    x, labels, _, score = study(rng, apart=20)
    model = NormalMixture(2).fit(x)
    for call, message in [
        (lambda: outcome_test(model, x[1:], outcome=score[1:]), "not the rows of the fit"),
        (lambda: outcome_test(model, x, outcome=score[1:]), "299 rows"),
        (lambda: outcome_test(NormalMixture().fit(x), x, outcome=score), "one component"),
        (lambda: covariate_test(model, x, covariates=labels), "separate the components"),
        (lambda: covariate_test(model, x, covariates=np.c_[score, 2 * score]), "collinear"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(SuspectColumnWarning, match="by which the components were found"):
        outcome_test(model, x, outcome=np.exp(x / 9))
    tied = NormalMixture(2, covariance_type="tied")
    vague, _, _, many = study(rng, apart=1.8, n=3000)
    with pytest.warns(LowEntropyWarning):
        outcome_test(tied.fit(vague), vague, outcome=many)
    x = rng.normal(20 * (np.arange(300) < 5))
    with pytest.warns(FewRowsWarning, match="only about 5"):
        outcome_test(tied.fit(x), x, outcome=score)

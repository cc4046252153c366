import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_hess

import sklearn_mixtest as mt
from sklearn_mixtest import LatentClassMixture, OrderSelector, OrderTest
from sklearn_mixtest.exceptions import DegenerateFitWarning, ShapeWarning, SuspectColumnWarning

pytestmark = pytest.mark.filterwarnings("error::sklearn_mixtest.exceptions.MixtureWarning")
MAXIMA = {
    "carcinoma": [-524.465, -317.257, -293.705, -289.286],
    "values": [-543.650, -504.468],
    "gss82": [-2872.230, -2783.268, -2754.545, -2746.621],
    "election": [-23782.306, -22127.913, -21311.536, -20837.314],
}


def binary(rng, n=400, width=6):
    return rng.random((n, width)) < np.where(np.arange(n) % 3, 0.25, 0.8)[:, None]


def survey(rng, n=300):
    second = np.arange(n) % 3 == 0
    table = pd.DataFrame(
        {
            "text": np.array(["b", "a", "c"])[rng.binomial(2, 0.3 + 0.4 * second)],
            "score": rng.normal(50 + 20 * second, 10),
            "code": 1 + rng.binomial(3, 0.3 + 0.4 * second),
            "flag": rng.random(n) < 0.2 + 0.6 * second,
            "level": pd.Categorical.from_codes(
                rng.binomial(1, 0.2 + 0.6 * second), ["low", "high"]
            ),
        }
    )
    return table.mask(rng.random(table.shape) < [0.1, 0.1, 0.1, 0, 0.1])


@pytest.mark.parametrize("name", MAXIMA)
def test_check_values_and_one_order_of_classes_for_every_seed(name, frame):
    X = frame(name).iloc[:, :12]
    for order, maximum in enumerate(MAXIMA[name], start=1):
        first, second = (LatentClassMixture(order, random_state=seed).fit(X) for seed in (0, 1))
        assert first.log_likelihood_ == pytest.approx(maximum, abs=0.02)
        assert first.summary() == second.summary()


def test_check_values_with_continuous_columns(frame):
    X = frame("prostate_trial").iloc[:, :12].astype(float)
    X.iloc[:, 8], X.iloc[:, 10] = np.sqrt(X.iloc[:, 8]), np.log(X.iloc[:, 10])
    for order, maximum in enumerate([-11797.866, -11386.265, -11288.528], start=1):
        model = LatentClassMixture(order, continuous_features=[0, 1, 4, 5, 7, 8, 9, 10]).fit(X)
        assert model.log_likelihood_ > maximum - 0.02


@pytest.mark.parametrize("joint", [None, [("code", "text")]])
def test_a_raw_table_against_a_naive_likelihood(joint, rng):
    X = survey(rng)
    model = LatentClassMixture(2, continuous_features=["score"], joint_features=joint).fit(X)
    levels = [each.tolist() for each in model.categories_]
    assert levels == [["a", "b", "c"], [1, 2, 3, 4], [False, True], ["low", "high"]]
    total = 0
    for text, score, *rest in X.itertuples(index=False):
        allowed = [
            np.array([pd.isna(x) or x == a for a in own])
            for x, own in zip([text, *rest], levels, strict=True)
        ]
        each = [
            probabilities @ own
            for probabilities, own in zip(model.probabilities_, allowed, strict=True)
        ]
        if joint:
            each[:2] = [allowed[1] @ model.joint_probabilities_[0] @ allowed[0]]
        normal = stats.norm.pdf(score, model.means_[:, 0], np.sqrt(model.variances_[:, 0]))
        total += np.log(model.weights_ @ (np.prod(each, axis=0) * np.nan_to_num(normal, nan=1)))
    assert (model.log_likelihood_, model.score(X) * len(X)) == pytest.approx((total, total))
    assert model.n_parameters_ == 1 + 2 * (2 + 7 + (6 if joint else 0))
    assert np.isfinite(model.parameter_table()["standard_error"]).all()
    assert "level[high]" in pickle.loads(pickle.dumps(model)).summary()
    drawn, labels = model.sample(20_000, random_state=0)
    assert np.mean(drawn[labels == 1, 0] == "c") == pytest.approx(
        model.probabilities_[0][1, 2], abs=0.02
    )
    assert drawn[labels == 1, 1].mean() == pytest.approx(model.means_[1, 0], abs=0.5)


def test_standard_errors_against_the_hessian_of_a_naive_likelihood(rng):
    X = binary(rng, width=4)
    model = LatentClassMixture(2).fit(X)

    def log_likelihood(point):
        each = np.where(X[:, None], point[1:].reshape(2, 4), 1 - point[1:].reshape(2, 4))
        return np.log(each.prod(axis=2) @ [point[0], 1 - point[0]]).sum()

    point = np.r_[model.weights_[0], np.array(model.probabilities_)[..., 1].T.ravel()]
    expected = np.sqrt(np.diag(np.linalg.inv(-approx_hess(point, log_likelihood))))
    errors = model.parameter_table()["standard_error"].reshape(2, -1)
    assert_allclose(np.r_[errors[0, 0], errors[:, 2::2].ravel()], expected, rtol=1e-3)


def test_a_probability_of_zero_gets_no_interval_and_smoothing_lifts_it(frame):
    X = frame("carcinoma")
    table = pd.DataFrame(LatentClassMixture(2).fit(X).parameter_table())
    assert table.lower.isna().tolist() == (np.abs(table.estimate - 0.5) > 0.4999).tolist()
    assert table.lower.isna().sum() == 10
    assert np.hstack(LatentClassMixture(2, smoothing=1).fit(X).probabilities_).min() > 0.005
    assert_allclose(
        LatentClassMixture(smoothing=2).fit(["a", "b", "b"]).probabilities_[0], [[0.4, 0.6]]
    )


def test_weights_polars_and_covariates(rng):
    X, counts = binary(rng), rng.integers(1, 3, 400)
    weighted = LatentClassMixture(2).fit(X, sample_weight=counts)
    repeated = LatentClassMixture(2).fit(pl.DataFrame(np.where(X, "y", "n").repeat(counts, axis=0)))
    assert_allclose(weighted.probabilities_, repeated.probabilities_)
    age = rng.normal(np.arange(400) % 3 == 0)
    model = LatentClassMixture(2).fit(X, covariates=age)
    assert model.membership_coef_[1, 0] == pytest.approx(1, abs=0.35)
    pairs = model.bivariate_residuals(X, n_resamples=19, random_state=0, covariates=age)
    assert 0.2 < pairs["pvalue"].mean() < 0.8


def test_what_is_not_identified_warns_and_is_not_tested(frame):
    X = frame("values")
    with pytest.warns(DegenerateFitWarning, match="not identified"):
        assert LatentClassMixture(3).fit(X).log_likelihood_ == pytest.approx(-503.301, abs=0.02)
    with pytest.raises(ValueError, match="not identified"):
        OrderTest(LatentClassMixture(3)).fit(X)
    assert OrderTest(LatentClassMixture(), random_state=0).select_order(X) == 2


def test_g_squared_and_residuals_against_their_definitions(frame):
    X = frame("gss82")
    fit = LatentClassMixture(2).fit(X).goodness_of_fit(X, n_resamples=39, random_state=0)
    assert (round(fit.statistic, 2), fit.df, fit.pvalue) == (79.34, 22, 0.025)  # as in McCutcheon
    pairs = pd.DataFrame(LatentClassMixture().fit(X).bivariate_residuals(X, n_resamples=9))
    for row in pairs.itertuples():
        test = stats.chi2_contingency(pd.crosstab(X[row.first], X[row.second]), correction=False)
        assert row.residual == pytest.approx(test.statistic / test.dof)
    with pytest.raises(ValueError, match="not the rows of the fit"):
        LatentClassMixture(2).fit(X).goodness_of_fit(X[1:])


def test_a_dependent_pair_is_named_and_the_advice_works(rng):
    # The expected table, so that sampling noise cannot decide. The odds ratio is 4 in each class.
    patterns = np.indices([2] * 6).reshape(6, -1).T
    probabilities = np.where(patterns[:, None], [[0.25], [0.8]], [[0.75], [0.2]]).prod(axis=2)
    probabilities *= 2.0 ** (patterns[:, [1]] == patterns[:, [3]])
    X = pd.DataFrame(
        patterns.repeat((400 * probabilities.sum(axis=1)).round().astype(int), axis=0),
        columns=list("abcdef"),
    )
    with pytest.warns(ShapeWarning, match="2 groups with a dependence between b and d") as caught:
        OrderSelector(OrderTest(LatentClassMixture(), random_state=0)).fit(X)
    line = str(caught[-1].message).split("Run next: ")[1].replace(")))", "), random_state=0))")
    assert eval(line, vars(mt) | {"X": X}).n_components_ == 2
    pairs = LatentClassMixture(2).fit(X).bivariate_residuals(X, n_resamples=39, random_state=0)
    assert (pairs["first"][0], pairs["second"][0], pairs["adjusted_pvalue"][0]) == ("b", "d", 0.025)


def test_each_message_names_the_column_and_the_cure(rng):
    X, model = survey(rng), LatentClassMixture(2, continuous_features=["score"])
    for call, message in [
        (lambda: LatentClassMixture().fit(X), "'score'.*continuous_features"),
        (lambda: model.fit(X.assign(id=range(300))), "'id'.*leave out an identifier"),
        (lambda: model.fit(X).predict(X.assign(text="z")), "'text'.*level 'z'.*Use its levels"),
        (lambda: mt.NormalMixture().fit(X), "'text'.*LatentClassMixture"),
        (lambda: LatentClassMixture(continuous_features=["age"]).fit(X), "'age'.*not a column"),
        (lambda: LatentClassMixture(joint_features=[0, 1]).fit(binary(rng)), "must be pairs"),
        (lambda: model.fit(X).goodness_of_fit(X), "Use bivariate_residuals"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(SuspectColumnWarning, match="'text'.*differ only in case"):
        model.fit(X.assign(text=X.text.replace("c", "A ")))


def test_the_plot_shows_the_probabilities(rng):
    model = LatentClassMixture(2).fit(X := binary(rng))
    lines = mt.MixtureDisplay.from_estimator(model, X).lines_
    assert_allclose([line.get_ydata() for line in lines], np.array(model.probabilities_)[..., 1].T)
    best = mt.compare_models(X, estimators=LatentClassMixture(), max_components=3).best_estimator_
    assert (best.n_components, best.joint_features) == (2, None)


def test_a_continuous_column_far_from_zero_is_scored_as_one_near_it(rng):
    X, model = survey(rng), LatentClassMixture(2, continuous_features=["score"])
    near = model.fit(X).score_samples(X)
    far = X.assign(score=X.score + 1e10)
    assert_allclose(model.fit(far).score_samples(far), near, atol=1e-4)
    assert model.score(far) * len(X) == pytest.approx(model.log_likelihood_, abs=1e-4)

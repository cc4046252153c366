"""Tables as people have them give the clean result, or one message with the cause and the cure."""

import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sklearn_mixtest as mt
from sklearn_mixtest import exceptions as ex

pytestmark = pytest.mark.filterwarnings("error::sklearn_mixtest.exceptions.MixtureWarning")
N, ITEMS = 200, list("abcdef")


def people(seed=0):
    rng = np.random.default_rng(seed)
    kind = np.arange(N) // 4 % 2
    answers = rng.random((N, 6)) < 0.15 + 0.7 * kind[:, None]
    return pd.DataFrame(1 + answers, columns=ITEMS).assign(
        x=rng.normal(6 * kind).round(3),
        age=rng.integers(20, 70, N),
        dose=rng.choice([0.5, 1.0, 1.5, 2.5], N),
        smokes=rng.choice(["no", "yes"], N),
        visits=rng.poisson(3, N),
        trials=rng.integers(15, 25, N),
        person=np.arange(N) // 4,
        weight=rng.integers(1, 4, N),
    )


T = people()
FIT = mt.NormalMixture(2).fit(T.x)
# Each way in which a column can enter, as a call that takes it.
WAYS = {
    "regressor": lambda v: mt.NormalMixtureRegression().fit(pd.DataFrame({"v": v}), T.x),
    "covariate": lambda v: mt.NormalMixture().fit(T.x, covariates=v),
    "covariate_test": lambda v: mt.covariate_test(FIT, T.x, covariates=v),
    "outcome": lambda v: mt.outcome_test(FIT, T.x, outcome=v),
    "item": lambda v: mt.LatentClassMixture().fit(T[ITEMS].assign(v=v)),
    "groups": lambda v: mt.NormalMixtureRegression().fit(T.age, T.x, groups=v),
    "y": lambda v: mt.PoissonMixtureRegression().fit(T.x, v),
    "exposure": lambda v: mt.PoissonMixture().fit(T.visits, exposure=v),
    "trials": lambda v: mt.BinomialMixture().fit(T.visits, trials=v),
    "weights": lambda v: mt.NormalMixture().fit(T.x, sample_weight=v),
    "screen": lambda v: mt.mixture_score(
        T[["visits"]], test=mt.OrderTest(mt.PoissonMixture(), n_resamples=19), exposure=v
    ),
}
WITH_LEVELS = ["regressor", "covariate", "covariate_test", "outcome", "item"]


def only_warning(kind, pattern, call, *args, **kwargs):
    with pytest.warns(kind, match=pattern) as caught:
        result = call(*args, **kwargs)
    assert len(caught) == 1
    return result


def with_entries(column, *entries):
    """Return the column with each entry in four rows, of both components."""
    column = column.astype(object if isinstance(entries[0], str) else column.dtype)
    column.iloc[2 : 2 + 4 * len(entries)] = list(entries) * 4
    return column


@pytest.mark.parametrize("way", [way for way in WAYS if way != "item"])
def test_an_index_in_another_order_is_named(way):
    column = T.person if way == "groups" else T.trials if way != "weights" else T.weight
    shuffled = column.sample(frac=1, random_state=0)
    only_warning(ex.IndexOrderWarning, r"The index of .*\.loc\[X\.index\]", WAYS[way], shuffled)
    WAYS[way](column.set_axis(T.index + 1000))


def test_an_index_in_another_order_is_named_after_the_fit_too():
    model, y = mt.NormalMixtureRegression().fit(T.age, T.x, groups=T.person), T.x.sort_values()
    for method in (model.score, model.bic, model.predict_proba, model.group_memberships):
        only_warning(ex.IndexOrderWarning, "index of y", method, T.age, y, groups=T.person)
    model = mt.PoissonMixtureRegression().fit(T.age, T.visits, exposure=T.trials)
    only_warning(ex.IndexOrderWarning, "exposure", model.predict, T.age, exposure=T.trials[::-1])
    model.predict(T.age, exposure=T.trials.set_axis(T.index.astype("Int64")))


@pytest.mark.parametrize("way", [*WITH_LEVELS, "groups"])
@pytest.mark.parametrize("blank", ["", " ", ".", "N/A"])
def test_a_blank_level_is_named(way, blank):
    column = with_entries(T.smokes, blank)
    only_warning(ex.MissingValueWarning, f"has '{blank}', which looks like a", WAYS[way], column)


@pytest.mark.parametrize("way", [*WITH_LEVELS, "groups"])
def test_a_code_among_levels_is_named(way):
    for code in (-99, 9)[: 1 if way == "groups" else 2]:
        column = with_entries(T.weight, code).astype("category")
        only_warning(ex.MissingValueWarning, f"{code}'?, which looks like a", WAYS[way], column)


@pytest.mark.parametrize(
    "levels", [[0, 2, 4, 5, 6, 8], [-2, -1, 1, 2], [1, 2, 3, 4, 5, 7, 9], [-1, 0, 1], ["-", "+"]]
)
def test_ordinary_levels_are_no_codes(levels):
    WAYS["item"](np.resize(levels, N))


@pytest.mark.parametrize("way", [*WITH_LEVELS[:4], "y", "exposure", "trials", "weights"])
def test_a_code_among_numbers_is_named(way):
    column = with_entries(T.weight if way == "weights" else T.trials, 999)
    only_warning(ex.MissingValueWarning, "999 in .* looks like a code", WAYS[way], column)


def test_a_negative_code_is_named_however_wide_the_outcome():
    income = with_entries(T.age * 2000 - 40000, -999)
    only_warning(ex.MissingValueWarning, "-999 in column 'age' of outcome", WAYS["outcome"], income)


@pytest.mark.parametrize("way", [*WITH_LEVELS, "groups"])
def test_spellings_of_one_level_are_named(way):
    column = with_entries(T.smokes, "Yes", "yes ")
    only_warning(ex.SuspectColumnWarning, r"\['Yes', 'yes', 'yes '\]", WAYS[way], column)


@pytest.mark.parametrize("way", WITH_LEVELS[:3])
def test_numbers_that_became_indicators_are_named(way):
    commas = T.dose.astype(str).str.replace(".", ",")
    only_warning(ex.SuspectColumnWarning, "like '0,5'.*decimal=", WAYS[way], commas)
    stray = with_entries(T.weight, "refused")
    only_warning(ex.SuspectColumnWarning, "'refused' among them.*to_numeric", WAYS[way], stray)
    WAYS[way](commas.astype("category"))
    WAYS[way](T.weight.astype(str).replace("3", "3+"))


@pytest.mark.parametrize("way", [way for way in WAYS if way != "groups"])
def test_a_measurement_that_became_text_is_refused_with_its_cause(way):
    with pytest.raises(ValueError, match=r"numbers as text, written like '-?\d,\d+'.*decimal="):
        WAYS[way](T.x.astype(str).str.replace(".", ","))
    with pytest.raises(ValueError, match="numbers as text, with 'lost' among them"):
        WAYS[way](with_entries(T.x, "lost"))


def test_a_stray_word_is_named_where_its_level_separates_the_components():
    with pytest.raises(ValueError, match=r"separate the components.*'refused' among them"):
        WAYS["covariate_test"](T.weight.astype(object).mask(T.index == 0, "refused"))


SURVEY = np.random.default_rng(1).lognormal(6, 0.5, N).round()


@pytest.mark.parametrize("columns", [ITEMS[:4], ITEMS, ["trials", "age"], ["visits"], ["x"]])
def test_whole_survey_weights_are_told_from_a_table_of_counts(columns):
    model = mt.NormalMixture() if columns[-1] in ("x", "age") else mt.LatentClassMixture()
    cure = r"survey weights.*sample_weight / sample_weight.mean\(\)"
    only_warning(ex.SurveyWeightWarning, cure, model.fit, T[columns], sample_weight=SURVEY)
    model.fit(T[columns], sample_weight=SURVEY / SURVEY.mean())


@given(st.integers(0, 10**6), st.integers(3, 7), st.integers(1, 6), st.integers(2, 7))
def test_a_table_of_counts_is_not_taken_for_a_survey(seed, n_items, n_strata, digits):
    rng = np.random.default_rng(seed)
    patterns = np.indices([2] * n_items).reshape(n_items, -1).T
    shares = sum(np.where(patterns, p, 1 - p).prod(axis=1) for p in rng.beta(2, 2, (2, n_items)))
    counts = rng.poisson(10**digits * np.outer(rng.uniform(0.2, 1, n_strata), shares)).ravel()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", ex.SurveyWeightWarning)
        mt.LatentClassMixture().fit(np.tile(patterns, (n_strata, 1)), sample_weight=counts)


@pytest.mark.parametrize("test", [mt.outcome_test, mt.covariate_test])
def test_analyses_name_whole_survey_weights_and_ignore_the_scale_of_others(test):
    def pvalue(weights):
        with warnings.catch_warnings(action="ignore"):
            model = mt.LatentClassMixture(2, random_state=0).fit(T[ITEMS], sample_weight=weights)
        variable = {"outcome" if test is mt.outcome_test else "covariates": T.age}
        return test(model, T[ITEMS], sample_weight=weights, **variable).pvalue

    only_warning(ex.SurveyWeightWarning, "survey weights", pvalue, SURVEY)
    scaled = [pvalue(SURVEY / divisor) for divisor in (SURVEY.mean(), SURVEY.sum(), 1.01)]
    assert_allclose(scaled, scaled[0], rtol=1e-3)
    assert scaled[0] > 0.05


@pytest.mark.parametrize(
    ("model", "y", "more"),
    [
        (mt.NormalMixtureRegression(2), "x", {}),
        (mt.NormalMixtureRegression(2, random_effects="intercept"), "x", {}),
        (mt.PoissonMixtureRegression(), "visits", {"exposure": "trials", "covariates": "site"}),
        (mt.BinomialMixtureRegression(), "visits", {"trials": "trials"}),
    ],
)
def test_missed_visits_give_the_fit_of_the_other_rows(model, y, more):
    missed = (np.arange(N) % 7 == 3) | (T.person == 0)
    table = T.assign(site=T.person % 5)
    holed = table.mask(missed, axis=0).assign(person=T.person, site=table.site)

    def arguments(table):
        columns = {"X": ["age", "smokes"], "y": y, "groups": "person", **more}
        return {name: table[column] for name, column in columns.items()}

    clean, messy = arguments(table[~missed]), arguments(holed)
    expected = model.set_params(random_state=0).fit(**clean).summary()
    only_warning(ex.MissingValueWarning, f"y is missing in {missed.sum()} rows", model.fit, **messy)
    assert model.summary() == expected
    assert model.bic(**messy) == pytest.approx(model.bic(**clean))
    assert_allclose(model.predict_proba(**messy)[~missed], model.predict_proba(**clean))
    assert_allclose(model.predict_proba(**messy)[0], model.weights_)
    assert_allclose(model.score_samples(**messy)[~missed], model.score_samples(**clean))
    assert not model.score_samples(**messy)[missed].any()
    mt.MixtureDisplay.from_estimator(model, **messy).figure_.clear()
    if model.n_components > 1:
        outcomes = [mt.outcome_test(model, **d, outcome=d["groups"] % 3) for d in (clean, messy)]
        assert outcomes[0].pvalue == pytest.approx(outcomes[1].pvalue)


def test_a_missing_response_without_groups_is_not_to_be_filled_in():
    x = with_entries(T.x, np.nan)
    for fit, data in (mt.NormalMixture().fit, [x]), (mt.NormalMixtureRegression().fit, [T.age, x]):
        with pytest.raises(ValueError, match=r"Remove those rows\. Do not fill in"):
            fit(*data)


def resaved(table, encoding="utf-8", **options):
    saved = table.to_csv(index=False, **options).encode(encoding)
    return pd.read_csv(io.BytesIO(saved), encoding=encoding, **options)


def with_arrow(table):
    pytest.importorskip("pyarrow")
    return table.convert_dtypes(dtype_backend="pyarrow")


FORMS = {
    "nullable": lambda table: table.convert_dtypes(),
    "arrow": with_arrow,
    "categorical": lambda table: table.astype(
        dict.fromkeys([*ITEMS, "smokes", "person"], "category")
    ),
    "objects": lambda table: table.astype(object),
    "polars": lambda table: pl.read_csv(table.to_csv(index=False).encode()),
    "semicolons": lambda table: resaved(table, "utf-16", sep=";", decimal=","),
}


def results_of(table, take=lambda values: values):
    def of(*names):
        return take(table[names[0] if len(names) == 1 else list(names)])

    items, weights = of(*ITEMS, "smokes"), {"sample_weight": of("weight")}
    classes = mt.LatentClassMixture(2, random_state=0).fit(items, **weights)
    lines = mt.PoissonMixtureRegression()
    with pytest.warns(ex.MissingValueWarning, match="y is missing"):
        lines.fit(of("age", "smokes"), of("visits"), groups=of("person"), exposure=of("dose"))
    return [
        classes.log_likelihood_,
        mt.outcome_test(classes, items, outcome=of("visits"), **weights).pvalue,
        mt.covariate_test(classes, items, covariates=of("age", "dose"), **weights).pvalue,
        *lines.coef_[0],
        mt.NormalMixture().fit(of("x", "visits"), covariates=of("smokes")).log_likelihood_,
        mt.BinomialMixture().fit(of("weight"), trials=of("trials")).log_likelihood_,
    ]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_result_of_numpy(form):
    table = T.assign(a=T.a.mask(T.age < 24), visits=T.visits.mask(T.age > 66))
    assert_allclose(results_of(FORMS[form](table)), results_of(table, np.asarray), rtol=1e-9)


def test_a_comparison_names_weights_whose_sum_is_no_sample_size():
    def compare(weights):
        models = [mt.PoissonMixture()]
        return mt.compare_models(
            T.visits, estimators=models, max_components=1, sample_weight=weights
        )

    for weights in (SURVEY, SURVEY / SURVEY.sum(), SURVEY + 0.5):
        only_warning(ex.SurveyWeightWarning, "mean", compare, weights)
    compare(SURVEY / SURVEY.mean())

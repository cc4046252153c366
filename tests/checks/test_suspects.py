"""Columns that are not what they seem get a warning that names them, and others get none."""

import numpy as np
import pandas as pd
import pytest

import sklearn_mixtest as mt
from sklearn_mixtest import exceptions as ex

pytestmark = pytest.mark.filterwarnings("error::sklearn_mixtest.exceptions.MixtureWarning")


@pytest.mark.parametrize(
    ("model", "code", "count"),
    [
        (mt.PoissonMixture, 999, 1),
        (mt.NegativeBinomialMixture, 99, 9),
        (mt.NormalMixture, -99, 20),
        (mt.ExponentialMixture, 9999, 20),
    ],
)
def test_a_missing_code_is_called_one_and_not_censoring(model, code, count, rng):
    visits = rng.exponential(6, 300) if model is mt.ExponentialMixture else rng.poisson(6, 300)
    visits[:count] = code
    with pytest.warns(
        ex.MissingValueWarning, match=f"{code} in column 'visits' of X looks like a code.*NaN"
    ):
        model().fit(pd.DataFrame({"visits": visits}))


def test_a_code_is_named_in_a_covariate_and_in_a_refusal(rng):
    age = pd.Series(np.append(rng.integers(20, 60, 99), -99), name="age")
    with pytest.warns(ex.MissingValueWarning, match="column 'age' of covariates"):
        mt.NormalMixture().fit(rng.normal(size=100), covariates=age)
    for model in (mt.PoissonMixture(), mt.NormalMixture(power_transform="box-cox")):
        with pytest.raises(ValueError, match=r"'age'.*-99 a code.*NaN"):
            model.fit(age)


def test_a_largest_value_that_happens_to_be_a_code_is_not_named(rng):
    mt.NormalMixture().fit(np.append(rng.normal(70, 9, 200).round().clip(0, 95), 99))
    mt.PoissonMixture(2).fit(np.append(rng.poisson(np.repeat([3, 80], 50)).clip(0, 96), 99))


def test_row_numbers_are_named_but_not_a_frequency_table(rng):
    X = pd.DataFrame({"id": np.arange(1, 201), "a": rng.normal(size=200)})
    for rows in (X, X.sample(150, random_state=0)):
        with pytest.warns(ex.SuspectColumnWarning, match="Column 'id' of X looks like row numbers"):
            mt.NormalMixture().fit(rows)
    mt.PoissonMixture().fit(np.arange(30), sample_weight=rng.poisson(9, 30))
    mt.NormalMixtureRegression().fit(X[["id"]], X.a)


def test_a_few_whole_numbers_or_distinct_positions_are_no_row_numbers(rng):
    mt.NormalMixture().fit(np.arange(9))
    mt.NormalMixture().fit(np.unique(rng.normal(0, 2000, 1000).round()))


def test_a_full_histogram_with_logarithmic_bins_has_no_survey_weights():
    mt.NormalMixture().fit(np.geomspace(1, 1000, 40), sample_weight=np.arange(100, 140))


def test_answers_of_yes_or_no_point_to_latent_classes(rng):
    X = pd.DataFrame(rng.integers(2, size=(200, 3)), columns=list("abc"))
    with pytest.warns(ex.SuspectColumnWarning, match=r"column 'a', .*LatentClassMixture"):
        mt.NormalMixture().fit(X)
    with pytest.raises(ValueError, match="LatentClassMixture"):
        mt.NormalMixture(2).fit(X.a)


def test_a_column_with_three_values_is_refused_at_once(rng):
    X = pd.DataFrame(rng.normal(size=(240, 4)), columns=list("abcd"))
    X.loc[3:, "d"] = np.nan
    for estimator in (mt.NormalMixture(2), mt.OrderTest(mt.NormalMixture(covariance_type="diag"))):
        with pytest.raises(ValueError, match="column 'd' of X has only 3 observed values"):
            estimator.fit(X)
    with pytest.warns(ex.MissingValueWarning, match="column 'd' of X has only 3"):
        mt.NormalMixture(covariance_type="diag").fit(X)


def test_degrees_of_freedom_near_zero_are_refused(rng):
    with pytest.raises(ValueError, match="df=1e-09"):
        mt.StudentMixture(df=1e-9).fit(rng.normal(size=50))


@pytest.mark.parametrize("kind", ["full", "tied", "diag", "tied_diag", "spherical"])
@pytest.mark.parametrize("model", [mt.NormalMixture, mt.StudentMixture])
def test_a_variance_on_the_floor_of_five_point_items_warns(model, kind, rng):
    X = rng.normal(np.repeat([2, 4], 200)[:, None], 0.42, (400, 3)).round().clip(1, 5)
    with pytest.warns(
        ex.DegenerateFitWarning, match="column 0, column 1, column 2 as the rounding"
    ):
        model(2, covariance_type=kind).fit(X)
    model(2, covariance_type=kind).fit(X + rng.normal(size=X.shape).round(1))


def test_the_night_durations_of_the_geyser_are_named(frame):
    with pytest.warns(ex.PointMassWarning, match="53 values of column 'duration' are exactly 4,"):
        mt.NormalMixture(2).fit(frame("geyser"))


@pytest.mark.parametrize("cofactor", [1, 5])
def test_arcsinh_of_small_counts_points_to_the_count_models(cofactor, rng):
    x = np.arcsinh(rng.poisson(np.repeat([3, 60], [900, 100])) / cofactor)
    test = mt.OrderTest(mt.NormalMixture(), n_resamples=19, random_state=0)
    with pytest.warns(ex.ShapeWarning, match="arcsinhs of small counts"):
        test.fit(x)

"""scikit-learn's own checks, for every class."""

import re

import pytest
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklearn_mixtest import (
    BinomialMixture,
    BinomialMixtureRegression,
    BootstrapLRT,
    CAlphaTest,
    ClusterSelector,
    EMTest,
    ExponentialMixture,
    LatentClassMixture,
    ModifiedEMTest,
    ModifiedLRT,
    NegativeBinomialMixture,
    NegativeBinomialMixtureRegression,
    NormalMixture,
    NormalMixtureRegression,
    OrderSelector,
    OrderTest,
    PoissonMixture,
    PoissonMixtureRegression,
    SplitTest,
    StudentMixture,
    WeibullMixture,
    WeightedHomogeneityTest,
)

QUICK = {"n_resamples": 2, "check_shape": False}
# One check has more columns than rows, where a fit takes every step that it is allowed.
BRIEF = {"max_iter": 20, "n_init": 1, "random_state": 0}
ESTIMATORS = [
    PoissonMixtureRegression(2, **BRIEF),
    NegativeBinomialMixtureRegression(),
    *(
        NormalMixture(2, covariance_type=kind, **BRIEF)
        for kind in ("full", "tied_diag", "spherical")
    ),
    NormalMixture(variance=1.0),
    StudentMixture(2, **BRIEF),
    NormalMixture(power_transform="yeo-johnson", **BRIEF),
    PoissonMixture(2, **BRIEF),
    NegativeBinomialMixture(2, **BRIEF),
    BinomialMixture(2, n_trials=1000, **BRIEF),
    ExponentialMixture(2, **BRIEF),
    WeibullMixture(),
    NormalMixtureRegression(2, **BRIEF),
    BinomialMixtureRegression(),
    OrderTest(NormalMixture(**BRIEF | {"max_iter": 40}), **QUICK),
    SplitTest(NormalMixture(covariance_type="diag", n_init=1), **QUICK),
    BootstrapLRT(PoissonMixture(n_init=1), **QUICK),
    EMTest(NormalMixture(), **QUICK),
    ModifiedEMTest(NormalMixtureRegression(), **QUICK),
    ModifiedLRT(NormalMixture(covariance_type="tied"), **QUICK),
    CAlphaTest(NormalMixture(variance=1.0), **QUICK),
    WeightedHomogeneityTest(NormalMixture(), **QUICK),
    OrderSelector(
        OrderTest(NormalMixture(**BRIEF | {"max_iter": 40}), random_state=0, **QUICK),
        max_components=2,
    ),
    OrderSelector(max_components=1, random_state=0),
    ClusterSelector(),
    LatentClassMixture(2, **BRIEF),
]


UNSUITABLE_DATA = [
    (
        (PoissonMixtureRegression, NegativeBinomialMixtureRegression, BinomialMixtureRegression),
        "whole-number counts|takes no negative values|exceeds its",
        "y is not counts",
    ),
    (
        (EMTest, ModifiedLRT, CAlphaTest, WeightedHomogeneityTest),
        "one column",
        "the test is for one column",
    ),
    (ModifiedEMTest, "a perfect fit to y|too few for so many regressors", "no test is possible"),
]


def expected_failures(estimator):
    tags = get_tags(estimator)
    failures = {"check_fit2d_predict1d": "1-D input is one column"}
    # The check passes where its fractions, or its one column, are refused for another reason.
    if not (
        tags.input_tags.categorical or isinstance(estimator, SplitTest | BinomialMixtureRegression)
    ):
        failures["check_fit1d"] = "1-D input is one column"
    if tags.target_tags.required:
        failures["check_regressors_no_decision_function"] = "predict_proba gives the memberships"
    if tags.input_tags.categorical:
        failures["check_sample_weight_equivalence_on_dense_data"] = (
            "it feeds fractions; test_interface.py tests the property on counts"
        )
    return failures


@pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.MixtureWarning")
@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_estimator_checks(estimator, check):
    try:
        check(estimator)
    except (ValueError, AssertionError) as error:
        # No tag tells the checks to feed counts as y, or a single column as X.
        message = f"{error} {error.__context__}"
        for kinds, cause, reason in UNSUITABLE_DATA:
            if isinstance(estimator, kinds) and re.search(cause, message):
                pytest.xfail(reason)
        raise

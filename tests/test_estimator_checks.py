"""scikit-learn's own checks, for every class."""

import numpy as np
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
from sklearn_mixtest._checks.values import check_finite
from sklearn_mixtest._data.table import Block
from sklearn_mixtest._families.components.normal import Normal
from sklearn_mixtest._input.row_arguments import COVARIATES, GROUPS, TRIALS


class FirstColumn:
    """Lets a one-column model take the checks' matrices, by reading column 0."""

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = False
        return tags

    def _table(self, X, y, given):
        check_finite(X, allow_missing=False)
        return super()._table(Block(X.values[:1], X.columns[:1]), y, given)

    def _adopt(self, *args):
        self.n_features_in_, width = 1, self.n_features_in_
        super()._adopt(*args)
        self.n_features_in_ = width
        return self

    def _model(self):
        return Normal(), np.column_stack(
            [self.means_, np.log(self.covariances_.ravel() * np.ones(len(self.means_)))]
        )


class FirstColumnNormal(FirstColumn, NormalMixture):
    pass


class RoundedResponse:
    """Turns the checks' real-valued targets into counts up to 5."""

    def _checked(self, table):
        y = table["response"]
        return super()._checked(table | {"response": y._replace(values=abs(y.values).round() % 6)})


class CountingRegression(RoundedResponse, BinomialMixtureRegression):
    _row_arguments = (TRIALS._replace(default=5), GROUPS, COVARIATES)


class RoundedPoisson(RoundedResponse, PoissonMixtureRegression):
    pass


class RoundedNegativeBinomial(RoundedResponse, NegativeBinomialMixtureRegression):
    pass


QUICK = {"n_resamples": 2, "check_shape": False}
# One check has more columns than rows, where a fit takes every step that it is allowed.
BRIEF = {"max_iter": 20, "n_init": 1, "random_state": 0}
ESTIMATORS = [
    RoundedPoisson(2, **BRIEF),
    RoundedNegativeBinomial(),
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
    CountingRegression(),
    OrderTest(NormalMixture(**BRIEF | {"max_iter": 40}), **QUICK),
    SplitTest(NormalMixture(covariance_type="diag", n_init=1), **QUICK),
    BootstrapLRT(PoissonMixture(n_init=1), **QUICK),
    EMTest(FirstColumnNormal(), **QUICK),
    ModifiedEMTest(FirstColumnNormal(), **QUICK),
    ModifiedLRT(FirstColumnNormal(covariance_type="tied"), **QUICK),
    CAlphaTest(FirstColumnNormal(variance=1.0), **QUICK),
    WeightedHomogeneityTest(FirstColumnNormal(), **QUICK),
    OrderSelector(
        OrderTest(NormalMixture(**BRIEF | {"max_iter": 40}), random_state=0, **QUICK),
        max_components=2,
    ),
    ClusterSelector(),
    LatentClassMixture(2, **BRIEF),
]


def expected_failures(estimator):
    tags = get_tags(estimator)
    failures = {"check_fit2d_predict1d": "1-D input is one column"}
    # The check passes where its fractions, or its one column, are refused for another reason.
    if not (tags.input_tags.categorical or isinstance(estimator, SplitTest)):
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
    check(estimator)

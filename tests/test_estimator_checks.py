"""scikit-learn's own checks, for every class."""

import numpy as np
import pytest
import sklearn
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import parametrize_with_checks
from sklearn.utils.validation import check_is_fitted

from sklearn_mixtest import (
    BinomialMixture,
    BinomialMixtureRegression,
    BootstrapLRT,
    CAlphaTest,
    EMTest,
    ExponentialMixture,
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
    WeightedHomogeneityTest,
)
from sklearn_mixtest._estimators.validation import check_features, check_numeric


class FirstColumn:
    """Lets a one-column model take the checks' matrices, by reading column 0."""

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = False
        return tags

    def _problem(self, X, *args):
        check_numeric(X, "X")
        return super()._problem(X[:, :1], *args)

    def _adopt(self, *args):
        self.n_features_in_, width = 1, self.n_features_in_
        super()._adopt(*args)
        self.n_features_in_ = width
        return self

    def _evaluate(self, X, *args):
        check_is_fitted(self)
        X = check_features(self, X, reset=False)
        check_numeric(X, "X")
        narrow = type(self).__bases__[1]()
        vars(narrow).update(vars(self), n_features_in_=1)
        vars(narrow).pop("feature_names_in_", None)
        return narrow._evaluate(X[:, :1], *args)


class FirstColumnNormal(FirstColumn, NormalMixture):
    pass


class CountingRegression(BinomialMixtureRegression):
    """Turns the checks' real-valued targets into successes out of 5."""

    def _table(self, X, y, **row_data):
        return super()._table(X, np.round(np.abs(self._response(y, len(X)))) % 6, trials=5)


class RoundedResponse:
    def _table(self, X, y, **row_data):
        return super()._table(X, np.round(np.abs(self._response(y, len(X)))))


class RoundedPoisson(RoundedResponse, PoissonMixtureRegression):
    pass


class RoundedNegativeBinomial(RoundedResponse, NegativeBinomialMixtureRegression):
    pass


QUICK = {"n_resamples": 2, "check_shape": False}
ESTIMATORS = [
    RoundedPoisson(2),
    RoundedNegativeBinomial(),
    *(
        NormalMixture(2, covariance_type=kind)
        for kind in ("full", "tied", "diag", "tied_diag", "spherical")
    ),
    NormalMixture(variance=1.0),
    StudentMixture(2),
    NormalMixture(power_transform="yeo-johnson"),
    PoissonMixture(2),
    NegativeBinomialMixture(2),
    BinomialMixture(2, n_trials=1000),
    ExponentialMixture(2),
    NormalMixtureRegression(2),
    CountingRegression(),
    OrderTest(NormalMixture(), **QUICK),
    SplitTest(NormalMixture(covariance_type="diag"), **QUICK),
    BootstrapLRT(PoissonMixture(), **QUICK),
    EMTest(FirstColumnNormal(), **QUICK),
    ModifiedEMTest(FirstColumnNormal(), **QUICK),
    ModifiedLRT(FirstColumnNormal(covariance_type="tied"), **QUICK),
    CAlphaTest(FirstColumnNormal(variance=1.0), **QUICK),
    WeightedHomogeneityTest(FirstColumnNormal(), **QUICK),
    OrderSelector(OrderTest(NormalMixture(), random_state=0, **QUICK), max_components=2),
]


def expected_failures(estimator):
    tags = get_tags(estimator)
    failures = dict.fromkeys(["check_fit1d", "check_fit2d_predict1d"], "1-D input is one column")
    if tags.target_tags.required:
        failures["check_regressors_no_decision_function"] = "predict_proba gives the memberships"
    if tags.input_tags.categorical:
        failures["check_sample_weight_equivalence_on_dense_data"] = (
            "it feeds fractions; test_interface.py tests the property on counts"
        )
        if sklearn.__version__.startswith("1.6."):
            failures["check_positive_only_tag_during_fit"] = "the check itself fails on integers"
    return failures


@pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.MixtureWarning")
@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_estimator_checks(estimator, check):
    check(estimator)

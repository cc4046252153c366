"""The forward search as an estimator."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils import get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._estimators.delegation import MixtureDelegate, copy_feature_names, fitted_mixture
from .._estimators.row_arguments import GROUPS, ROW_ARGUMENTS
from .._estimators.validation import all_or_nothing
from .._estimators.view import MixtureView
from .._order_tests.base import OrderTest
from .._order_tests.forward import select_forward
from .._order_tests.summary import (
    closeness,
    count_draws,
    is_close,
    is_coarse,
    monte_carlo_error,
    notes,
    pvalue_text,
    shaped_by,
)
from .._text import Report, TextTable, count_of
from .._typing import Array
from .criteria import UNLIKE_SHRINKAGE, criteria_columns


def _has_no_response(selector: "OrderSelector") -> bool:
    return not get_tags(selector).target_tags.required


def _results(tests: list[Any], chosen: Any) -> dict[str, Array]:
    """Return a row for each test, and one for a chosen order that could not be tested."""

    def row(mixture: Any, test: Any) -> dict[str, Any]:
        return {
            "order": mixture.n_components,
            "statistic": test.statistic_ if test else np.nan,
            "pvalue": test.pvalue_ if test else np.nan,
            **MixtureView(mixture).training_criteria(),
            "shrinkage": getattr(mixture, "shrinkage_", 0.0),
            "n_draws": count_draws(test),
            "monte_carlo_error": monte_carlo_error(test) if test else 0.0,
            "extrapolated": bool(test and test.pvalue_extrapolated_),
        }

    rows = [row(test.estimator_, test) for test in tests]
    rows += [row(chosen, None)] if chosen is not tests[-1].estimator_ else []
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


class OrderSelector(TransformerMixin, MixtureDelegate, wraps="test", holds="best_estimator_"):
    """Choose the number of components by testing upward, and keep the chosen fit.

    Orders are tested in turn until one is not rejected. The chance of choosing too many
    components is then at most the level of the test at the true order.

    Parameters
    ----------
    test : OrderTest
        The test, wrapping the model. It is cloned for each order.
    min_components, max_components : int, default=1 and 5
        The first and last orders tested, at most 10. If the last is rejected too, or an
        order cannot be tested, that order is chosen with an ``OrderLimitWarning``.
    alpha : float or sequence of float, default=0.05
        The level of every step, or of each.

    Attributes
    ----------
    n_components_ : int
        The chosen order.
    best_estimator_ : mixture estimator
        The fit of that order. The methods of the selector go to it.
    tests_ : list of OrderTest
        The fitted tests, in order. A bootstrap stops once its decision is clear, so its
        p-value rests on few replicates, and may be extrapolated from them. With a given
        ``n_resamples`` it counts them all, and stops only once it can no longer reject.
    results_ : dict of ndarray
        One entry per order under "order", "statistic", "pvalue", "log_likelihood", "aic", "bic",
        "icl", "sabic" (BIC adjusted for sample size), "entropy" (1 for clear memberships),
        "smallest_weight", "shrinkage", "n_draws", "monte_carlo_error" (of a p-value that counts
        draws, and else 0) and "extrapolated". If the chosen order could not be tested, its
        statistic and p-value are NaN. Criteria compare only under one shrinkage.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import NormalMixture, OrderSelector, OrderTest
    >>> selector = OrderSelector(OrderTest(NormalMixture())).fit(load_iris().data[:, 2])
    >>> selector.n_components_
    2
    >>> selector.predict([1.4, 5.0])
    array([0, 1])
    """

    __metadata_request__transform = dict.fromkeys(a.name for a in ROW_ARGUMENTS if a is not GROUPS)

    def __init__(
        self, test: Any, *, min_components: int = 1, max_components: int = 5, alpha: Any = 0.05
    ) -> None:
        self.test = test
        self.min_components = min_components
        self.max_components = max_components
        self.alpha = alpha

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **fit_params: Any) -> Self:
        """Run the search. The arguments are those of `OrderTest.fit`."""
        if not isinstance(self.test, OrderTest):
            raise TypeError(
                f"test must be an OrderTest, such as OrderTest(NormalMixture()); got {self.test!r}."
            )
        fit_params["sample_weight"] = sample_weight
        with all_or_nothing(self):
            selection = select_forward(
                self.test, X, y, fit_params, self.min_components, self.max_components, self.alpha
            )
            self.n_components_, self.best_estimator_ = selection.order, selection.mixture
            self.tests_, self._levels = selection.tests, selection.levels
            self._remarks = [f"Note: {doubt}" for doubt in selection.doubts]
            for doubt in selection.doubts:
                warnings.warn(doubt, stacklevel=2)
            copy_feature_names(self.best_estimator_, self)
            self._at_point_mass = selection.at_point_mass
            self.results_ = _results(self.tests_, self.best_estimator_)
        return self

    def _added_attributes(self) -> dict[str, Any]:
        return {
            "_at_point_mass": False,
            "_remarks": list(dict.fromkeys(note for test in self.tests_ for note in notes(test))),
        }

    @available_if(_has_no_response)
    def fit_predict(
        self, X: Any, y: Any = None, sample_weight: Any = None, **fit_params: Any
    ) -> Array:
        """Run the search, and return the most probable component of each row."""
        return self.fit(X, y, sample_weight, **fit_params).predict(X, **fit_params)

    def transform(self, X: Any, trials: Any = None, **row_data: Any) -> Array:
        """Return the membership probabilities as features.

        For a regression they are the weights, since features must not depend on y.
        """
        return self.predict_proba(X, trials=trials, **row_data)

    def fit_transform(
        self, X: Any, y: Any = None, sample_weight: Any = None, **fit_params: Any
    ) -> Array:
        """Run the search, and return the membership probabilities as features."""
        return self.fit(X, y, sample_weight, **fit_params).transform(X, **fit_params)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the columns of `transform`."""
        check_is_fitted(self)
        if input_features is not None:
            if len(input_features) != self.n_features_in_:
                raise ValueError(
                    f"input_features should have length equal to number of features "
                    f"({self.n_features_in_}), got {len(input_features)}."
                )
            if not np.array_equal(
                getattr(self, "feature_names_in_", input_features), input_features
            ):
                raise ValueError("input_features is not equal to feature_names_in_.")
        return np.array([f"orderselector{j}" for j in range(self.n_components_)], dtype=object)

    def sample(self, *args: Any, **kwargs: Any) -> tuple[Array, Array]:
        """Call ``sample`` on the chosen mixture."""
        drawn: tuple[Array, Array] = fitted_mixture(self).sample(*args, **kwargs)
        return drawn

    def aic(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Call ``aic`` on the chosen mixture."""
        return float(fitted_mixture(self).aic(X, y, sample_weight, **row_data))

    def bic(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Call ``bic`` on the chosen mixture."""
        return float(fitted_mixture(self).bic(X, y, sample_weight, **row_data))

    def icl(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Call ``icl`` on the chosen mixture."""
        return float(fitted_mixture(self).icl(X, y, sample_weight, **row_data))

    def summary(self) -> str:
        """Return the steps of the search as a table, with the conclusion in words."""
        view = MixtureView(fitted_mixture(self))
        rows = [
            [
                str(test.estimator_.n_components),
                test.test_name_,
                f"{test.statistic_:.3f}",
                pvalue_text(test),
                "extrapolated" if test.pvalue_extrapolated_ else test.pvalue_method_,
                str(count_draws(test) or "-"),
                f"{'' if test.pvalue_ <= level else 'not '}rejected at {100 * level:g}%"
                + ", close" * is_close(test, level),
            ]
            for test, level in zip(self.tests_, self._levels, strict=True)
        ]
        table = TextTable(
            ["order", "test", "statistic", "p-value", "from", "replicates", "decision"], rows
        )
        conclusion = f"Selected: {count_of(self.n_components_, 'component')}, "
        if self.tests_[-1].pvalue_ > self._levels[-1]:
            conclusion += "the fewest that the data do not reject.\nMore data could reveal more."
        elif self._at_point_mass:
            conclusion += "where the search stopped, as one of them is a point mass and no group."
        elif self.best_estimator_ is not self.tests_[-1].estimator_:
            conclusion += "where the search reached its limit."
        else:
            conclusion = (
                f"No order is selected: every one up to max_components={self.max_components} was "
                f"rejected.\nThe methods use the fit of {self.n_components_}, which the data "
                "reject too. Try any model that a note below names,\nsee compare_models for other "
                "shapes, or raise max_components."
            )
        if any(map(is_coarse, self.tests_)):
            conclusion += (
                "\nA bootstrap stops once its decision is clear, and ≤ marks a p-value that no "
                "replicate reached.\nFor more digits, fit the test at that order, with a larger "
                "n_resamples if need be."
            )
        if any(test.pvalue_extrapolated_ for test in self.tests_):
            conclusion += (
                "\nAn extrapolated one comes from the tail of the replicates, not a count."
            )
        remarks = [
            text
            for step in zip(self.tests_, self._levels, strict=True)
            for text in closeness(*step)
        ]
        shaped = set(map(shaped_by, self.tests_))
        remarks += [f"The replicates are shaped by {ends}." for ends in shaped - {""}]
        if np.ptp(self.results_.get("shrinkage", [0])):
            remarks.append(f"{UNLIKE_SHRINKAGE} The p-values hold.")
        heading = f"Order selection for {view.subject}"
        columns = criteria_columns(self.results_)
        criteria = TextTable(list(columns), list(zip(*columns.values(), strict=True)))
        blocks = heading, "", table, "", criteria, "", conclusion
        return Report.of(*blocks, *remarks, *view.assumptions, *self._remarks)

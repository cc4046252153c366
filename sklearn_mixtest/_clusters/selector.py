"""ClusterSelector: count clusters of any shape by testing for valleys between them."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from .._checks.codes import find_fill_values
from .._input.validation import (
    all_or_nothing,
    check_features,
    check_integer,
    check_option,
    check_real,
    draw_seed,
)
from .._mixtures.base.delegation import copy_feature_names
from .._mixtures.base.left_out import weights_without
from .._mixtures.base.mixture import MOST_COMPONENTS
from .._mixtures.base.view import MixtureView
from .._mixtures.normal import NormalMixture
from .._mixtures.student import StudentMixture
from .._pickling import Stored
from .._solver.problem import Problem
from .._text import Report, TextTable, count_of, listed, pvalue_in_words
from .._typing import Array, Seed, Warnings
from .._warnings import warn
from ..exceptions import FewRowsWarning, OrderLimitWarning
from .gaps import LEAST_ROWS
from .rows import CountedRows
from .search import Clusters, find_clusters, in_units_of

# Components need only cover the data, so their last digits are of no use.
_TOL = 1e-3
# A p-value within this factor of alpha is close: a few rows more or less can take it across.
_CLOSE_FACTOR = 4


class ClusterSelector(Stored, ClusterMixin, BaseEstimator):
    r"""Count the groups that real gaps separate, whatever their shape, and label the rows.

    The rows are split at their deepest valley, again and again, and parts are merged until a tested
    valley lies between every pair of clusters. The count is a lower bound: classes that touch are
    one cluster. To count those, and if you can assume their shape, use `OrderSelector`. The same
    rows always give the same result, and `summary` says if a few more or less could change it. The
    method is ours, and has not been published.

    Parameters
    ----------
    estimator : NormalMixture or StudentMixture, default=None
        The components that describe the clusters and label the rows, with no censoring or power
        transform. Their number and their start are chosen for you. None takes normal ones, with
        tied or free covariances as BIC prefers.
    max_components : int or "auto", default="auto"
        The most clusters to find, and the most components to fit; "auto" is 30.
    alpha : float, default=0.05
        The level of each test, and about the greatest probability of splitting one group.
    random_state : int, RandomState or Generator, default=None
        Has no effect on the result.

    Attributes
    ----------
    n_clusters_ : int
        The number of clusters.
    labels_ : ndarray of shape (n_samples,)
        Each row's cluster. Clusters are numbered along the first column.
    estimator_ : mixture estimator
        The fitted components, one or more for each cluster. They have no standard errors.
    component_clusters_ : ndarray of shape (n_components,)
        Each component's cluster.
    pvalues_ : ndarray of shape (n_clusters, n_clusters)
        P-value of the hypothesis that two clusters together are unimodal; 1 on the diagonal.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (``n_features_in_``,)
        Their names, if X had names that are all strings.

    See Also
    --------
    OrderSelector : Count components of an assumed shape, which may overlap.
    GapDisplay : Plot the valley between two clusters.
    MixtureDisplay : Plot the clusters over the data.

    Notes
    -----
    Rows are projected on a linear discriminant, which is refined from many fixed starts. If the
    projection is unimodal, no window is expected to hold fewer rows than both of two equally wide
    windows on either side of it (Burman and Polonik 2009). The depth of a valley is the root of the
    likelihood ratio statistic

    .. math:: 2 P \log \frac{2 P}{P + V} + 2 V \log \frac{2 V}{P + V},

    where :math:`V` is the kernel-weighted count in its window and :math:`P` that in the lower of
    its two peaks. Its null distribution is simulated from the nearest unimodal histogram, and the
    p-value allows for the search. Where no plane parts the rows cleanly, the components of a large
    mixture are merged as by Baudry et al. (2010) and Hennig (2010), but by this test.

    Copies of a row count once, and a few rows far from all others do not count. A warning says so.

    References
    ----------
    Baudry et al. (2010), Burman and Polonik (2009) and Hennig (2010), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import ClusterSelector
    >>> X = np.random.default_rng(0).lognormal(0, 0.5, (600, 3))
    >>> ClusterSelector().fit(X).n_clusters_
    1
    >>> X[:200, 0] += 4
    >>> ClusterSelector().fit(X).n_clusters_
    2
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        max_components: int | str = "auto",
        alpha: float = 0.05,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.max_components = max_components
        self.alpha = alpha
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Find the clusters.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            The data. With several columns, NaN marks a missing value.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            How often each row was observed, in whole numbers.

        Returns
        -------
        self : object
            The fitted selector.
        """
        mixtures, alpha = self._components(), check_real(self.alpha, "alpha", 0, 1)
        most = self.max_components
        if isinstance(most, str):
            check_option(most, "max_components, if not an integer,", ["auto"])
            most = MOST_COMPONENTS
        most = check_integer(most, "max_components", 2, MOST_COMPONENTS)
        if self.random_state is not None:
            draw_seed(self.random_state)  # This only refuses a value that is no seed.
        with all_or_nothing(self):
            source = check_features(mixtures[0], X, True, sample_weight)
            values = source.block(allow_missing=True).values.astype(float)
            fill_values = [
                (index, value)
                for index, column in enumerate(values[:, source.counted])
                for value in find_fill_values(column)
            ]
            if fill_values:
                sample_weight = weights_without(mixtures[0], fill_values, X, y, sample_weight, {})
            given = mixtures[0]._prepare(X, None, sample_weight, {})
            given.data.check_test(0)
            rows = CountedRows.of(values, sample_weight, given.data)
            weights = rows.weights if rows.changed else sample_weight
            problems = [mixture._prepare(X, y, weights, {}) for mixture in mixtures]
            found = find_clusters(problems, mixtures[0]._settings(), most, alpha)
            mixture, problem, run = mixtures[found.model], problems[found.model], found.run
            if rows.changed:
                # The mixture reports on all the rows, which is how the analyses recognise them.
                whole = mixture._prepare(X, None, sample_weight, {})
                problem, run = whole, in_units_of(whole, problem, run)
            self.estimator_ = mixture._sibling(run.n_components)
            self.estimator_._adopt(problem, run, at_maximum=False)
            self.estimator_._left_out = fill_values
            copy_feature_names(self.estimator_, self)
            self._store(found)
            self.labels_ = self.predict(X)
            self._sizes = np.bincount(self.labels_, source.weights, self.n_clusters_)
            self._copied = rows.copied
            far = rows.wild | (source.counted & np.isin(values, [v for _, v in fill_values]).any(0))
            warnings = [*problems[0].data.warnings, *rows.warnings(X, given.data, far)]
            warnings += self._warnings(problems[0], found)
            self._remarks = [f"Note: {warning}" for warning in warnings]
            for warning in warnings:
                warn(warning)
        return self

    def _components(self) -> list[Any]:
        """Return the unfitted mixtures whose components are tried."""
        if (model := self.estimator) is None:
            tied = NormalMixture(covariance_type="tied", tol=_TOL)
            return [tied, NormalMixture(shrinkage=0, tol=_TOL)]
        if not isinstance(model, NormalMixture | StudentMixture):
            raise TypeError(
                f"estimator must be a NormalMixture or a StudentMixture; got {model!r}. For other "
                "models, use OrderSelector."
            )
        if model.power_transform or getattr(model, "censoring", None):
            raise ValueError(
                "The clusters may have any shape already, so their components take no "
                "power_transform or censoring. Leave it out, or use OrderSelector."
            )
        return [model._unfitted(1)]

    def _store(self, found: Clusters) -> None:
        self.component_clusters_, gaps = found.owners, found.partition.gaps
        self.n_clusters_ = int(found.partition.labels.max()) + 1
        self.pvalues_ = np.eye(self.n_clusters_)
        for pair, gap in gaps.items():
            self.pvalues_[pair] = self.pvalues_[pair[::-1]] = gap.pvalue
        self._valleys = {pair: (gap.counts, gap.windows) for pair, gap in gaps.items()}
        self._next_pvalue = found.partition.next_pvalue

    def _added_attributes(self) -> dict[str, Any]:
        return {"_next_pvalue": 1.0, "_copied": False}

    def _warnings(self, problem: Problem, found: Clusters) -> Warnings:
        needed = max(LEAST_ROWS, 2 * (self.n_features_in_ + 1))
        if problem.size < needed and self.n_clusters_ == 1:
            yield FewRowsWarning(
                f"{count_of(problem.size, 'row')} are too few to show any gap in "
                f"{count_of(self.n_features_in_, 'column')}, which takes {needed}. So one cluster "
                "is no finding. Use more rows or fewer columns, or assume a shape with "
                "OrderSelector."
            )
        elif found.partition.at_limit:
            yield OrderLimitWarning(
                f"The search stopped at its limit with {count_of(self.n_clusters_, 'cluster')}, "
                "and there may be more. Raise max_components if you can, or cluster each of these "
                "again."
            )

    def predict_proba(self, X: Any) -> Array:
        """Return each row's probability of belonging to each cluster.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            The rows to classify.

        Returns
        -------
        ndarray of shape (n_samples, n_clusters)
            The membership probabilities, summed over each cluster's components.
        """
        check_is_fitted(self)
        member = np.eye(self.n_clusters_)[self.component_clusters_]
        return np.asarray(self.estimator_.predict_proba(X) @ member)

    def predict(self, X: Any) -> Array:
        """Return each row's most probable cluster.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            The rows to classify.

        Returns
        -------
        ndarray of shape (n_samples,)
            The cluster labels.
        """
        return np.asarray(self.predict_proba(X).argmax(axis=1))

    def summary(self) -> str:
        """Return each cluster's size and components, the p-value of each pair, and any close call.

        Returns
        -------
        str
            The report, ready to print.
        """
        check_is_fitted(self)
        numbers, view = range(self.n_clusters_), MixtureView(self.estimator_)
        header = ["cluster", "rows", "components", *(f"p against {j}" for j in numbers[:-1])]
        rows = [
            [
                str(i),
                f"{self._sizes[i]:,.10g}",
                " ".join(map(str, np.flatnonzero(self.component_clusters_ == i))),
                *(pvalue_in_words(self.pvalues_[i, j]) * (j < i) for j in numbers[:-1]),
            ]
            for i in numbers
        ]
        verdict = "a valley parts every pair" if self.n_clusters_ > 1 else "no valley was shown"
        return Report.of(
            f"Clusters among {view.subject.split(', ', 1)[1]}",
            "",
            TextTable(header, rows),
            "",
            f"{count_of(self.n_clusters_, 'cluster')}: {verdict} at the {100 * self.alpha:g}% "
            "level.\nThat is a lower bound, as classes that touch are one cluster. To count those, "
            "assume their shape\nand use OrderSelector.",
            *self._close_calls(),
            *view.assumptions,
            *["Rows that recur more than rounding explains count once in the tests."]
            * self._copied,
            *self._remarks,
        )

    def _close_calls(self) -> Iterator[str]:
        """Yield a sentence for each way in which the count could easily have differed."""
        close = np.argwhere(np.triu(self.pvalues_ > self.alpha / _CLOSE_FACTOR, 1))
        if pairs := [f"{i} and {j} (p = {self.pvalues_[i, j]:.2g})" for i, j in close]:
            yield (
                f"The count is close: the valley is barely significant between clusters "
                f"{listed(pairs)}. A few rows more or less could give fewer clusters."
            )
        if self.alpha < self._next_pvalue < min(self.alpha * _CLOSE_FACTOR, 1):
            yield (
                f"The count is close: a further valley just missed the level (p = "
                f"{self._next_pvalue:.2g}). A few rows more or less could give more clusters."
            )


def valleys_of(selector: ClusterSelector) -> dict[tuple[int, int], tuple[Array, Array]]:
    """Return, for a plot, each pair's histograms and windows."""
    check_is_fitted(selector)
    return selector._valleys

"""ClusterSelector: count clusters of any shape by testing for valleys between them."""

from dataclasses import replace
from itertools import combinations
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import check_scalar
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
from .._limits import MOST_NULL_COMPONENTS
from .._mixtures.base.delegation import copy_feature_names
from .._mixtures.base.left_out import weights_without
from .._mixtures.base.view import MixtureView
from .._mixtures.from_sklearn import as_mixture
from .._mixtures.normal import NormalMixture
from .._mixtures.student import StudentMixture
from .._order_tests.selector import OrderSelector
from .._pickling import Stored
from .._selection.messages import most_important
from .._selection.summary import answer_of
from .._solver.choice import ROWS_PER_AXIS
from .._text import count_of
from .._typing import Array, Seed, Warnings
from .._warnings import warn
from ..exceptions import FewRowsWarning, MixtureWarning, OrderLimitWarning
from .gaps import LEAST_ROWS, Gap, gap_between
from .rows import CountedRows
from .search import Clusters, find_clusters, in_units_of
from .summary import describe_clusters
from .wide import is_wide

# Components need only cover the data, so their last digits are of no use.
_TOL = 1e-3
# A wide table needs this many rows for even two principal axes to mean something.
_LEAST_WIDE_ROWS = 2 * ROWS_PER_AXIS


class ClusterSelector(Stored, ClusterMixin, BaseEstimator):
    r"""Count groups of any shape that regions with few rows separate, and label the rows.

    The rows are split at their deepest valley, again and again, and parts are merged until a tested
    valley lies between every pair of clusters. The count is a lower bound: classes that touch are
    one cluster. To count those, use ``overlapping=True`` or `OrderSelector`. The same
    rows always give the same result, and `summary` says if a few more or less could change it. The
    method is ours, and has not been published.

    Parameters
    ----------
    estimator : NormalMixture or StudentMixture, default=None
        The components that describe the clusters and label the rows, with no censoring or power
        transform. Their number and their start are chosen for you. None takes normal ones, with
        tied or free covariances as BIC prefers, or on a wide table any covariance type.
    max_components : int or "auto", default="auto"
        The most clusters to find, and the most components to fit; "auto" is 200, the limit.
    alpha : float, default=0.05
        The level of each test, and about the greatest probability of splitting one group.
    overlapping : bool, default=False
        If true, and no gap is found, `OrderSelector` gives the count, and each component is a
        cluster. That assumes the components' shape. Without an ``estimator`` they are normal, with
        ``covariance_type="auto"``. A small table rarely shows a gap.
    random_state : int, RandomState or Generator, default=None
        Seeds the bootstrap of ``overlapping``; None is a fixed seed. The gaps use no seed.

    Attributes
    ----------
    n_clusters_ : int
        The number of clusters.
    selected_by_ : {"gaps", "test", "icl", "limit"}
        The rule that gave the count. The last three are those of `OrderSelector`.
    labels_ : ndarray of shape (n_samples,)
        Each row's cluster. Clusters are numbered along the first column.
    estimator_ : mixture estimator
        The fitted components, one or more for each cluster. Between gaps they have no
        standard errors.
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
    p-value allows for the search. Where no plane separates the rows, the components of a large
    mixture are merged as by Baudry et al. (2010) and Hennig (2010), but by this test.

    A table is wide if it has over 200 columns, or over 4 and under 4 rows for each. Gaps are then
    sought along the principal axes of the standardised columns that stand above those of shuffled
    columns (Horn 1965). That misses a gap in a few columns among many.

    Copies of a row count once, and a few rows far from all others do not count. A warning says so.

    References
    ----------
    Baudry et al. (2010), Burman and Polonik (2009), Hennig (2010) and Horn (1965), in
    :doc:`/references`.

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
        overlapping: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.max_components = max_components
        self.alpha = alpha
        self.overlapping = overlapping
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
        check_scalar(self.overlapping, "overlapping", (bool, np.bool_))
        reader, alpha = self._components(False)[0], check_real(self.alpha, "alpha", 0, 1)
        most = self.max_components
        if isinstance(most, str):
            check_option(most, "max_components, if not an integer,", ["auto"])
            most = MOST_NULL_COMPONENTS
        most = check_integer(most, "max_components", 2, MOST_NULL_COMPONENTS)
        seed = 0 if self.random_state is None else draw_seed(self.random_state)
        with all_or_nothing(self):
            source = check_features(reader, X, True, sample_weight)
            values = source.block(allow_missing=True).values.astype(float)
            fill_values = [
                (index, value)
                for index, column in enumerate(values[:, source.counted])
                for value in find_fill_values(column)
            ]
            size = len(values.T) if source.weights is None else source.weights.sum()
            mixtures = self._components(is_wide(size, len(values)))
            if fill_values:
                sample_weight = weights_without(reader, fill_values, X, y, sample_weight, {})
            given = mixtures[0]._prepare(X, None, sample_weight, {})
            given.data.check_test(0)
            rows = CountedRows.of(values, sample_weight, given.data)
            weights = rows.weights if rows.changed else sample_weight
            problems = [mixture._prepare(X, y, weights, {}) for mixture in mixtures]
            found = find_clusters(problems, mixtures[0]._settings(), most, alpha)
            self.selected_by_, self._selection = "gaps", ""
            if self.overlapping and not found.partition.gaps:
                warnings = self._count_components(found, X, sample_weight, seed)
            else:
                mixture, problem, run = mixtures[found.model], found.problem, found.run
                if rows.changed:
                    # The mixture reports on all the rows, by which the analyses recognise them.
                    whole = mixture._prepare(X, None, sample_weight, {})
                    problem, run = (
                        replace(whole, family=problem.family),
                        in_units_of(whole, problem, run),
                    )
                self.estimator_ = mixture._sibling(run.n_components)
                self.estimator_._adopt(problem, run, at_maximum=False)
                self._store(found.owners, found.partition.gaps)
                warnings = [*problems[0].data.warnings, *self._warnings(found)]
            self.estimator_._left_out = fill_values
            copy_feature_names(self.estimator_, self)
            self._next_pvalue = found.partition.next_pvalue
            self.labels_ = self.predict(X)
            self._sizes = np.bincount(self.labels_, source.weights, self.n_clusters_)
            self._copied = rows.copied
            far = rows.wild | (source.counted & np.isin(values, [v for _, v in fill_values]).any(0))
            warnings += rows.warnings(X, given.data, far)
            self._remarks = [f"Note: {warning}" for warning in warnings]
            for warning in warnings:
                warn(warning)
        return self

    def _count_components(
        self, found: Clusters, X: Any, sample_weight: Any, seed: int
    ) -> list[MixtureWarning]:
        """Adopt the components of an order selection as the clusters, and return its warnings."""
        model = None if self.estimator is None else self._components(False)[0]
        settings: dict[str, Any] = {"max_components": self.max_components, "alpha": self.alpha}
        selector = OrderSelector(model, random_state=seed, **settings)
        warnings = selector._fit(X, None, {"sample_weight": sample_weight})
        self.estimator_, self.selected_by_ = selector.best_estimator_, selector.selected_by_
        self._selection = answer_of(selector)
        data = found.problem.data
        labels = MixtureView(self.estimator_).labels_of_values(data.units.restore(data.values()))[
            found.rows
        ]
        gaps = {}
        for i, j in combinations(range(selector.n_components_), 2):
            both = np.isin(labels, (i, j))
            gap = gap_between(found.points[both], labels[both] == j)
            # The search for a gap has failed, and a closer look at one pair cannot overturn that.
            gaps[i, j] = gap._replace(pvalue=max(gap.pvalue, found.partition.next_pvalue))
        self._store(np.arange(selector.n_components_), gaps)
        return most_important(warnings)

    def _components(self, wide: bool) -> list[Any]:
        """Return the unfitted mixtures whose components are tried."""
        if (model := as_mixture(self.estimator)) is None and wide:
            return [NormalMixture(covariance_type="auto", tol=_TOL)]
        if model is None:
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

    def _store(self, owners: Array, gaps: dict[tuple[int, int], Gap]) -> None:
        self.component_clusters_ = owners
        self.n_clusters_ = 1 + max((second for _, second in gaps), default=0)
        self.pvalues_ = np.eye(self.n_clusters_)
        for pair, gap in gaps.items():
            self.pvalues_[pair] = self.pvalues_[pair[::-1]] = gap.pvalue
        self._valleys = {pair: (gap.counts, gap.windows) for pair, gap in gaps.items()}

    def _added_attributes(self) -> dict[str, Any]:
        return {"_next_pvalue": 1.0, "_copied": False, "selected_by_": "gaps", "_selection": ""}

    def _warnings(self, found: Clusters) -> Warnings:
        size, width = found.problem.size, self.estimator_.n_features_in_
        needed = _LEAST_WIDE_ROWS if is_wide(len(found.rows), width) else LEAST_ROWS
        if size < needed and self.n_clusters_ == 1:
            yield FewRowsWarning(
                f"{count_of(size, 'row')} are too few to show any gap in "
                f"{count_of(width, 'column')}, which takes {needed}. So one cluster is no finding. "
                "Use more rows or fewer columns, or assume a shape with overlapping=True or "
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
        """Return the count, each cluster's size, the p-value of each pair, and any close call.

        Returns
        -------
        str
            The report, ready to print.
        """
        check_is_fitted(self)
        return describe_clusters(self)


def valleys_of(selector: ClusterSelector) -> dict[tuple[int, int], tuple[Array, Array]]:
    """Return, for a plot, each pair's histograms and windows."""
    check_is_fitted(selector)
    return selector._valleys

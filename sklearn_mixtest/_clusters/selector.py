"""Clusters of any shape, as many as tested valleys part."""

from dataclasses import replace
from typing import Any, Self
from warnings import warn

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from .._input.validation import (
    all_or_nothing,
    check_integer,
    check_option,
    check_real,
    check_weights,
    draw_seed,
)
from .._mixtures.base.delegation import copy_feature_names
from .._mixtures.base.mixture import MOST_COMPONENTS
from .._mixtures.base.view import MixtureView
from .._mixtures.normal import NormalMixture
from .._mixtures.student import StudentMixture
from .._pickling import Stored
from .._solver.problem import Problem
from .._text import Report, TextTable, count_of, pvalue_in_words
from .._typing import Array, Seed
from ..exceptions import FewRowsWarning, MixtureWarning, OrderLimitWarning
from .cells import LEAST_ROWS
from .search import Clusters, find_clusters

# Components need only cover the data, so their last digits are of no use.
_TOL = 1e-3
# The second try of the default takes this share of the level.
_SECOND_SHARE = 0.02


class ClusterSelector(Stored, ClusterMixin, BaseEstimator):
    """Count the groups that a real gap parts, whatever their shape, and label the rows.

    More components are fitted than are needed, and merged until a tested valley lies between every
    pair of clusters. The count is a lower bound: classes that touch are one cluster. To count
    those, and if you can assume their shape, use `OrderSelector`. The method is ours, and has not
    been published.

    Parameters
    ----------
    estimator : NormalMixture or StudentMixture, default=None
        The components, with no censoring or power transform. Their number and their start are
        chosen for you. None takes normal ones with one covariance, which do not reach across
        gaps; and those with free covariances if they show more clusters at ``alpha / 50``.
    max_components : int or "auto", default="auto"
        The most components to fit; "auto" is 30. Within that there are √n / 2, or n / 2d if that
        is fewer, and more if over half of them turn out to be clusters.
    alpha : float, default=0.05
        The level of each test, and about the greatest chance of splitting one group.
    random_state : int, RandomState or Generator, default=None
        Seeds the noise that spreads rounded values and fills gaps for the tests. Other data need
        none, and None always gives the same.

    Attributes
    ----------
    n_clusters_ : int
        The number of clusters.
    labels_ : ndarray of shape (n_samples,)
        Each row's cluster. Clusters are numbered along the first column.
    estimator_ : mixture estimator
        The fitted components, which are no groups by themselves and have no standard errors.
    component_clusters_ : ndarray of shape (n_components,)
        Each component's cluster.
    pvalues_ : ndarray of shape (n_clusters, n_clusters)
        For each pair, the p-value against their having one mode together; 1 on the diagonal.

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
        """Find the clusters. y is ignored, and ``sample_weight`` holds whole-number frequencies."""
        mixtures, alpha = self._components(), check_real(self.alpha, "alpha", 0, 1)
        most = self.max_components
        if isinstance(most, str):
            check_option(most, "max_components, if not an integer,", ["auto"])
            most = MOST_COMPONENTS
        most = check_integer(most, "max_components", 2, MOST_COMPONENTS)
        seed = 0 if self.random_state is None else draw_seed(self.random_state)
        with all_or_nothing(self):
            tries = []
            for mixture, level in zip(mixtures, (alpha, alpha * _SECOND_SHARE), strict=False):
                problem = mixture._prepare(X, None, sample_weight, {})
                problem.data.check_test(0)
                settings = replace(mixture._settings(), seed=seed)
                tries.append((find_clusters(problem, settings, most, level), mixture, problem))
            found, mixture, problem = max(tries, key=lambda each: each[0].of_components.max())
            self.estimator_ = mixture._sibling(found.run.n_components)
            self.estimator_._adopt(problem, found.run, at_maximum=False)
            copy_feature_names(self.estimator_, self)
            self._store(found)
            self.labels_ = self.predict(X)
            weights = check_weights(sample_weight, len(self.labels_))
            self._sizes = np.bincount(self.labels_, weights, self.n_clusters_)
            warnings = [*problem.data.warnings, *self._warnings(problem, found)]
            self._remarks = [f"Note: {warning}" for warning in warnings]
            for warning in warnings:
                warn(warning, stacklevel=2)
        return self

    def _components(self) -> list[Any]:
        if (model := self.estimator) is None:
            return [
                NormalMixture(covariance_type="tied", tol=_TOL),
                NormalMixture(shrinkage=0, tol=_TOL),
            ]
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
        self.component_clusters_ = found.of_components
        self.n_clusters_ = int(found.of_components.max()) + 1
        self.pvalues_ = np.eye(self.n_clusters_)
        for pair, valley in found.valleys.items():
            self.pvalues_[pair] = self.pvalues_[pair[::-1]] = valley.pvalue
        self._valleys = {pair: (each.counts, each.windows) for pair, each in found.valleys.items()}

    def _warnings(self, problem: Problem, found: Clusters) -> list[MixtureWarning]:
        needed = 2 * max(LEAST_ROWS, self.n_features_in_ + 1)
        if problem.size < needed and self.n_clusters_ == 1:
            message = (
                f"{count_of(problem.size, 'row')} are too few to show any gap in "
                f"{count_of(self.n_features_in_, 'column')}, which takes {needed}. So one cluster "
                "is no finding. Use more rows or fewer columns, or assume a shape with "
                "OrderSelector."
            )
            return [FewRowsWarning(message)]
        message = (
            f"Each of the {self.n_clusters_} components is a cluster, so there may be more. Raise "
            "max_components if you can, or cluster each of these again."
        )
        return [OrderLimitWarning(message)] * found.cramped

    def predict_proba(self, X: Any) -> Array:
        """Return each row's chance of belonging to each cluster: the sum over its components."""
        check_is_fitted(self)
        member = np.eye(self.n_clusters_)[self.component_clusters_]
        return np.asarray(self.estimator_.predict_proba(X) @ member)

    def predict(self, X: Any) -> Array:
        """Return each row's likeliest cluster."""
        return np.asarray(self.predict_proba(X).argmax(axis=1))

    def summary(self) -> str:
        """Return each cluster's size and components, and the p-value of each pair."""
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
            *view.assumptions,
            *self._remarks,
        )


def valleys_of(selector: ClusterSelector) -> dict[tuple[int, int], tuple[Array, Array]]:
    """Return, for a plot, each pair's histograms and windows."""
    check_is_fitted(selector)
    return selector._valleys

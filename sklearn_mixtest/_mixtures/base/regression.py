"""The base class of the mixtures of regressions."""

from abc import abstractmethod
from typing import Any

import numpy as np
from sklearn.utils import RegressorTags
from sklearn.utils.validation import check_is_fitted, column_or_1d

from ..._data.dataset import Dataset
from ..._data.readers import read_counts
from ..._data.table import Block, Rows, Table, constant_block
from ..._families.base import Family
from ..._input.alignment import warn_of_index_order
from ..._input.columns import has_missing
from ..._input.indicators import Levels, find_levels, term_names, with_indicators
from ..._input.missed_visits import missed_visits, with_stand_ins, without_information
from ..._input.row_arguments import COVARIATES, GROUPS, RowArgument, sizes_in
from ..._input.validation import (
    check_features,
    check_per_row,
    check_weights,
)
from ..._solver.problem import Problem
from ..._typing import Array, Rng, Seed
from ..._warnings import warn
from ...exceptions import MissingResponseWarning
from .membership import draw_labels, prior_weights
from .mixture import BaseMixture
from .parameters import PLAIN, Scale
from .scores import evaluate, row_memberships


class RegressionMixture(BaseMixture):
    """A mixture of regressions of y on the columns of X.

    With ``groups``, an observation is a group: `score` and `bic` count groups, `predict_proba`
    repeats a group's membership for its rows, and `score_samples` shares its log-likelihood
    evenly among them. Without y, groups say nothing about the components. A row whose y is NaN is
    a missed visit: it adds nothing to its group, and has a log-density of 0.
    """

    intercept_: Array
    coef_: Array
    _levels: Levels

    _row_arguments: tuple[RowArgument, ...] = (GROUPS, COVARIATES)
    _continuous_model = "NormalMixtureRegression"
    # A pipeline passes y on only if the estimator asks for it.
    __metadata_request__predict_proba = {"y": True}

    def __init__(
        self,
        n_components: int = 1,
        *,
        shared_features: Any = None,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        super().__init__(
            n_components,
            n_init=n_init,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.shared_features = shared_features

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.target_tags.required = "regressor", True
        tags.target_tags.positive_only = self._for_counts
        tags.regressor_tags = RegressorTags(poor_score=True)
        return tags

    def predict(self, X: Any, **row_data: Any) -> Array:
        """Return the mean of y, averaged over the components.

        Parameters
        ----------
        {X}
        {row_data}

        Returns
        -------
        ndarray of shape (n_samples,)
            The means. Without ``trials`` or ``exposure``, they are for one trial or one unit.

        See Also
        --------
        predict_proba : The probability of each component.
        """
        means = self._mean_curves(self._linear_predictors(X))
        given = self._given_with(X, row_data, len(means))
        means = self._expected(means, sizes_in(given)[0])
        return np.asarray((means * prior_weights(self, len(means), given)).sum(axis=1))

    def sample(self, X: Any, random_state: Seed = None, **row_data: Any) -> tuple[Array, Array]:
        """Draw a response for each row of X.

        Parameters
        ----------
        {X}
        {sampling seed}
        {row_data}

        Returns
        -------
        {regression sample}

        See Also
        --------
        predict : The mean of the response.
        """
        means = self._mean_curves(self._linear_predictors(X))
        given = self._given_with(X, row_data, len(means))
        rng = np.random.default_rng(self._sampling_seed(random_state))
        labels = draw_labels(self, len(means), given, rng)
        own = means[np.arange(len(labels)), labels]
        return self._draw(own, sizes_in(given)[0], labels, rng), labels

    def predict_proba(self, X: Any, y: Any = None, **row_data: Any) -> Array:
        """Return each row's probability of belonging to each component.

        Given y, these are posterior probabilities. Without y, they are the mixing weights.

        Parameters
        ----------
        {X}
        y : array-like of shape (n_samples,), default=None
            The response.
        {row_data}

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            The membership probabilities. Each row sums to 1.

        See Also
        --------
        group_memberships : The same probabilities, with a row for each group.
        """
        if y is not None:
            return self._with_unknown_groups(row_memberships(self, X, y, row_data)[0], y, row_data)
        n_rows = len(self._linear_predictors(X))
        return prior_weights(self, n_rows, self._given_with(X, row_data, n_rows))

    def group_memberships(
        self, X: Any, y: Any, *, groups: Any, sample_weight: Any = None, **row_data: Any
    ) -> dict[str, Array]:
        """Return the component of each group, with its posterior probabilities.

        {group_memberships}

        Examples
        --------
        >>> from sklearn_mixtest import NormalMixtureRegression
        >>> visit, person = [0, 1, 2] * 4, [name for name in "abcd" for _ in range(3)]
        >>> y = [0.1, 1.3, 1.9, 9.2, 9.7, 11.4, 0.3, 0.6, 2.2, 8.8, 10.1, 10.7]
        >>> model = NormalMixtureRegression(2, random_state=0).fit(visit, y, groups=person)
        >>> model.group_memberships(visit, y, groups=person)["component"]
        array([0, 1, 0, 1])
        """
        row_data["groups"] = groups
        probabilities, _, _, numbers = evaluate(self, X, y, sample_weight, row_data)
        warn_of_index_order({"X": X, "y": y, "sample_weight": sample_weight, **row_data})
        if numbers is None:
            raise ValueError(
                "groups is None. Give each row's group, or use predict_proba for rows."
            )
        # NumPy would turn a list that mixes numbers and text into all text.
        mixed = isinstance(groups, list | tuple) and len(set(map(type, groups))) > 1
        labels = np.asarray(groups, dtype=object if mixed else None)
        weights = check_weights(sample_weight, len(labels), missed_visits(y, row_data))
        listed = np.flatnonzero(~has_missing(groups) & (weights is None or weights > 0))
        first = listed[np.unique(numbers[listed], return_index=True)[1]]
        probabilities = self._with_unknown_groups(probabilities[numbers], y, row_data)[first]
        return {
            "group": labels[first],
            "component": probabilities.argmax(axis=1),
            **{f"probability_{j}": column for j, column in enumerate(probabilities.T)},
        }

    def score_samples(self, X: Any, y: Any = None, **row_data: Any) -> Array:
        """Return the log-density of each y given its row of X.

        A response that is not given has probability 1. So without y this warns, and
        returns zeros; scikit-learn's checks call it that way.

        Parameters
        ----------
        {X}
        y : array-like of shape (n_samples,), default=None
            The response.
        {row_data}

        Returns
        -------
        ndarray of shape (n_samples,)
            The log-densities. The rows of a group share its log-likelihood evenly.

        See Also
        --------
        score : The mean log-likelihood of an observation.
        """
        if y is not None:
            return row_memberships(self, X, y, row_data)[1]
        n_rows = len(self._linear_predictors(X))
        message = "y is missing, so every log-density is 0. Call score_samples(X, y)."
        warn(MissingResponseWarning(message))
        return np.zeros(n_rows)

    def _read(
        self,
        X: Any,
        y: Any,
        row_data: dict[str, Any],
        reset: bool = False,
        sample_weight: Any = None,
    ) -> Table:
        if (missed := missed_visits(y, row_data)) is None:
            return super()._read(X, y, row_data, reset, sample_weight)
        X, y, row_data = with_stand_ins(X, y, row_data, missed)
        weights = check_weights(sample_weight, len(missed), missed)
        table = super()._read(X, y, row_data, reset, ~missed * (1 if weights is None else weights))
        return table | {"seen": Block(~missed[None])}

    def _with_unknown_groups(self, memberships: Array, y: Any, row_data: dict[str, Any]) -> Array:
        """Give the average weights to the rows of a group with no response and no covariates."""
        if (unknown := without_information(y, row_data)) is not None:
            memberships[unknown] = self.weights_
        return memberships

    def _given_with(self, X: Any, row_data: dict[str, Any], n_rows: int) -> Table:
        """Read the values for each row of X, in a method that takes no y."""
        warn_of_index_order({"X": X, **row_data})
        return self._read_rows(row_data, n_rows)

    def _features(self, X: Any, reset: bool = False, sample_weight: Any = None) -> Block:
        source = check_features(self, X, reset, sample_weight)
        if reset:
            self._levels = find_levels(source)
        values, columns = with_indicators(source, self._levels)
        return Block(values.astype(float, copy=False), columns)

    def _terms(self) -> list[tuple[int, str]]:
        """Return the column of X and the name of each slope."""
        return term_names(self._feature_names(), self._levels)

    def _linear_predictors(self, X: Any) -> Array:
        """Return the (rows, components) linear predictors."""
        check_is_fitted(self)
        return self.intercept_ + self._features(X).values.T @ self.coef_.T

    @abstractmethod
    def _draw(self, means: Array, sizes: Array | float, labels: Array, rng: Rng) -> Array:
        """Draw each row's response, given its component and its mean for one trial or unit."""

    def _mean_curves(self, predictors: Array) -> Array:
        """Return the mean of y, for one trial or unit of exposure."""
        return predictors

    def _expected(self, means: Array, sizes: Array | float) -> Array:
        """Turn (rows, components) means for one trial or unit into those of the responses."""
        return means * np.reshape(sizes, (-1, 1))

    def _table(self, X: Block, y: Any, given: Table) -> Table:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None. Pass "
                "the response as y, or use a mixture without regressors."
            )
        if np.asarray(y).ndim == 2:
            y = column_or_1d(np.asarray(y), warn=True)
        response = check_per_row(y, "y", n_rows := X.values.shape[1])
        ones = constant_block(1, n_rows)
        return self._checked(given | {"response": response, "ones": ones, "regressors": X})

    def _shared_mask(self) -> Array:
        """Return which slopes have one value for all components."""
        return self._chosen_terms(self.shared_features, "shared_features")

    def _chosen_terms(self, features: Any, parameter: str) -> Array:
        """Return which slopes are among ``features``. A column stands for all its levels."""
        owners, terms = map(np.array, zip(*self._terms(), strict=True))
        mask, width = np.zeros(len(terms), dtype=bool), self.n_features_in_
        names = list(getattr(self, "feature_names_in_", []))
        wanted: Any = [] if features is None else features
        for feature in wanted if np.ndim(wanted) else [wanted]:
            is_index = isinstance(feature, int | np.integer) and not isinstance(feature, bool)
            if feature in names:
                mask |= owners == names.index(feature)
            elif is_index and -width <= feature < width:
                mask |= owners == feature % width
            elif names and feature in terms.tolist():
                mask |= terms == feature
            else:
                remedy = f"names from {names}" if names else "names together with a DataFrame"
                raise ValueError(
                    f"{parameter} has {feature!r}, which is not a column of X. Give indices "
                    f"below {width}, or {remedy}."
                )
        return mask

    @abstractmethod
    def _family(self, shared_slopes: Array) -> Family:
        """Return the family, given which of its regressors are shared."""

    def _read_response(self, rows: Rows) -> Dataset:
        return read_counts(rows)

    def _standardize(self, rows: Rows) -> Problem:
        data = self._read_response(rows)
        return Problem(self._family(self._shared_mask()[data.designs["regressors"].kept]), data)

    def _model(self) -> tuple[Family, Array]:
        family = self._family(np.zeros(self.coef_.shape[1], dtype=bool))
        return family, np.column_stack([self.intercept_, self.coef_])

    def _store(self, family: Family, params: Array) -> None:
        self.intercept_ = params[:, 0].copy()
        self.coef_ = params[:, 1 : 1 + len(self._terms())].copy()

    def _store_errors(self, moves: Array | None, shape: tuple[int, int]) -> None:
        """Also keep the covariance of each component's coefficients, for plots and checks."""
        super()._store_errors(moves, shape)
        own = None if moves is None else moves[..., 1 : 2 + self.coef_.shape[1]]
        self._line_covariances = None if own is None else np.einsum("mki,mkj->kij", own, own)

    def _added_attributes(self) -> dict[str, Any]:
        self._levels = getattr(self, "_levels", [None] * self.n_features_in_)
        return super()._added_attributes() | {"_line_covariances": None}

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        shared = self._shared_mask()
        slopes = [name + " (shared)" * int(shared[i]) for i, (_, name) in enumerate(self._terms())]
        return [(name, PLAIN) for name in ("intercept", *slopes)]

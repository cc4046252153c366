"""The base class of the mixtures that have no regressors."""

from itertools import compress
from typing import Any

import numpy as np

from ..._checks.weights import ignored_counts_warnings
from ..._data.table import Block, Table, own_columns
from ..._input.columns import Source
from ..._input.validation import check_integer
from ..._limits import check_memory
from ..._solver.problem import Problem
from ..._text import TextTable
from ..._typing import Array, Seed
from .membership import draw_labels
from .mixture import BaseMixture
from .parameters import Scale, format_parameters, format_profiles
from .scores import row_memberships


class DensityMixture(BaseMixture):
    """A mixture of densities over the columns of X."""

    _continuous_model = "NormalMixture"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.input_tags.allow_nan = "density_estimator", True
        tags.input_tags.positive_only = tags.input_tags.categorical = self._for_counts
        return tags

    def predict(self, X: Any, **row_data: Any) -> Array:
        """Return the most probable component of each row.

        Parameters
        ----------
        {X}
        {row_data}

        Returns
        -------
        ndarray of shape (n_samples,)
            The index of each row's component.

        See Also
        --------
        predict_proba : The probability of each component.
        """
        return self.predict_proba(X, **row_data).argmax(axis=1)

    def predict_proba(self, X: Any, **row_data: Any) -> Array:
        """Return each row's posterior probability of belonging to each component.

        Parameters
        ----------
        {X}
        {row_data}

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            The membership probabilities. Each row sums to 1.

        See Also
        --------
        predict : The most probable component.
        """
        return row_memberships(self, X, None, row_data)[0]

    def score_samples(self, X: Any, **row_data: Any) -> Array:
        """Return the log-density of each row.

        Parameters
        ----------
        {X}
        {row_data}

        Returns
        -------
        ndarray of shape (n_samples,)
            The log-density of each row's observed values under the mixture.

        See Also
        --------
        score : The mean log-density.
        """
        return row_memberships(self, X, None, row_data)[1]

    def fit_predict(
        self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any
    ) -> Array:
        """Fit the mixture, and return the most probable component of each row.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        {row_data}

        Returns
        -------
        ndarray of shape (n_samples,)
            The index of each row's component.

        See Also
        --------
        fit : Fit the mixture only.
        """
        return self.fit(X, y, sample_weight, **row_data).predict(X, **row_data)

    def sample(
        self, n_samples: int = 1, random_state: Seed = None, **row_data: Any
    ) -> tuple[Array, Array]:
        """Draw independent rows from the fitted mixture.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        {sampling seed}
        **row_data : int or array-like of shape (n_samples,)
            ``trials`` for a binomial mixture, or ``exposure`` (1 if not given) for counts,
            and ``covariates`` if the fit had them.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            The rows, in random order.
        labels : ndarray of shape (n_samples,)
            The component that each came from.
        """
        family, theta = self._theta()
        check_integer(n_samples, "n_samples", 1, 10**9)
        # About three arrays of 8-byte numbers, with an entry for each row and parameter.
        check_memory(24 * n_samples * theta.shape[1], "Draw fewer rows at a time.")
        blank = Source.of(np.ones((n_samples, self.n_features_in_)), "X").block()
        table = self._table(blank, None, self._read_rows(row_data, n_samples))
        rng = np.random.default_rng(self._sampling_seed(random_state))
        labels = draw_labels(self, n_samples, table, rng)
        X = family.draw(theta[:, 1:], labels, own_columns(table), rng)[: self.n_features_in_].T
        return self._recorded(X).astype(np.int64 if family.discrete else float, order="C"), labels

    def _recorded(self, X: Array) -> Array:
        """Return drawn values as they would be recorded, which censoring changes."""
        return X

    def _table(self, X: Block, y: Any, given: Table) -> Table:
        if X.values.dtype.kind != "f" or (seen := ~np.isnan(X.values)).all():
            return self._checked(given | {"response": X})
        # Every model allows a value of 1, so that stands in for a missing value in the checks.
        table = self._checked(given | {"response": X._replace(values=np.where(seen, X.values, 1))})
        zeroed = X._replace(values=table["response"].values * seen + 0.0)
        return table | {"response": zeroed, "seen": Block(seen)}

    def _prepare(self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]) -> Problem:
        problem = super()._prepare(X, y, sample_weight, row_data)
        if sample_weight is None:
            problem.data.warnings[:0] = ignored_counts_warnings(problem.data, y)
        return problem

    def _fitted_columns(self) -> Array:
        """Return whether each column of X has parameters."""
        return np.ones(self.n_features_in_, dtype=bool)

    def _response_positions(self) -> list[int]:
        return list(compress(range(self.n_features_in_), self._fitted_columns()))

    def _fitted_names(self) -> list[str]:
        return list(compress(self._feature_names(), self._fitted_columns()))

    def _by_column(self, *kinds: tuple[str, Scale]) -> list[tuple[str, Scale]]:
        """Name each of these kinds of parameter once for every column."""
        if self.n_features_in_ == 1:
            return list(kinds)
        names = self._fitted_names()
        return [(f"{kind} {column}", scale) for kind, scale in kinds for column in names]

    def _format(self, table: dict[str, Array], level: float) -> list[str | TextTable]:
        if self.n_features_in_ == 1:
            return super()._format(table, level)
        logit = np.char.startswith(table["parameter"], "membership ")
        profiles = {name: values[~logit] for name, values in table.items()}
        blocks = format_profiles(profiles, self._fitted_names(), self._n_observations)
        if logit.any():
            logits = {name: values[logit] for name, values in table.items()}
            blocks += ["", *format_parameters(logits, level)]
        return blocks

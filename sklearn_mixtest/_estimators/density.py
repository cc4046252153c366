"""What mixtures without a response share."""

from typing import Any

import numpy as np

from .._data.dataset import Rows
from .._limits import check_memory
from .._solver.problem import Problem
from .._text import Table, count_of
from .._typing import Array, Seed
from ..exceptions import MissingValueWarning
from .base import BaseMixture
from .parameters import Scale, format_parameters, format_profiles
from .validation import check_integer, draw_seed


class DensityMixture(BaseMixture):
    """A mixture of densities over the columns of X."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.input_tags.allow_nan = "density_estimator", True
        return tags

    def predict(self, X: Any, **row_data: Any) -> Array:
        """Return the most probable component of each row."""
        return self.predict_proba(X, **row_data).argmax(axis=1)

    def predict_proba(self, X: Any, **row_data: Any) -> Array:
        """Return each row's probability of belonging to each component."""
        return self._memberships(X, None, row_data)[0]

    def score_samples(self, X: Any, **row_data: Any) -> Array:
        """Return the log-density of each row."""
        return self._memberships(X, None, row_data)[1]

    def fit_predict(
        self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any
    ) -> Array:
        """Fit, and return the most probable component of each row."""
        return self.fit(X, y, sample_weight, **row_data).predict(X, **row_data)

    def sample(
        self, n_samples: int = 1, random_state: Seed = None, **row_data: Any
    ) -> tuple[Array, Array]:
        """Draw independent rows from the fitted mixture.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, RandomState or Generator, default=None
            Seeds this draw. The estimator's own ``random_state`` is not used.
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
        check_memory(24 * n_samples * theta.shape[1], "Draw fewer rows at a time.")
        blank = np.ones((n_samples, self.n_features_in_))
        row_data = self._check_row_data(row_data)
        table = self._table(blank, None, **row_data)
        rng = np.random.default_rng(draw_seed(random_state))
        labels = self._draw_labels(n_samples, row_data, rng)
        X = family.draw(theta[:, 1:], labels, table, rng)[: self.n_features_in_].T
        return self._recorded(X).astype(np.int64 if family.discrete else float, order="C"), labels

    def _recorded(self, X: Array) -> Array:
        """Return drawn values as the model would have them recorded."""
        return X

    def _column_names(self, n_columns: int) -> list[str]:
        """Return what messages call the columns."""
        if hasattr(self, "feature_names_in_"):
            return [f"column {name!r}" for name in self.feature_names_in_]
        return ["X"] if n_columns == 1 else [f"column {i}" for i in range(n_columns)]

    def _table_with_gaps(
        self, X: Array, y: Any, row_data: dict[str, Any]
    ) -> tuple[Array, Array | None]:
        if X.dtype.kind != "f" or (seen := ~np.isnan(X.T)).all():
            return self._table(X, None, **row_data), None
        table = self._table(np.where(seen.T, X, 1), None, **row_data)
        table[: len(seen)] *= seen
        return np.vstack([table + 0.0, seen]), seen

    def _problem(
        self, X: Array, y: Any, weights: Array | None, row_data: dict[str, Any]
    ) -> Problem:
        if X.dtype.kind != "f" or not np.isnan(X).any():
            return super()._problem(X, y, weights, row_data)
        table, seen = self._table_with_gaps(X, y, row_data)
        assert seen is not None
        weights = np.ones(len(X)) if weights is None else weights
        if not (observed := seen @ weights).all():
            name = self._column_names(len(seen))[observed.argmin()]
            raise ValueError(f"Nothing is observed in {name} of X, which is all NaN. Leave it out.")
        empty = ~seen.any(axis=0) & (weights > 0)
        weights = weights * ~empty
        has_gaps = not seen[:, weights > 0].all()
        problem = self._assemble(
            table if has_gaps else table[: -len(seen)], weights, row_data, has_gaps
        )
        if empty.any():
            message = (
                f"Nothing is observed in {count_of(empty.sum(), 'row')} of X. Such rows add "
                "nothing, are not counted in n, and get the weights as their memberships."
            )
            problem.data.doubts.append(MissingValueWarning(message))
        return problem

    def _width(self, rows: Rows, n_others: int = 0) -> int:
        """Return the number of columns of X, if the table has ``n_others`` with a value per row."""
        return (len(rows.columns) - n_others) // (1 + rows.has_gaps)

    def _by_column(self, *kinds: tuple[str, Scale]) -> list[tuple[str, Scale]]:
        """Name parameters that every column has."""
        if self.n_features_in_ == 1:
            return list(kinds)
        return [
            (f"{kind} {column}", scale) for kind, scale in kinds for column in self._feature_names()
        ]

    def _format(self, table: dict[str, Array], level: float) -> list[str | Table]:
        if self.n_features_in_ == 1:
            return super()._format(table, level)
        logit = np.char.startswith(table["parameter"], "membership ")
        profiles = {name: values[~logit] for name, values in table.items()}
        blocks = format_profiles(profiles, self._feature_names(), self._n_observations)
        if logit.any():
            blocks += [
                "",
                *format_parameters({name: values[logit] for name, values in table.items()}, level),
            ]
        return blocks

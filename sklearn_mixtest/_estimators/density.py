"""What mixtures without a response share."""

from typing import Any

import numpy as np

from .._families.one_parameter import OneParameter
from .._limits import check_memory
from .._typing import Array, Seed
from .base import BaseMixture
from .validation import check_integer, draw_seed


class DensityMixture(BaseMixture):
    """A mixture of densities over the columns of X."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "density_estimator"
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
            ``trials``, for a binomial mixture.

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
        blank = np.zeros((n_samples, self.n_features_in_))
        table = self._table(blank, None, **self._check_row_data(row_data))
        rng = np.random.default_rng(draw_seed(random_state))
        labels = rng.choice(len(theta), n_samples, p=self.weights_)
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

    def _component_means(self) -> Array:
        family, params = self._model()
        return (
            family.mean(params)
            if isinstance(family, OneParameter)
            else params[:, : self.n_features_in_]
        )

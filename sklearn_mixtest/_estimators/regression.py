"""What mixtures of regressions share."""

import warnings
from abc import abstractmethod
from typing import Any

import numpy as np
from sklearn.utils import RegressorTags
from sklearn.utils.validation import check_is_fitted, column_or_1d

from .._data.dataset import Dataset
from .._data.readers import read_counts
from .._data.table import Block, Rows, Table, constant_block
from .._families.base import Family
from .._solver.problem import Problem
from .._typing import Array, Rng, Seed
from ..exceptions import MissingResponseWarning
from .base import BaseMixture
from .columns import described
from .parameters import PLAIN, Scale
from .row_arguments import COVARIATES, GROUPS, RowArgument, sizes_in
from .validation import check_features, check_numeric, check_per_row, draw_seed, keep_arguments


class RegressionMixture(BaseMixture):
    """A mixture of regressions of y on the columns of X.

    With ``groups``, an observation is a group: `score` and `bic` count groups, `predict_proba`
    repeats a group's membership for its rows, and `score_samples` shares its log-likelihood
    evenly among them. Without y, groups say nothing about the components.
    """

    intercept_: Array
    coef_: Array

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
        keep_arguments(self, locals(), BaseMixture)
        self.shared_features = shared_features

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.target_tags.required = "regressor", True
        tags.regressor_tags = RegressorTags(poor_score=True)
        return tags

    def predict(self, X: Any, **row_data: Any) -> Array:
        """Return the mean of y over all components; by default for one trial or unit of exposure.

        The keywords are those of `fit`.
        """
        means = self._mean_curves(self._linear_predictors(X))
        given = self._read_rows(row_data, len(means))
        return np.asarray(
            sizes_in(given)[0] * (means * self._priors(len(means), given)).sum(axis=1)
        )

    def sample(self, X: Any, random_state: Seed = None, **row_data: Any) -> tuple[Array, Array]:
        """Draw a response for each row of X; return them and their components.

        The keywords are those of `fit`.
        """
        means = self._mean_curves(self._linear_predictors(X))
        given = self._read_rows(row_data, len(means))
        rng = np.random.default_rng(draw_seed(random_state))
        labels = self._draw_labels(len(means), given, rng)
        own = means[np.arange(len(labels)), labels]
        return self._draw(own, sizes_in(given)[0], labels, rng), labels

    def predict_proba(self, X: Any, y: Any = None, **row_data: Any) -> Array:
        """Return each row's posterior membership given y, or the weights if y is None."""
        if y is not None:
            return self._memberships(X, y, row_data)[0]
        n_rows = len(self._linear_predictors(X))
        return self._priors(n_rows, self._read_rows(row_data, n_rows))

    def score_samples(self, X: Any, y: Any = None, **row_data: Any) -> Array:
        """Return the log-density of each y given its row of X.

        A response that is not given has probability 1. So without y this warns, and
        returns zeros; scikit-learn's checks call it that way.
        """
        if y is not None:
            return self._memberships(X, y, row_data)[1]
        n_rows = len(self._linear_predictors(X))
        message = "y is missing, so every log-density is 0. Call score_samples(X, y)."
        warnings.warn(MissingResponseWarning(message), stacklevel=2)
        return np.zeros(n_rows)

    def _linear_predictors(self, X: Any) -> Array:
        check_is_fitted(self)
        return self.intercept_ + check_features(self, X, reset=False).values.T @ self.coef_.T

    @abstractmethod
    def _draw(self, means: Array, sizes: Array | float, labels: Array, rng: Rng) -> Array:
        """Draw each row's response, given its component and its mean for a size of 1."""

    def _mean_curves(self, predictors: Array) -> Array:
        """Return the mean of y, for one trial or unit of exposure."""
        return predictors

    def _table(self, X: Block, y: Any, given: Table) -> Table:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None. Pass "
                "the response as y, or use a mixture without regressors."
            )
        values = column_or_1d(np.asarray(check_numeric(y, "y")), warn=True)
        response = described(check_per_row(values, "y", X.values.shape[1])[None], y, "y")
        ones = constant_block(1, len(values))
        return self._checked(given | {"response": response, "ones": ones, "regressors": X})

    def _shared_mask(self) -> Array:
        """Return which columns of X have one slope for all components."""
        mask = np.zeros(self.n_features_in_, dtype=bool)
        names = list(getattr(self, "feature_names_in_", []))
        wanted: Any = [] if self.shared_features is None else self.shared_features
        for feature in wanted if np.ndim(wanted) else [wanted]:
            is_index = isinstance(feature, int | np.integer) and not isinstance(feature, bool)
            if feature in names:
                mask[names.index(feature)] = True
            elif is_index and -len(mask) <= feature < len(mask):
                mask[feature] = True
            else:
                cure = f"names from {names}" if names else "names together with a DataFrame"
                raise ValueError(
                    f"shared_features has {feature!r}, which is not a column of X. Give indices "
                    f"below {len(mask)}, or {cure}."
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
        family = self._family(np.zeros(self.n_features_in_, dtype=bool))
        return family, np.column_stack([self.intercept_, self.coef_])

    def _store(self, family: Family, params: Array) -> None:
        self.intercept_ = params[:, 0].copy()
        self.coef_ = params[:, 1 : 1 + self.n_features_in_].copy()

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        shared = self._shared_mask()
        slopes = [
            name + " (shared)" * int(shared[i]) for i, name in enumerate(self._feature_names())
        ]
        return [(name, PLAIN) for name in ("intercept", *slopes)]

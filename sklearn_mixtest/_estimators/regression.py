"""What mixtures of regressions share."""

import warnings
from typing import Any, ClassVar

import numpy as np
from sklearn.utils import RegressorTags
from sklearn.utils.validation import check_is_fitted, column_or_1d

from .._data.dataset import Dataset, OrderLimit
from .._families.base import Family
from .._solver.problem import Problem
from .._typing import Array, Seed
from ..exceptions import DegenerateFitWarning, MissingResponseWarning
from .base import BaseMixture
from .parameters import PLAIN, Scale
from .validation import check_features, check_numeric, check_per_row, draw_seed


class RegressionMixture(BaseMixture):
    """A mixture of regressions of y on the columns of X.

    With ``groups``, an observation is a group: `score` and `bic` count groups, `predict_proba`
    repeats a group's membership for its rows, and `score_samples` shares its log-likelihood
    evenly among them. Without y, groups say nothing about the components.
    """

    intercept_: Array
    coef_: Array

    _row_data: ClassVar[tuple[str, ...]] = ("groups",)
    __metadata_request__fit = __metadata_request__score = {"groups": None}
    __metadata_request__predict = {"groups": None}
    # A pipeline passes y on only if the estimator asks for it.
    __metadata_request__predict_proba = {"y": True, "groups": None}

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
        tags.regressor_tags = RegressorTags(poor_score=True)
        return tags

    def predict_proba(self, X: Any, y: Any = None, **row_data: Any) -> Array:
        """Return each row's posterior membership given y, or the weights if y is None."""
        if y is not None:
            return self._memberships(X, y, row_data)[0]
        return self._priors(len(self._linear_predictors(X)), self._check_row_data(row_data))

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
        return self.intercept_ + check_features(self, X, reset=False) @ self.coef_.T

    def _average(self, means: Array, **row_data: Any) -> Array:
        """Average (rows, components) means over the components."""
        return np.asarray(
            (means * self._priors(len(means), self._check_row_data(row_data))).sum(axis=1)
        )

    def _draw_components(
        self, X: Any, random_state: Seed, **row_data: Any
    ) -> tuple[Array, Array, np.random.Generator]:
        """Return each row's drawn component, its linear predictor, and the generator."""
        predictors, rng = self._linear_predictors(X), np.random.default_rng(draw_seed(random_state))
        labels = self._draw_labels(len(predictors), self._check_row_data(row_data), rng)
        return labels, predictors[np.arange(len(labels)), labels], rng

    def _mean_curves(self, predictors: Array) -> Array:
        """Return the mean of y, for one trial or unit of exposure."""
        return predictors

    def _sizes(self, y: Array, row_data: dict[str, Any]) -> tuple[Array | float, str]:
        """Return each row's trials or exposure, and which those are."""
        return 1.0, ""

    def _response(self, y: Any, n_rows: int) -> Array:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None. Pass "
                "the response as y, or use a mixture without regressors."
            )
        return check_per_row(
            column_or_1d(np.asarray(check_numeric(y, "y")), warn=True), "y", n_rows
        )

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

    def _shared_slopes(self, data: Dataset) -> Array:
        """Return which of the regressors that the solver gets are shared."""
        assert data.design is not None
        return self._shared_mask()[data.design.kept]

    def _store(self, family: Family, params: Array) -> None:
        self.intercept_ = params[:, 0].copy()
        self.coef_ = params[:, 1 : 1 + self.n_features_in_].copy()

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        shared = self._shared_mask()
        slopes = [
            name + " (shared)" * int(shared[i]) for i, name in enumerate(self._feature_names())
        ]
        return [(name, PLAIN) for name in ("intercept", *slopes)]

    def _limit_by_rows(self, problem: Problem, n_rows: int) -> None:
        reason = f"{n_rows} distinct rows are too few for so many regressors"
        self._limit_parameters(problem, n_rows - 1, reason)

    def _limit_parameters(self, problem: Problem, most: int, reason: str) -> None:
        """Note the order past which the model has more than ``most`` parameters."""
        family, data = problem.family, problem.data
        per_component = family.count_parameters(2) - family.count_parameters(1)
        carried = (most - family.count_parameters(1)) // per_component + 1
        already = any(self.n_components > limit.most + 1 for limit in data.test_limits)
        data.test_limits.append(OrderLimit(carried - 1, reason))
        if self.n_components > carried and not already:
            message = f"The model has more parameters than it can carry: {reason}. Use fewer."
            data.doubts.append(DegenerateFitWarning(message))

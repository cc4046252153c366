"""What meta-estimators share: their methods and metadata go to a fitted mixture."""

from copy import deepcopy
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from ..._docs import SharedDocs
from ..._input.row_arguments import ROW_ARGUMENTS, TakesRowArguments
from ..._pickling import Stored
from ..._typing import Array
from .mixture import BaseMixture


class MixtureDelegate(Stored, SharedDocs, TakesRowArguments, MetaEstimatorMixin, BaseEstimator):
    """A meta-estimator that ends up holding one fitted mixture."""

    _row_arguments = ROW_ARGUMENTS
    __metadata_request__predict_proba = {"y": True}

    _wraps: ClassVar[str]
    _holds: ClassVar[str]

    def __init_subclass__(cls, wraps: str = "", holds: str = "", **kwargs: Any) -> None:
        """Name the parameter with the wrapped estimator, and the attribute with the fit."""
        super().__init_subclass__(**kwargs)
        if wraps:
            cls._wraps, cls._holds = wraps, holds

    def _wrapped(self) -> Any:
        return getattr(self, self._wraps)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        if isinstance(self._wrapped(), BaseMixture | MixtureDelegate):
            inner = deepcopy(get_tags(self._wrapped()))
            tags.estimator_type, tags.regressor_tags = inner.estimator_type, inner.regressor_tags
            tags.input_tags, tags.target_tags = inner.input_tags, inner.target_tags
        return tags

    def get_metadata_routing(self) -> Any:
        """Return the metadata requests, whether set here or on the wrapped estimator."""
        requests = deepcopy(super().get_metadata_routing())
        inner = get_routing_for_object(self._wrapped())
        for method in ("fit", "predict", "predict_proba", "score"):
            own = getattr(requests, method)
            for name, alias in getattr(inner, method).requests.items():
                if own.requests.get(name) is None:
                    own.add_request(param=name, alias=alias)
        # Memberships as features need the values per row that the fit had.
        for name, alias in list(requests.transform.requests.items()):
            asked = (
                getattr(requests, method).requests.get(name)
                for method in ("fit", "predict_proba", "predict")
            )
            if alias is None:
                requests.transform.add_request(param=name, alias=next(filter(None, asked), None))
        return requests

    def predict(self, X: Any, **row_data: Any) -> Array:
        """Call ``predict`` on the fitted mixture."""
        prediction: Array = fitted_mixture(self).predict(X, **row_data)
        return prediction

    def predict_proba(self, X: Any, y: Any = None, **row_data: Any) -> Array:
        """Call ``predict_proba`` on the fitted mixture. Only a regression reads y."""
        probabilities: Array = fitted_mixture(self).predict_proba(X, *self._response(y), **row_data)
        return probabilities

    def score_samples(self, X: Any, y: Any = None, **row_data: Any) -> Array:
        """Call ``score_samples`` on the fitted mixture. Only a regression reads y."""
        log_density: Array = fitted_mixture(self).score_samples(X, *self._response(y), **row_data)
        return log_density

    def score(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the mean log-likelihood under the fitted mixture."""
        return float(fitted_mixture(self).score(X, y, sample_weight, **row_data))

    def classification_table(
        self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any
    ) -> Array:
        """Call ``classification_table`` on the fitted mixture."""
        return np.asarray(
            fitted_mixture(self).classification_table(X, y, sample_weight, **row_data)
        )

    @available_if(lambda self: get_tags(self).target_tags.required)
    def group_memberships(
        self, X: Any, y: Any, *, groups: Any, sample_weight: Any = None, **row_data: Any
    ) -> dict[str, Array]:
        """Return the component of each group under the fitted regression, with its probabilities.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The regressors.
        y : array-like of shape (n_samples,)
            The response.
        groups : array-like of shape (n_samples,)
            The label of each row's group, such as a person or a centre.
        sample_weight : array-like of shape (n_samples,), default=None
            How often each row was observed within its group.
        **row_data : array-like of shape (n_samples,)
            The other values for each row, as in `fit`.

        Returns
        -------
        dict of ndarray
            A row for each group, sorted by label. The columns are ``group``, its likeliest
            ``component``, and ``probability_0``, ``probability_1`` and so on.
        """
        mixture = fitted_mixture(self)
        return dict(
            mixture.group_memberships(X, y, groups=groups, sample_weight=sample_weight, **row_data)
        )

    def _response(self, y: Any) -> tuple[Any, ...]:
        return (y,) if get_tags(self).target_tags.required else ()


def fitted_mixture(estimator: Any) -> Any:
    """Return a fitted mixture itself, or the one that a fitted test or selector holds."""
    if not isinstance(estimator, BaseMixture | MixtureDelegate):
        raise TypeError(f"estimator must be a fitted mixture, test or selector; got {estimator!r}.")
    check_is_fitted(estimator)
    return estimator if isinstance(estimator, BaseMixture) else getattr(estimator, estimator._holds)


def copy_feature_names(source: BaseEstimator, target: BaseEstimator) -> None:
    for name in ("n_features_in_", "feature_names_in_"):
        if hasattr(source, name):
            setattr(target, name, getattr(source, name))

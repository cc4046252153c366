"""The base class of tests and selectors, which pass their methods on to a fitted mixture."""

from copy import deepcopy
from typing import Any, ClassVar

from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from ..._input.row_arguments import ROW_ARGUMENTS, declare_metadata
from ..._pickling import Stored
from ..._typing import Array
from .mixture import BaseMixture


class MixtureDelegate(Stored, MetaEstimatorMixin, BaseEstimator):
    """A meta-estimator that ends up holding one fitted mixture."""

    _row_arguments = ROW_ARGUMENTS
    __metadata_request__predict_proba = {"y": True}

    _wraps: ClassVar[str]
    _holds: ClassVar[str]

    def __init_subclass__(cls, wraps: str = "", holds: str = "", **kwargs: Any) -> None:
        """Name the parameter with the wrapped estimator, and the attribute with the fit."""
        declare_metadata(cls)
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
        """Return the metadata requests, whether set here or on the wrapped estimator.

        Returns
        -------
        MetadataRequest
            The requests of each method. One that was set here takes precedence.
        """
        requests = deepcopy(super().get_metadata_routing())
        inner = get_routing_for_object(self._wrapped())
        for method in ("fit", "predict", "predict_proba", "score"):
            own = getattr(requests, method)
            for name, alias in getattr(inner, method).requests.items():
                if own.requests.get(name) is None:
                    own.add_request(param=name, alias=alias)
        # `transform` returns memberships, so it needs the same values per row as these methods.
        for name, alias in list(requests.transform.requests.items()):
            methods = requests.fit, requests.predict_proba, requests.predict
            asked = (method.requests.get(name) for method in methods)
            if alias is None:
                requests.transform.add_request(param=name, alias=next(filter(None, asked), None))
        return requests

    def predict(self, X: Any, **row_data: Any) -> Array:
        """Predict with the fitted mixture.

        Parameters
        ----------
        {X}
        {row_data}

        Returns
        -------
        ndarray of shape (n_samples,)
            The most probable component of each row or, for a regression, the mean of y.

        See Also
        --------
        predict_proba : The probability of each component.
        """
        return fitted_mixture(self).predict(X, **row_data)

    def predict_proba(self, X: Any, y: Any = None, **row_data: Any) -> Array:
        """Return each row's membership probabilities under the fitted mixture.

        Parameters
        ----------
        {X}
        {y}
        {row_data}

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            The membership probabilities. Each row sums to 1.

        See Also
        --------
        predict : The most probable component, or the mean of y.
        """
        return fitted_mixture(self).predict_proba(X, *self._response(y), **row_data)

    def score_samples(self, X: Any, y: Any = None, **row_data: Any) -> Array:
        """Return the log-density of each row under the fitted mixture.

        Parameters
        ----------
        {X}
        {y}
        {row_data}

        Returns
        -------
        ndarray of shape (n_samples,)
            The log-density of each row or, for a regression, of y given X.

        See Also
        --------
        score : The mean log-likelihood of an observation.
        """
        return fitted_mixture(self).score_samples(X, *self._response(y), **row_data)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the mean log-likelihood of an observation under the fitted mixture.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        {row_data}

        Returns
        -------
        float
            The log-likelihood over the number of observations; higher is better.

        See Also
        --------
        score_samples : The log-density of each row.
        """
        return float(fitted_mixture(self).score(X, y, sample_weight, **row_data))

    def classification_table(
        self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any
    ) -> Array:
        """Return the mean membership probabilities, by the component that rows are assigned to.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        {row_data}

        Returns
        -------
        {classification_table}

        See Also
        --------
        predict_proba : The membership probabilities of each row.
        """
        return fitted_mixture(self).classification_table(X, y, sample_weight, **row_data)

    @available_if(lambda self: get_tags(self).target_tags.required)
    def group_memberships(
        self, X: Any, y: Any, *, groups: Any, sample_weight: Any = None, **row_data: Any
    ) -> dict[str, Array]:
        """Return the component of each group under the fitted regression, with its probabilities.

        {group_memberships}
        """
        row_data |= {"groups": groups, "sample_weight": sample_weight}
        return fitted_mixture(self).group_memberships(X, y, **row_data)

    def _response(self, y: Any) -> tuple[Any, ...]:
        """Return y as a further argument for a regression, and no argument for other mixtures."""
        return (y,) if get_tags(self).target_tags.required else ()


def fitted_mixture(estimator: Any) -> Any:
    """Return a fitted mixture itself, or the one that a fitted test or selector holds."""
    if not isinstance(estimator, BaseMixture | MixtureDelegate):
        raise TypeError(f"estimator must be a fitted mixture, test or selector; got {estimator!r}.")
    check_is_fitted(estimator)
    return estimator if isinstance(estimator, BaseMixture) else getattr(estimator, estimator._holds)


def copy_feature_names(source: BaseEstimator, target: BaseEstimator) -> None:
    """Give ``target`` the number and the names of the columns that ``source`` has read."""
    for name in ("n_features_in_", "feature_names_in_"):
        if hasattr(source, name):
            setattr(target, name, getattr(source, name))

"""A ``GaussianMixture``, given where one of our mixtures is expected."""

from typing import Any

from sklearn.mixture import GaussianMixture

from .normal import NormalMixture


def as_mixture(estimator: Any) -> Any:
    """Return the `NormalMixture` of a ``GaussianMixture``'s order, type and seed, or else it."""
    if not isinstance(estimator, GaussianMixture):
        return estimator
    kept = "n_components", "covariance_type", "random_state"
    return NormalMixture(**{name: getattr(estimator, name) for name in kept})

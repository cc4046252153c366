"""Likelihoods, information criteria and the classification table of a fitted mixture."""

from abc import ABC, abstractmethod
from typing import Any
from warnings import warn

import numpy as np

from ..._input.categories import without_unknown_level
from ..._input.columns import UnknownLevelError
from ..._solver.inference.estimate import label_uncertainty
from ..._typing import Array
from ...exceptions import DegenerateFitWarning


class Scores(ABC):
    """What follows from the memberships and log-densities of some rows."""

    weights_: Array
    log_likelihood_: float
    n_parameters_: int
    _n_observations: float
    _vagueness: float
    _entropy: float

    @abstractmethod
    def _evaluate(
        self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> tuple[Array, Array, Array, Array | None]:
        """Return each observation's memberships, log-density and weight, and each row's group."""

    def _observations(
        self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> tuple[Array, Array, Array]:
        try:
            probabilities, log_density, weights, _ = self._evaluate(X, y, sample_weight, row_data)
        except UnknownLevelError as error:
            return self._observations(X, y, without_unknown_level(error, sample_weight), row_data)
        if not weights.any():
            raise ValueError("No row has anything observed, so there is nothing to score.")
        return probabilities, log_density, weights

    def _totals(
        self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> tuple[float, float, float]:
        """Return the log-likelihood, the number of observations and the labels' uncertainty."""
        probabilities, log_density, weights = self._observations(X, y, sample_weight, row_data)
        return (
            float(log_density @ weights),
            float(weights.sum()),
            label_uncertainty(probabilities, weights),
        )

    def _criteria(self, log_likelihood: float, size: float, uncertainty: float) -> dict[str, float]:
        bic = -2 * log_likelihood + self.n_parameters_ * float(np.log(size))
        aic = -2 * log_likelihood + 2 * self.n_parameters_
        return {
            "log_likelihood": log_likelihood,
            "aic": aic,
            "bic": bic,
            "icl": bic + 2 * uncertainty,
        }

    def _training_criteria(self) -> dict[str, float]:
        size = self._n_observations
        return self._criteria(self.log_likelihood_, size, self._vagueness) | {
            "sabic": -2 * self.log_likelihood_
            + self.n_parameters_ * float(np.log((size + 2) / 24)),
            "entropy": self._entropy,
            "smallest_weight": float(self.weights_.min()),
        }

    def score(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the mean log-likelihood of an observation. The arguments are those of `fit`."""
        log_likelihood, size, _ = self._totals(X, y, sample_weight, row_data)
        return log_likelihood / size

    def aic(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return Akaike's criterion; lower is better. The arguments are those of `fit`."""
        return self._criteria(*self._totals(X, y, sample_weight, row_data))["aic"]

    def bic(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the Bayesian criterion; lower is better. The arguments are those of `fit`."""
        return self._criteria(*self._totals(X, y, sample_weight, row_data))["bic"]

    def icl(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the integrated completed likelihood; lower is better.

        It is BIC less twice the summed log of each observation's largest membership
        probability. The arguments are those of `fit`.
        """
        return self._criteria(*self._totals(X, y, sample_weight, row_data))["icl"]

    def classification_table(
        self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any
    ) -> Array:
        """Return the mean memberships of the observations, by the component they are assigned to.

        The arguments are those of `fit`.

        Returns
        -------
        ndarray of shape (n_components, n_components)
            Row j is for the observations whose likeliest component is j, and sums to 1. A
            diagonal near 1 means clear groups. A row with no observations is NaN, with a warning.
        """
        probabilities, _, weights = self._observations(X, y, sample_weight, row_data)
        assigned = (
            probabilities.argmax(axis=1) == np.arange(len(self.weights_))[:, None]
        ) * weights
        sizes = assigned.sum(axis=1, keepdims=True)
        if not sizes.all():
            message = (
                f"No observation is assigned to component {sizes.argmin()}, so its row is NaN."
            )
            warn(DegenerateFitWarning(message), stacklevel=2)
        return np.asarray(assigned @ probabilities / np.where(sizes > 0, sizes, np.nan))

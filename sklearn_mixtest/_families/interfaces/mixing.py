"""A model for the weights. Without one, every observation has the weights in theta."""

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.special import logit, softmax

from ..._data.batch import Batch
from ..._typing import Array, Rng
from ..base import Family, Interface


class Mixing(Interface):
    """Weights that differ between observations. theta then holds their average."""

    n_mixing_params = 0  # they come last

    @abstractmethod
    def log_priors(self, theta: Array) -> Array:
        """Return what is added to `evaluate` to give the joint log-density."""

    @abstractmethod
    def draw_labels(self, theta: Array, columns: Array, count: int, rng: Rng) -> Array:
        """Draw the components of the ``count`` observations in (columns, rows)."""

    @abstractmethod
    def weight_log_odds(self, theta: Array, batch: Batch) -> Array:
        """Return the log-odds of each component's weight; theta's weights need not sum to 1."""

    @classmethod
    def fallback(cls, family: Family) -> Any:
        return _ConstantWeights()


class _ConstantWeights(Mixing):
    def log_priors(self, theta: Array) -> Array:
        return theta[..., 0]

    def draw_labels(self, theta: Array, columns: Array, count: int, rng: Rng) -> Array:
        return rng.choice(len(theta), (count,), p=np.exp(theta[:, 0]))

    def weight_log_odds(self, theta: Array, batch: Batch) -> Array:
        return np.asarray(logit(softmax(theta[..., 0], axis=-1)))

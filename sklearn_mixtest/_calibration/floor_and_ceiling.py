"""Floor and ceiling effects: the shape that the ends of a rating scale give to a component.

An item is a normal trait plus noise, cut at the ends, so the mean of items is an S-shaped
function of the trait. Replicates without that shape would make it look like a further group.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, roots_hermitenorm

from .._typing import Array
from ..exceptions import CalibrationWarning, MixtureWarning

# The assumed standard deviation of an item's noise, as a share of the scale's range.
_ITEM_NOISE = 0.25
# Gauss-Hermite quadrature gives the moments over a standard normal trait.
_NODES, _NODE_WEIGHTS = roots_hermitenorm(24)
_NODE_PROBABILITIES = _NODE_WEIGHTS / _NODE_WEIGHTS.sum()
# The steps that solve for a trait's moments, and the strengths that are tried. More of either would
# only refine a model that is itself rough.
_MATCHING_STEPS = 40
_STRENGTHS = np.linspace(0, 1, 21)
# Real items differ from this model, which can raise the observed statistic by this share of the
# replicates' median. That median grows with the number of rows.
_MOST_MODEL_ERROR = 0.5


@dataclass(frozen=True)
class FloorAndCeiling:
    """Gives normal draws floor and ceiling effects, and keeps each component's mean and sd."""

    mean: Array  # (components, columns, 1), as are the rest
    sd: Array
    trait_mean: Array  # on a scale from 0 to 1
    trait_sd: Array
    # The noise that remains in a mean of items dilutes the effects, so the data choose their
    # strength, from 0 (none) to 1.
    strength: float = 1.0

    @classmethod
    def of(cls, low: Array, high: Array, mean: Array, sd: Array) -> "FloorAndCeiling":
        """Find the traits that give these (components, columns) moments on the scale."""
        centre, spread = ((mean - low) / (high - low))[..., None], (sd / (high - low))[..., None]
        trait_mean, trait_sd = centre, spread
        for _ in range(_MATCHING_STEPS):
            scores, slopes = _score(trait_mean + trait_sd * _NODES)
            reached, reached_sd = _moments(scores)
            # The bounds hold a component that is too wide for the scale, or sits on its end.
            trait_mean = np.clip(trait_mean + (centre - reached) / _moments(slopes)[0], -0.5, 1.5)
            trait_sd = np.minimum(trait_sd * spread / reached_sd, 1.0)
        return cls(mean[..., None], sd[..., None], trait_mean, trait_sd)

    def matched(self, columns: Array, mass: Array) -> "FloorAndCeiling":
        """Take the strength that best gives the skewness and kurtosis of the data.

        ``mass`` is (components, columns, rows), and zero where a value is missing.
        """
        counts = mass.sum(axis=2) + 1e-9
        observed = _shape(columns, mass / counts[..., None])

        def misfit(candidate: FloorAndCeiling) -> float:
            shape = _shape(candidate._distorted_nodes(), _NODE_PROBABILITIES)
            return float((counts * (shape - observed) ** 2).sum())

        return min((replace(self, strength=strength) for strength in _STRENGTHS), key=misfit)

    def apply(self, columns: Array, labels: Array) -> Array:
        """Return the (columns, rows) draws of the labelled components, with the effects added."""
        fields = self.mean, self.sd, self.trait_mean, self.trait_sd, self._score_sd
        mean, sd, *trait = (values[labels, :, 0].T for values in fields)
        centre, spread = (values[labels, :, 0].T for values in self._distorted_moments)
        distorted = self._distort((columns - mean) / sd, *trait)
        return np.asarray(mean + sd * (distorted - centre) / spread)

    @cached_property
    def _distorted_moments(self) -> tuple[Array, Array]:
        return _moments(self._distorted_nodes())

    @cached_property
    def _score_sd(self) -> Array:
        return _moments(_score(self.trait_mean + self.trait_sd * _NODES)[0])[1]

    def _distorted_nodes(self) -> Array:
        return self._distort(_NODES, self.trait_mean, self.trait_sd, self._score_sd)

    def _distort(self, z: Array, trait_mean: Array, trait_sd: Array, score_sd: Array) -> Array:
        """Return a weighted mean of standard normal values and the scaled scores that they give."""
        scores = _score(trait_mean + trait_sd * z)[0]
        return np.asarray(self.strength * scores / score_sd + (1 - self.strength) * z)


def floor_and_ceiling_warnings(
    statistic: float, draws: Array, level: float
) -> list[MixtureWarning]:
    """Warn if a rejection is so narrow that our approximation of the effects could cause it."""
    typical, critical = np.quantile(draws, [0.5, 1 - level], method="higher")
    if statistic > critical + _MOST_MODEL_ERROR * typical:
        return []
    message = (
        "This rejection is narrow, and the replicates have the shape of a rating scale only "
        "roughly, which matters more the more rows there are. The further component may be that "
        "shape. Look at its profile, or fit the items themselves with LatentClassMixture."
    )
    return [CalibrationWarning(message)]


def _score(trait: Array) -> tuple[Array, Array]:
    """Return the mean of an item that is cut at 0 and 1, and its slope in the trait."""
    past = np.array([trait, trait - 1]) / _ITEM_NOISE
    below = ndtr(past)
    excess = past * below + np.exp(-(past**2) / 2) / np.sqrt(2 * np.pi)
    return _ITEM_NOISE * (excess[0] - excess[1]), below[0] - below[1]


def _moments(values: Array, weights: Array = _NODE_PROBABILITIES) -> tuple[Array, Array]:
    """Return the weighted mean and standard deviation along the last axis."""
    mean = (values * weights).sum(axis=-1, keepdims=True)
    return mean, np.sqrt(((values - mean) ** 2 * weights).sum(axis=-1, keepdims=True) + 1e-18)


def _shape(values: Array, weights: Array) -> Array:
    """Return the skewness and kurtosis, each over its standard error from one normal value."""
    mean, sd = _moments(values, weights)
    z = (values - mean) / sd
    return np.array([z**3 * weights / np.sqrt(6), z**4 * weights / np.sqrt(24)]).sum(axis=-1)

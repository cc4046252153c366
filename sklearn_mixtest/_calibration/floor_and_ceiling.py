"""The shape that the ends of a rating scale give to a group near them.

An item is a normal trait plus noise, cut at the ends, so the mean of items is an S-shaped
function of the trait. Replicates without that shape would make it look like a further group.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, roots_hermitenorm

from .._typing import Array
from ..exceptions import CalibrationWarning, MixtureWarning

# An item's noise, as a share of the scale's range.
_ITEM_NOISE = 0.25
_NODES, _NODE_WEIGHTS = roots_hermitenorm(24)
_CHANCES = _NODE_WEIGHTS / _NODE_WEIGHTS.sum()
_STEPS = 40
_STRENGTHS = np.linspace(0, 1, 21)
# Real items can add this share to the replicates' typical statistic, which grows with the rows.
_MISFIT = 0.5


@dataclass(frozen=True)
class FloorAndCeiling:
    """Bends each component's draws, and keeps its means and variances."""

    mean: Array  # (components, columns, 1), as are the rest
    sd: Array
    trait_mean: Array  # on a scale from 0 to 1
    trait_sd: Array
    # Noise that stays in a mean of items dilutes the bend, so the data choose how much applies.
    strength: float = 1.0

    @classmethod
    def of(cls, low: Array, high: Array, mean: Array, sd: Array) -> "FloorAndCeiling":
        """Find the traits that give these (components, columns) moments on the scale."""
        centre, spread = ((mean - low) / (high - low))[..., None], (sd / (high - low))[..., None]
        trait_mean, trait_sd = centre, spread
        for _ in range(_STEPS):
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
        seen = _shape(columns, mass / counts[..., None])

        def misfit(squeeze: FloorAndCeiling) -> float:
            shape = _shape(squeeze._bend(_NODES), _CHANCES)
            return float((counts * (shape - seen) ** 2).sum())

        return min((replace(self, strength=strength) for strength in _STRENGTHS), key=misfit)

    def apply(self, columns: Array, labels: Array) -> Array:
        """Return the (columns, rows) draws of the labelled components, bent."""
        centre, spread = (values[labels, :, 0].T for values in self._bent_moments)
        fields = self.mean, self.sd, self.trait_mean, self.trait_sd, self._score_sd
        mean, sd, trait_mean, trait_sd, score_sd = (values[labels, :, 0].T for values in fields)
        z = (columns - mean) / sd
        bent = self._blend(_score(trait_mean + trait_sd * z)[0], score_sd, z)
        return np.asarray(mean + sd * (bent - centre) / spread)

    @cached_property
    def _bent_moments(self) -> tuple[Array, Array]:
        return _moments(self._bend(_NODES))

    @cached_property
    def _score_sd(self) -> Array:
        return _moments(_score(self.trait_mean + self.trait_sd * _NODES)[0])[1]

    def _bend(self, z: Array) -> Array:
        return self._blend(_score(self.trait_mean + self.trait_sd * z)[0], self._score_sd, z)

    def _blend(self, scores: Array, score_sd: Array, z: Array) -> Array:
        return np.asarray(self.strength * scores / score_sd + (1 - self.strength) * z)


def floor_and_ceiling_warnings(
    statistic: float, draws: Array, level: float
) -> list[MixtureWarning]:
    """Doubt a rejection that the error of the replicates' bend could explain."""
    typical, critical = np.quantile(draws, [0.5, 1 - level], method="higher")
    if statistic > critical + _MISFIT * typical:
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
    chance = ndtr(past)
    excess = past * chance + np.exp(-(past**2) / 2) / np.sqrt(2 * np.pi)
    return _ITEM_NOISE * (excess[0] - excess[1]), chance[0] - chance[1]


def _moments(values: Array, chances: Array = _CHANCES) -> tuple[Array, Array]:
    mean = (values * chances).sum(axis=-1, keepdims=True)
    return mean, np.sqrt(((values - mean) ** 2 * chances).sum(axis=-1, keepdims=True) + 1e-18)


def _shape(values: Array, chances: Array) -> Array:
    """Return the skewness and kurtosis, each over its standard error from one normal value."""
    mean, sd = _moments(values, chances)
    z = (values - mean) / sd
    return np.array([z**3 * chances / np.sqrt(6), z**4 * chances / np.sqrt(24)]).sum(axis=-1)

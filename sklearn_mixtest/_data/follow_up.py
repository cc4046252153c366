"""Right-censored times: the Kaplan-Meier estimate, and how long each row was followed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._typing import Array, Rng


class LifeTable(NamedTuple):
    """The distinct times in order, and the weight of the rows that end at each."""

    times: Array
    events: Array
    censored: Array

    @classmethod
    def of(cls, times: Array, event: Array, weights: Array) -> "LifeTable":
        counted = weights > 0
        distinct, index = np.unique(times[counted], return_inverse=True)
        ends = (np.bincount(index, (weights * (event == kind))[counted]) for kind in (1, 0))
        return cls(distinct, *ends)

    @property
    def at_risk(self) -> Array:
        """The weight of the rows that last at least until each time."""
        return np.cumsum((self.events + self.censored)[::-1])[::-1]

    def survival(self) -> Array:
        """Return the Kaplan-Meier estimate of the probability of outlasting each time."""
        return np.cumprod(1 - self.events / self.at_risk)

    def still_followed(self) -> Array:
        """Return the same estimate for the censoring times. In a tie, the event comes first."""
        left = self.at_risk - self.events
        return np.cumprod(1 - self.censored / np.maximum(left, self.censored + 1e-300))


@dataclass(frozen=True)
class FollowUp:
    """The distribution of the censoring times, with which new times are censored as the data were.

    A censored row keeps its censoring time. A row with an event draws one from the Kaplan-Meier
    estimate, given that it is no earlier than the event (Davison and Hinkley 1997).
    """

    times: Array
    still_followed: Array

    @classmethod
    def of(cls, times: Array, event: Array, weights: Array) -> "FollowUp":
        table = LifeTable.of(times, event, weights)
        return cls(table.times, table.still_followed())

    def censor(self, drawn: Array, times: Array, event: Array, rng: Rng) -> tuple[Array, Array]:
        """Return the times and events of new, exact times for rows that had these."""
        before = np.r_[1.0, self.still_followed][np.searchsorted(self.times, times)]
        place = np.searchsorted(-self.still_followed, -before * rng.random(len(times)))
        # If the last time is an event, the data set no end to some rows' follow-up.
        ends = np.where(event == 1, np.r_[self.times, np.inf][place], times)
        # A cured row has no event however long it is followed, so it ends with the study.
        ends[np.isinf(ends) & np.isinf(drawn)] = self.times[-1]
        return np.minimum(drawn, ends), 1.0 * (drawn <= ends)

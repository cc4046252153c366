"""EM accelerated by squared extrapolation (Varadhan and Roland, 2008).

It needs no derivatives, and its cost does not grow with the square of the
number of parameters, so it serves models with many columns.
"""

import numpy as np

from .._families.base import Limits
from .._typing import Array
from .em import em_step, expect, maximize, penalty
from .runs import Objective

_LONGEST_MOVE = 3.0
# Extrapolation lengths: from which a leap pays, and below which EM is converging briskly.
_SLOW = 1.2
_BRISK = 2.0


class Squarem:
    """The state of a batch of runs between cycles."""

    def __init__(self, objective: Objective, theta: Array, dataset: Array, limits: Limits) -> None:
        self.objective = objective
        self.theta = theta
        self.value, self.next = self._survey(theta, dataset, limits)
        self.reach = np.full(len(theta), 4.0)
        self.remaining_gain = np.full(len(theta), np.inf)

    def keep(self, index: Array) -> None:
        self.theta, self.value, self.next = self.theta[index], self.value[index], self.next[index]
        self.reach, self.remaining_gain = self.reach[index], self.remaining_gain[index]

    def _survey(self, theta: Array, dataset: Array, limits: Limits) -> tuple[Array, Array]:
        """Return the value at theta, and where one EM step leads."""
        expectation = expect(self.objective, theta, dataset)
        value = expectation.log_likelihood + penalty(self.objective, theta, limits)
        return value, maximize(self.objective, theta, expectation.statistics, limits)

    def plan(self) -> Array:
        """Return how much each run can still expect to gain."""
        return self.remaining_gain

    def advance(self, index: Array | slice, dataset: Array, limits: Limits) -> None:
        """Take two EM steps, extrapolate, and settle with a third."""
        start, theta = self.value, self.next
        value, following = self._survey(theta, dataset, limits)
        first, bend = theta - self.theta, following - 2 * theta + self.theta
        length = np.sqrt((first**2).sum(axis=(1, 2)) / ((bend**2).sum(axis=(1, 2)) + 1e-300))
        length = np.clip(length, 1, self.reach)
        gain_per_square = np.abs(value - start) / ((first**2).sum(axis=(1, 2)) + 1e-300)
        # Where EM is fast by itself, extrapolating would only cost two more passes.
        slow = np.flatnonzero(length > _SLOW)
        if len(slow):
            stretch = length[slow, None, None]
            leap = self.theta[slow] + 2 * stretch * first[slow] + stretch**2 * bend[slow]
            leap = following[slow] + np.clip(leap - following[slow], -_LONGEST_MOVE, _LONGEST_MOVE)
            some = limits.take(slow)
            leap[..., 1:] = np.clip(leap[..., 1:], some.lower, some.upper)
            leap = em_step(self.objective, leap, dataset[slow], some)
            leap_value, leap_next = self._survey(leap, dataset[slow], some)
            better = leap_value > value[slow]
            self.reach[slow] = np.where(
                better,
                np.maximum(self.reach[slow], 4 * length[slow]),
                np.maximum(length[slow] / 4, 2),
            )
            won = slow[better]
            theta[won], value[won], following[won] = (
                leap[better],
                leap_value[better],
                leap_next[better],
            )
        self.theta, self.value, self.next = theta, value, following
        # A brisk run has a few times its next step's gain left, and that step is known.
        left = gain_per_square * ((following - theta) ** 2).sum(axis=(1, 2)) * self.reach
        self.remaining_gain = np.where(length < _BRISK, left, np.abs(value - start) * length)

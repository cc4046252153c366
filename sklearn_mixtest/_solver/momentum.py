"""EM accelerated by momentum, which restarts whenever it carries a run past the crest.

It needs no derivatives, and its cost does not grow with the square of the number of
parameters. Nor does it need every step to climb, which one under shrinkage need not.
"""

import numpy as np

from .._families.base import Constraints
from .._typing import Array
from .em import expect, maximize, penalty
from .runs import Objective

# The value costs a logarithm for each row, so it is taken only once in so many steps.
_STEPS_PER_CYCLE = 3
# A run that still loses ground after so many cycles is swinging, and takes shorter steps.
_PATIENCE = 20
# A run that loses this much for each row was thrown off a bend. It goes back, to take plain steps.
_CRASH = 0.5
# Plain steps can crawl, so after so many cycles it tries momentum again.
_RETRY = 100
_BY_RUN = ("theta", "velocity", "streak", "pace", "plain", "value", "last_gain", "remaining_gain")


class Momentum:
    """The state of a batch of runs between cycles."""

    def __init__(
        self, objective: Objective, theta: Array, dataset: Array, constraints: Constraints
    ) -> None:
        self.objective = objective
        self.theta, self.velocity = theta, np.zeros_like(theta)
        self.streak, self.pace, self.n_cycles = np.zeros(len(theta)), np.ones(len(theta)), 0
        self.value, self.plain = np.full(len(theta), -np.inf), np.zeros(len(theta), dtype=bool)
        self._step(dataset, constraints, measured=True)
        self.last_gain, self.remaining_gain = np.zeros(len(theta)), np.full(len(theta), np.inf)

    def keep(self, index: Array) -> None:
        for name in _BY_RUN:
            setattr(self, name, getattr(self, name)[index])

    def plan(self) -> Array:
        """Return how much each run can still expect to gain."""
        return self.remaining_gain

    def advance(self, index: Array | slice, dataset: Array, constraints: Constraints) -> None:
        """Take one cycle of steps."""
        start, origin = self.value, self.theta
        for step in range(1, _STEPS_PER_CYCLE + 1):
            failed = self._step(dataset, constraints, measured=step == _STEPS_PER_CYCLE)
        self.n_cycles += 1
        self.plain &= self.n_cycles % _RETRY > 0
        fallen = self.value < start - _CRASH * self.objective.batch.size[dataset]
        if (thrown := fallen & ~self.plain).any():
            self.theta[thrown], self.value[thrown] = origin[thrown], start[thrown]
            self.streak[thrown], self.plain[thrown], failed[thrown] = 0, True, True
        if self.n_cycles > _PATIENCE:
            losing = self.value < start - 1e-3
            self.pace = np.where(losing, np.maximum(0.7 * self.pace, 0.1), self.pace)
        gain = np.abs(self.value - start)
        # One small gain may be a turn in the path, so the one before it counts too.
        self.remaining_gain = np.where(failed, np.inf, np.maximum(gain, self.last_gain / 8))
        self.last_gain = gain

    def _step(self, dataset: Array, constraints: Constraints, measured: bool) -> Array:
        """Take an EM step from a little ahead; return which runs were carried out of the model."""
        objective = self.objective
        ahead = self.theta + (self.streak / (self.streak + 2))[:, None, None] * self.velocity
        if constraints.lower.shape[2] > 1 or np.isfinite(constraints.lower[0, 0, 0]):
            ahead[..., 1:] = constraints.clip(ahead[..., 1:])
        objective.weight_rule.keep_order(ahead[..., 1:])
        if measured:
            ahead[..., 0] -= np.logaddexp.reduce(ahead[..., 0], axis=1, keepdims=True)
        expectation = expect(objective, ahead, dataset, value=measured)
        new = maximize(objective, ahead, expectation.statistics, constraints)
        if self.n_cycles > _PATIENCE:
            new += (1 - self.pace)[:, None, None] * (ahead - new)
        before, self.velocity = self.velocity, new - self.theta
        uphill = np.einsum("rkp,rkp->r", new - ahead, self.velocity)
        # A scoring step can overshoot, and momentum would keep that swinging.
        uphill *= np.einsum("rkp,rkp->r", before, self.velocity) >= 0
        failed = ~np.isfinite(uphill)
        if failed.any():
            self.value[failed & (self.streak == 0)] = np.nan  # a plain step failed
            new[failed], self.velocity[failed] = self.theta[failed], 0
        self.theta, self.streak = new, np.where((uphill > 0) & ~self.plain, self.streak + 1, 0)
        if measured:
            value = expectation.log_likelihood + penalty(objective, ahead, constraints)
            self.value = np.where(failed, self.value, value)
        return failed

"""EM accelerated by momentum, which restarts whenever it carries a run past a maximum.

It needs no derivatives, and its cost does not grow with the square of the number of parameters. Nor
does it need every step to raise the likelihood, which a step under shrinkage may not do.
"""

import numpy as np

from .._families.base import Constraints
from .._typing import Array
from .em import expect, maximize, penalty
from .runs import Objective

# The log-likelihood costs a logarithm for each row, so it is computed once in this many steps.
_STEPS_PER_CYCLE = 3
# A run whose value still falls after this many cycles is oscillating, and takes shorter steps.
_CYCLES_BEFORE_DAMPING = 20
# A run that loses more log-likelihood than this for each observation has overshot a curve in its
# ridge. Its cycle is undone, and it goes on with plain EM steps.
_MOST_LOSS_PER_ROW = 0.5
# Plain EM can be very slow, so momentum is switched on again after this many cycles.
_CYCLES_BEFORE_RETRY = 100
# The attributes that have an entry for each run.
_BY_RUN = ("theta", "velocity", "streak", "pace", "plain", "value", "last_gain", "remaining_gain")


class Momentum:
    """The state of a batch of runs between cycles.

    A run's ``streak`` counts its steps since the last restart, and sets its momentum. Its ``pace``
    is the share of an EM step that it takes, and ``plain`` says that its momentum is switched off.
    The first ``warm_up`` cycles are single plain steps, so a start that needs no more ends there.
    """

    def __init__(
        self,
        objective: Objective,
        theta: Array,
        dataset: Array,
        constraints: Constraints,
        warm_up: int = 0,
    ) -> None:
        self.objective = objective
        self.theta, self.velocity = theta, np.zeros_like(theta)
        self.streak, self.pace, self.n_cycles = np.zeros(len(theta)), np.ones(len(theta)), -warm_up
        self.value, self.plain = np.full(len(theta), -np.inf), np.zeros(len(theta), dtype=bool)
        self._step(dataset, constraints, measured=True)
        self.last_gain, self.remaining_gain = np.zeros(len(theta)), np.full(len(theta), np.inf)

    def keep(self, index: Array) -> None:
        """Forget all runs but those at ``index``."""
        for name in _BY_RUN:
            setattr(self, name, getattr(self, name)[index])

    def plan(self) -> Array:
        """Return how much each run can still expect to gain."""
        return self.remaining_gain

    def advance(self, index: Array | slice, dataset: Array, constraints: Constraints) -> None:
        """Take one cycle of steps."""
        start, origin = self.value, self.theta
        if self.n_cycles < 0:
            self.streak[:], self.n_cycles = 0, self.n_cycles + 1
            failed = self._step(dataset, constraints, measured=True)
            gain = _STEPS_PER_CYCLE * np.abs(self.value - start)
            self.remaining_gain = np.where(failed, np.inf, gain)
            return
        for step in range(1, _STEPS_PER_CYCLE + 1):
            failed = self._step(dataset, constraints, measured=step == _STEPS_PER_CYCLE)
        self.n_cycles += 1
        self.plain &= self.n_cycles % _CYCLES_BEFORE_RETRY > 0
        fallen = self.value < start - _MOST_LOSS_PER_ROW * self.objective.batch.size[dataset]
        if (undone := fallen & ~self.plain).any():
            self.theta[undone], self.value[undone] = origin[undone], start[undone]
            self.streak[undone], self.plain[undone], failed[undone] = 0, True, True
        if self.n_cycles > _CYCLES_BEFORE_DAMPING:
            losing = self.value < start - 1e-3
            self.pace = np.where(losing, np.maximum(0.7 * self.pace, 0.1), self.pace)
        gain = np.abs(self.value - start)
        # One small gain may be a turn in the path, so the one before it counts too.
        self.remaining_gain = np.where(failed, np.inf, np.maximum(gain, self.last_gain / 8))
        self.last_gain = gain

    def _step(self, dataset: Array, constraints: Constraints, measured: bool) -> Array:
        """Take an EM step from the extrapolated point; return which runs' steps were not finite."""
        objective = self.objective
        ahead = self.theta + (self.streak / (self.streak + 2))[:, None, None] * self.velocity
        if constraints.lower.shape[2] > 1 or np.isfinite(constraints.lower[0, 0, 0]):
            ahead[..., 1:] = constraints.clip(ahead[..., 1:])
        objective.weight_rule.keep_order(ahead[..., 1:])
        if measured:
            ahead[..., 0] -= np.logaddexp.reduce(ahead[..., 0], axis=1, keepdims=True)
        expectation = expect(objective, ahead, dataset, value=measured)
        new = maximize(objective, ahead, expectation.statistics, constraints)
        if self.n_cycles > _CYCLES_BEFORE_DAMPING:
            new += (1 - self.pace)[:, None, None] * (ahead - new)
        before, self.velocity = self.velocity, new - self.theta
        uphill = np.einsum("rkp,rkp->r", new - ahead, self.velocity)
        # Restart also if the direction reversed: momentum would sustain a scoring step's overshoot.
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

"""Replicates of survival times, which are censored and rounded as the data were.

A fit takes times in whole days as exact, as other programs do. If many events fall on the first
few days, that biases its shape, and a further component gains by describing the rounding.
Replicates from the biased fit would gain less than the data, so the test would reject too often.
They are therefore drawn from the fit that takes each time as the interval that it stands for.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, roots_sh_legendre, softmax

from .._data.batch import Batch, collapse
from .._data.dataset import Dataset
from .._data.follow_up import FollowUp
from .._data.grids import Grid
from .._families.interfaces.mixing import Mixing
from .._solver.fit import fit_from, fit_mixture
from .._solver.problem import Problem
from .._solver.responsibilities import memberships
from .._solver.runs import Settings
from .._typing import Array, Rng
from ..exceptions import CalibrationWarning, MixtureWarning

# From so many steps of the grid onward, a density is nearly linear within a step.
_EARLY_STEPS = 5
# An early interval is integrated over the log of time, which in the first one starts so far below
# its end. The nodes are squared, which crowds them towards the end, where most of the mass is.
_LOG_RANGE = 20.0
_NODES, _NODE_WEIGHTS = roots_sh_legendre(10)
# The EM steps for the times within their intervals. Each removes most of the remaining bias.
_N_STEPS = 3
# These fits only set where replicates are drawn, so they need few digits.
_ROUGH = Settings(tol=1e-6, max_iter=50)
# The direction of rounding cannot be inferred with over this share of the times as events on the
# first step, or with at most this many distinct times. The level can then reach 15%.
_MOST_ON_FIRST_STEP, _FEW_TIMES = 0.08, 12


class SurvivalTimes:
    """Draws one column of times and their events, from a null fit."""

    def __init__(self, problem: Problem, theta: Array) -> None:
        data, (times, event) = problem.data, problem.batch.columns[0, :2]
        self.family, recording = problem.family, data.recording
        self.times, first, index = np.unique(times, return_index=True, return_inverse=True)
        follow_up = FollowUp.of(index, event, data.row_weights)
        # Each way in which the times may have been rounded has its own parameters and exact times.
        self.ways = [(theta, recording, replace(follow_up, times=self.times))]
        self.probabilities = np.ones(1)
        grid = None if recording.heaps else recording.grids.get(0)
        if grid and (lifts := _possible_lifts(grid, times[event == 1])):
            self.ways, log_likelihoods = [], []
            for own in (replace(grid, lift=lift) for lift in lifts):
                log_likelihood, theta = _interval_fit(problem, len(theta), own)
                exact = np.maximum.accumulate(_intervals(times, event, own)[2][first])
                way = theta, replace(recording, grids={0: own}), replace(follow_up, times=exact)
                self.ways.append(way)
                log_likelihoods.append(log_likelihood)
            # The data seldom show whether they were rounded down, up or to the nearest. So the
            # replicates take each way in proportion to its likelihood.
            self.probabilities = softmax(log_likelihoods)

    def draw(self, design: Array, rng: Rng) -> Array:
        """Return the data's (columns, rows) with new times and events."""
        theta, recording, follow_up = self.ways[rng.choice(len(self.ways), p=self.probabilities)]
        labels = self.family.via(Mixing).draw_labels(theta, design, design.shape[1], rng)
        columns = self.family.draw(theta[:, 1:], labels, design, rng)
        own = follow_up.times[np.searchsorted(self.times, design[0])]
        columns[:2] = follow_up.censor(columns[0], own, design[1], rng)
        censored = columns[1] == 0
        ends = np.interp(columns[0, censored], follow_up.times, self.times)
        recording.record(columns[:1], rng)
        columns[0, censored] = ends
        return columns


def coarse_time_warnings(data: Dataset) -> list[MixtureWarning]:
    """Warn of a rejection on times so coarse that the replicates cannot mimic their rounding."""
    if "event" not in data.layout or 0 not in data.recording.grids:
        return []
    times, event = data.block("response")[0], data.block("event")[0] == 1
    first = np.average(event & (times == times[event].min()), weights=data.row_weights)
    n_distinct = len(np.unique(times))
    if first <= _MOST_ON_FIRST_STEP and n_distinct > _FEW_TIMES:
        return []
    message = (
        f"The times are coarse: they take {n_distinct} distinct values, and {first:.0%} of them "
        "are events at the earliest one. A further component may only describe the rounding, so "
        "the p-value may be too small. Use finer times, or a model for discrete time."
    )
    return [CalibrationWarning(message)]


def _intervals(times: Array, event: Array, grid: Grid) -> tuple[Array, Array, Array]:
    """Return the ends of each time's interval, and the exact time at which it would be censored.

    That is the middle, except for the last time. A study mostly ends on a whole day, which is then
    exact, unless events that were rounded down to that day show that it went on.
    """
    step, written = grid.typical_step, times - grid.shift
    low = (np.round(written / step) - grid.lift) * step
    low, high = low.clip(0), (low + step).clip(0)
    ends, last = (low + high) / 2, times == times.max()
    if not event[last].all() and (grid.lift or not event[last].any()):
        ends[last] = high[last] = written[last]
    return low, high, ends


def _possible_lifts(grid: Grid, times: Array) -> list[float]:
    """Return the directions of rounding that the events allow, or none if it does not matter."""
    step = grid.typical_step
    through_zero = abs((grid.values[0] / step + 0.5) % 1 - 0.5) < 0.05
    first = np.round((times.min() - grid.shift) / step)
    if not (grid.even and through_zero and first < _EARLY_STEPS):
        return []
    return [0.5, 0.0, 1.0] if first else [0.5, 0.0]


def _interval_fit(problem: Problem, order: int, grid: Grid) -> tuple[float, Array]:
    """Return the log-likelihood and the theta of the fit to the intervals of this grid.

    This is EM for grouped data. Each early event is spread over nodes in its interval, in
    proportion to their density, and the model is fitted to those as exact times.
    """
    family, step, weights = problem.family, grid.typical_step, problem.batch.weights[0]
    columns = problem.batch.columns[0].copy()
    event = columns[1] == 1
    low, high, ends = _intervals(columns[0], event, grid)
    columns[0] = np.where(event, (low + high) / 2, ends)
    early = event & (low < _EARLY_STEPS * step)
    of_widths = np.log((high - low)[event & ~early]) @ weights[event & ~early]
    low, high = low[early, None], high[early, None]
    span = np.log(high / np.maximum(low, high * np.exp(-_LOG_RANGE)))
    times = high * np.exp(-span * _NODES**2)
    log_widths = np.log(2 * span * _NODES * _NODE_WEIGHTS * times)
    nodes = np.repeat(columns[:, early], len(_NODES), axis=1)
    nodes[0] = times.ravel()
    late, every = columns[:, ~early], np.hstack([columns[:, ~early], nodes])

    def spread(log_mass: Array) -> Batch:
        shares = weights[early, None] * softmax(log_mass, axis=1)
        return Batch.single(*collapse(every, np.r_[weights[~early], shares.ravel()]))

    # One component comes first. The data's own fit may have spent a component on the rounding.
    log_mass = log_widths
    for size in sorted({1, order}):
        theta = fit_mixture(family, spread(log_mass), size, _ROUGH).best.theta
        for _ in range(_N_STEPS):
            log_mass = log_widths + memberships(family, theta[0], nodes)[1].reshape(times.shape)
            theta = fit_from(family, spread(log_mass), theta, _ROUGH).best.theta
    log_mass = log_widths + memberships(family, theta[0], nodes)[1].reshape(times.shape)
    of_late = memberships(family, theta[0], late)[1] @ weights[~early] if late.size else 0.0
    return float(of_late + of_widths + logsumexp(log_mass, axis=1) @ weights[early]), theta[0]

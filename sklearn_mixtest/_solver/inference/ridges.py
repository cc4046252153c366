"""Follow the ridges of a likelihood from its maximum, until each has fallen by a given amount.

A link is one row of the parameter table on its link scale, such as a log variance. A run moves one
link as far as it can go. At the end the likelihood's gradient is parallel to the link's, and each
step solves a quadratic model for that point, as Venzon and Moolgavkar (1988) do. The model's
curvature is the Lagrangian's, kept by BFGS updates, so a step costs one E-step. Only the direction
of the link's gradient is used, so no step depends on the link's scale.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from ..._families.numerics.arrays import row_dot
from ..._typing import Array
from .surface import Surface

# A run that has not reached its bound after this many steps is reported as not converged.
MOST_STEPS = 300
# The runs of one batch hold at most this many entries of curvature matrices.
_BATCH_ELEMENTS = 1_000_000
# The share of the wanted fall by which a run may miss it, or may still be able to climb.
_TOLERANCE = 1e-4
# Quadratic penalties (springs) with this many times the likelihood's curvature enforce an active
# constraint, and stop a run from drifting along a redundant direction.
_STIFFNESS, _REDUNDANT_STIFFNESS = 1e8, 1e3
# On a flat ridge, a change below this share of the fall may be rounding.
_NEGLIGIBLE = 1e-7
# The search for the active constraints of a step can cycle, so it stops after this many tries.
_MOST_ACTIVE_SETS = 8
# Flat directions get this much curvature, so that the first model has a maximum.
_LEAST_CURVATURE = 1e-4
# If a link is the log of a square, a linear step of 2 takes the square to 0. Stop short of that.
_STEP_TOWARDS_ZERO = 1.8


class Goals(NamedTuple):
    """What each run seeks."""

    row: Array  # of the parameter table
    side: Array  # -1 for the lower bound, and 1 for the upper
    fall: Array  # of the log-likelihood, at the bound
    horizon: Array  # once side times the link passes this, the bound is infinite
    logarithmic: Array  # whether the link is a log or a log-odds

    def take(self, index: Array | slice) -> "Goals":
        return Goals(*(each[index] for each in self))


class Ends(NamedTuple):
    """Where each run ended. One that did not converge gives its farthest point above the level."""

    points: Array
    infinite: Array
    converged: Array


@dataclass
class _Position:
    """What is known at each run's point."""

    point: Array
    height: Array  # the log-likelihood, above that of the bound
    gradient: Array
    link: Array  # times the side, so that every run raises it
    normal: Array  # the direction of the link's gradient
    steepness: Array  # that gradient's length

    @classmethod
    def at(cls, surface: Surface, goals: Goals, points: Array) -> Self:
        value, gradient = surface.evaluate(points)
        link, slopes = surface.own_links(points, goals.row)
        steepness = np.linalg.norm(slopes, axis=1)
        normal = slopes * (goals.side / steepness)[:, None]
        height = value - surface.peak + goals.fall
        return cls(points, height, gradient, goals.side * link, normal, steepness)

    def take(self, index: Array) -> Self:
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))

    def move(self, chosen: Array, other: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[chosen] = getattr(other, field.name)[chosen]


class _Plan(NamedTuple):
    """The step that each run's quadratic model suggests."""

    step: Array
    multiplier: Array  # how fast the profile falls along the normal
    force: Array  # (runs, constraints): the force with which each one holds the run back
    blocked: Array  # whether the constraints alone stop the link


@np.errstate(all="ignore")  # a wild trial step gives NaN, and is then refused
def follow_ridges(surface: Surface, goals: Goals, start: Array) -> Ends:
    """Take all the runs from one point to their bounds, in batches that fit the memory."""
    values, vectors = np.linalg.eigh(surface.information_at(start) + surface.redundant)
    metric = (vectors * np.maximum(np.abs(values), _LEAST_CURVATURE)) @ vectors.T
    size = max(_BATCH_ELEMENTS // metric.size, 1)
    parts = [
        _follow(surface, goals.take(slice(first, first + size)), start, metric)
        for first in range(0, len(goals.row), size)
    ]
    return Ends(*map(np.concatenate, zip(*parts, strict=True)))


def _follow(surface: Surface, goals: Goals, start: Array, metric: Array) -> Ends:
    """Move a batch of runs to their bounds, by trust-region steps.

    ``metric`` is the curvature at the start, and also measures the length of a step.
    """
    n_runs = len(goals.row)
    curvature = np.tile(metric, (n_runs, 1, 1))
    here = _Position.at(surface, goals, np.tile(start, (n_runs, 1)))
    ends = Ends(0 * here.point, np.zeros(n_runs, dtype=bool), np.zeros(n_runs, dtype=bool))
    # The first step goes half way to the Wald bound. Longer ones could leave the ridge.
    radius = np.sqrt(goals.fall / 2)
    runs, farthest = np.arange(n_runs), np.full(n_runs, -np.inf)
    near_zero = np.zeros(n_runs, dtype=bool)
    for _ in range(MOST_STEPS):
        longest = np.where(near_zero, _STEP_TOWARDS_ZERO / here.steepness, np.inf)
        plan = _plan(surface, here, curvature, metric, radius, longest)
        tolerance = _TOLERANCE * goals.fall
        inside, settled = here.height > -tolerance, _square(plan.step, curvature) < 2 * tolerance
        at_edge = plan.blocked & inside & (row_dot(plan.step, here.normal) < 1e-3)
        done = at_edge | (settled & (np.abs(here.height) < tolerance))
        further = done | (inside & (here.link > farthest))
        ends.points[runs[further]], farthest[further] = here.point[further], here.link[further]

        step = plan.step / np.maximum(np.sqrt(_square(plan.step, metric)) / radius, 1)[:, None]
        points = np.clip(here.point + np.nan_to_num(step), surface.lower, surface.upper)
        trial, step = _Position.at(surface, goals, points), points - here.point
        turned = ~(row_dot(here.normal, trial.normal) > 0.5)
        quality, smooth = _step_quality(here, trial, plan, curvature, goals.fall)
        beyond = (trial.link > goals.horizon) | (goals.logarithmic & _vanishes(here, trial, plan))
        beyond &= smooth & (trial.height > -tolerance)
        infinite = (beyond & ~done) | (inside & _runs_away(surface, here, plan, done))
        ends.points[runs[beyond & ~done]] = trial.point[beyond & ~done]
        done |= infinite
        ends.infinite[runs], ends.converged[runs] = infinite, done

        usable = smooth & ~turned
        change = here.gradient - trial.gradient
        change += plan.multiplier[:, None] * (here.normal - trial.normal)
        curvature += _correction(curvature, step, change, usable)
        accepted = usable & (quality > 0)
        length = np.sqrt(_square(step, metric))
        grown = np.where(quality > 0.5, np.maximum(radius, 2 * length), radius)
        radius = np.where(accepted, grown, np.minimum(length, radius) / 2.5)
        near_zero |= turned & (trial.steepness > 0) & goals.logarithmic
        here.move(accepted, trial)

        if not len(going := np.flatnonzero(~done & (radius > 1e-9))):
            break
        if len(going) < len(runs):
            here, goals = here.take(going), goals.take(going)
            runs, curvature, radius, farthest, near_zero = (
                each[going] for each in (runs, curvature, radius, farthest, near_zero)
            )
    return ends


def _plan(
    surface: Surface,
    here: _Position,
    curvature: Array,
    metric: Array,
    radius: Array,
    longest: Array,
) -> _Plan:
    """Step to the crest of the model's ridge, and along it to the level or the trust radius."""
    constraints = surface.constraints
    room = surface.room + here.point @ constraints.T
    free = curvature + _REDUNDANT_STIFFNESS * surface.redundant
    active = np.zeros(room.shape, dtype=bool)
    for attempt in range(_MOST_ACTIVE_SETS):
        springs, system, pull = _STIFFNESS * active, free, here.gradient
        if (used := active.any(axis=0)).any():
            system = free + (constraints[used].T * springs[:, None, used]) @ constraints[used]
            pull = pull - (springs * room) @ constraints
        solved = _solve(system, np.stack([pull, here.normal], axis=2))
        to_peak, along = solved[..., 0], solved[..., 1]
        peak = here.height + row_dot(here.gradient, to_peak) - _square(to_peak, free) / 2
        variance, offset = row_dot(here.normal, along), row_dot(here.normal, to_peak)
        blocked = active.any(axis=1) & (variance < 100 / _STIFFNESS)
        if attempt == 0:
            # If the step's reach changed with the active set, the search for that could cycle.
            reach = radius * variance / np.sqrt(_square(along, metric))
        advance = offset + np.sqrt(2 * np.maximum(peak, 0) * variance)
        advance = np.where(blocked, advance, np.clip(advance, -reach, np.minimum(reach, longest)))
        multiplier = (advance - offset) / variance
        step = to_peak + multiplier[:, None] * along
        left = room + step @ constraints.T
        if np.array_equal(left < 0, active):
            break
        active = left < 0
    # At a constraint the multiplier measures the stiff penalty, and would swamp the likelihood.
    multiplier = np.where(blocked, np.minimum(multiplier, 10), multiplier)
    return _Plan(step, multiplier, _STIFFNESS * np.maximum(-left, 0), blocked)


def _step_quality(
    here: _Position, trial: _Position, plan: _Plan, curvature: Array, fall: Array
) -> tuple[Array, Array]:
    """Return the Lagrangian's gain over the predicted one, and whether the way was smooth.

    A step whose rise the gradients at its ends cannot explain may have crossed a valley.
    """
    step, rise = trial.point - here.point, trial.height - here.height
    slope = row_dot(here.gradient + plan.multiplier[:, None] * here.normal, step)
    gain = rise + plan.multiplier * row_dot(here.normal + trial.normal, step) / 2
    unexplained = np.abs(rise - row_dot(here.gradient + trial.gradient, step) / 2)
    smooth = (unexplained < fall / 4) & (trial.height > np.minimum(here.height, 0) - fall)
    predicted = np.abs(slope - _square(step, curvature) / 2)
    return (gain + _NEGLIGIBLE * fall) / (predicted + _NEGLIGIBLE * fall), smooth


def _vanishes(here: _Position, trial: _Position, plan: _Plan) -> Array:
    """Return which runs can take the argument of a log link to 0 without falling to the level.

    The log of a value or its square grows steeper on the way, and its zero is within 2/steepness.
    """
    nearer = (trial.link > here.link) & (trial.steepness > 1.5 * here.steepness)
    distance = 2 / trial.steepness
    loss = distance * (np.abs(plan.multiplier) + distance)
    return np.asarray(nearer & (distance < 0.2) & (loss < 0.05 * trial.height))


def _runs_away(surface: Surface, here: _Position, plan: _Plan, done: Array) -> Array:
    """Return which runs are held back by a bound that only stands in for infinity.

    The bound may hold the link itself, or another parameter that would have to grow with it.
    """
    constraints = surface.constraints
    reached = surface.stands_for_infinity & (surface.room + here.point @ constraints.T < 1e-3)
    direct = (reached & (here.normal @ constraints.T < -0.5)).any(axis=1)
    # A bound that held the fit itself pushes back on every run alike.
    force = (plan.force * (reached & (surface.room > 0))).sum(axis=1)
    return np.asarray(direct | (done & (force > 0.05 * np.abs(plan.multiplier))))


def _correction(curvature: Array, step: Array, change: Array, usable: Array) -> Array:
    """Return what BFGS adds to the curvature, with Powell's damping to keep it definite."""
    expected = (curvature @ step[..., None])[..., 0]
    before, after = row_dot(step, expected), row_dot(step, change)
    share = np.where(after < 0.2 * before, 0.8 * before / (before - after), 1)[:, None]
    change = share * change + (1 - share) * expected
    added = change / np.sqrt(row_dot(step, change))[:, None]
    removed = expected / np.sqrt(before)[:, None]
    both = np.stack([added, removed], axis=1)
    both[~(usable & np.isfinite(both).all(axis=(1, 2)))] = 0
    return np.asarray((both.swapaxes(1, 2) * [1, -1]) @ both)


def _solve(systems: Array, vectors: Array) -> Array:
    """Solve each system, after adding in place a ridge that keeps it from rounding to singular."""
    np.einsum("rii->ri", systems)[...] *= 1 + 1e-15
    return np.asarray(np.linalg.solve(systems, vectors))


def _square(vectors: Array, matrices: Array) -> Array:
    """Return the quadratic form v'Mv of each run."""
    return row_dot(vectors, (matrices @ vectors[..., None])[..., 0])

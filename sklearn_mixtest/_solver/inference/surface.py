"""The penalised likelihood around one maximum, in the coordinates that a profile moves in.

A point is a vector of free parameters. It is 0 at the maximum, and a unit is about the standard
error that a parameter would have if all the others were known.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.linalg import null_space, orth

from ..._families.base import Family
from ..._families.interfaces.derivatives import Gradient
from ..._families.interfaces.mixing import Mixing
from ..._families.interfaces.variances import Variances
from ..._typing import Array
from ..forms import fastest_form
from ..problem import Problem
from ..runs import Runs
from .estimate import runaway_directions, table_links, without_centre
from .information import basis_holding, value_and_slopes

# The steps of finite differences, which balance truncation error against rounding. That for
# gradients is in standard errors of one observation, and that for links in the units of a point.
_GRADIENT_STEP, _LINK_STEP = 1e-4, 1e-5
# A parameter starts at least this far from 0, in errors of one observation. Where 0 is a boundary,
# a link is infinite there or has no slope.
_LEAST_START = 3e-3
# The slope is 0 at an interior maximum. If it is steeper than this, a bound is holding the fit.
_MOST_FREE_SLOPE = 0.05
# A family's bound beyond ± this only stands in for infinity, as 40 does for a log-odds.
_MOST_REAL_BOUND = 25.0


class Surface:
    """The likelihood, the linear constraints on a point, and the links of the parameter table.

    A point meets the constraints if ``room + constraints @ point`` is nowhere negative.
    """

    def __init__(self, problem: Problem, run: Runs) -> None:
        self.problem, self.centred = problem, without_centre(problem)
        self.run = run = _with_fixed_shrinkage(problem.family, run)
        self.objective = fastest_form(problem.objective, run.theta)
        self.size = float(problem.batch.size[0])
        basis, centre, lower, upper, sizes = _free_parameters(problem, run)
        self.basis = basis * sizes
        start = np.where(np.abs(centre) < _LEAST_START * sizes, _LEAST_START * sizes, centre)
        start = (np.clip(start, lower, upper) - centre) / sizes

        self.one_observation = np.ones(len(start))
        values, slopes = self.evaluate(0 * start[None])
        information = self._differenced(start)
        unit = 1 / np.sqrt(np.maximum(np.abs(np.diag(information)), 1))
        self.information = information * np.outer(unit, unit)
        self.basis, self.start, self.peak = self.basis * unit, start / unit, values[0]
        self.one_observation = 1 / unit

        # Some floors are applied by the M-step alone, and show only as a slope at the maximum.
        pressing, unit = slopes[0] * unit, sizes * unit
        held_below, held_above = pressing < -_MOST_FREE_SLOPE, pressing > _MOST_FREE_SLOPE
        self.lower = np.where(held_below, 0, np.minimum(lower - centre, 0) / unit)
        self.upper = np.where(held_above, 0, np.maximum(upper - centre, 0) / unit)
        self.start = np.clip(self.start, self.lower, self.upper)
        far = np.isfinite([lower, upper]) & (np.abs([lower, upper]) > _MOST_REAL_BOUND)
        order, apart = self._order_constraints()
        room = np.concatenate([-self.lower, self.upper, apart])
        finite, identity = np.isfinite(room), np.eye(len(start))
        self.room, self.constraints = room[finite], np.vstack([identity, -identity, order])[finite]
        self.stands_for_infinity = np.append(far, np.zeros(len(order), dtype=bool))[finite]

        links = self.links(self.start + np.vstack([0 * start, _LINK_STEP * identity]))
        self.jacobian = np.nan_to_num(links[1:] - links[0], posinf=0, neginf=0).T / _LINK_STEP
        self.redundant = self._redundant_directions()

    def theta(self, points: Array) -> Array:
        """Return the solver's parameters at each point."""
        return self.run.theta + (points @ self.basis.T).reshape(-1, *self.run.theta.shape[1:])

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        """Return the penalised log-likelihood at each point, and its gradient."""
        return value_and_slopes(self.objective, self.theta(points), self.run, self.basis, self.size)

    def information_at(self, point: Array) -> Array:
        """Return the observed information."""
        return self.information if point is self.start else self._differenced(point)

    def _differenced(self, point: Array) -> Array:
        """Return the observed information, by central differences of the gradient."""
        steps = _GRADIENT_STEP * self.one_observation
        above, below = np.split(self.evaluate(point + np.kron([[1], [-1]], np.diag(steps)))[1], 2)
        information = np.nan_to_num(below - above) / (2 * steps[:, None])
        return np.asarray((information + information.T) / 2)

    def links(self, points: Array) -> Array:
        """Return the (points, rows of the table) link values, each less a constant."""
        return table_links(self.centred, self.theta(points)).reshape(len(points), -1)

    def own_links(self, points: Array, rows: Array) -> tuple[Array, Array]:
        """Return the link of one row of the table at each point, and its gradient."""
        run, parameter = np.nonzero(self.jacobian[rows])
        moved = points[run]
        moved[np.arange(len(run)), parameter] += _LINK_STEP
        links = self.links(np.vstack([points, moved]))
        links = links[np.arange(len(links)), np.append(rows, rows[run])]
        gradient = np.zeros(points.shape)
        gradient[run, parameter] = (links[len(points) :] - links[run]) / _LINK_STEP
        return links[: len(points)], gradient

    def _order_constraints(self) -> tuple[Array, Array]:
        """Keep each pair of components in order, in the parameter that tells them apart best.

        That is usually the mean. Where it is not, as for crossing regressions, holding the means in
        order would cut their intervals short.
        """
        params = self.run.params[0]
        n_own = params.shape[1] - self.problem.family.via(Mixing).n_mixing_params
        moves = self.basis.reshape(len(params), 1 + params.shape[1], -1)[:, 1 : 1 + n_own]
        rows, room = [], []
        for first, second in combinations(range(len(params)), 2):
            change = moves[second] - moves[first]
            length = np.linalg.norm(change, axis=1)
            apart = (params[second] - params[first])[:n_own] / np.where(length > 0, length, np.inf)
            if apart[best := np.abs(apart).argmax()]:
                rows.append(np.sign(apart[best]) * change[best] / length[best])
                room.append(abs(apart[best]))
        return np.reshape(rows, (-1, moves.shape[2])), np.array(room)

    def _redundant_directions(self) -> Array:
        """Return the projection on the directions that change neither likelihood nor table."""
        start = replace(self.run, theta=self.theta(self.start))
        flat = [each for found in runaway_directions(self.problem, start) for each in found]
        if not flat:
            return np.zeros(self.information.shape)
        flat_points = np.reshape(flat, (len(flat), -1)) @ self.basis / (self.basis**2).sum(axis=0)
        span = orth(flat_points.T)
        lengths = np.linalg.norm(self.jacobian, axis=1, keepdims=True)
        moves = self.jacobian / np.where(lengths > 0, lengths, 1) @ span
        # The row of ones makes the tolerance absolute, whatever the size of the moves.
        padded = np.pad(moves, ((0, 1), (0, 1)))
        padded[-1, -1] = 1
        redundant = span @ null_space(padded, rcond=1e-3)[:-1]
        return np.asarray(redundant @ redundant.T)


def _free_parameters(problem: Problem, run: Runs) -> tuple[Array, ...]:
    """Describe the free parameters.

    Return their directions in theta, estimates, lower and upper bounds, and standard errors from
    one observation.
    """
    family, constraints = problem.family, run.constraints
    lower, upper, sizes = (np.full(run.theta.shape, fill) for fill in (-np.inf, np.inf, 1.0))
    lower[..., 1:] = family.via(Variances).lower_at(run.params, constraints.lower)
    upper[..., 1:] = constraints.upper
    if family.has(Gradient):
        # A family shortens its steps near a bound of 0, which says nothing of the error there.
        inside = np.where(lower[..., 1:] == 0, np.maximum(run.params, 1e-3), run.params)
        sizes[..., 1:] = family.via(Gradient).step_sizes(inside)
    basis = basis_holding(problem.objective, (lower >= upper)[0])

    def least(values: Array) -> Array:
        return np.asarray(np.where(basis, values.reshape(-1, 1), np.inf).min(axis=0))

    return basis, least(run.theta), -least(-lower), least(upper), least(sizes)


def _with_fixed_shrinkage(family: Family, run: Runs) -> Runs:
    """Make shrinkage a part of the variance penalty, with the fit's pooled covariance as target.

    While the target moves with the parameters, the fit is a fixed point of EM but no maximum.
    """
    constraints, variances = run.constraints, family.via(Variances)
    if variances.variance != "free" or not constraints.shrinkage.any():
        return run
    counts = run.counts + 2 * constraints.strength + constraints.shrinkage
    pooled = (counts / counts.sum()) @ variances.prior_variance(run.params)[0]
    own, added = constraints.strength, constraints.shrinkage / 2
    strength = own + added
    target = (own * constraints.prior_variance + added * pooled) / strength
    return run.with_constraints(strength=strength, prior_variance=target, shrinkage=0 * strength)

"""Cheaper replicates of a large table, where they have the null distribution of full ones.

A discrete response keeps its number of observations. What it says about a further component lies in
its rare values, which a smaller sample lacks. It is cheap all the same as a frequency table, over
a few rows that stand for the regressors, exposures or trials.

With a continuous response, some statistics have nearly one null distribution at all large sizes.
That fails where a component or a regressor is rare, where components are barely separated, and
where the recording departs from the model, since the bias from that grows with the data's size.
"""

from dataclasses import replace

import numpy as np

from .._data.batch import Batch, collapse
from .._families.interfaces.variances import Variances
from .._families.numerics.arrays import TINY
from .._solver.coreset import systematic_sample
from .._solver.em import em_step
from .._solver.problem import Problem
from .._solver.runs import Objective, Runs, default_constraints
from .._typing import Array
from .simulation import rating_scales

# The null distribution of most statistics hardly changes beyond this many observations.
USUAL_REPLICATE_SIZE = 2000
# A replicate's smallest component has at least this many observations for each of its parameters,
# and as many stand behind the variance of each regressor.
_OBSERVATIONS_PER_PARAMETER = 10
# A frequency table has this many rows of the design for each of the design's columns. It saves
# little time unless a row stands for many observations.
_DESIGN_ROWS_PER_COLUMN, _LEAST_PER_DESIGN_ROW = 100, 40
# Rounding is harmless if every standard deviation is this many times its floor, or over two steps
# of the grid. The kurtosis that rounding then adds would not show in a million observations.
_LEAST_SD_IN_FLOORS = 3


def tabulated(problem: Problem) -> Problem:
    """Return a problem with all the observations of one discrete response, on fewer design rows."""
    batch, data = problem.batch, problem.data
    count = _DESIGN_ROWS_PER_COLUMN * (batch.columns.shape[1] - 1)
    one_response = problem.family.discrete and len(data.names) == 1 and data.groups is None
    if not (one_response and 0 < _LEAST_PER_DESIGN_ROW * count <= problem.size):
        return problem
    # With the response last, the rows are sorted by their design.
    rows, counts = collapse(np.roll(batch.columns[0], -1, axis=0), batch.weights[0])
    if np.diff(rows[:-1]).any(axis=0).sum() < count:
        return problem
    # Rows of high leverage, such as large exposures and rare levels, inform the fit most. They are
    # sampled more densely, and stand for fewer observations each.
    priority = counts * (1 + _squared_distances(rows[:-1], counts))
    kept = systematic_sample(priority, count)
    ends = np.cumsum(counts[kept] / priority[kept])
    totals = np.diff(np.round(ends / ends[-1] * counts.sum()), prepend=0)
    return _with_rows(problem, np.roll(rows[:, kept], 1, axis=0), totals)


def reduced(problem: Problem, null: Runs, least_size: float) -> Problem:
    """Return the problem whose design the replicates take: a share of the data, or all of them."""
    batch = problem.batch
    if problem.family.discrete or problem.data.groups is not None:
        return problem
    # The information about a component falls with the sixth power of its distance from the others.
    least_size /= problem.distinctness(null) ** 3
    size = max(least_size, _OBSERVATIONS_PER_PARAMETER * _rarity(problem, null))
    # Nothing is gained unless a replicate has well under the data's number of distinct rows.
    if 2 * size >= batch.n_rows or _recording_biases(problem, null):
        return problem
    kept = systematic_sample(batch.weights[0], int(size))
    return _with_rows(problem, batch.columns[0][:, kept], np.ones(len(kept)))


def _rarity(problem: Problem, null: Runs) -> float:
    """Return the size of a sample in which the smallest component's parameters have one value each.

    Values that are missing or censored do not count. A regressor's variance rests on one
    observation in as many as its kurtosis, so a rare level counts as that many parameters.
    """
    batch, data = problem.batch, problem.data
    exact = ~np.isnan(data.values())
    if "side" in data.layout:
        exact &= data.block("side") == 0
    needs = [problem.family.n_params / max(batch.mean(exact[None]).min(), 1 / problem.size)]
    for design in (data.block(role)[None] for role in data.designs):
        squares = (design - batch.mean(design)[..., None]) ** 2
        needs += [*(batch.mean(squares**2) / (batch.mean(squares) ** 2 + TINY))[0]]
    return float(max(needs) / np.exp(null.log_weights.min()))


def _recording_biases(problem: Problem, null: Runs) -> bool:
    """Say whether heaps, rating scales or coarse rounding could bias the statistic."""
    family, batch, recording = problem.family, problem.batch, problem.data.recording
    if recording.heaps or rating_scales(problem):
        return True
    if not recording.grids or family.via(Variances).variance == "none":
        return bool(recording.grids)

    # If a higher floor changes an M-step, then some standard deviation lies below that floor.
    def step(factor: float) -> Array:
        raised, own = replace(batch, floor=factor * batch.floor), null.constraints
        penalty = own.strength[:, 0], own.prior_variance[:, 0]
        constraints = default_constraints(family, raised, null.n_components, *penalty)
        return em_step(Objective(family, batch), null.theta, null.dataset, constraints)

    return not np.allclose(step(1), step(_LEAST_SD_IN_FLOORS))


def _squared_distances(columns: Array, counts: Array) -> Array:
    """Return each row's squared Mahalanobis distance from the mean, per column."""
    centred = columns - np.average(columns, 1, counts)[:, None]
    precision = np.linalg.pinv((centred * counts) @ centred.T / counts.sum(), hermitian=True)
    return np.asarray((precision @ centred * centred).mean(axis=0))


def _with_rows(problem: Problem, columns: Array, counts: Array) -> Problem:
    batch = Batch.single(*collapse(columns, counts), problem.batch.floor[0])
    return replace(problem, data=replace(problem.data, batch=batch))

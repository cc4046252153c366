"""Data sets drawn from a null fit, with the size, design and recording of the observed one."""

from dataclasses import replace

import numpy as np

from .._data.batch import Batch, collapse
from .._data.rating_scales import Scale
from .._data.recording import censor
from .._families.interfaces.description import Tails
from .._families.interfaces.mixing import Mixing
from .._families.interfaces.variances import Covariances, Variances
from .._solver.problem import Problem
from .._solver.responsibilities import memberships
from .._typing import Array, Rng
from .floor_and_ceiling import FloorAndCeiling
from .missingness import Missingness
from .survival_times import SurvivalTimes

# A table of possible rows grows until it leaves out less than this probability, or until the rows
# left out would occur in one replicate in a thousand.
_MOST_OMITTED_PROBABILITY = 1e-11
# A table with more cells would take too much memory, so rows are then drawn one by one.
_MOST_CELLS = 1_000_000
# With fewer observations to a distinct row, drawing them one by one is as fast as a table.
_LEAST_REPEATS = 8


class Simulator:
    """Draws replicates. A frequency table is one multinomial draw, whatever its total.

    Replicates have the data's own patterns of missing values, unless ``missingness`` is given.
    """

    def __init__(
        self, problem: Problem, theta: Array, missingness: Missingness | None = None
    ) -> None:
        self.problem, self.theta, self.missingness = problem, theta, missingness
        self.table = _tabulate(problem, theta)
        self.floor_and_ceiling = _fit_floor_and_ceiling(problem, theta)
        self.survival = SurvivalTimes(problem, theta) if "event" in problem.data.layout else None

    def draw(self, rng: Rng) -> Batch:
        """Return one replicate, which is rounded, censored and incomplete as the data are."""
        family, data, batch = self.problem.family, self.problem.data, self.problem.batch
        responses = data.layout["response"]
        if self.table is None:
            design = batch.columns[0]
            if data.groups is None:
                design = np.repeat(design, batch.weights[0].astype(np.intp), axis=1)
            if self.survival is not None:
                columns = self.survival.draw(design, rng)
                return Batch.single(*collapse(columns, None), batch.floor[0])
            labels = family.via(Mixing).draw_labels(self.theta, design, int(batch.size[0]), rng)
            columns, counts = family.draw(self.theta[:, 1:], labels, design, rng), None
            if self.floor_and_ceiling is not None:
                scales = list(data.recording.rating_scales)
                columns[scales] = self.floor_and_ceiling.apply(columns[scales], labels)
        else:
            cells, probabilities, totals = self.table
            drawn = rng.multinomial(totals, probabilities).ravel()
            columns, counts = cells[:, drawn > 0], drawn[drawn > 0].astype(float)
        data.recording.record(columns[responses], rng)
        if (limits := data.recording.limits) is not None:
            columns[responses], columns[data.layout["side"]] = censor(columns[responses], limits)
        if self.missingness is not None:
            values = np.delete(columns, data.layout["seen"], axis=0)
            columns[data.layout["seen"]] = self.missingness.draw(values, rng)[responses]
        if data.has_missing:
            columns[responses] = np.where(columns[data.layout["seen"]], columns[responses], 0)
        if data.groups is not None:
            return replace(batch, columns=columns[None])
        return Batch.single(*collapse(columns, counts), batch.floor[0])


def rating_scales(problem: Problem) -> dict[int, Scale]:
    """Return the rating scales that shape the replicates, by column."""
    return problem.data.recording.rating_scales if problem.components.has(Covariances) else {}


def _fit_floor_and_ceiling(problem: Problem, theta: Array) -> FloorAndCeiling | None:
    """Return the floor and ceiling effects that match the data's rating scales, if it has any."""
    if not (found := rating_scales(problem)):
        return None
    batch, params, scales = problem.batch, theta[:, 1:], list(found)
    entries = problem.components.via(Variances).prior_variance(params).T
    sd = np.sqrt(problem.components.via(Covariances).structure.variances(entries).T)
    mass = memberships(problem.family, theta, batch.columns[0])[0].T * batch.weights
    values, pooled = problem.data.values()[scales], np.sqrt(np.exp(theta[:, 0]) @ sd**2)
    low, high = np.transpose([scale.ends(pooled[index]) for index, scale in found.items()])
    effects = FloorAndCeiling.of(low, high, params[:, scales], sd[:, scales])
    return effects.matched(np.nan_to_num(values), mass[:, None] * ~np.isnan(values))


def _tabulate(problem: Problem, theta: Array) -> tuple[Array, Array, Array] | None:
    """Return the possible rows, their probabilities at each design, and the designs' totals.

    A design is a distinct row of regressors, trials or exposures. Return None unless the responses
    are counts or rounded values, with so many repeats that a multinomial draw saves time.
    """
    family, batch, width = problem.family, problem.batch, problem.family.n_columns
    grid = problem.data.recording.grids.get(0)
    rounded = grid is not None and family.has(Tails) and not problem.data.recording.heaps
    rounded &= "event" not in problem.data.layout
    plain = family is problem.components and not problem.data.has_missing
    if not (plain and (family.discrete or rounded)) or problem.size < _LEAST_REPEATS * batch.n_rows:
        return None
    responses = batch.columns[0, :width]
    designs, totals = collapse(
        np.vstack([0 * responses[0], batch.columns[0, width:]]), batch.weights[0]
    )
    seen = responses if grid is None else np.round(grid.position_of(responses))
    margin = 1.0
    while True:
        low, high = seen.min(axis=1) - margin, seen.max(axis=1) + margin
        if np.prod(high - low + 1) * len(totals) > min(_MOST_CELLS, 4 * problem.size):
            return None
        axes = map(np.arange, np.maximum(low, 0) if grid is None else low, high + 1)
        support = np.array([axis.ravel() for axis in np.meshgrid(*axes)])
        rest = np.repeat(designs[1:], support.shape[1], axis=1)
        cells = np.vstack([np.tile(support, len(totals)), rest])
        probabilities = _cell_probabilities(problem, theta, cells).reshape(len(totals), -1)
        covered = probabilities.sum(axis=1, keepdims=True)
        if covered.min() > 1 - max(_MOST_OMITTED_PROBABILITY, 1e-3 / problem.size):
            if grid is not None:
                # Take the middle of each cell, which `draw` then rounds as the data were rounded.
                cells[0] = np.mean(grid.cell_edges(cells[0]), axis=0)
            return cells, probabilities / covered, totals.astype(np.int64)
        margin *= 2


def _cell_probabilities(problem: Problem, theta: Array, cells: Array) -> Array:
    """Return the probability of each cell, whose response is a count or a grid position."""
    family, params, weights = problem.family, theta[None, :, 1:], np.exp(theta[:, 0])
    if family.discrete:
        with np.errstate(all="ignore"):  # more successes than trials give NaN
            log_mass = family.evaluate(params, cells[None])[0][0] + family.log_base(cells[None])
            return np.asarray(weights @ np.nan_to_num(np.exp(log_mass), posinf=0))
    edges = problem.data.recording.grids[0].cell_edges(cells[0])
    with np.errstate(invalid="ignore"):
        tails = (family.via(Tails).log_tails(params, cells[None], edge) for edge in edges)
        below, above = (np.exp(log_cdf[0]) for log_cdf, _ in tails)
    return np.asarray(weights @ np.maximum(above - below, 0))

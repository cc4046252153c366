"""A coreset: a small weighted summary of the data, on which many starts can be screened.

One column is cut into cells much narrower than any nearby component, and each cell is replaced by
the two points that match its first three moments. Other data are thinned to a weighted subsample.
Whatever is reported is then finished on the exact data.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._data.batch import Batch
from .._families.base import Family
from .._families.interfaces.speed import Binnable
from .._families.options.censored import Censored
from .._families.options.grouped import groups_of
from .._limits import SUBSAMPLE_ROWS, blocks
from .._typing import Array
from .climb import climb, climb_to_the_end
from .em import em_step, expect, penalty
from .runs import Objective, Runs, Settings

# The log-likelihood that a screened run may have left to gain. It is below the difference at which
# `Runs.ranking` tells two maxima apart.
_SCREENING_SLACK = 3e-3
# Plain EM steps are safe far from a maximum, so this many come before any accelerated step.
_WARM_UP_STEPS = 2
# A pilot replicate needs only a rough maximum. It takes one start in this many, at most this many
# steps, and may leave this much log-likelihood ungained.
_PILOT_STRIDE, _MOST_PILOT_STEPS = 3, 8
PILOT_SLACK = 0.03
# A subsample has this many rows for each parameter, to rank the maxima as the whole data do.
_ROWS_PER_PARAMETER = 10


@dataclass(frozen=True)
class Coreset:
    """The summary of each data set, and the components that set the width of its cells."""

    batch: Batch
    cell: float = 0.0  # the width of a cell, in standard deviations of the nearest component
    moments: tuple[Array, Array] | None = None  # the components' means and sds; None without cells

    def take(self, index: slice) -> "Coreset":
        """Return the coreset of some of the data sets."""
        moments = self.moments and (self.moments[0][index], self.moments[1][index])
        return Coreset(self.batch.take(index), self.cell, moments)

    def screen(self, objective: Objective, runs: Runs, settings: Settings) -> Runs:
        """Take the runs near their maxima on the coreset, closely enough to rank them."""
        if settings.pilot:
            brief = replace(settings, max_iter=min(settings.max_iter, _MOST_PILOT_STEPS))
            runs = runs.every(_PILOT_STRIDE)
            return self._climb(objective, runs, brief, _WARM_UP_STEPS, PILOT_SLACK)
        return self._climb(objective, runs, settings, _WARM_UP_STEPS, _SCREENING_SLACK)

    def finish(self, objective: Objective, runs: Runs, settings: Settings, count: int = 1) -> Runs:
        """Return the ``count`` best distinct maxima of each search, on the exact data."""
        if settings.pilot:
            return _pilot_finish(objective, runs.best())
        return climb_to_the_end(objective, runs, settings).best(count)

    def _climb(
        self, objective: Objective, runs: Runs, settings: Settings, warm_up: int, slack: float
    ) -> Runs:
        """Climb on the coreset, and return the runs under their original constraints."""
        constraints, family, batch = runs.constraints, objective.family, self.batch
        if self.moments is not None:
            # A component narrower than half a cell would fit the coreset's artificial points.
            location, _ = family.via(Binnable).moments(runs.params, batch.columns)
            local = _local_scale(location, *(values[runs.dataset] for values in self.moments))
            floor = family.bounds(self.cell * local / 2)[0]
            runs = runs.with_constraints(lower=np.maximum(constraints.lower, floor))
        if objective.batch is not batch:
            objective = replace(objective, batch=batch, features=None)
        climbed = climb(objective, runs, settings, warm_up, slack)
        return replace(climbed, constraints=constraints)


@np.errstate(all="ignore")
def _pilot_finish(objective: Objective, runs: Runs) -> Runs:
    """Take a few EM steps on the exact data, and accept the value there as converged."""
    theta, dataset, constraints = runs.theta, runs.dataset, runs.constraints
    for _ in range(_WARM_UP_STEPS):
        theta = em_step(objective, theta, dataset, constraints)
    value = expect(objective, theta, dataset).log_likelihood
    value = value + penalty(objective, theta, constraints)
    return replace(runs, theta=theta, value=value, converged=np.isfinite(value))


def make_coreset(
    family: Family, batch: Batch, guide: Runs, order: int = 0, may_thin: bool = True
) -> Coreset:
    """Return a coreset for searching near ``guide``, which has one run for each data set.

    ``order`` is the number of components to be fitted, if that is well above the guide's. Data
    that would hardly shrink are their own coreset.
    """
    params, order = guide.params, max(order, guide.n_components + 1)
    cell, moments = (0.2 if batch.n_rows <= 1000 else 0.1) * (guide.n_components + 1) / order, None
    if family.has(Binnable) and (batch.columns.shape[1] == 1 or family.has(Censored)):
        if batch.n_rows > 20 / cell:
            around = family.via(Binnable).moments(params, batch.columns)
            binned = _bin(batch, cell, *around)
            if binned.n_rows < 0.75 * batch.n_rows:
                batch, moments = binned, around
    elif may_thin and groups_of(family) is None:
        n_rows = max(SUBSAMPLE_ROWS, _ROWS_PER_PARAMETER * order * family.n_params)
        if batch.n_rows > 2 * n_rows:
            batch = thin(batch, n_rows, importance(family, batch, params))
    return Coreset(batch, cell, moments)


def _local_scale(x: Array, means: Array, sds: Array) -> Array:
    """Return the sd of the nearest narrow component at each x, growing slowly with distance."""
    square = np.full(x.shape, np.inf)
    for mean, sd in zip(means.T[..., None], sds.T[..., None], strict=True):
        np.minimum(square, sd**2 + (x - mean) ** 2 / 9, out=square)
    return np.sqrt(square)


def _bin(batch: Batch, cell: float, means: Array, sds: Array) -> Batch:
    """Replace the rows of each cell by two weighted points with the same first three moments."""
    x, weights = batch.columns[:, 0], batch.weights.ravel()
    spacings = np.diff(x, axis=1, prepend=x[:, :1])
    # Censored and exact values never share a cell.
    sides = batch.columns[:, 1:]
    spacings[np.diff(sides, axis=2, prepend=sides[..., :1]).any(axis=1)] = np.inf
    position = np.cumsum(np.minimum(spacings / (cell * _local_scale(x, means, sds)), 1), axis=1)
    index = (position + 1e-6).astype(np.intp)
    n_cells = int(index.max()) + 1
    index = (index + n_cells * np.arange(len(x))[:, None]).ravel()

    def total(values: Array) -> Array:
        return np.bincount(index, values, minlength=n_cells * len(x))

    mass = total(weights)
    safe = np.where(mass > 0, mass, 1)
    mean = total(weights * x.ravel()) / safe
    deviation = x.ravel() - mean[index]
    squares = weights * deviation**2
    sd = np.sqrt(total(squares) / safe)
    # The two points and their shares are those of Gaussian quadrature for the cell.
    half_skew = total(squares * deviation) / safe / np.maximum(2 * sd**3, 1e-200)
    half_skew = np.clip(half_skew, -1e4, 1e4)
    radius = np.sqrt(1 + half_skew**2)
    nodes = mean[:, None] + sd[:, None] * np.stack([half_skew - radius, half_skew + radius], axis=1)
    shares = np.stack([radius + half_skew, radius - half_skew], axis=1) / (2 * radius[:, None])
    nodes = np.where(mass[:, None] > 0, nodes, np.inf).reshape(len(x), 1, -1)
    nodes = np.clip(nodes, x[:, None, :1], x[:, None, -1:])
    for side in sides.swapaxes(0, 1):
        of_cell = np.repeat(np.sign(total(side.ravel())), 2).reshape(len(x), 1, -1)
        nodes = np.concatenate([nodes, of_cell], axis=1)
    return Batch(nodes, (mass[:, None] * shares).reshape(len(x), -1), batch.floor)


def systematic_sample(weights: Array, count: int) -> Array:
    """Return the indices of ``count`` rows, at even steps of their cumulative weight."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, (np.arange(count) + 0.5) / count * cumulative[-1])


def thin(batch: Batch, n_rows: int, priority: Array | float = 1.0) -> Batch:
    """Keep rows at even steps of cumulative priority, and weight them to make up for it.

    This is systematic sampling, in proportion to each row's weight times its ``priority``. The rows
    are sorted, so even steps stratify them. The weights sum to ``n_rows``, so that differences in
    log-likelihood keep their usual meaning.
    """
    probabilities = batch.weights * priority
    rows = np.stack([systematic_sample(each, n_rows) for each in probabilities])
    kept = np.arange(len(batch))[:, None], rows
    weights = batch.weights[kept] / probabilities[kept]
    weights /= weights.mean(axis=1, keepdims=True)
    return Batch(np.take_along_axis(batch.columns, rows[:, None], axis=2), weights, batch.floor)


def importance(family: Family, batch: Batch, params: Array) -> Array:
    """Return each row's priority in `thin`: high if it fits badly, or is in a small component.

    That keeps an outlier both before and after it has a component of its own.
    """
    surprise, label = np.empty(batch.weights.shape), np.empty(batch.weights.shape, dtype=int)
    for rows in blocks(batch.n_rows, params.shape[1] * batch.columns[..., 0].size):
        log_density = family.evaluate(params, batch.columns[..., rows])[0]
        surprise[:, rows], label[:, rows] = -log_density.max(axis=1), log_density.argmax(axis=1)
    surprise -= surprise.min(axis=1, keepdims=True)
    shares = batch.mean(label[:, None] == np.arange(params.shape[1])[:, None])
    rarity = 1 / (params.shape[1] * np.take_along_axis(shares, label, axis=1) + 1e-12)
    return surprise / (batch.mean(surprise[:, None]) + 1e-9) + rarity

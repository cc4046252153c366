"""A small stand-in for the data, on which many starts can be screened.

One column is cut into cells much narrower than any nearby component, and each
cell is replaced by the two points that match its first three moments. Other
data are thinned. Whatever is reported is then finished on the exact data.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._data.sample import Sample
from .._families.base import Family
from .._families.interfaces.derivatives import Curvature
from .._families.interfaces.speed import Binnable, feature_type
from .._families.options.censored import Censored
from .._families.options.grouped import groups_of
from .._typing import Array
from .climb import climb, climb_to_the_end
from .em import em_step, expect, penalty
from .precision import fastest_form
from .runs import Objective, Runs, Settings

# The log-likelihood that a screened run may still have left to gain.
_SCREENING_SLACK = 3e-3
_WARM_UP = 2
# A scout takes one start in so many, and so many cycles of steps.
_SCOUTED, _SCOUTING_STEPS = 3, 8
SCOUTING_SLACK = 0.03
_LEAST_THINNED_ROWS = 2000
_ROWS_PER_PARAMETER = 10
# With more rows than this, finalists first converge on cells this much finer.
_MANY_ROWS = 4000
_REFINEMENT = 5


@dataclass(frozen=True)
class Sketch:
    """The stand-in, with the components that set the width of its cells."""

    sample: Sample
    family: Family  # as it reads `prepared`
    prepared: Sample  # in the precision, and with the features, that are fastest
    cell: float = 0.0  # in standard deviations
    moments: tuple[Array, Array] | None = None

    def screen(self, objective: Objective, runs: Runs, settings: Settings) -> Runs:
        """Climb roughly, on the stand-in."""
        if settings.scouting:
            brief = replace(settings, max_iter=min(settings.max_iter, _SCOUTING_STEPS))
            return self._climb(objective, runs.every(_SCOUTED), brief, _WARM_UP, SCOUTING_SLACK)
        return self._climb(objective, runs, settings, _WARM_UP, _SCREENING_SLACK)

    def finish(self, objective: Objective, runs: Runs, settings: Settings, count: int = 1) -> Runs:
        """Return the ``count`` best distinct maxima of each search, on the exact data."""
        if settings.scouting:
            return _as_they_stand(objective, runs.best())
        if (precise := self._precise(objective)) is not None:
            runs = precise._climb(objective, runs, settings, 1, 0.0).best(count)
        thinned = self.moments is None and self.sample is not objective.sample
        if thinned and feature_type(self.family):
            # Thinning moves the maxima, and single precision covers most of the way back.
            family, sample = fastest_form(objective.family, objective.sample, runs, rough=True)
            if sample.columns.itemsize == 4:
                rough = replace(objective, family=family, sample=sample)
                runs = climb(rough, runs, settings, 1, _SCREENING_SLACK).best(count)
        family, sample = fastest_form(objective.family, objective.sample, runs, rough=False)
        return climb_to_the_end(
            replace(objective, family=family, sample=sample), runs, settings
        ).best(count)

    def _precise(self, objective: Objective) -> "Sketch | None":
        """Return cells in double precision, where converging on them first saves time."""
        if self.moments is None:
            return None
        cells, cell = self.sample, self.cell
        if objective.sample.n_rows > _MANY_ROWS:
            cell /= _REFINEMENT
            cells = _bin(objective.sample, cell, *self.moments)
        elif objective.family.has(Curvature):
            # Only first-order steps are many enough to be worth it.
            return None
        return Sketch(cells, objective.family, cells, cell, self.moments)

    def _climb(
        self, objective: Objective, runs: Runs, settings: Settings, warm_up: int, slack: float
    ) -> Runs:
        limits, family, sample = runs.limits, objective.family, self.sample
        if self.moments is not None:
            # Narrower than half a cell, a component would see the stand-in's own points.
            location, _ = family.via(Binnable).moments(runs.params, sample.columns)
            local = _local_scale(location, *(values[runs.dataset] for values in self.moments))
            floor = family.bounds(self.cell * local / 2)[0]
            runs = runs.with_limits(lower=np.maximum(limits.lower, floor))
        fast = replace(objective, family=self.family, sample=self.prepared)
        climbed = climb(fast, runs, settings, warm_up, slack)
        return replace(climbed, limits=limits)


@np.errstate(all="ignore")
def _as_they_stand(objective: Objective, runs: Runs) -> Runs:
    """Take a few steps on the exact data, and the exact value there."""
    theta, dataset, limits = runs.theta, runs.dataset, runs.limits
    for _ in range(_WARM_UP):
        theta = em_step(objective, theta, dataset, limits)
    value = expect(objective, theta, dataset).log_likelihood + penalty(objective, theta, limits)
    return replace(runs, theta=theta, value=value, converged=np.isfinite(value))


def make_sketch(family: Family, sample: Sample, guide: Runs, may_thin: bool = True) -> Sketch:
    """Return a stand-in fit for searching near ``guide``, which has one run for each data set."""
    params = guide.params
    cell, moments = 0.2 if sample.n_rows <= 1000 else 0.1, None
    if family.has(Binnable) and (sample.columns.shape[1] == 1 or isinstance(family, Censored)):
        if sample.n_rows > 20 / cell:
            around = family.via(Binnable).moments(params, sample.columns)
            binned = _bin(sample, cell, *around)
            if binned.n_rows < 0.75 * sample.n_rows:
                sample, moments = binned, around
    elif may_thin and groups_of(family) is None:
        n_rows = max(_LEAST_THINNED_ROWS, _ROWS_PER_PARAMETER * (params[0].size + family.n_params))
        if sample.n_rows > 2 * n_rows:
            sample = thin(sample, n_rows, importance(family, sample, params))
    return Sketch(sample, *fastest_form(family, sample, guide, rough=True), cell, moments)


def _local_scale(x: Array, means: Array, sds: Array) -> Array:
    """Return the width of the nearest narrow component, growing slowly with distance."""
    square = np.full(x.shape, np.inf)
    for mean, sd in zip(means.T[..., None], sds.T[..., None], strict=True):
        np.minimum(square, sd**2 + (x - mean) ** 2 / 9, out=square)
    return np.sqrt(square)


def _bin(sample: Sample, cell: float, means: Array, sds: Array) -> Sample:
    x, weights = sample.columns[:, 0], sample.weights.ravel()
    gaps = np.diff(x, axis=1, prepend=x[:, :1])
    # A side of censoring is the same all through a cell.
    sides = sample.columns[:, 1:]
    gaps[np.diff(sides, axis=2, prepend=sides[..., :1]).any(axis=1)] = np.inf
    position = np.cumsum(np.minimum(gaps / (cell * _local_scale(x, means, sds)), 1), axis=1)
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
    return Sample(nodes, (mass[:, None] * shares).reshape(len(x), -1), sample.floor)


def thin(sample: Sample, n_rows: int, priority: Array | float = 1.0) -> Sample:
    """Keep rows at even steps of cumulative priority, and weight them to make up for it.

    The rows are sorted, so even steps stratify them. The weights sum to ``n_rows``, so
    that differences in log-likelihood keep their usual meaning.
    """
    chances = sample.weights * priority
    cumulative = np.cumsum(chances, axis=1)
    levels = (np.arange(n_rows) + 0.5) / n_rows
    rows = np.stack([np.searchsorted(total, levels * total[-1]) for total in cumulative])
    kept = np.arange(len(sample))[:, None], rows
    weights = sample.weights[kept] / chances[kept]
    weights /= weights.mean(axis=1, keepdims=True)
    return Sample(np.take_along_axis(sample.columns, rows[:, None], axis=2), weights, sample.floor)


def importance(family: Family, sample: Sample, params: Array) -> Array:
    """Favour rows that no component explains, and rows of small components.

    An outlier is the first until it has a component of its own, and then the second.
    """
    surprise, label = np.empty(sample.weights.shape), np.empty(sample.weights.shape, dtype=int)
    for start in range(0, sample.n_rows, _LEAST_THINNED_ROWS):
        rows = slice(start, start + _LEAST_THINNED_ROWS)
        log_density = family.evaluate(params, sample.columns[..., rows])[0]
        surprise[:, rows], label[:, rows] = -log_density.max(axis=1), log_density.argmax(axis=1)
    surprise -= surprise.min(axis=1, keepdims=True)
    shares = sample.mean(label[:, None] == np.arange(params.shape[1])[:, None])
    rarity = 1 / (params.shape[1] * np.take_along_axis(shares, label, axis=1) + 1e-12)
    return surprise / (sample.mean(surprise[:, None]) + 1e-9) + rarity

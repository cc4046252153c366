"""Profile likelihood bounds for the rows of the parameter table, on their link scales."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._typing import Array
from ..climb import climb
from ..problem import Problem
from ..runs import Runs, Settings
from .estimate import error_moves, table_links
from .ridges import Goals, follow_ridges
from .surface import Surface

# If a profile has not fallen to its level this far from the estimate, the bound is taken to be
# infinite. A plain value's distance is in standard errors of one observation, and a log's is on its
# own scale. A probability is followed until it expects only this many observations.
_FAR_PLAIN, _FAR_LOG, _NO_OBSERVATIONS = 1000.0, 14.0, 1e-3
# A rate of 0 is stored as a very small one, whose log has a long way to go to its upper bound.
_FAR_FROM_BOUNDARY = 60.0


class Bounds(NamedTuple):
    """Profile bounds. Each array is (rows, 2), with the lower bound first."""

    links: Array  # NaN for a row that no free parameter moves
    converged: Array


@np.errstate(all="ignore")  # a link is infinite on a boundary
def profile_bounds(problem: Problem, run: Runs, rows: Array, kinds: Array, level: float) -> Bounds:
    """Return the bounds of ``rows``, which number the entries of `table_links` in order.

    ``kinds`` says for each whether its link is "plain", "log" or "log-odds".
    """
    # The fit may have had a loose tolerance, and every fall is measured from its maximum.
    run = climb(problem.objective, run, Settings())
    surface = Surface(problem, run)
    estimates = table_links(problem, run.theta)[0]
    # The weights are always profiled, to learn whether a component can vanish.
    n_wanted, weights = len(rows), np.arange(run.n_components) * estimates.shape[1]
    rows, kinds = np.append(rows, weights), np.append(kinds, ["log-odds"] * len(weights))
    links, converged = np.full((len(rows), 2), np.nan), np.ones((len(rows), 2), dtype=bool)
    if len(free := np.flatnonzero(surface.jacobian[rows].any(axis=1))):
        first, twin, mirrored = _distinct(surface, rows[free])
        rows, kinds = rows[free][first], kinds[free][first]
        fall = ndtri((1 + level) / 2) ** 2 / 2 * _design_effects(problem, run, rows)
        found = _widest(surface, _goals(surface, rows, kinds, fall), estimates)
        own, done = (each.reshape(-1, 2)[twin] for each in found)
        links[free] = np.where(mirrored[:, None], -own[:, ::-1], own)
        converged[free] = np.where(mirrored[:, None], done[:, ::-1], done)
    return Bounds(links[:n_wanted], converged[:n_wanted])


def _widest(surface: Surface, goals: Goals, estimates: Array) -> tuple[Array, Array]:
    """Return each goal's bound on its link scale, and whether it converged.

    ``estimates`` are (components, links). If a weight's interval reaches 0, the data do not
    constrain that component's parameters there, although their own ridges may end sooner. They then
    get a second run, from where the weight vanished.
    """
    reached, converged = goals.side * estimates.ravel()[goals.row], np.ones(len(goals.row), bool)
    at_edge = goals.side * surface.links(0 * surface.start[None])[0, goals.row] >= goals.horizon
    reached[at_edge] = np.inf
    points = np.zeros((len(reached), len(surface.start)))

    def seek(wanted: Array, start: Array) -> None:
        if not len(sought := np.flatnonzero(wanted & (reached != np.inf))):
            return
        own = goals.take(sought)
        ends = follow_ridges(surface, own, start)
        found = table_links(surface.problem, surface.theta(ends.points))
        found = own.side * found.reshape(len(sought), -1)[np.arange(len(sought)), own.row]
        reached[sought] = np.where(ends.infinite, np.inf, np.fmax(reached[sought], found))
        converged[sought] = ends.infinite | (converged[sought] & ends.converged)
        points[sought] = ends.points

    seek(~at_edge, surface.start)
    component, place = np.divmod(goals.row, estimates.shape[1])
    for run in np.flatnonzero((place == 0) & (reached == np.inf)):
        # A weight of 1 leaves nothing for any other component.
        vanished = (component == component[run]) == (goals.side[run] < 0)
        seek(vanished & (place > 0), points[run] if points[run].any() else surface.start)
    return goals.side * reached, converged


def _distinct(surface: Surface, rows: Array) -> tuple[Array, Array, Array]:
    """Find the rows that need runs of their own, since other rows repeat or mirror them.

    A shared parameter has a row in each component, and two weights or levels mirror each other.
    Return the distinct rows, each row's place among those, and whether its sign differs.
    """
    links, slopes = surface.links(surface.start[None])[0, rows], surface.jacobian[rows]
    lengths = np.linalg.norm(slopes, axis=1)
    cosines = slopes @ slopes.T / np.outer(lengths, lengths)
    same = np.isclose(links[:, None], np.sign(cosines) * links, rtol=1e-7, atol=1e-9)
    same &= (np.abs(cosines) > 1 - 1e-9) & np.isclose(lengths[:, None], lengths, rtol=1e-3, atol=0)
    original = (same | np.eye(len(rows), dtype=bool)).argmax(axis=1)
    first, twin = np.unique(original, return_inverse=True)
    return first, twin, cosines[np.arange(len(rows)), original] < 0


def _goals(surface: Surface, rows: Array, kinds: Array, fall: Array) -> Goals:
    """Return two runs for each row: to its lower bound, and to its upper."""
    values, vectors = np.linalg.eigh(surface.information + surface.redundant)
    factor = (vectors / np.sqrt(np.maximum(np.abs(values), 1e-12))).T
    slopes = surface.jacobian[rows]
    errors = np.linalg.norm(slopes @ factor.T, axis=1)
    widest = np.maximum(np.linalg.norm(slopes * surface.one_observation, axis=1), errors)
    far = np.where(errors < 5, _FAR_LOG, _FAR_FROM_BOUNDARY)
    far = np.where(kinds == "plain", _FAR_PLAIN * widest, far)
    sides, links = np.array([-1, 1]), surface.links(surface.start[None])[0, rows]
    horizon = sides * links[:, None] + far[:, None]
    horizon[kinds == "log-odds"] = np.log(surface.size / _NO_OBSERVATIONS)
    rows, fall, logarithmic = (np.repeat(each, 2) for each in (rows, fall, kinds != "plain"))
    return Goals(rows, np.tile(sides, len(links)), fall, horizon.ravel(), logarithmic)


def _design_effects(problem: Problem, run: Runs, rows: Array) -> Array:
    """Return each row's sandwich variance over the model's, or 1 if weights are frequencies.

    That ratio scales the likelihood ratio's chi-squared distribution (Rao and Scott, 1984). A row
    with no standard error gets Kish's ratio, which depends on the weights alone.
    """
    if (squared_weights := problem.data.squared_weights) is None:
        return np.ones(len(rows))
    kish = squared_weights.sum() / problem.batch.size[0]
    as_frequencies = replace(problem, data=replace(problem.data, squared_weights=None))
    sandwich, model = error_moves(problem, run), error_moves(as_frequencies, run)
    if sandwich is None or model is None:
        return np.full(len(rows), kish)
    ratios = ((sandwich**2).sum(axis=0) / (model**2).sum(axis=0)).ravel()[rows]
    return np.where(ratios > 0, ratios, kish)

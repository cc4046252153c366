"""The two tests: for a gap anywhere within one set of rows, and for a gap between two sets."""

from typing import NamedTuple

import numpy as np

from .._limits import SUBSAMPLE_ROWS
from .._typing import Array
from .curves import density_dips, find_bend, interlocked, near_contact
from .discriminants import Discriminants, settled, thinned, whitened
from .valleys import BEYOND_DOUBT, BINS, deepest, histograms, valley_pvalue, windows

# A set of fewer rows is not searched for a gap, and each side of a gap needs half as many.
LEAST_ROWS = 12
# So many of the best starts on a subsample are refined on all the rows.
_FINALISTS = 5
# Besides halves, the starts set apart this share of the rows at either end of each direction.
_END_SHARE = 0.12
# The next constants allow for the search. They were set on simulated samples of one group.
# Fitting a direction to n rows in d columns deepens a valley by this times (d - 1) / n^¾ errors.
_OVERFIT = 3.0
# The search for a low peak beside a high one counts as at least the first number of tests. That for
# two like peaks counts as the second, and one more for each flat direction.
_UNLIKE_TESTS, _LIKE_TESTS = 1.25, 2.0
# Among scattered rows, the sets that could be a low peak overlap, so outnumber the disjoint ones.
_FAR_OUT_POWER = 1.5
# Refinement at a valley can follow gaps that are noise, so its like peaks count as so many times
# more tests.
_REFINEMENT_TESTS = 2.0
# Between two given sets, the best of a few like directions counts as the first number of tests, and
# the second look at sets that reach around each other as the second.
_VIEWS_TESTS, _SECOND_LOOK_TESTS = 1.5, 10


class Gap(NamedTuple):
    """The test of a valley, and the histograms behind it."""

    pvalue: float
    counts: Array  # (2, bins) of each set's scores; their centres lie a third and two thirds along
    windows: Array  # (3, 2) ends of the peak, the valley and the peak, in bins
    upper: Array | None  # whether each row lies above the valley; None if no plane parts the sets


class _View(NamedTuple):
    """The rows' scores along one direction, and the depth of their valley less any overfit."""

    scores: Array
    depth: float


_NO_GAP = Gap(1.0, np.zeros((2, 3 * BINS), dtype=int), np.zeros((3, 2), dtype=int), None)


def gap_within(points: Array, pieces: Array, share: float) -> Gap:
    """Search for the plane with the deepest valley.

    Each of the ``pieces`` that label the rows is a further start. The rows are this ``share`` of
    the data, and get that share of the level, since every cluster could be split by chance.
    """
    if len(points) < LEAST_ROWS or not np.ptp(points, axis=0).any():
        return _NO_GAP
    rows, some = Discriminants(points), thinned(len(points), SUBSAMPLE_ROWS)
    starts = _starts(Discriminants(points[some]), pieces[some])
    if len(points) > SUBSAMPLE_ROWS:
        starts = rows.extended(starts, some)
    halves, others = settled(rows.two_means, starts[:1], 20), settled(rows.at_valley, starts[1:], 8)
    n_tests = (_LIKE_TESTS + rows.n_flat_directions()) / share
    even = _tested(rows, _best_view(rows, halves), None, n_tests)
    uneven = _tested(rows, _best_view(rows, others), None, _REFINEMENT_TESTS * n_tests)
    return min(even, uneven, key=lambda gap: gap.pvalue)


def _starts(rows: Discriminants, pieces: Array) -> Array:
    """Return the best division into two halves, followed by those with the deepest valleys."""
    axes = rows.axes()
    # The halves are chosen without a look at their valleys, which would favour chance gaps.
    halves = settled(rows.two_means, axes > 0, 20)
    low, high = np.quantile(axes, [_END_SHARE, 1 - _END_SHARE], axis=1, keepdims=True)
    ends = np.vstack([axes > low, axes > high, pieces == np.unique(pieces)[:, None]])
    others = rows.at_valley(np.vstack([axes > 0, ends, settled(rows.two_normals, ends, 6)]))
    finalists = np.argsort(_overfit(rows, others) - _depths(rows, others))[:_FINALISTS]
    return np.vstack([halves[rows.explained(halves).argmax()], others[finalists]])


def gap_between(points: Array, second: Array) -> Gap:
    """Test for a valley between the ``second`` rows and the others, whatever their exact border."""
    if second.all() or not second.any() or not np.ptp(points, axis=0).any():
        return _NO_GAP
    rows, given = Discriminants(points), 1.0 * second[None]
    best = plain = _view(rows, given)
    # Most pairs of many clusters lie far apart, and a refined direction would change nothing.
    if plain.depth < BEYOND_DOUBT or ((plain.scores > 0.5) != second).any():
        found = np.vstack([settled(rows.two_means, given, 20), settled(rows.at_valley, given, 8)])
        # A refinement that wanders off, to a valley inside one set, says nothing of the pair.
        stays = (found[:, second].mean(axis=1) > 0.5) & (found[:, ~second].mean(axis=1) < 0.5)
        refined = _best_view(rows, np.vstack([given, found[stays]]))
        best = max(plain, refined, key=lambda view: view.depth)
    gap = _tested(rows, best, second)
    gap = gap._replace(pvalue=min(_VIEWS_TESTS * gap.pvalue, 1.0))
    if gap.upper is None or interlocked(plain.scores, second):
        near = _gap_at_contact(points, second)
        if (pvalue := _SECOND_LOOK_TESTS * near.pvalue) < gap.pvalue:
            return near._replace(pvalue=pvalue)
    return gap


def rough_depth(points: Array, second: Array) -> float:
    """Return the depth of the valley between two sets as they stand, which is quick to find."""
    view = _view(Discriminants(points), 1.0 * second[None])
    if not interlocked(view.scores, second):
        return view.depth
    scores, sides = near_contact(points, second)
    return max(view.depth, _view(Discriminants(scores), 1.0 * sides[None]).depth)


def _depths(rows: Discriminants, shares: Array) -> Array:
    """Return the depth of each division's valley, which is 0 if one side has too few rows."""
    smaller = np.minimum(shares.sum(axis=1), (1 - shares).sum(axis=1))
    return np.asarray(
        deepest(histograms(rows.scores(shares))).depth * (smaller.round() >= LEAST_ROWS / 2)
    )


def _overfit(rows: Discriminants, shares: Array) -> Array:
    """Return what fitting each division's direction adds to its depth.

    The first principal component is fitted to no valley, so only the rest of a direction counts.
    """
    n, d = rows.z.shape
    return np.asarray(_OVERFIT * (d - 1) / n**0.75 * (1 - rows.along_first_axis(shares)))


def _view(rows: Discriminants, shares: Array) -> _View:
    return _View(rows.scores(shares)[0], float(_depths(rows, shares)[0]))


def _best_view(rows: Discriminants, shares: Array) -> _View:
    """Return the deepest division's discriminant, or the column nearest to it if that is deeper."""
    depths = _depths(rows, shares) - _overfit(rows, shares)
    best = shares[[depths.argmax()]]
    column = Discriminants(rows.scaled[:, [np.abs(best @ rows.scaled).argmax()]])
    fitted = _View(rows.scores(best)[0], float(depths.max()))
    return max(fitted, _view(column, best), key=lambda view: view.depth)


def _tested(rows: Discriminants, view: _View, second: Array | None, like_tests: float = 0) -> Gap:
    """Return the test of a view. The sets are ``second`` and the rest, or else the valley's sides.

    After a search, two peaks of like height count as ``like_tests`` tests.
    """
    scores, both = view.scores, histograms(view.scores[None])
    valley, ends = deepest(both), windows(both[0])
    if (upper := scores > valley.place[0]).all() or not upper.any():
        return _NO_GAP
    pvalue = valley_pvalue(both[0], view.depth)
    if like_tests:
        # Flat rows can show two like peaks in any direction and at any place. A low peak beside a
        # high one needs rows far out, so the search had only as many choices as those give.
        likeness = np.clip(valley.depth[0] / max(valley.drop[0], 1), 0, 1) ** 3
        unlike_tests = max(_UNLIKE_TESTS, _n_as_far_out(rows.z, upper) ** _FAR_OUT_POWER)
        pvalue = min(pvalue * (likeness * like_tests + (1 - likeness) * unlike_tests), 1.0)
    second = upper if second is None else second
    counts = np.vstack([histograms(scores[None, side]) for side in (~second, second)])
    if pvalue < 1 and (bend := find_bend(rows.z, scores, ends / BINS - 1)):
        if not density_dips(bend.plane, scores, ends / BINS - 1):
            return Gap(1.0, counts, ends, None)
        if bend.thin:
            pvalue = max(pvalue, _gap_at_contact(bend.plane, upper).pvalue)
    return Gap(float(pvalue), counts, ends, upper)


def _n_as_far_out(z: Array, upper: Array) -> float:
    """Return how many sets like the smaller side could be made of the rows that lie as far out."""
    smaller = upper if upper.mean() < 0.5 else ~upper
    # Distances are measured from the core of the larger side, which scattered rows do not widen.
    core = ~smaller
    for _ in range(3):
        radii = (((z - z[core].mean(axis=0)) @ whitened(z[core])[1]) ** 2).sum(axis=1)
        core = ~smaller & (radii <= np.quantile(radii[~smaller], 0.75))
    far = radii >= np.median(radii[smaller])
    return float(far.sum() / far[smaller].sum())


def _gap_at_contact(points: Array, second: Array) -> Gap:
    """Test only the rows around the place where two sets touch."""
    scores, sides = near_contact(points, second)
    rows = Discriminants(scores)
    return _tested(rows, _view(rows, 1.0 * sides[None]), sides)._replace(upper=None)

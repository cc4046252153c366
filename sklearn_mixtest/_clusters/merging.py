"""Split the rows at their deepest gaps, and then merge the parts that no valley separates.

Splitting comes first, because the deepest gap in many rows hardly moves when a few of them change.
Merging small pieces depends on which pieces there happen to be, so it serves only where no plane
parts the rows cleanly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .curves import parted_neighbours
from .gaps import Gap, gap_between, gap_within, rough_depth

# Pieces are merged at once unless their valley is so many standard errors deep.
_ROUGH_DEPTH = 2.5
# Merging pieces is a second search. If it leaves two clusters, it counts as the first number of
# tests, so that it adds little to the level. Chance seldom parts three or more from each other, and
# they may have no plane with a deep valley, so three equal parts count as the second.
_PIECES_TESTS = 50, 2
# A plane gives way to a curved border that parts under this share as many pairs of neighbours.
_CLEANER = 1 / 3
# A valley that would move more than this share of a cluster is another valley, and not its border.
_MOST_MOVED = 0.5


@dataclass(frozen=True, eq=False)
class Part:
    """Some rows, and the splits that led to them: the side taken at each, and its p-value."""

    rows: Array
    path: tuple[tuple[int, float], ...] = ()


Cluster = tuple[Part, ...]


class Split(NamedTuple):
    """The rows on each side of a part's best split, and its p-value."""

    sides: list[Array]
    pvalue: float


class Partition(NamedTuple):
    """Each row's cluster, and the test of each pair."""

    labels: Array
    gaps: dict[tuple[int, int], Gap]
    next_pvalue: float  # the least p-value of a valley that was not accepted
    at_limit: bool  # a significant split was not made, as there were too many clusters


def _rows(cluster: Cluster) -> Array:
    return np.sort(np.concatenate([part.rows for part in cluster]))


class Search:
    """The points, and the pieces into which a mixture of many components divides them."""

    def __init__(self, points: Array, memberships: Array, alpha: float) -> None:
        self.points, self.pieces, self.alpha = points, memberships.argmax(axis=1), alpha
        # Roots of memberships still tell near pieces from far ones when they are almost 0 or 1.
        soft = np.sqrt(memberships)
        soft /= soft.sum(axis=1, keepdims=True)
        self.shared = soft.T @ soft

    def partition(self, most: int) -> Partition:
        """Return at most so many clusters, every pair of which has a significant valley."""
        split = cache(self._split)
        gap: Callable[[Cluster, Cluster], Gap] = cache(lambda a, b: self._gap(a, b, gap))
        stages = [
            [Part(np.arange(len(self.points)))]
        ]  # the parts after each split, the deepest first
        while True:
            part = min(stages[-1], key=lambda each: split(each).pvalue)
            (sides, pvalue), rest = split(part), [each for each in stages[-1] if each is not part]
            if pvalue > self.alpha or len(rest) + len(sides) > most:
                break
            new = (Part(rows, (*part.path, (j, pvalue))) for j, rows in enumerate(sides))
            stages.append([*rest, *new])
        at_limit, refused = pvalue <= self.alpha, [pvalue]

        def parted(first: Cluster, second: Cluster) -> bool:
            if (found := gap(first, second).pvalue) > self.alpha:
                refused.append(found)
            return found <= self.alpha

        # A plane between two clusters may have cut through a third, whose parts are merged again.
        # One merger can lead to others that an earlier stage is spared, so the best stage wins.
        clusters: list[Cluster] = []
        for parts in reversed(stages):
            if len(parts) > len(clusters):
                clusters = max(clusters, self._merged(parts, parted), key=len)
        pairs = combinations(range(len(clusters)), 2)
        gaps = {(i, j): gap(clusters[i], clusters[j]) for i, j in pairs}
        return Partition(self._labels(clusters, gaps), gaps, min(refused), at_limit)

    def _gap(self, first: Cluster, second: Cluster, gap: Callable[[Cluster, Cluster], Gap]) -> Gap:
        """Test two clusters. The p-value is no less than that of the search that parted them."""
        found = gap_between(*self._pair(first, second))
        searched = min(_split_pvalue(a, b) for a, b in product(first, second))
        if len(first + second) == 2 and first[0].path[:-1] == second[0].path[:-1]:
            # These are the sides of one split, whose test allows for all that was tried on them.
            return found._replace(pvalue=searched)
        if found.pvalue > self.alpha and len(first + second) > 2:
            # A union may have no one plane that parts it from a cluster, though each part has.
            each = (gap((a,), (b,)) for a, b in product(first, second))
            weakest = max(each, key=lambda test: test.pvalue)._replace(upper=None)
            found = min(found, weakest, key=lambda test: test.pvalue)
        return found._replace(pvalue=max(found.pvalue, searched))

    def _pair(self, first: Cluster, second: Cluster) -> tuple[Array, Array]:
        """Return the points of two clusters, and whether each belongs to the second."""
        rows = _rows(first + second)
        return self.points[rows], np.isin(rows, _rows(second), kind="table")

    def _split(self, part: Part) -> Split:
        """Return a part's best split: by a plane, unless its merged pieces do better."""
        rows, points = part.rows, self.points[part.rows]
        gap = gap_within(points, self.pieces[rows], len(rows) / len(self.points))
        if gap.upper is None or gap.pvalue > self.alpha:
            sides, pvalue = self._merged_pieces(rows)
            return Split(sides, min(pvalue, gap.pvalue))
        weak, cut = gap.pvalue > self.alpha / _PIECES_TESTS[0], parted_neighbours(points, gap.upper)
        if (weak or cut) and (merged := self._merged_pieces(rows)).pvalue <= self.alpha:
            labels = np.argmax([np.isin(rows, side) for side in merged.sides], axis=0)
            cleaner = parted_neighbours(points, labels) < _CLEANER * cut
            if cleaner or (weak and len(merged.sides) > 2):
                return merged
        return Split([rows[~gap.upper], rows[gap.upper]], gap.pvalue)

    def _merged_pieces(self, rows: Array) -> Split:
        """Merge the rows' pieces until clear valleys part them."""
        pieces = [Part(rows[self.pieces[rows] == j]) for j in np.unique(self.pieces[rows])]
        deep = cache(lambda *pair: rough_depth(*self._pair(*pair)) > _ROUGH_DEPTH)
        parts = [Part(_rows(each)) for each in self._merged(pieces, deep)]
        test = cache(lambda *pair: gap_between(*self._pair(*pair)).pvalue)

        def pvalue(first: Cluster, second: Cluster, n_tests: float = _PIECES_TESTS[1]) -> float:
            # The smaller a part is, the more ways there were to choose it.
            choices = len(self.points) / (3 * min(len(_rows(first)), len(_rows(second))))
            return test(first, second) * min(n_tests * max(choices, 1), _PIECES_TESTS[0])

        clusters = self._merged(parts, lambda *pair: pvalue(*pair) <= self.alpha)
        n_tests = _PIECES_TESTS[len(clusters) > 2]
        weakest = max((pvalue(a, b, n_tests) for a, b in combinations(clusters, 2)), default=1.0)
        return Split([_rows(each) for each in clusters], weakest)

    def _merged(
        self, parts: list[Part], parted: Callable[[Cluster, Cluster], bool]
    ) -> list[Cluster]:
        """Merge the most overlapping pair that is not parted, until there is none.

        The clusters come in their order along the first column.
        """
        clusters: list[Cluster] = [(part,) for part in parts]
        while True:
            clusters.sort(key=lambda cluster: self.points[_rows(cluster), 0].mean())
            pieces = (self.pieces[_rows(cluster)] for cluster in clusters)
            held = np.array([np.bincount(each, minlength=len(self.shared)) for each in pieces])
            sizes, held = held.sum(axis=1), held / np.maximum(held.sum(axis=0), 1)
            overlap = held @ self.shared @ held.T / np.minimum.outer(sizes, sizes)
            for i, j in sorted(combinations(range(len(clusters)), 2), key=lambda p: -overlap[p]):
                if not parted(clusters[i], clusters[j]):
                    rest = [each for k, each in enumerate(clusters) if k not in (i, j)]
                    clusters = [*rest, clusters[i] + clusters[j]]
                    break
            else:
                return clusters

    def _labels(self, clusters: list[Cluster], gaps: dict[tuple[int, int], Gap]) -> Array:
        """Label the rows, with the border of each pair moved to that pair's own valley."""
        labels = np.zeros(len(self.points), dtype=int)
        for label, cluster in enumerate(clusters):
            labels[_rows(cluster)] = label
        moved_labels = labels.copy()
        for (i, j), gap in gaps.items():
            points, second = self._pair(clusters[i], clusters[j])
            upper = second if gap.upper is None else gap.upper
            moved = upper != second
            if not 0 < moved.sum() < _MOST_MOVED * min(second.sum(), (~second).sum()):
                continue
            if parted_neighbours(points, second) >= _CLEANER * parted_neighbours(points, upper):
                rows = _rows(clusters[i] + clusters[j])[moved]
                moved_labels[rows] = np.where(upper[moved], j, i)
        return moved_labels if len(np.unique(moved_labels)) == len(clusters) else labels


def _split_pvalue(first: Part, second: Part) -> float:
    """Return the p-value of the split at which two parts went different ways."""
    return next(one[1] for one, other in zip(first.path, second.path, strict=False) if one != other)

"""Merge the most overlapping pair of clusters with no valley between them, until none is left."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from .._typing import Array
from .valleys import Valley, find_valley, whitened

Members = tuple[int, ...]  # the components of a cluster


@dataclass
class Components:
    """The points, the most probable component of each, and the tests made so far."""

    points: Array
    labels: Array
    shared: Array  # (components, components): the overlap of each pair's memberships
    tested: dict[tuple[Members, Members], Valley] = field(default_factory=dict)

    def valley(self, first: Members, second: Members) -> Valley:
        """Return the test for a valley between two clusters, which is made only once."""
        if (first, second) not in self.tested:
            sides = np.zeros(len(self.shared), dtype=int)
            sides[list(first)], sides[list(second)] = 1, 2
            rows = np.flatnonzero(side := sides[self.labels])
            found = find_valley(self.points[rows], side[rows] == 2)
            if (found.curved or found.interlocked) and len(first + second) > 2:
                # Curved rows can fake a valley, so it must also show where the clusters touch.
                # Interlocked clusters can hide one, so a valley there suffices, at twice its p.
                near = self._where_they_touch(first, second, rows, side[rows] == 2)
                near = near if found.curved else near._replace(pvalue=2 * near.pvalue)
                found = (max if found.curved else min)(found, near, key=lambda each: each.pvalue)
            self.tested[first, second] = found
        return self.tested[first, second]

    def _where_they_touch(
        self, first: Members, second: Members, rows: Array, upper: Array
    ) -> Valley:
        """Test only the ellipse around the closest two components, where curvature is slight.

        Rows of neighbouring components in that ellipse count too, or they would leave holes.
        """
        touching, points = self.shared[np.ix_(first, second)], self.points[rows]
        i, j = np.unravel_index(touching.argmax(), touching.shape)
        own = np.isin(self.labels[rows], [first[i], second[j]])
        radii = (((points - points[own].mean(axis=0)) @ whitened(points[own])[1]) ** 2).sum(axis=1)
        inside = own | (radii <= np.quantile(radii[own], 0.9))
        return find_valley(points[inside], upper[inside])

    def clusters(self, alpha: float) -> list[Members]:
        """Return the clusters that remain when all pairs with a p-value above alpha are merged."""
        sizes = np.bincount(self.labels, minlength=len(self.shared))
        clusters: list[Members] = [(j,) for j in np.flatnonzero(sizes).tolist()]
        while (pair := self._next_pair(clusters, sizes, alpha)) is not None:
            clusters = sorted([*(set(clusters) - set(pair)), tuple(sorted(pair[0] + pair[1]))])
        return clusters

    def _next_pair(
        self, clusters: list[Members], sizes: Array, alpha: float
    ) -> tuple[Members, Members] | None:
        """Return the most overlapping pair of clusters with no significant valley, if any."""
        member = np.array([np.isin(np.arange(len(sizes)), cluster) for cluster in clusters])
        overlap = member @ self.shared @ member.T / np.minimum.outer(*[member @ sizes] * 2)
        pairs = sorted(combinations(range(len(clusters)), 2), key=lambda pair: -overlap[pair])
        for i, j in pairs:
            if self.valley(clusters[i], clusters[j]).pvalue > alpha:
                return clusters[i], clusters[j]
        return None

"""Split-and-merge moves, which test a fit and repair it without the fits of lower orders.

A maximum is usually poor because one component covers two groups while two others share one. Each
component is therefore split, and merged with its nearest neighbour, on its own rows alone. That
costs a few passes over the data however many components there are.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._data.batch import Batch
from .._families.interfaces.starts import Cuts
from .._families.interfaces.variances import Covariances
from .._families.numerics.arrays import TINY
from .._limits import blocks
from .._typing import Array
from .climb import climb
from .coreset import Coreset
from .responsibilities import LEAST_RESPONSIBILITY, memberships
from .runs import SAME_MAXIMUM, Runs, Settings
from .starts.cuts import cut_labels
from .starts.sets import N_PLANES, StartSets

# A split that is worth making shows after a step or two, so these climbs are brief and rough.
_BRIEF = Settings(max_iter=2, tol=1e-3)
# A component stands apart if its own rows belong to it with this mean probability, as they do at 3
# sd from an equal neighbour, and if a merge loses this much more log-likelihood than BIC asks. On
# published tables, the search by orders found higher maxima only at under half of that loss.
LEAST_OWN_SHARE, _CLEAR_EVIDENCE = 0.9, 20.0


class Splitting(NamedTuple):
    """Two components against one, on each of several parts of the data."""

    # The gain in log-likelihood, less what BIC charges for a further mean. It is negative where one
    # component will do, and where the fits failed.
    evidence: Array
    first: Array  # (parts, rows): which rows start in the first of the two


@dataclass(frozen=True)
class Moves:
    """The moves from one run of a single data set, on the coreset of ``sets``."""

    sets: StartSets
    run: Runs

    @cached_property
    def responsibilities(self) -> Array:
        """(components, rows)."""
        return memberships(self.sets.family, self.run.theta[0], self._batch.columns[0])[0].T

    @cached_property
    def neighbours(self) -> Array:
        """For each component, the other one that it overlaps most."""
        overlap = (self.responsibilities * self._batch.weights) @ self.responsibilities.T
        np.fill_diagonal(overlap, -1)
        return np.asarray(overlap.argmax(axis=1))

    @cached_property
    def splits(self) -> Splitting:
        """The best split of each component."""
        return self._two_against_one(self.responsibilities)

    @cached_property
    def merges(self) -> Splitting:
        """The split of each component from its neighbour, which a merge would undo."""
        own, other = self.responsibilities, self.responsibilities[self.neighbours]
        return self._two_against_one(own + other, own > other)

    @property
    def own_shares(self) -> Array:
        """The mean probability with which each component's rows belong to it."""
        shares, weights = self.responsibilities, self._batch.weights[0]
        return np.asarray(shares**2 @ weights / (shares @ weights + TINY))

    def stand_apart(self) -> bool:
        """Say whether the components hardly overlap, and every one is clearly needed."""
        distinct = self.own_shares.min() > LEAST_OWN_SHARE
        return bool(distinct and self.merges.evidence.min() > _CLEAR_EVIDENCE)

    def needless(self) -> Array:
        """Return the components that are not clearly apart from a neighbour, the worst first."""
        losses = self.merges.evidence
        return np.argsort(losses)[: np.count_nonzero(losses <= _CLEAR_EVIDENCE)]

    def double(self) -> Array:
        """Return the components that clearly hold two groups."""
        return np.flatnonzero(self.splits.evidence > _CLEAR_EVIDENCE)

    def with_merges(self, components: Array) -> Array:
        """Return the responsibilities after merging these with their neighbours, once for each."""
        members = self.responsibilities.copy()
        busy, kept = np.zeros(len(members), dtype=bool), np.ones(len(members), dtype=bool)
        for merged in components:
            if not busy[pair := [merged, self.neighbours[merged]]].any():
                members[pair[1]] += members[merged]
                busy[pair], kept[merged] = True, False
        return np.asarray(members[kept])

    def with_splits(self, components: Array) -> Array:
        """Return the responsibilities after splitting these components."""
        members = self.responsibilities.copy()
        children = members[components] * self.splits.first[components]
        members[components] -= children
        return np.vstack([members, children])

    def exchanged(self) -> Runs | None:
        """Return a start that makes every split which gains more than some merge loses."""
        members, busy = self.responsibilities.copy(), np.zeros(self.run.n_components, dtype=bool)
        gains = self.splits.evidence
        for split in np.argsort(-gains)[: np.count_nonzero(gains > 0)]:
            taken = busy | (np.arange(len(busy)) == split)
            available = np.where(taken | taken[self.neighbours], np.inf, self.merges.evidence)
            merged = int(available.argmin())
            if not busy[split] and available[merged] < gains[split]:
                members[self.neighbours[merged]] += members[merged]
                members[merged] = members[split] * self.splits.first[split]
                members[split] -= members[merged]
                busy[[split, merged, self.neighbours[merged]]] = True
        if not busy.any():
            return None
        return self.sets.from_responsibilities(members[None, None], self.run.dataset)

    def with_best_split(self) -> Array:
        """Return the responsibilities after the split that gains most."""
        return self.with_splits(np.array([self.splits.evidence.argmax()]))

    @property
    def _batch(self) -> Batch:
        return self.sets.coreset.batch

    def _two_against_one(self, shares: Array, first: Array | None = None) -> Splitting:
        """Fit one and two components to each row of (parts, rows) shares of the data.

        The two start from ``first``, or else from several cuts. Any covariance is common to them,
        since separate ones would gain too much by chance in many columns.
        """
        parts = blocks(len(shares), self._batch.columns.size / len(shares))
        found = [self._of_block(shares[j], None if first is None else first[j]) for j in parts]
        return Splitting(*map(np.concatenate, zip(*found, strict=True)))

    @np.errstate(all="ignore")  # An empty component gives NaN, which counts as no evidence.
    def _of_block(self, shares: Array, first: Array | None) -> Splitting:
        family, parts = self.sets.family, np.arange(len(shares))
        if family.has(Covariances):
            family = family.via(Covariances).variant(tied=True)
        least = LEAST_RESPONSIBILITY * shares.max(axis=1, keepdims=True)
        mass = np.where(shares >= least, shares, 0) * self._batch.weights
        own, rows = self._batch.parts(0 * parts, mass)

        def best(order: int, labels: Array) -> tuple[Runs, Array]:
            constraints = self.run.constraints.by_component(
                0 * parts, parts[:, None].repeat(order, 1)
            )
            constraints = replace(constraints, size=own.size[:, None])
            sets = StartSets(family, Coreset(own), self.run.params[0], constraints)
            runs = climb(sets.objective, sets.from_labels(labels), _BRIEF)
            index = runs.ranking()[0]
            return runs.take(index), labels.reshape(len(runs), -1)[index]

        whole = best(1, np.zeros((len(own), 1, own.n_rows), dtype=bool))[0]
        if first is None:
            points = family.via(Cuts).points(whole.params, own.columns)
            cuts = cut_labels(points, own.weights, family.via(Cuts).cut_metric, N_PLANES)
        else:
            cuts = np.take_along_axis(first, rows, axis=1)[:, None]
        halves, cut = best(2, cuts)
        charge = (family.count_parameters(2) - family.count_parameters(1)) / 2 * np.log1p(own.size)
        first = np.zeros(shares.shape, dtype=bool)
        part, place = np.nonzero(cut & (own.weights > 0))
        first[part, rows[part, place]] = True
        return Splitting(np.nan_to_num(halves.value - whole.value - charge, nan=-1.0), first)


def repaired(sets: StartSets, settings: Settings, run: Runs | None = None) -> Moves:
    """Exchange merges for splits while that gains, from a run or else from the best partition."""
    moves = Moves(sets, run or sets.screen(sets.partitions(), settings).best())
    while (start := moves.exchanged()) is not None:
        run = sets.screen([start], settings)
        if not run.value[0] > moves.run.value[0] + SAME_MAXIMUM:
            break
        moves = Moves(sets, run)
    return moves

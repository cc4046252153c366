"""The restricted maxima Ψ⁽¹⁾(β₀) of Chen, Li and Fu (2012, section 2.1).

Every null component is split in two. A pattern is a vector β₀, which gives each pair its share.
The paper asks only for multiple initial values, so the choice of starts is ours.

Three kinds of start are needed. Splits of one component at a time, combined, find
what separate components can gain. Scattered starts find maxima in which overlapping
components trade weight. And the best fits are tried again under neighbouring
patterns, since the same bumps in the data serve several.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ..._families.interfaces.starts import Univariate
from ..._families.interfaces.variances import Variances
from ..._families.numerics.arrays import even_spread
from ..._solver.climb import CONTENDER
from ..._solver.runs import Runs
from ..._solver.starts.placement import split_starts
from ..._typing import Array
from ..splitting.search import SplitSearch

# Above this order the 3^m patterns are searched by hill climbing, not one by one.
MOST_EXHAUSTIVE_ORDER = 4
# The rest trade time against the risk of missing the highest maximum. This many maxima are kept
# from the split of each single component.
_MAXIMA_PER_SPLIT = 3
# A start that combines lower maxima is tried only if it loses less log-likelihood than this.
_RUNNER_UP_MARGIN = 1.5
# A screened run is finished if this much more log-likelihood would put it in contention.
_FINALIST_MARGIN = 0.5


@dataclass(frozen=True)
class PatternSearch(SplitSearch):
    """One search per data set and pattern. Each component's children are neighbours."""

    share_penalty: Array  # (data sets, shares): what a share adds to the objective
    null_value: Array  # (data sets,): the log-likelihood that gains are counted from

    @cached_property
    def patterns(self) -> Array:
        return np.array(list(product(range(len(self.shares)), repeat=self.null.n_components)))

    def split_all(self) -> Runs:
        """Return the maximum of each pattern that is in contention for the best."""
        order, singles = self.null.n_components, self.screen_single_splits()
        if order == 1:
            return self.coreset.finish(self.objective(1), singles.best(2), self.settings)
        children, values = self._best_splits(singles)
        runs = self._screen([self._combined(children, values), self._scattered()])
        moved = np.zeros(0, dtype=int)
        for _ in range(order):
            by_gain = replace(runs, value=runs.gain, search=runs.dataset)
            leaders, _ = by_gain.ranking(2, apart=0.05)
            # Reaching an old leader's maximum again does not make a new leader.
            known = np.abs(by_gain.value[leaders, None] - by_gain.value[moved]) < 0.01
            known &= runs.dataset[leaders, None] == runs.dataset[moved]
            leaders = leaders[~known.any(axis=1)]
            if not len(leaders):
                break
            moved = np.append(moved, leaders)
            runs = Runs.join([runs, self._screen([self._moved(runs.take(leaders))])])
        finalists = runs.best(2)
        behind = finalists.gain + _FINALIST_MARGIN < CONTENDER * finalists.leading_gain()
        return self.coreset.finish(self.objective(order), finalists.take(~behind), self.settings)

    def _screen(self, starts: list[Runs]) -> Runs:
        objective = self.objective(self.null.n_components)
        return self.coreset.screen(objective, Runs.join(starts).by_dataset(), self.settings)

    def _start(self, theta: Array, dataset: Array, pattern: Array) -> Runs:
        """Return runs from ``theta``, with each pair's weight shared as ``pattern`` says.

        The leading axes of ``theta`` and ``pattern`` are flattened, to match ``dataset``.
        """
        order = self.null.n_components
        theta, pattern = theta.reshape(-1, *theta.shape[-2:]), pattern.reshape(-1, order)
        shares = self.shares[pattern]
        pair = np.logaddexp(theta[:, ::2, 0], theta[:, 1::2, 0])
        theta[:, ::2, 0], theta[:, 1::2, 0] = pair + np.log(shares), pair + np.log1p(-shares)
        searches = (len(self.batch), *[len(self.shares)] * order)
        search = np.ravel_multi_index((dataset, *pattern.T), searches)
        parents = np.arange(2 * order)[None] // 2
        runs = Runs.start(theta, dataset, search, self.constraints(dataset, parents))
        on_shares = self.share_penalty[dataset[:, None], pattern].sum(axis=1)
        return replace(runs, baseline=self.null_value[dataset] - on_shares)

    def _best_splits(self, singles: Runs) -> tuple[Array, Array]:
        """Return the best pairs of children by (data set, component, share, rank), and values.

        The last rank is a plain split, which may gain only once a neighbour is split too.
        """
        shape = (len(self.batch), self.null.n_components, len(self.shares), _MAXIMA_PER_SPLIT + 1)
        index, rank = singles.ranking(_MAXIMA_PER_SPLIT)
        children = np.zeros((np.prod(shape[:3]), shape[3], 2, singles.theta.shape[2]))
        values = np.full(children.shape[:2], -np.inf)
        children[singles.search[index], rank] = singles.theta[index, :2]
        values[singles.search[index], rank] = singles.value[index]
        children, values = children.reshape(*shape, 2, -1), values.reshape(shape)
        for i, share in enumerate(self.shares):
            children[:, :, i, -1] = split_starts(self.family, self.null.theta, share)[:, :, 0, :2]
        return children, values + self.share_penalty[:, None, :, None]

    def _combined(self, children: Array, values: Array) -> Runs:
        """Start every pattern from the best single splits, and good ones from runners-up too."""
        order, n_shares = self.null.n_components, len(self.shares)
        sets = np.arange(len(self.batch))
        if order <= MOST_EXHAUSTIVE_ORDER:
            patterns = np.tile(self.patterns, (len(sets), 1, 1))
        else:
            # Equal shares everywhere, the last pattern, is the one that contains the null.
            near_best, _ = _neighbours(values[..., 0].argmax(axis=2), n_shares)
            equal_shares = np.full((len(sets), 1, order), n_shares - 1)
            patterns = np.concatenate([near_best, equal_shares], axis=1)
        # Each start takes one rank of split from each component: the best of all, the plain split
        # of all, or the best of all but one component.
        changes = [rank * np.eye(order, dtype=int) for rank in range(1, _MAXIMA_PER_SPLIT)]
        ranks = np.vstack([np.zeros(order, dtype=int), np.full(order, _MAXIMA_PER_SPLIT), *changes])
        dataset, which, way = (i.ravel() for i in np.indices((*patterns.shape[:2], len(ranks))))
        pattern, rank = patterns[dataset, which], ranks[way]
        slot = dataset[:, None], np.arange(order), pattern
        scored = values[(*slot, rank % _MAXIMA_PER_SPLIT)]
        loss = (values[..., 0].max(axis=2)[dataset] - scored).sum(axis=1)
        worth = (way == 0) | (loss < _RUNNER_UP_MARGIN)
        theta = children[(*slot, rank)][worth].reshape(worth.sum(), 2 * order, -1)
        return self._start(theta, dataset[worth], pattern[worth])

    def _scattered(self) -> Runs:
        """Start from children scattered evenly around their parents."""
        order, n_sets = self.null.n_components, len(self.batch)
        free = self.family.via(Variances).variance == "free"
        count = max(96, 24 * order) if free else 6 * order
        spread = even_spread(count, 5 * order).reshape(count, order, 5)
        pattern = (spread[..., 0] * len(self.shares)).astype(int)
        theta = np.repeat(np.repeat(self.null.theta, 2, axis=1)[:, None], count, axis=1)
        theta[..., 0] -= np.log(2)
        uniforms = spread[..., 1:].reshape(count, -1, 2)
        theta[..., 1:] = self.family.via(Univariate).jitter(theta[..., 1:], uniforms)
        dataset = np.repeat(np.arange(n_sets), count)
        return self._start(theta, dataset, np.tile(pattern, (n_sets, 1)))

    def _moved(self, leaders: Runs) -> Runs:
        """Start the leading fits under every pattern that differs in one component."""
        order, current = self.null.n_components, self.patterns[leaders.search % len(self.patterns)]
        patterns, changed = _neighbours(current, len(self.shares))
        theta = np.repeat(leaders.theta[:, None], len(changed), axis=1)
        # Also try the changed pair with its children exchanged, so that either gets the new share.
        swap = np.arange(2 * order) ^ (np.arange(2 * order) // 2 == changed[:, None])
        swapped = theta[:, np.arange(len(changed))[:, None], swap]
        theta, patterns = np.concatenate([theta, swapped], axis=1), np.tile(patterns, (1, 2, 1))
        return self._start(theta, np.repeat(leaders.dataset, theta.shape[1]), patterns)


def _neighbours(patterns: Array, n_shares: int) -> tuple[Array, Array]:
    """Return each pattern with each share in each place, and which place that is."""
    place, share = np.divmod(np.arange(patterns.shape[1] * n_shares), n_shares)
    neighbours = np.repeat(patterns[:, None], len(place), axis=1)
    neighbours[:, np.arange(len(place)), place] = share
    return neighbours, place

"""Restricted maxima in which one component of a null fit is split in fixed shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._data.batch import Batch
from ..._families.base import Constraints, Family
from ..._families.interfaces.starts import Splits, Univariate
from ..._families.numerics.arrays import even_spread
from ..._solver.coreset import Coreset, make_coreset
from ..._solver.runs import Objective, Runs, Settings
from ..._solver.starts.placement import (
    others_of,
    pick,
    probe_penalties,
    scan,
    split_starts,
    with_children,
)
from ..._solver.weights import FixedShares
from ..._typing import Array

# The EM tests refit the whole mixture for every split, which takes too long past this null order.
MOST_PAPER_ORDER = 10
# The starts that each split gets beyond the plain ones: children placed where a scan shows the most
# gain, and children scattered evenly. More starts would miss fewer maxima, and take longer.
_PROBES_PER_SHARE = 3
_SCATTERED_STARTS = 16


@dataclass(frozen=True)
class SplitSearch:
    """The search around one null fit per data set.

    The constraints of ``null`` are those that each component hands to its children. ``shares`` are
    the values of the first child's share of its parent's weight.
    """

    family: Family
    batch: Batch
    null: Runs
    shares: Array
    settings: Settings

    @cached_property
    def coreset(self) -> Coreset:
        # Under the null, a split's gain is due to the noise in these very rows. A subsample has
        # other noise, and would favour the wrong starts.
        return make_coreset(self.family, self.batch, self.null, may_thin=False)

    def objective(self, n_pairs: int) -> Objective:
        return Objective(self.family, self.batch, FixedShares(n_pairs=n_pairs))

    def constraints(self, dataset: Array, parents: Array) -> Constraints:
        """Return constraints for runs whose components descend from ``parents``."""
        return self.null.constraints.by_component(dataset, parents)

    def split_each(self) -> Runs:
        """Return the maximum for each data set, split component and share, in that order.

        The two children are components 0 and 1.
        """
        screened = self.screen_single_splits(_SCATTERED_STARTS * self.family.has(Univariate))
        return self.coreset.finish(self.objective(1), screened.best(2), self.settings)

    def screen_single_splits(self, n_scattered: int = 0) -> Runs:
        """Return rough maxima from every start, in the searches of `split_each`."""
        family, null, order = self.family, self.null, self.null.n_components
        # Three kinds of start: plain splits, a child where a scan finds gain, and scattered ones.
        starts = [split_starts(family, null.theta, share) for share in self.shares]
        batch = self.coreset.batch
        rng = np.random.default_rng(self.settings.seed)
        probes = family.via(Splits).probes(null.params, batch, rng)
        if probes is not None:
            weights = np.exp(null.log_weights)[..., None] * self.shares
            penalties = probe_penalties(family, probes, null.constraints)
            chosen = scan(family, batch, null, probes, weights, penalties, _PROBES_PER_SHARE, True)
            for i, share in enumerate(self.shares):
                newcomers = pick(probes, chosen[:, :, i])
                children = np.stack(np.broadcast_arrays(newcomers, null.params[:, :, None]), axis=3)
                placed = with_children(null.theta, children, share)
                starts[i] = np.concatenate([starts[i], placed], axis=2)
        if n_scattered:
            uniforms = even_spread(n_scattered, 4).reshape(-1, 2, 2)
            children = family.via(Univariate).jitter(null.params[:, :, None, None], uniforms)
            for i, share in enumerate(self.shares):
                scattered = with_children(null.theta, children, share)
                starts[i] = np.concatenate([starts[i], scattered], axis=2)
        share_index = np.repeat(np.arange(len(starts)), [start.shape[2] for start in starts])
        theta = np.concatenate(starts, axis=2)
        dataset, split, way = (index.ravel() for index in np.indices(theta.shape[:3]))
        search = (dataset * order + split) * len(self.shares) + share_index[way]
        parents = np.column_stack([split, split, others_of(order)[split]])
        runs = Runs.start(
            theta.reshape(-1, *theta.shape[3:]), dataset, search, self.constraints(dataset, parents)
        )
        return self.coreset.screen(self.objective(1), runs, self.settings)

"""All the starts of one order's search."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..._families.base import Constraints, Family
from ..._families.interfaces.mixing import Mixing
from ..._families.interfaces.starts import Cuts, Splits, Univariate
from ..._typing import Array, Rng
from ..coreset import Coreset
from ..forms import with_features
from ..responsibilities import posterior
from ..runs import Objective, Runs, Settings
from ..weights import FreeWeights
from .cuts import cut_labels
from .partitions import (
    between_squares,
    from_responsibilities,
    interval_labels,
    kmeans_labels,
    tree_labels,
)
from .placement import insertion_starts, others_of, split_starts

# More starts find the highest maximum more often, and take longer in proportion. These are the
# numbers of random starts beside a family's own splits, of fixed k-means starts for a family with
# no splits, and of planes that cut through the centre of each component.
_N_RANDOM_STARTS = 10
_N_KMEANS_STARTS = 4
N_PLANES = 3


@dataclass(frozen=True)
class StartSets:
    """Makes the starting runs of a search on a coreset.

    ``base`` is each data set's one-component fit, and ``constraints`` set the number of components.
    """

    family: Family
    coreset: Coreset
    base: Array
    constraints: Constraints
    weight_rule: FreeWeights = field(default_factory=FreeWeights)

    @property
    def order(self) -> int:
        return int(self.constraints.lower.shape[1])

    def of_one(self, index: int) -> "StartSets":
        """Return the starts of one data set."""
        own = slice(index, index + 1)
        parts = self.coreset.take(own), self.base[own], self.constraints.take(own)
        return StartSets(self.family, *parts, self.weight_rule)

    def random(self, count: int, rng: Rng) -> Runs:
        """Return ``count`` runs for each data set, from k-means++ partitions."""
        points, weights = self._points, self.coreset.batch.weights
        return self.from_labels(kmeans_labels(points, weights, self.order, count, rng))

    def around(self, means: Array) -> Runs:
        """Return one run, from the partition that gives each row to the nearest of these means."""
        nearness = 2 * means @ self._points - (means**2).sum(axis=1, keepdims=True)
        return self.from_labels(nearness.argmax(axis=1)[:, None])

    def given_number(self, count: int, rng: Rng) -> Runs:
        """Return `random` starts, but with Ward's partition as the first if that is tighter.

        The first may be the only start, and among many groups k-means often misses one.
        """
        problem = self._points, self.coreset.batch.weights, self.order
        labels, tree = kmeans_labels(*problem, count, rng, tries=1), tree_labels(*problem)[:, 0]
        tighter = between_squares(*problem, tree) > between_squares(*problem, labels[:, 0])
        labels[tighter, 0] = tree[tighter]
        return self.from_labels(labels)

    def partitions(self) -> list[Runs]:
        """Return runs from Ward's tree and from k-means, which are the same for every seed."""
        tree = tree_labels(self._points, self.coreset.batch.weights, self.order)
        kmeans = self.random(_N_KMEANS_STARTS, np.random.default_rng(self.order))
        return [*self._intervals(), self.from_labels(tree), kmeans]

    def _intervals(self) -> list[Runs]:
        """Return runs from intervals, if the rows have a single coordinate."""
        if self._points.shape[1] > 1:
            return []
        weights = self.coreset.batch.weights
        return [self.from_labels(interval_labels(self._points[:, 0], weights, self.order))]

    def placed(self, parents: Runs, settings: Settings) -> list[Runs]:
        """Return partitions of the rows, and the ``parents`` with one more component."""
        family, batch = self.family, self.coreset.batch
        starts = self._intervals()
        if not family.has(Splits):
            return [*(starts or self.partitions()), self.cut(parents)]
        rng = np.random.default_rng([settings.seed, self.order])
        if count := settings.n_init or (0 if family.has(Univariate) else _N_RANDOM_STARTS):
            starts.append(self.random(count, rng))
        for share in family.via(Splits).split_shares:
            starts.append(self.runs(split_starts(family, parents.theta, share), parents.dataset))
        if (inserted := insertion_starts(family, batch, parents, rng)) is not None:
            starts.append(self.runs(inserted, parents.dataset))
        return starts

    def cut(self, parents: Runs) -> Runs:
        """Return runs in which each component of each parent in turn is cut in two."""
        batch, cutter = self.coreset.batch.take(parents.dataset), self.family.via(Cuts)
        log_density = self.family.evaluate(parents.params, batch.columns)[0]
        whole = posterior(log_density, self.family.via(Mixing).log_priors(parents.theta))[0]
        parts = []
        for j, others in enumerate(others_of(parents.n_components)):
            points = cutter.points(parents.params[:, j : j + 1], batch.columns)
            first = cut_labels(points, whole[:, j] * batch.weights, cutter.cut_metric, N_PLANES)
            given = np.empty((*first.shape[:2], self.order, batch.n_rows), dtype=np.float32)
            given[:, :, 0], given[:, :, 1] = first * whole[:, j, None], ~first * whole[:, j, None]
            given[:, :, 2:] = whole[:, None, others]
            parts.append(self.from_responsibilities(given, parents.dataset))
        return Runs.join(parts)

    def screen(self, runs: list[Runs], settings: Settings) -> Runs:
        """Take these starts near their maxima on the coreset."""
        return self.coreset.screen(self.objective, Runs.join(runs).by_dataset(), settings)

    def runs(self, theta: Array, dataset: Array) -> Runs:
        """Return runs from (fits, ..., components, 1 + parameters), given each fit's data set."""
        theta = theta.reshape(-1, *theta.shape[-2:])
        dataset = np.repeat(dataset, len(theta) // len(dataset))
        return Runs.start(theta, dataset, dataset, self.constraints.take(dataset))

    @cached_property
    def objective(self) -> Objective:
        """The likelihood of the coreset."""
        return with_features(Objective(self.family, self.coreset.batch, self.weight_rule))

    @cached_property
    def _points(self) -> Array:
        return self.family.geometry(self.coreset.batch.columns)

    def from_labels(self, labels: Array) -> Runs:
        """Return runs from (data sets, starts, rows) labels."""
        given = labels[:, :, None] == np.arange(self.order)[:, None]
        return self.from_responsibilities(given, np.arange(len(labels)))

    def from_responsibilities(self, given: Array, owners: Array) -> Runs:
        """Return runs from (fits, starts, components, rows) responsibilities."""
        dataset = np.repeat(owners, given.shape[1])
        given = given.reshape(-1, *given.shape[2:])
        theta = from_responsibilities(self.objective, given, dataset, self.base, self.constraints)
        return self.runs(theta, dataset)

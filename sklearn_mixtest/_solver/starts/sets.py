"""All the starts of one order's search."""

from dataclasses import dataclass

import numpy as np

from ..._families.base import Constraints, Family
from ..._families.interfaces.mixing import Mixing
from ..._families.interfaces.starts import Cuts, Splits, Univariate
from ..._typing import Array, Rng
from ..coreset import Coreset
from ..responsibilities import posterior
from ..runs import Objective, Runs, Settings
from .cuts import cut_labels
from .partitions import from_responsibilities, interval_labels, kmeans_labels, tree_labels
from .placement import insertion_starts, others_of, split_starts

# More starts find the highest maximum more often, and take longer in proportion. These are the
# numbers of random starts beside a family's own splits, of fixed k-means starts for a family with
# no splits, and of planes that cut through the centre of each component.
_N_RANDOM_STARTS = 10
_N_KMEANS_STARTS = 4
_N_PLANES = 3


@dataclass(frozen=True)
class StartSets:
    """Makes the starting runs of a search on a coreset.

    ``base`` is each data set's one-component fit, and ``constraints`` set the number of components.
    """

    family: Family
    coreset: Coreset
    base: Array
    constraints: Constraints

    @property
    def order(self) -> int:
        return int(self.constraints.lower.shape[1])

    def random(self, count: int, rng: Rng) -> Runs:
        """Return ``count`` runs for each data set, from k-means++ partitions."""
        points, weights = self._points(), self.coreset.batch.weights
        return self.from_labels(kmeans_labels(points, weights, self.order, count, rng))

    def around(self, means: Array) -> Runs:
        """Return one run from given means, with the rest of theta from their nearest rows."""
        nearness = 2 * means @ self._points() - (means**2).sum(axis=1, keepdims=True)
        runs = self.from_labels(nearness.argmax(axis=1)[:, None])
        runs.params[..., : means.shape[1]] = means
        return runs

    def placed(self, parents: Runs, settings: Settings) -> list[Runs]:
        """Return partitions of the rows, and the ``parents`` with one more component."""
        family, batch, points = self.family, self.coreset.batch, self._points()
        starts = []
        if points.shape[1] == 1:
            starts = [self.from_labels(interval_labels(points[:, 0], batch.weights, self.order))]
        if not family.has(Splits):
            if not starts:
                # These k-means starts are always the same ones, so no result depends on a seed.
                starts = [
                    self.from_labels(tree_labels(points, batch.weights, self.order)),
                    self.random(_N_KMEANS_STARTS, np.random.default_rng(self.order)),
                ]
            return [*starts, self.cut(parents)]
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
            first = cut_labels(points, whole[:, j] * batch.weights, cutter.cut_metric, _N_PLANES)
            given = np.empty((*first.shape[:2], self.order, batch.n_rows), dtype=np.float32)
            given[:, :, 0], given[:, :, 1] = first * whole[:, j, None], ~first * whole[:, j, None]
            given[:, :, 2:] = whole[:, None, others]
            parts.append(self._from_responsibilities(given, parents.dataset))
        return Runs.join(parts)

    def runs(self, theta: Array, dataset: Array) -> Runs:
        """Return runs from (fits, ..., components, 1 + parameters), given each fit's data set."""
        theta = theta.reshape(-1, *theta.shape[-2:])
        dataset = np.repeat(dataset, len(theta) // len(dataset))
        return Runs.start(theta, dataset, dataset, self.constraints.take(dataset))

    def _points(self) -> Array:
        return self.family.geometry(self.coreset.batch.columns)

    def from_labels(self, labels: Array) -> Runs:
        """Return runs from (data sets, starts, rows) labels."""
        given = labels[:, :, None] == np.arange(self.order)[:, None]
        return self._from_responsibilities(given, np.arange(len(labels)))

    def _from_responsibilities(self, given: Array, owners: Array) -> Runs:
        """Return runs from (fits, starts, components, rows) responsibilities."""
        coreset, dataset = self.coreset, np.repeat(owners, given.shape[1])
        objective = Objective(self.family, coreset.batch)
        if coreset.family.feature_type is not None:
            objective = Objective(coreset.family, coreset.prepared)
        given = given.reshape(-1, *given.shape[2:])
        theta = from_responsibilities(objective, given, dataset, self.base, self.constraints)
        return self.runs(theta, dataset)

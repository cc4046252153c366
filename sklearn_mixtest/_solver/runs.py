"""A batch of EM runs, each on one data set and under its own constraints."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._data.batch import Batch
from .._families.base import Constraints, Family
from .._families.interfaces.variances import Variances
from .._typing import Array
from .weights import FreeWeights

# Runs whose values are closer than this are taken to be at one maximum.
SAME_MAXIMUM = 0.01


@dataclass(frozen=True)
class Settings:
    """How hard to search."""

    n_init: int | None = None  # None: chosen for the family
    max_iter: int = 1000
    tol: float = 1e-10  # per observation
    n_jobs: int | None = 1
    seed: int = 0
    verbose: bool | None = False  # None: only on long work, and to a person
    # The log-likelihood that a slow run may leave ungained, where few digits are needed.
    slack: float = 0.0
    # If set, the search is a pilot: it takes some of its starts, and leaves them near their maxima.
    pilot: bool = False
    report_every: int = 0  # if not 0, the progress shows the step's number at this interval


@dataclass(frozen=True)
class Objective:
    """A penalised likelihood on a batch of data sets."""

    family: Family
    batch: Batch
    weight_rule: FreeWeights = field(default_factory=FreeWeights)
    features: Array | None = None  # if given, the E-step reads these `LogLinearFeatures`


@dataclass(frozen=True)
class Runs:
    """The state of many runs, with one entry of each array for each run."""

    theta: Array  # (runs, components, 1 + parameters); the log weight comes first
    dataset: Array  # the index of the run's data set in the batch
    search: Array  # runs with the same number seek one maximum, and only the best matter
    constraints: Constraints
    value: Array  # the penalised log-likelihood
    converged: Array
    n_iter: Array
    # The null fit's value under this run's penalties, which makes searches comparable; or NaN.
    baseline: Array

    def __len__(self) -> int:
        return len(self.theta)

    @property
    def params(self) -> Array:
        return self.theta[..., 1:]

    @property
    def log_weights(self) -> Array:
        return self.theta[..., 0]

    @property
    def counts(self) -> Array:
        """The expected number of observations in each component."""
        return np.exp(self.log_weights) * self.constraints.size

    @property
    def gain(self) -> Array:
        """How far each run's value is above its baseline."""
        return self.value - self.baseline

    @property
    def n_components(self) -> int:
        return int(self.theta.shape[1])

    @classmethod
    def start(cls, theta: Array, dataset: Array, search: Array, constraints: Constraints) -> "Runs":
        """Return runs that have taken no step yet."""
        n = len(theta)
        progress = np.full(n, -np.inf), np.zeros(n, bool), np.zeros(n, int)
        return cls(theta, dataset, search, constraints, *progress, np.full(n, np.nan))

    @classmethod
    def join(cls, parts: Sequence["Runs"]) -> "Runs":
        def joined(items: Sequence[object]) -> dict[str, Array]:
            names = vars(items[0]).keys() - {"constraints"}
            return {name: np.concatenate([getattr(item, name) for item in items]) for name in names}

        constraints = Constraints(**joined([part.constraints for part in parts]))
        return cls(constraints=constraints, **joined(parts))

    def take(self, index: Array | slice) -> "Runs":
        arrays = {name: each[index] for name, each in vars(self).items() if name != "constraints"}
        return Runs(constraints=self.constraints.take(index), **arrays)

    def by_dataset(self) -> "Runs":
        """Put the runs of each data set together, so that they share its matrix products."""
        return self.take(np.argsort(self.dataset, kind="stable"))

    def every(self, step: int) -> "Runs":
        """Keep the first run of each search, and every ``step``-th after it."""
        order = np.argsort(self.search, kind="stable")
        place = np.arange(len(self)) - np.searchsorted(self.search[order], self.search[order])
        return self.take(np.sort(order[place % step == 0]))

    def with_constraints(self, **changes: Array) -> "Runs":
        return replace(self, constraints=replace(self.constraints, **changes))

    def ranking(self, count: int = 1, apart: float = SAME_MAXIMUM) -> tuple[Array, Array]:
        """Return the indices and ranks of each search's best runs, by search and then rank.

        Runs whose values are closer than ``apart`` count as one.
        """
        value = np.where(np.isfinite(self.value), self.value, -1e300)
        order = np.lexsort((-value, self.search))
        search, value = self.search[order], value[order]
        first = np.r_[True, search[1:] != search[:-1]]
        distinct = first | np.r_[True, value[:-1] - value[1:] > apart]
        seen = np.cumsum(distinct)
        rank = seen - np.maximum.accumulate(np.where(first, seen, 0))
        kept = distinct & (rank < count)
        return order[kept], rank[kept]

    def best(self, count: int = 1) -> "Runs":
        """Return the ``count`` best distinct maxima of each search."""
        return self.take(self.ranking(count)[0])

    def leading_gain(self) -> Array:
        """Return, for each run, the greatest gain in any search of its data set."""
        leader = np.full(self.dataset.max() + 1, -np.inf)
        np.fmax.at(leader, self.dataset, self.gain)
        return leader[self.dataset]

    def sorted_by(self, key: Array) -> "Runs":
        """Sort each run's components by a (runs, components) key."""
        runs, order = np.arange(len(self)), np.argsort(key, axis=1, kind="stable")
        constraints = self.constraints.by_component(runs, order)
        return replace(self, theta=self.theta[runs[:, None], order], constraints=constraints)


def default_constraints(
    family: Family, batch: Batch, n_components: int, strength: Array, prior_variance: Array
) -> Constraints:
    """Return each data set's constraints, with no bounds but the family's own."""
    return Constraints(
        *family.bounds(np.repeat(batch.floor[:, :1], n_components, axis=1)),
        strength[:, None],
        np.repeat(prior_variance[:, None], n_components, axis=1),
        batch.floor,
        batch.size[:, None],
        np.full((len(batch), 1), family.via(Variances).shrinkage.search * (n_components > 1)),
    )

"""Starting values that the user gives, which are then the only starts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._data.batch import Batch
from ..._families.interfaces.variances import Variances
from ..._typing import Array, Rng
from ..runs import Runs, Settings
from .sets import StartSets

# Takes one data set and a number of components; gives (components, rows) responsibilities.
Partitioner = Callable[[Batch, int, Rng], Array]


@dataclass(frozen=True)
class GivenStart:
    """Parameters in standard units. Those that are None come from a partition of the rows."""

    weights: Array | None = None
    means: Array | None = None
    variances: Array | None = None  # (components, entries of a covariance)
    partition: Partitioner | None = None

    def runs(self, sets: StartSets, settings: Settings) -> Runs:
        """Return the starts: one around given means, or else ``n_init`` of them."""
        rng = np.random.default_rng([settings.seed, sets.order])
        if self.partition is not None:
            count = range(settings.n_init or 1)
            given = np.array([self.partition(sets.coreset.batch, sets.order, rng) for _ in count])
            runs = sets.from_responsibilities(given[None], np.zeros(1, dtype=int))
        elif self.means is not None:
            runs = sets.around(self.means)
        else:
            runs = sets.given_number(settings.n_init or 1, rng)
        if self.weights is not None:
            runs.log_weights[...] = np.log(self.weights)
        if self.means is not None:
            runs.params[..., : self.means.shape[1]] = self.means
        if self.variances is not None:
            sets.family.via(Variances).prior_variance(runs.params)[...] = self.variances
        return runs

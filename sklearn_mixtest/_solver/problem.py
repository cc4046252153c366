"""A family and a data set: what is fitted and tested."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .._data.batch import Batch
from .._data.dataset import Dataset
from .._families.base import Family
from .._limits import check_memory
from .._typing import Array
from .responsibilities import memberships
from .runs import Objective, Runs
from .starts.given import GivenStart
from .weights import FreeWeights

# A candidate is tried only if the table has this many values for each of its parameters.
_LEAST_VALUES_PER_PARAMETER = 4


@dataclass(frozen=True)
class Problem:
    """The solver's input."""

    family: Family
    data: Dataset
    start: GivenStart | None = None
    weight_prior: float = 0.0  # pseudo-observations in each component, for its weight
    # If there are any, `solve` picks the family among these. Each list rises in complexity.
    candidates: Sequence[Sequence[Family]] = ()
    chosen: bool = False  # whether the family was picked so
    _memberships: dict[bytes, tuple[Array, Array]] = field(default_factory=dict, init=False)

    @property
    def objective(self) -> Objective:
        return Objective(self.family, self.batch, FreeWeights(prior=self.weight_prior))

    @property
    def components(self) -> Family:
        """The family without its options."""
        return self.family.layers[-1]

    @property
    def batch(self) -> Batch:
        return self.data.batch

    @property
    def size(self) -> float:
        return self.data.size

    def memberships(self, run: Runs) -> tuple[Array, Array]:
        """Return one run's (rows, components) memberships and log-densities, not to be changed.

        The last result is kept, since every report and check of a fit asks for it.
        """
        if (key := run.theta.tobytes()) not in self._memberships:
            self._memberships.clear()
            self._memberships[key] = memberships(self.family, run.theta[0], self.batch.columns[0])
        return self._memberships[key]

    def distinctness(self, run: Runs) -> float:
        """Return the least share of a component's indicator's variance that memberships explain.

        It is 1 if every row's component is certain. Near 0, it is proportional to the squared
        distance between the component and the others.
        """
        shares = self.memberships(run)[0].T[None]
        weights, squares = self.batch.mean(shares), self.batch.mean(shares**2)
        explained = (squares - weights**2 + 1e-12) / (weights * (1 - weights) + 1e-12)
        return float(explained.clip(1e-12, 1).min())

    def affordable(self, order: int) -> list[list[Family]]:
        """Return the candidates whose parameters the rows can carry, or else the own family."""
        most = self.batch.size[0] * self.family.n_columns / _LEAST_VALUES_PER_PARAMETER
        paths = (
            [family for family in path if family.count_parameters(order) <= most]
            for path in self.candidates
        )
        return [path for path in paths if path] or [[self.family]]

    def check_fit(self, n_components: int) -> None:
        """Raise an error if the data or the memory do not allow this many components."""
        self.data.check_fit(n_components)
        # The rows are read in blocks, so only the memberships are held for all of them.
        per_component = max(4 * self.batch.columns.shape[2], 200 * self.family.n_params)
        check_memory(8 * n_components * per_component, "Use fewer rows, columns or components.")

"""One data set made ready for the solver, with the way back to what the user passed."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._limits import OrderLimitError
from .._typing import Array
from ..exceptions import MixtureWarning
from .batch import Batch
from .design import Design
from .groups import Groups
from .recording import PointMass, Recording
from .table import Block, Column, Layout, Role, with_nan
from .units import Units


class OrderLimit(NamedTuple):
    """The most components that the data support, and why no more."""

    most: int
    reason: str
    error: type[OrderLimitError] = OrderLimitError


@dataclass
class Dataset:
    """Distinct rows in standard units, and what is known about them."""

    batch: Batch
    layout: Layout  # where each role lies among the batch's columns
    columns: dict[Role, tuple[Column, ...]]  # the names and kinds of the user's columns
    units: Units  # of the responses
    fit_limit: OrderLimit
    # Further limits on the order of a null hypothesis.
    test_limits: list[OrderLimit] = field(default_factory=list)
    recording: Recording = field(default_factory=Recording)
    designs: dict[Role, Design] = field(default_factory=dict)  # of regressors and of covariates
    groups: Groups | None = None  # if given, the batch has every row, and a weight per group
    point_masses: list[PointMass] = field(default_factory=list)
    # Added to the log-likelihood of the batch, this gives that of the rows in the user's units.
    log_constant: float = 0.0
    warnings: list[MixtureWarning] = field(default_factory=list)
    # The column and value of each response that looks like a code for a missing value.
    coded: set[tuple[str, float]] = field(default_factory=set)
    # Where weights are not frequencies: the sum of the squared weights of each observation.
    squared_weights: Array | None = None
    copies: float = 1.0  # above 1 if the rows look copied, as by a bad join: how often, on average
    weight_unit: float = 1.0  # the user's weights divided by the solver's
    size_unit: float = 1.0  # the user's exposure divided by the solver's

    @property
    def has_missing(self) -> bool:
        return "seen" in self.layout

    @property
    def names(self) -> list[str]:
        """The names of the responses, as messages give them."""
        return [column.title for column in self.columns["response"]]

    @property
    def row_weights(self) -> Array:
        """The weight of each row; with groups, its number of copies within its group."""
        return self.batch.weights[0] if self.groups is None else self.groups.copies

    @property
    def size(self) -> float:
        """The number of observations, as the user counts them."""
        return float(self.batch.size[0] * self.weight_unit)

    def block(self, role: Role) -> Array:
        """Return the (columns, rows) values of one role, in standard units."""
        return self.batch.columns[0, self.layout[role]]

    def values(self) -> Array:
        """Return the responses in standard units, with NaN for what is missing."""
        return with_nan({role: Block(self.block(role)) for role in self.layout})

    def missing_shares(self) -> tuple[float, float]:
        """Return the share of the values that are missing, and of the rows that miss any."""
        if not self.has_missing:
            return 0.0, 0.0
        missing = np.isnan(self.values())
        cells, rows = np.average([missing.mean(axis=0), missing.any(axis=0)], 1, self.row_weights)
        return float(cells), float(rows)

    def user_coefficients(self, coefficients: Array) -> Array:
        return self.designs["regressors"].user_coefficients(coefficients, self.units)

    def limit_fit(self, most: int, reason: str) -> None:
        """Allow at most so many components, unless the limit is already as low."""
        if most < self.fit_limit.most:
            self.fit_limit = OrderLimit(most, reason)

    def check_fit(self, n_components: int) -> None:
        """Raise an error if the data cannot support a fit of so many components."""
        most, reason, error = self.fit_limit
        if n_components > most:
            raise error(
                f"Cannot fit {n_components} components: {reason}, which supports at most {most}. "
                "Use fewer components or more data."
            )

    def check_test(self, order: int) -> None:
        """Raise an error if the data cannot support a test of this null order."""
        if self.squared_weights is not None:
            raise ValueError(
                "sample_weight must hold whole-number counts for a test, since their sum is the "
                "sample size behind the p-value. Pass frequencies, not shares. With survey "
                "weights, test without them, and then fit the chosen order with them."
            )
        # The alternative has one component more than the null hypothesis.
        alternative = self.fit_limit._replace(most=self.fit_limit.most - 1)
        for most, reason, error in [*self.test_limits, alternative]:
            if order > most:
                raise error(
                    f"Cannot test n_components={order} against more: {reason}. Use a smaller "
                    "model or more informative data."
                )

"""One data set made ready for the solver, with the way back to what the user passed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._limits import OrderLimitError, TooFewValuesError
from .._typing import Array
from ..exceptions import MixtureWarning
from .design import Design
from .recording import PointMass, Recording
from .sample import Sample, collapse
from .units import Units


class OrderLimit(NamedTuple):
    """The most components that the data support, and why no more."""

    most: int
    reason: str
    error: type[OrderLimitError] = OrderLimitError


@dataclass
class Dataset:
    """Distinct rows in standard units, and what is known about them."""

    sample: Sample
    units: Units  # of the response columns
    fit_limit: OrderLimit
    # Further limits on the order of a null hypothesis.
    test_limits: list[OrderLimit] = field(default_factory=list)
    recording: Recording = field(default_factory=Recording)
    design: Design | None = None
    covariates: Design | None = None  # those that are kept are the sample's very last columns
    names: Sequence[str] = ()  # of the response columns, for messages
    point_masses: list[PointMass] = field(default_factory=list)
    # Turns the log-likelihood of the sample into that of the user's rows.
    log_constant: float = 0.0
    doubts: list[MixtureWarning] = field(default_factory=list)
    # The user's weights over the solver's.
    weight_unit: float = 1.0
    whole_weights: bool = True
    exposure_unit: float = 1.0  # the user's exposure over the solver's
    given: Sequence[str] = ()  # the names of the user's values per row
    has_gaps: bool = False  # then the sample's last columns say what was seen

    @property
    def size(self) -> float:
        """The number of observations, as the user counts them."""
        return float(self.sample.size[0] * self.weight_unit)

    def without_covariates(self, columns: Array) -> Array:
        return columns if self.covariates is None else columns[: -self.covariates.kept.sum()]

    def values(self) -> Array:
        """Return the response columns in standard units, with NaN for what is missing."""
        return _with_nan(
            self.without_covariates(self.sample.columns[0]), len(self.units.centre), self.has_gaps
        )

    def missing_shares(self) -> tuple[float, float]:
        """Return the share of the values that are missing, and of the rows that miss any."""
        if not self.has_gaps:
            return 0.0, 0.0
        missing = np.isnan(self.values())
        cells, rows = self.sample.mean(np.array([[missing.mean(axis=0), missing.any(axis=0)]]))[0]
        return float(cells), float(rows)

    def user_coefficients(self, coefficients: Array) -> Array:
        assert self.design is not None
        return self.design.user_coefficients(coefficients, self.units)

    def limit_fit(self, most: int, reason: str) -> None:
        """Allow at most so many components, unless the limit is already as low."""
        if most < self.fit_limit.most:
            self.fit_limit = OrderLimit(most, reason)

    def check_fit(self, n_components: int) -> None:
        most, reason, error = self.fit_limit
        if n_components > most:
            raise error(
                f"Cannot fit {n_components} components: {reason}, which supports at most {most}. "
                "Use fewer components or more data."
            )

    def check_test(self, order: int) -> None:
        if not self.whole_weights:
            raise ValueError(
                "sample_weight must hold whole-number counts for a test, since their sum is the "
                "sample size behind the p-value. Pass frequencies, not shares or survey weights."
            )
        for most, reason, error in [
            *self.test_limits,
            self.fit_limit._replace(most=self.fit_limit.most - 1),
        ]:
            if order > most:
                raise error(
                    f"Cannot test n_components={order} against more: {reason}. Use a smaller "
                    "model or more informative data."
                )


class Rows(NamedTuple):
    """Sorted distinct rows, in the user's units."""

    columns: Array
    weights: Array  # for the solver
    # How often each was seen. Weights that are not whole numbers say nothing about that.
    ties: Array
    weight_unit: float = 1.0
    has_gaps: bool = False
    groups: Array | None = None  # each row's

    def values(self, n_columns: int) -> Array:
        return _with_nan(self.columns, n_columns, self.has_gaps)

    @classmethod
    def of(cls, table: Array, weights: Array | None) -> "Rows":
        columns, counts = collapse(table, weights)
        if len(counts) == 1:
            raise TooFewValuesError(
                "The data are constant: there is only 1 distinct value, so there is no mixture to "
                "fit. Pass data that vary."
            )
        if weights is None or not (weights % 1).any():
            return cls(columns, counts, counts)
        # Shares that sum to 1 would make the penalty, which fades as 1/n, overwhelming.
        unit = min(float(counts.mean()), 1.0)
        return cls(columns, counts / unit, collapse(table, 1.0 * (weights > 0))[1], unit)


def _with_nan(columns: Array, n_columns: int, has_gaps: bool) -> Array:
    return (
        np.where(columns[-n_columns:], columns[:n_columns], np.nan)
        if has_gaps
        else columns[:n_columns]
    )


def distinct_limit(weights: Array, spare: int) -> OrderLimit:
    """Return the limit that comes from needing a distinct row per component, and ``spare``."""
    return OrderLimit(
        len(weights) - spare,
        f"the data have only {len(weights)} distinct values",
        TooFewValuesError,
    )

"""The option ``truncation``: only the values between two bounds were recorded."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._data.table import Table, observed_rows
from ..._families.base import Family
from ..._families.options.truncated import Truncated
from ..._input.missed_visits import missed_visits
from ..._input.validation import check_limits, check_weights
from ..._solver.problem import Problem
from ..._typing import Array
from .mixture import BaseMixture

# The parameters whose models have no truncated form here.
_OTHER_OPTIONS = "zero_inflated", "cure", "censoring", "power_transform", "variance"


class TruncatableMixture(BaseMixture):
    """A mixture that takes ``truncation``. Its `_standardize` must end with `_truncated`."""

    truncation: Any
    _least_value = 0.0  # that the untruncated components can take

    def _bounds(self) -> tuple[float, float] | None:
        """Return the bounds, with infinity for an end that cuts nothing off, or else None."""
        lower, upper = check_limits(self.truncation, "truncation") or (-np.inf, np.inf)
        if self._for_counts:
            lower, upper = np.ceil(lower), np.floor(upper)
        lower = lower if lower > self._least_value else -np.inf
        return None if (lower, upper) == (-np.inf, np.inf) else (float(lower), float(upper))

    def _read(
        self,
        X: Any,
        y: Any,
        row_data: dict[str, Any],
        reset: bool = False,
        sample_weight: Any = None,
    ) -> Table:
        table = super()._read(X, y, row_data, reset, sample_weight)
        if bounds := self._bounds():
            self._check_combination(table, bounds)
            (values,), (column,) = table["response"]
            weights = check_weights(sample_weight, len(values), missed_visits(y, row_data))
            counted = observed_rows(table) & (weights is None or weights > 0)
            # A value in single precision may miss a bound that it was meant to equal.
            inside = np.clip(values, *bounds)
            outside = (values != inside) & (values != inside.astype(np.float32))
            for row in np.flatnonzero(counted & outside)[:1]:
                raise ValueError(
                    f"Row {row} (counting from 0) has the value {values[row]:.10g} in "
                    f"{column.place}, outside truncation={self.truncation}. Truncated values are "
                    "never recorded, so correct the bounds, or remove such rows."
                )
        return table

    def _check_combination(self, table: Table, bounds: tuple[float, float]) -> None:
        settings = self.get_params()
        for name in _OTHER_OPTIONS:
            if settings.get(name) is not None and settings[name] is not False:
                raise ValueError(f"truncation does not combine with {name}. Use one of them.")
        if (width := len(table["response"].values)) > 1:
            raise ValueError(
                f"truncation is for one column, but X has {width}. Fit that one alone."
            )
        if "event" in table and np.isfinite(bounds[1]) and not table["event"].values.all():
            raise ValueError(
                "Censored times take only a lower bound of truncation. Use truncation=(lower, "
                "None)."
            )

    def _truncated(self, problem: Problem) -> Problem:
        if not (bounds := self._bounds()):
            return problem
        lower, upper = problem.data.units.standardize(np.array([bounds]))[0]
        return replace(problem, family=Truncated(problem.family, lower, upper))

    def _theta(self) -> tuple[Family, Array]:
        family, theta = super()._theta()
        return Truncated(family, *bounds) if (bounds := self._bounds()) else family, theta

    def _assumptions(self) -> list[str]:
        note = (
            f"With truncation={self.truncation}, the parameters are those of the untruncated "
            "components, and the weights are their shares among the rows that are seen."
        )
        return [note] * bool(self._bounds()) + super()._assumptions()

"""An unfitted mixture that has read the user's data, from which other models are derived."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._data.table import Block, Table, n_rows_of, observed_rows
from ..._families.numerics.items import Items
from ..._input.missed_visits import missed_visits
from ..._input.validation import check_weights
from ..._solver.problem import Problem
from ..._solver.runs import Settings
from ..._typing import Array
from .mixture import BaseMixture


def variant(mixture: BaseMixture, order: int = 1, **changes: Any) -> BaseMixture:
    """Return an unfitted copy of a mixture, with other parameters."""
    other: BaseMixture = mixture._unfitted(order).set_params(**changes)
    return other


@dataclass(frozen=True)
class Reading:
    """The mixture, the table as it reads it, and the solver's problem."""

    mixture: BaseMixture
    table: Table
    weights: Array  # of the table's rows; a missed visit keeps its row, with a weight of 0
    problem: Problem

    @classmethod
    def of(cls, mixture: BaseMixture, X: Any, y: Any, fit_params: dict[str, Any]) -> "Reading":
        row_data = dict(fit_params)
        given = row_data.pop("sample_weight", None)
        table = mixture._read(X, y, row_data, reset=True, sample_weight=given)
        weights = check_weights(given, n_rows_of(table), missed_visits(y, row_data))
        counts = observed_rows(table) * (1.0 if weights is None else weights)
        return cls(mixture, table, counts, mixture._problem(table, weights))

    @cached_property
    def settings(self) -> Settings:
        """The mixture's settings, for a silent search from the default starts."""
        return replace(self.mixture._settings(), n_init=None, verbose=False)

    @property
    def rough(self) -> Settings:
        return replace(self.settings, pilot=True)

    @property
    def names(self) -> list[str]:
        """The names of the columns of X, as tables show them."""
        return self.mixture._feature_names()

    @property
    def keys(self) -> list[Any]:
        """The names or positions by which a parameter can list the columns of X."""
        return list(getattr(self.mixture, "feature_names_in_", range(len(self.names))))

    @property
    def owners(self) -> list[int]:
        """The column of X that each term of a regression comes from."""
        return [owner for owner, _ in self.mixture._terms()]

    @property
    def items(self) -> Items:
        """The layout of a latent class model's items."""
        items: Items = self.mixture._items()
        return items

    def variant(self, **changes: Any) -> BaseMixture:
        return variant(self.mixture, **changes)

    def as_class(self, kind: type[BaseMixture], **changes: Any) -> BaseMixture:
        """Return a mixture of another class, with the parameters that the two have in common."""
        own, other = self.variant().get_params(), kind()
        common = {name: own[name] for name in own.keys() & other.get_params()}
        other.set_params(**common | changes)
        return other

    def problem_of(self, model: BaseMixture) -> Problem:
        """Return the problem of a `variant`, on the same table."""
        other = self.mixture._sibling(1)
        other.set_params(**model.get_params())
        return other._problem(self.table, self.weights)

    def with_regressors(self, added: Array) -> Problem:
        """Return a regression's problem with further (terms, rows) regressors."""
        values, columns = self.table["regressors"]
        other, width = self.mixture._sibling(1), len(self.names)
        for name in ("shared_features", "random_effects"):
            given: Any = getattr(other, name, None)
            if np.ndim(given) or isinstance(given, int):
                # A column that is counted from the end must stay the same column.
                listed = np.ravel(np.array(given, dtype=object))
                other.set_params(**{name: [j % width if isinstance(j, int) else j for j in listed]})
        other.n_features_in_, other._levels = (
            width + len(added),
            other._levels + [None] * len(added),
        )
        if hasattr(other, "feature_names_in_"):
            other.feature_names_in_ = np.append(other.feature_names_in_, [""] * len(added))
        block = Block(np.vstack([values, added]), (*columns, *columns[:1] * len(added)))
        return other._problem(self.table | {"regressors": block}, self.weights)

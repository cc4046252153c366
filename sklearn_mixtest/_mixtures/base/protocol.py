"""The type of a mixture, for the modules that `BaseMixture` itself imports."""

from typing import Any, Protocol, Self

from ..._data.table import Table
from ..._families.base import Family
from ..._solver.problem import Problem
from ..._solver.runs import Runs, Settings
from ..._text import TextTable
from ..._typing import Array
from .parameters import Scale


class Mixture(Protocol):
    """What scores, intervals and summaries read of a mixture. `BaseMixture` has the meanings."""

    n_components: int
    weights_: Array
    log_likelihood_: float
    n_parameters_: int
    converged_: bool
    _given: list[str]
    _left_out: list[tuple[int, float]]
    _missing: tuple[float, float]
    _n_observations: float
    _n_rows: float | None
    _penalty: dict[str, Any] | None
    _sandwich: bool
    _spurious_gain: float
    _entropy: float
    _errors: Array
    _links: Array

    def parameter_table(self, confidence_level: float = ...) -> dict[str, Array]: ...
    def set_params(self, **params: Any) -> Self: ...
    def _assumptions(self) -> list[str]: ...
    def _format(self, table: dict[str, Array], level: float) -> list[str | TextTable]: ...
    def _prepare(self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]) -> Problem: ...
    def _read(
        self, X: Any, y: Any, row_data: dict[str, Any], reset: bool = ..., sample_weight: Any = ...
    ) -> Table: ...
    def _settings(self) -> Settings: ...
    def _sibling(self, n_components: int) -> Self: ...
    def _table_names(self) -> list[tuple[str, Scale]]: ...
    def _take_parameters(self, problem: Problem, run: Runs) -> None: ...
    def _theta(self) -> tuple[Family, Array]: ...
    def _training_criteria(self) -> dict[str, float]: ...
    def _unfitted(self, n_components: int) -> Self: ...

"""The types of tests and selectors, for the layers below their classes."""

from typing import Any, Protocol, Self

from .._families.base import Family
from .._mixtures.base.mixture import BaseMixture
from .._solver.fit import Fit
from .._solver.problem import Problem
from .._solver.runs import Runs
from .._typing import Array, Seed
from ..exceptions import MixtureWarning
from .procedure import Procedure


class Test(Protocol):
    """What the driver and a selection read of a test. `OrderTest` has the meanings."""

    estimator: BaseMixture
    pvalue_method: str
    n_resamples: int | None
    check_shape: bool
    n_jobs: int | None
    random_state: Seed
    verbose: bool | int | None
    estimator_: BaseMixture
    statistic_: float
    pvalue_: float
    pvalue_method_: str
    pvalue_extrapolated_: bool
    test_name_: str
    n_failed_: int
    _n_heaped: int
    _n_rounded: int
    _n_rating_scales: int
    _notes: list[str]
    _null_weights: Array
    _planned_draws: int
    _replicate_size: int | None
    _words: dict[str, str]

    def set_params(self, **params: Any) -> Self: ...
    def _check_parameters(self) -> None: ...
    def _fit(
        self, X: Any, y: Any, fit_params: dict[str, Any], **plan: Any
    ) -> tuple[list[MixtureWarning], list[MixtureWarning], Fit | None, tuple[Problem, Runs]]: ...
    def _most_null_components(self) -> int: ...
    def _procedure(self, family: Family) -> Procedure: ...


class Selector(Protocol):
    """What a summary reads of a fitted `OrderSelector`."""

    test_all: bool
    n_components_: int
    selected_by_: Any
    best_estimator_: BaseMixture
    tests_: list[Test]
    results_: dict[str, Array]
    _besides_point_masses: bool
    _levels: list[float]
    _n_on_point_masses: int
    _obstacle: str
    _remarks: list[str]

"""The steps of a mixture's fit, and what each model supplies for them."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from ..._checks.data import check_data, empty_row_warnings
from ..._checks.fit import fit_warnings
from ..._checks.values import check_counts, check_observed, check_variation
from ..._checks.weights import weight_warnings
from ..._data.copies import copies_in
from ..._data.table import Block, Rows, Table, n_rows_of
from ..._families.base import Family
from ..._families.interfaces.mixing import Mixing
from ..._input.alignment import index_warnings
from ..._input.columns import Source
from ..._input.indicators import Levels
from ..._input.missed_visits import missed_visits
from ..._input.row_arguments import (
    COVARIATES,
    RowArgument,
    declare_metadata,
    read_row_arguments,
)
from ..._input.validation import (
    check_features,
    check_integer,
    check_n_jobs,
    check_real,
    check_weights,
    draw_seed,
)
from ..._limits import MOST_COMPONENTS
from ..._pickling import Stored
from ..._progress import progress
from ..._solver.assembly import with_options
from ..._solver.choice import solve
from ..._solver.inference.estimate import error_moves, estimate, standard_errors
from ..._solver.problem import Problem
from ..._solver.runs import Runs, Settings
from ..._text import count_of
from ..._typing import Array, Seed
from ...exceptions import MixtureConvergenceWarning, MixtureWarning
from . import membership
from .left_out import RepeatedValue
from .outliers import outlier_warnings
from .parameters import PLAIN, Scale
from .reported_fit import reported_fit

# The attributes in which a mixture records the columns that it has read.
_COLUMN_ATTRIBUTES = {"n_features_in_", "feature_names_in_", "_levels", "_varying", "_categories"}
_COLUMN_ATTRIBUTES |= {"_weightless", "_covariate_columns", "_covariate_levels", "_constants"}


class FitSteps(Stored, BaseEstimator, ABC):
    """From the user's data to the fitted attributes.

    `_fit` reads the user's data into a table (`_read`), turns that into the solver's problem
    (`_problem`), searches for its maximum, and sets the fitted attributes (`_report`).
    """

    _row_arguments: tuple[RowArgument, ...] = (COVARIATES,)
    _for_counts = False  # whether the responses must be whole numbers from 0
    _least_max_iter = 1
    _continuous_model: str  # the estimator to suggest if they are not

    _covariate_columns: list[str]  # the names of the covariates, as they were passed
    _covariate_levels: Levels
    _links: Array  # the estimates of the parameter table, on their link scales
    _errors: Array  # their standard errors on those scales, after that of the weight
    _left_out: list[RepeatedValue]  # the point masses whose rows a selection left out of the fit
    # If shrinkage replaced the highest maximum: the penalty under which the fit is a maximum, and
    # how much higher the log-likelihood of a spurious maximum was.
    _penalty: dict[str, Any] | None
    _spurious_gain: float

    def __init_subclass__(cls, **kwargs: Any) -> None:
        declare_metadata(cls)
        super().__init_subclass__(**kwargs)

    def __init__(
        self,
        n_components: int = 1,
        *,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        self.n_components = n_components
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    # What each model supplies.

    @abstractmethod
    def _table(self, X: Block, y: Any, given: Table) -> Table:
        """Put X and y in their roles, beside the other values for each row."""

    def _checked(self, table: Table) -> Table:
        """Check the parameters and the values, and return the values as the model records them."""
        if self._for_counts:
            return check_counts(table, type(self).__name__, instead=self._continuous_model)
        return table

    @abstractmethod
    def _standardize(self, rows: Rows) -> Problem:
        """Return the problem for sorted distinct rows, without the common options.

        Those are missing values, groups and covariates, which `_problem` adds.
        """

    @abstractmethod
    def _store(self, family: Family, params: Array) -> None:
        """Set the model's own attributes from parameters in the user's units."""

    @abstractmethod
    def _model(self) -> tuple[Family, Array]:
        """Invert `_store`: return the family and its parameters in the user's units."""

    @abstractmethod
    def _parameter_names(self) -> list[tuple[str, Scale]]:
        """Return the name and scale of each parameter that the family reports, in order."""

    def _store_more(self, problem: Problem, run: Runs) -> None:
        """Set the attributes that do not follow from the parameters in the user's units."""

    # The steps of a fit.

    def _fit(
        self, X: Any, y: Any, sample_weight: Any = None, **row_data: Any
    ) -> list[MixtureWarning]:
        """Fit, and return the warnings, which the caller may raise or collect."""
        settings = self._settings()
        problem = self._prepare(X, y, sample_weight, row_data)
        with progress(f"fitting {count_of(self.n_components, 'component')}", settings.verbose):
            problem, fit = solve(problem, self.n_components, settings)
        fit_params = {**row_data, "sample_weight": sample_weight}
        reported = self._report(problem, fit.in_start_order, settings)
        return self._warnings(*reported, X, y, fit_params)

    def _settings(self) -> Settings:
        """Check the common parameters, and draw the seed."""
        check_integer(self.n_components, "n_components", 1, MOST_COMPONENTS)
        check_n_jobs(self.n_jobs)
        if isinstance(self.n_init, str) and self.n_init != "auto":
            raise ValueError(f"n_init must be 'auto' or a positive integer; got {self.n_init!r}.")
        return Settings(
            None if self.n_init == "auto" else check_integer(self.n_init, "n_init", 1, 10_000),
            check_integer(self.max_iter, "max_iter", self._least_max_iter, 10**9),
            check_real(self.tol, "tol", 0, np.inf, "left"),
            self.n_jobs,
            draw_seed(self.random_state),
            None if self.verbose is None else bool(self.verbose),
        )

    def _sampling_seed(self, random_state: Seed) -> int:
        return draw_seed(self.random_state if random_state is None else random_state)

    def _read_rows(self, row_data: dict[str, Any], n_rows: int) -> Table:
        """Check the keyword arguments that have a value for each row, and add their defaults."""
        return read_row_arguments(self._row_arguments, row_data, n_rows, self)

    def _covariates_from(self, source: Source) -> Block:
        return membership.read_covariates(self, source)

    def _features(self, X: Any, reset: bool = False, sample_weight: Any = None) -> Block:
        """Return X as numbers."""
        values, columns = check_features(self, X, reset).block(allow_missing=True)
        return Block(values.astype(float, copy=False), columns)

    def _read(
        self,
        X: Any,
        y: Any,
        row_data: dict[str, Any],
        reset: bool = False,
        sample_weight: Any = None,
    ) -> Table:
        """Return the user's data as a table. With ``reset``, record its columns for a new fit."""
        if reset:
            self._covariate_columns, self._covariate_levels = [], []
        features = self._features(X, reset, sample_weight)
        n_rows = features.values.shape[1]
        if (covariates := row_data.get("covariates")) is not None:
            weights = check_weights(sample_weight, n_rows)
            source = Source.of(covariates, "covariates")._replace(weights=weights)
            row_data = row_data | {"covariates": source}
        return self._table(features, y, self._read_rows(row_data, n_rows))

    def _prepare(self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]) -> Problem:
        """Read the data of a new fit, and return the solver's problem."""
        table = self._read(X, y, row_data, reset=True, sample_weight=sample_weight)
        weights = check_weights(sample_weight, n_rows_of(table), missed_visits(y, row_data))
        problem = self._problem(table, weights)
        problem.check_fit(self.n_components)
        arguments = {"X": X, "y": y, "sample_weight": sample_weight, **row_data}
        problem.data.warnings += index_warnings(arguments)
        return problem

    def _problem(self, table: Table, weights: Array | None) -> Problem:
        """Return the solver's problem for a table, with the warnings about its data."""
        table, weights, n_empty = check_observed(table, weights)
        rows = Rows.of(table, weights)
        self._check_variation(rows)
        problem = self._standardize(rows)
        data = problem.data
        wrapped = partial(with_options, layout=data.layout, groups=data.groups)
        candidates = [list(map(wrapped, path)) for path in problem.candidates]
        problem = replace(problem, family=wrapped(problem.family), candidates=candidates)
        data.copies = copies_in(table, weights, rows)
        check_data(problem, rows, self.n_components)
        data.warnings += [
            *weight_warnings(table, weights, rows),
            *empty_row_warnings(table, n_empty),
        ]
        return problem

    def _check_variation(self, rows: Rows) -> None:
        check_variation(rows, self._for_counts)

    def _report(
        self, problem: Problem, highest: Runs, settings: Settings, at_maximum: bool = True
    ) -> tuple[Problem, Runs]:
        """Adopt the highest maximum, or the fit that ``shrinkage`` puts in its place; return it."""
        problem, run, shrinkage, lead = reported_fit(
            getattr(self, "shrinkage", 0), problem, self._in_order(highest), settings
        )
        self._adopt(problem, run := self._in_order(run), at_maximum)
        if shrinkage:
            self.shrinkage_, self._spurious_gain = shrinkage, lead
            names = "strength", "prior_variance", "shrinkage"
            constraints = {name: getattr(run.constraints, name) for name in names}
            self._penalty = {"weight_prior": problem.weight_prior, "constraints": constraints}
        return problem, run

    def _adopt(self, problem: Problem, run: Runs, at_maximum: bool = True) -> Self:
        """Set the fitted attributes from one run. Only a maximum gets standard errors."""
        run, data = self._in_order(run), problem.data
        found = estimate(problem, run)
        self._penalty, self._spurious_gain = None, 0.0
        self._take_parameters(problem, run)
        self.log_likelihood_, self._solution = found.log_likelihood, run.theta[0].copy()
        self._links, self._entropy = found.reported, found.entropy
        self._missing, self._left_out = data.missing_shares(), []
        self.n_parameters_ = problem.family.count_parameters(run.n_components)
        self.converged_, self.n_iter_ = bool(run.converged[0]), int(run.n_iter[0])
        self._n_observations, self._label_uncertainty = problem.size, found.label_uncertainty
        self._n_rows = None if data.groups is None else float(data.row_weights.sum())
        self._sandwich = data.squared_weights is not None
        self._add_errors(problem, run, at_maximum)
        return self

    def _add_errors(self, problem: Problem, run: Runs, at_maximum: bool = True) -> None:
        moves = error_moves(problem, run) if at_maximum and self.converged_ else None
        self._store_errors(moves, (run.n_components, 1 + len(self._table_names())))

    def _in_order(self, run: Runs) -> Runs:
        """Return a run with its components in the order in which they are reported."""
        return run.sorted_by(run.params[..., 0])

    def _take_parameters(self, problem: Problem, run: Runs) -> None:
        """Set the weights and parameters, which is all that the mixture needs to score rows."""
        self.weights_ = softmax(run.log_weights[0])
        params, own = problem.family.in_user_units(run.params[0], problem.data), run
        if n_logits := problem.family.via(Mixing).n_mixing_params:
            params, logits = np.split(params, [-1 - len(membership.covariate_terms(self))], axis=1)
            self.membership_intercept_ = logits[:, 0].copy()
            self.membership_coef_ = logits[:, 1:].copy()
            own = replace(run, theta=run.theta[..., :-n_logits])
        self._store(problem.components, params)
        self._store_more(problem, own)
        self._given = [a.name for a in self._row_arguments if a.name in problem.data.columns]

    def _store_errors(self, moves: Array | None, shape: tuple[int, int]) -> None:
        """Set the standard errors from the result of `error_moves`, or to NaN without one."""
        self._errors = np.full(shape, np.nan)
        if moves is not None:
            n_logits = len(membership.covariate_terms(self))
            self._errors = standard_errors(moves, n_logits=n_logits)[:, : shape[1]]

    def _warnings(
        self, problem: Problem, run: Runs, X: Any, y: Any, fit_params: dict[str, Any]
    ) -> list[MixtureWarning]:
        """Return the warnings about the fit that was adopted."""
        warnings = outlier_warnings(self, X, y, **fit_params) + fit_warnings(problem, run)
        if not self.converged_ and self.max_iter:
            warnings.append(
                MixtureConvergenceWarning(
                    f"{type(self).__name__} did not converge in max_iter={self.max_iter} steps. "
                    "Raise max_iter or tol."
                )
            )
        return warnings

    # Unfitted copies, for tests and selectors.

    def _unfitted(self, n_components: int) -> Self:
        """Return a clone of another order."""
        other: Self = clone(self).set_params(n_components=n_components)
        return other

    def _check_testable(self) -> None:
        """Refuse parameters that a test cannot honour."""

    def _sibling(self, n_components: int) -> Self:
        """Return an unfitted copy of another order, which has read the same columns."""
        other = self._unfitted(n_components)
        for name in vars(self).keys() & _COLUMN_ATTRIBUTES:
            setattr(other, name, getattr(self, name))
        return other

    def _theta(self) -> tuple[Family, Array]:
        """Return the fitted family, and a row of log weight and parameters for each component."""
        check_is_fitted(self)
        family, params = self._model()
        return family, np.column_stack([np.log(self.weights_), params])

    # The names of the fit's columns and parameters.

    def _table_names(self) -> list[tuple[str, Scale]]:
        """Name each component's rows of the parameter table, after its weight."""
        slopes = membership.covariate_terms(self)
        terms = ["intercept", *slopes] if slopes else []
        return self._parameter_names() + [(f"membership {term}", PLAIN) for term in terms]

    def _feature_names(self) -> list[str]:
        unnamed = [f"x{i}" for i in range(self.n_features_in_)]
        return list(getattr(self, "feature_names_in_", unnamed))

    def _response_positions(self) -> list[int]:
        """Return where each of the solver's responses lies among the user's."""
        return [0]

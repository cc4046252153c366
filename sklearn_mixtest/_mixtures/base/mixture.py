"""What every mixture estimator shares."""

from abc import abstractmethod
from dataclasses import replace
from itertools import compress
from typing import Any, Self
from warnings import warn

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from ..._checks.data import check_data, weight_warnings
from ..._checks.fit import fit_warnings
from ..._checks.values import check_observed, check_variation
from ..._data.table import Block, Rows, Table, n_rows_of
from ..._docs import SharedDocs
from ..._families.base import Family
from ..._families.interfaces.mixing import Mixing
from ..._input.columns import Source
from ..._input.row_arguments import (
    COVARIATES,
    RowArgument,
    TakesRowArguments,
    check_none_forgotten,
    read_row_arguments,
)
from ..._input.validation import (
    all_or_nothing,
    check_features,
    check_integer,
    check_n_jobs,
    check_real,
    check_weights,
    draw_seed,
)
from ..._pickling import Stored
from ..._solver.assembly import table_memberships, with_options
from ..._solver.fit import fit_mixture
from ..._solver.inference.estimate import error_moves, estimate, standard_errors
from ..._solver.problem import Problem
from ..._solver.runs import Runs, Settings
from ..._text import Report, TextTable, count_of, listed
from ..._typing import Array, Seed
from ...exceptions import MixtureConvergenceWarning, MixtureWarning
from .counts import Counts
from .intervals import Intervals
from .left_out import RepeatedValue
from .membership import Membership
from .outliers import outlier_warnings
from .parameters import PLAIN, Scale, format_parameters, parameter_table
from .reported_fit import reported_fit
from .scores import Scores

MOST_COMPONENTS = 30


class BaseMixture(
    Scores, Intervals, Membership, Stored, SharedDocs, TakesRowArguments, BaseEstimator
):
    """A finite mixture, fitted by penalised maximum likelihood."""

    _row_arguments: tuple[RowArgument, ...] = (COVARIATES,)
    _errors: Array
    _links: Array
    _left_out: list[RepeatedValue]  # the point masses whose rows a selection left out of the fit
    # If shrinkage replaced the highest maximum: the penalty under which the fit is a maximum, and
    # how much higher the log-likelihood of a spurious maximum was.
    _penalty: dict[str, Any] | None
    _lead: float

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

    @abstractmethod
    def _table(self, X: Block, y: Any, given: Table) -> Table:
        """Put X and y in their roles, beside the other values for each row."""

    @abstractmethod
    def _checked(self, table: Table) -> Table:
        """Check the parameters and the values, and return those as the model records them."""

    @abstractmethod
    def _standardize(self, rows: Rows) -> Problem:
        """Return the problem for sorted distinct rows, before gaps, groups and covariates."""

    @abstractmethod
    def _store(self, family: Family, params: Array) -> None:
        """Set the model's own attributes from parameters in the user's units."""

    @abstractmethod
    def _model(self) -> tuple[Family, Array]:
        """Invert `_store`: return the family and its parameters in the user's units."""

    @abstractmethod
    def _parameter_names(self) -> list[tuple[str, Scale]]:
        """Name what the family reports, in order."""

    def _store_more(self, problem: Problem, run: Runs) -> None:
        """Set the attributes that do not follow from the parameters in the user's units."""

    def _added_attributes(self) -> dict[str, Any]:
        links = self._links if hasattr(self, "_links") else self._former_links()
        if self._errors.shape[1] < 1 + len(self._parameter_names()):
            self._errors = np.full((len(links), 1 + len(self._parameter_names())), np.nan)
        lacking = {"_entropy": np.nan, "_missing": (0.0, 0.0), "_given": [], "_n_rows": None}
        names = vars(self).get("_covariate_names", [])
        logit = {"_covariate_columns": names, "_covariate_levels": [None] * len(names)}
        lacking |= {"_penalty": None, "_lead": 0.0}
        return {"_links": links, "_sandwich": False, "_left_out": [], **lacking, **logit}

    def _former_links(self) -> Array:
        """Return the values of the parameter table, for a fit that did not store them."""
        return self._model()[1]

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> Self:
        """Fit the mixture.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            The data, or the regressors. One dimension is one column.
        y : array-like of shape (n_samples,), default=None
            The response of a regression. Other models ignore it.
        sample_weight : array-like of shape (n_samples,), default=None
            How often each row was observed. Other than whole numbers give sandwich errors.
        **row_data : array-like of shape (n_samples,)
            ``trials`` for the binomial models, ``exposure`` for the Poisson and negative
            binomial ones, and ``groups`` for the regressions: labels of rows that belong to one
            component together. Every model takes ``covariates``, of shape (n_samples, p): the
            weights then follow a multinomial logit in them, with ``membership_intercept_`` and
            ``membership_coef_`` counted from component 0, and ``weights_`` is their average.
            Text and categorical regressors and covariates become indicators.

        Returns
        -------
        self
            The fitted estimator.
        """
        with all_or_nothing(self):
            for warning in self._fit(X, y, sample_weight, **row_data):
                warn(warning, stacklevel=2)
        return self

    def _fit(
        self, X: Any, y: Any, sample_weight: Any = None, **row_data: Any
    ) -> list[MixtureWarning]:
        settings = self._settings()
        problem = self._prepare(X, y, sample_weight, row_data)
        fit = fit_mixture(problem.family, problem.batch, self.n_components, settings, problem.means)
        fit_params = {**row_data, "sample_weight": sample_weight}
        return self._warnings(*self._report(problem, fit.best, settings), X, y, fit_params)

    def _settings(self) -> Settings:
        """Check the common parameters, and draw the seed."""
        check_integer(self.n_components, "n_components", 1, MOST_COMPONENTS)
        check_n_jobs(self.n_jobs)
        if isinstance(self.n_init, str) and self.n_init != "auto":
            raise ValueError(f"n_init must be 'auto' or a positive integer; got {self.n_init!r}.")
        return Settings(
            None if self.n_init == "auto" else check_integer(self.n_init, "n_init", 1, 10_000),
            check_integer(self.max_iter, "max_iter", 1, 10**9),
            check_real(self.tol, "tol", 0, np.inf, "left"),
            self.n_jobs,
            draw_seed(self.random_state),
            None if self.verbose is None else bool(self.verbose),
        )

    def _read_rows(self, row_data: dict[str, Any], n_rows: int) -> Table:
        return read_row_arguments(self._row_arguments, row_data, n_rows, self)

    def _features(self, X: Any, reset: bool = False, sample_weight: Any = None) -> Block:
        """Return X as numbers."""
        values, columns = check_features(self, X, reset).block(allow_missing=True)
        # Integers stay as they are: converting millions of counts costs as much as fitting them.
        return Block(
            values if values.dtype == np.int64 else values.astype(float, copy=False), columns
        )

    def _read(
        self,
        X: Any,
        y: Any,
        row_data: dict[str, Any],
        reset: bool = False,
        sample_weight: Any = None,
    ) -> Table:
        if reset:
            self._covariate_columns, self._covariate_levels = [], []
        features = self._features(X, reset, sample_weight)
        n_rows = features.values.shape[1]
        if (covariates := row_data.get("covariates")) is not None:
            weights, source = (
                check_weights(sample_weight, n_rows),
                Source.of(covariates, "covariates"),
            )
            row_data = row_data | {"covariates": source._replace(weights=weights)}
        return self._table(features, y, self._read_rows(row_data, n_rows))

    def _prepare(self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]) -> Problem:
        table = self._read(X, y, row_data, reset=True, sample_weight=sample_weight)
        problem = self._problem(table, check_weights(sample_weight, n_rows_of(table)))
        problem.check_fit(self.n_components)
        return problem

    def _problem(self, table: Table, weights: Array | None) -> Problem:
        table, weights, n_empty = check_observed(table, weights)
        rows = Rows.of(table, weights)
        check_variation(rows, isinstance(self, Counts))
        problem = self._standardize(rows)
        data = problem.data
        problem = replace(problem, family=with_options(problem.family, data.layout, data.groups))
        check_data(problem, rows, self.n_components)
        data.warnings += weight_warnings(table, weights, n_empty)
        return problem

    def _report(
        self, problem: Problem, highest: Runs, settings: Settings, at_maximum: bool = True
    ) -> tuple[Problem, Runs]:
        """Adopt the highest maximum, or the fit that ``shrinkage`` puts in its place; return it."""
        problem, run, shrinkage, lead = reported_fit(self, problem, highest, settings)
        self._adopt(problem, run, at_maximum)
        if shrinkage:
            self.shrinkage_, self._lead = shrinkage, lead
            names = "strength", "prior_variance", "shrinkage"
            limits = {name: getattr(run.constraints, name) for name in names}
            self._penalty = {"weight_prior": problem.weight_prior, "constraints": limits}
        return problem, run

    def _adopt(self, problem: Problem, run: Runs, at_maximum: bool = True) -> Self:
        """Take one run of the solver as this estimator's fit."""
        run = run.sorted_by(run.params[..., 0])
        found = estimate(problem, run)
        self._penalty, self._lead = None, 0.0
        self._take_parameters(problem, run)
        self.log_likelihood_, self._solution = found.log_likelihood, run.theta[0].copy()
        self._links, self._entropy = found.reported, found.entropy
        self._missing, self._left_out = problem.data.missing_shares(), []
        self.n_parameters_ = problem.family.count_parameters(run.n_components)
        self.converged_, self.n_iter_ = bool(run.converged[0]), int(run.n_iter[0])
        self._n_observations, self._vagueness = problem.size, found.label_uncertainty
        self._n_rows = (
            None if problem.data.groups is None else float(problem.data.row_weights.sum())
        )
        self._sandwich = problem.data.squared_weights is not None
        moves = error_moves(problem, run) if at_maximum and self.converged_ else None
        self._store_errors(moves, (run.n_components, 1 + len(self._table_names())))
        return self

    def _take_parameters(self, problem: Problem, run: Runs) -> None:
        """Set what the mixture needs to score rows."""
        self.weights_ = softmax(run.log_weights[0])
        params, own = problem.family.in_user_units(run.params[0], problem.data), run
        if n_logits := problem.family.via(Mixing).n_mixing_params:
            params, logits = np.split(params, [-1 - len(self._covariate_terms)], axis=1)
            self.membership_intercept_ = logits[:, 0].copy()
            self.membership_coef_ = logits[:, 1:].copy()
            own = replace(run, theta=run.theta[..., :-n_logits])
        self._store(problem.components, params)
        self._store_more(problem, own)
        self._given = [a.name for a in self._row_arguments if a.name in problem.data.columns]

    def _store_errors(self, moves: Array | None, shape: tuple[int, int]) -> None:
        """Take `error_moves`, if there are any."""
        self._errors = np.full(shape, np.nan)
        if moves is not None:
            self._errors = standard_errors(moves, n_logits=len(self._covariate_terms))[
                :, : shape[1]
            ]

    def _unfitted(self, n_components: int) -> Self:
        other: Self = clone(self).set_params(n_components=n_components)
        if hasattr(other, "means_init"):
            other.set_params(means_init=None)
        return other

    def _settings_on(self, other: Any) -> Any:
        """Give a mixture of another class the parameters that it has in common with this one."""
        own = self._unfitted(1).get_params()
        return other.set_params(**{name: own[name] for name in own.keys() & other.get_params()})

    def _sibling(self, n_components: int) -> Self:
        """Return an unfitted copy of another order, which has read the same columns."""
        other = self._unfitted(n_components)
        read = (
            "n_features_in_",
            "feature_names_in_",
            "_levels",
            "_varying",
            "_categories",
            "_covariate_columns",
            "_covariate_levels",
        )
        for name in vars(self).keys() & set(read):
            setattr(other, name, getattr(self, name))
        return other

    def _table_names(self) -> list[tuple[str, Scale]]:
        terms = ["intercept", *self._covariate_terms] if self._covariate_terms else []
        return self._parameter_names() + [(f"membership {term}", PLAIN) for term in terms]

    def _warnings(
        self, problem: Problem, run: Runs, X: Any, y: Any, fit_params: dict[str, Any]
    ) -> list[MixtureWarning]:
        warnings = outlier_warnings(self, X, y, **fit_params) + fit_warnings(problem, run)
        if not self.converged_:
            warnings.append(
                MixtureConvergenceWarning(
                    f"{type(self).__name__} did not converge in max_iter={self.max_iter} steps. "
                    "Raise max_iter or tol."
                )
            )
        return warnings

    def _theta(self) -> tuple[Family, Array]:
        check_is_fitted(self)
        family, params = self._model()
        return family, np.column_stack([np.log(self.weights_), params])

    def _evaluate(
        self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> tuple[Array, Array, Array, Array | None]:
        check_is_fitted(self)
        return self._evaluate_table(*self._rows(X, y, sample_weight, row_data))

    def _rows(
        self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> tuple[Table, Array]:
        table = self._read(X, y, row_data, sample_weight=sample_weight)
        check_none_forgotten(self._given, row_data)
        weights = check_weights(sample_weight, n_rows_of(table))
        return table, np.ones(n_rows_of(table)) if weights is None else weights

    def _evaluate_table(
        self, table: Table, weights: Array
    ) -> tuple[Array, Array, Array, Array | None]:
        family, theta = self._theta()
        if (logits := self._logits(table)) is not None:
            theta = np.column_stack([theta, logits])
        probabilities, log_density = table_memberships(family, theta, table, weights)
        counted = table["seen"].values.any(axis=0) if "seen" in table else True
        if "groups" not in table:
            return probabilities, log_density * counted, weights * counted, None
        groups = table["groups"].values[0]
        return (
            probabilities,
            log_density,
            1.0 * (np.bincount(groups, weights * counted) > 0),
            groups,
        )

    def _memberships(self, X: Any, y: Any, row_data: dict[str, Any]) -> tuple[Array, Array]:
        """Return each row's memberships and log-density; a group's is shared evenly."""
        probabilities, log_density, _, groups = self._evaluate(X, y, None, row_data)
        if groups is None:
            return probabilities, log_density
        return probabilities[groups], (log_density / np.bincount(groups))[groups]

    def parameter_table(self, confidence_level: float = 0.95) -> dict[str, Array]:
        """Return the estimates with standard errors and Wald intervals.

        They come from the observed information, and take the number of components as known. Where
        components overlap or an estimate is near a boundary, `profile_intervals` does better.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The coverage of the intervals.

        Returns
        -------
        dict of ndarray
            Columns ``component``, ``parameter``, ``estimate``, ``standard_error``, ``lower``
            and ``upper``, ready for ``pandas.DataFrame``. The last three are NaN for an
            estimate that is on a bound or not determined.
        """
        check_is_fitted(self)
        check_real(confidence_level, "confidence_level", 0, 1)
        return parameter_table(
            self._table_names(), self.weights_, self._links, self._errors, confidence_level
        )

    def summary(self, confidence_level: float = 0.95) -> str:
        """Return the fit as a short table, with intervals at ``confidence_level``."""
        check_is_fitted(self)
        criteria = self._training_criteria()
        state = "converged" if self.converged_ else "DID NOT CONVERGE"
        heading = (
            f"{type(self).__name__}: {count_of(len(self.weights_), 'component')}, "
            f"{self._size_in_words()}, {state}\n"
            f"log-likelihood {self.log_likelihood_:.3f}, "
            f"{count_of(self.n_parameters_, 'parameter')}, "
            f"AIC {criteria['aic']:.2f}, BIC {criteria['bic']:.2f}, ICL {criteria['icl']:.2f}"
        )
        blocks = self._format(self.parameter_table(confidence_level), confidence_level)
        blocks += self._interval_notes()
        return Report.of(heading, "", *blocks, *self._assumptions())

    def _format(self, table: dict[str, Array], level: float) -> list[str | TextTable]:
        return format_parameters(table, level)

    def _assumptions(self) -> list[str]:
        cells, rows = self._missing
        text = (
            f"Missing: {cells:.1%} of the values, in {rows:.1%} of the rows. They are taken to be "
            "missing at random: whether a value is missing may depend on what was observed, but "
            "not on the value itself."
        )
        sandwich = (
            "The weights are not whole numbers, so they are not frequencies. The standard errors "
            "are sandwich (robust) ones; the likelihood and criteria still take the weights' sum "
            "as n."
        )
        values = listed([f"{value:.10g}" for _, value in self._left_out])
        left_out = (
            f"The fit leaves out the rows on a point mass ({values}). Its methods still treat such "
            "a row like any other, and assign it to the likeliest component."
        )
        set_aside = (
            f"A maximum whose log-likelihood is higher by {self._lead:.2f} was set aside as "
            "spurious: a few pseudo-observations dissolve it, and so small a lead is common by "
            "chance. This fit includes them, which pulls the variances and the weights towards "
            "each other. shrinkage=0 gives the highest maximum."
        )
        applies = cells, self._sandwich, values, self._lead > 0
        return list(compress([text, sandwich, left_out, set_aside], applies))

    def _feature_names(self) -> list[str]:
        return list(
            getattr(self, "feature_names_in_", [f"x{i}" for i in range(self.n_features_in_)])
        )

    def _size_in_words(self) -> str:
        if "groups" not in self._given:
            return count_of(self._n_observations, "observation")
        rows = f" of {count_of(self._n_rows, 'row')} in all" if self._n_rows else ""
        return count_of(self._n_observations, "group") + rows

    def _subject(self) -> str:
        return f"{type(self).__name__}, {self._size_in_words()}"

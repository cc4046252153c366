"""What every mixture estimator shares."""

import warnings
from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._data.dataset import Rows
from .._data.groups import varies_within
from .._families.base import Family
from .._families.covariates import WithCovariates
from .._pickling import Stored
from .._solver.assembly import assemble, assembled_memberships
from .._solver.estimate import estimate, fit_doubts, standard_errors
from .._solver.fit import fit_mixture
from .._solver.problem import Problem
from .._solver.runs import Runs, Settings
from .._text import Report, Table, count_of
from .._typing import Array, Seed
from ..exceptions import (
    GroupWeightWarning,
    MixtureConvergenceWarning,
    MixtureWarning,
)
from .parameters import PLAIN, Scale, format_parameters, parameter_table
from .scores import Scores
from .validation import (
    all_or_nothing,
    check_covariates,
    check_features,
    check_groups,
    check_integer,
    check_n_jobs,
    check_real,
    check_weights,
    draw_seed,
)

MOST_COMPONENTS = 30


class BaseMixture(Scores, Stored, BaseEstimator):
    """A finite mixture, fitted by penalised maximum likelihood."""

    # Keyword arguments with a value per row, beyond the weights, that the model reads.
    _row_data: ClassVar[tuple[str, ...]] = ()
    _errors: Array
    _covariate_names: list[str]
    _links: Array
    __metadata_request__fit = __metadata_request__score = {"covariates": None}
    __metadata_request__predict = {"covariates": None}
    __metadata_request__predict_proba: ClassVar[dict[str, bool | None]] = {"covariates": None}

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
    def _table(self, X: Array, y: Any, **row_data: Any) -> Array:
        """Check the values, and return the family's (columns, rows) in the user's units."""

    @abstractmethod
    def _standardize(self, rows: Rows) -> Problem:
        """Return the problem for sorted distinct rows."""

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
        return {
            "_links": links,
            "_entropy": np.nan,
            "_missing": (0.0, 0.0),
            "_given": [],
            "_covariate_names": [],
        }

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
            How often each row was observed.
        **row_data : array-like of shape (n_samples,)
            ``trials`` for the binomial models, ``exposure`` for the Poisson and negative
            binomial ones, and ``groups`` for the regressions: labels of rows that belong to one
            component together. Every model takes ``covariates``, of shape (n_samples, p): the
            weights then follow a multinomial logit in them, with ``membership_intercept_`` and
            ``membership_coef_`` counted from component 0, and ``weights_`` is their average.

        Returns
        -------
        self
            The fitted estimator.
        """
        with all_or_nothing(self):
            for doubt in self._fit(X, y, sample_weight, **row_data):
                warnings.warn(doubt, stacklevel=2)
        return self

    def _fit(
        self, X: Any, y: Any, sample_weight: Any = None, **row_data: Any
    ) -> list[MixtureWarning]:
        settings = self._settings()
        problem = self._prepare(X, y, sample_weight, row_data)
        fit = fit_mixture(
            problem.family, problem.sample, self.n_components, settings, problem.means
        )
        return self._adopt(problem, fit.best)._doubts(problem, fit.best)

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

    def _check_row_data(self, row_data: dict[str, Any]) -> dict[str, Any]:
        given = {name: value for name, value in row_data.items() if value is not None}
        for name in given.keys() - {*self._row_data, "covariates"}:
            raise TypeError(f"{type(self).__name__} takes no argument {name!r}. Leave it out.")
        return given

    def _prepare(self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]) -> Problem:
        X = check_features(self, X, reset=True)
        weights = check_weights(sample_weight, len(X))
        row_data = self._check_row_data(row_data)
        problem = self._problem(X, y, weights, row_data)
        problem.data.given = sorted(row_data)
        problem.data.whole_weights = weights is None or bool((weights == np.round(weights)).all())
        problem.check_fit(self.n_components)
        return problem

    def _table_with_gaps(
        self, X: Array, y: Any, row_data: dict[str, Any]
    ) -> tuple[Array, Array | None]:
        """Return the table and, if values are missing, which were seen, as its last columns."""
        return self._table(X, y, **row_data), None

    def _structure(
        self, row_data: dict[str, Any], n_rows: int
    ) -> tuple[Array | None, Array | None, list[str]]:
        """Return each row's group and covariates, and the names of those."""
        groups = check_groups(row_data["groups"], n_rows) if "groups" in row_data else None
        if "covariates" not in row_data:
            return groups, None, []
        covariates, names = check_covariates(row_data["covariates"], n_rows)
        if groups is not None and varies_within(covariates, groups):
            raise ValueError(
                "covariates vary within a group, whose rows share one component. Give each group "
                "one value, such as its mean, or move those columns to X."
            )
        return groups, covariates, names

    def _problem(
        self, X: Array, y: Any, weights: Array | None, row_data: dict[str, Any]
    ) -> Problem:
        table, seen = self._table_with_gaps(X, y, row_data)
        return self._assemble(table, weights, row_data, has_gaps=seen is not None)

    def _assemble(
        self, table: Array, weights: Array | None, row_data: dict[str, Any], has_gaps: bool
    ) -> Problem:
        groups, covariates, names = self._structure(row_data, table.shape[1])
        problem = assemble(
            self._standardize,
            table,
            weights,
            has_gaps=has_gaps,
            groups=groups,
            covariates=covariates,
            covariate_names=names,
        )
        if (
            groups is not None
            and weights is not None
            and varies_within(weights[None, weights > 0], groups[weights > 0])
        ):
            message = (
                "sample_weight varies within a group. It counts the copies of a row inside its "
                "group, and does not weight the group. To count a group twice, repeat it under a "
                "new label."
            )
            problem.data.doubts.append(GroupWeightWarning(message))
        return problem

    def _adopt(self, problem: Problem, run: Runs, at_maximum: bool = True) -> Self:
        """Take one run of the solver as this estimator's fit."""
        run = run.sorted_by(run.params[..., 0])
        found = estimate(problem, run)
        self.weights_, self.log_likelihood_ = found.weights, found.log_likelihood
        family, params, own = problem.family, found.params, run
        self._covariate_names = []
        if isinstance(family, WithCovariates) and problem.data.covariates is not None:
            self._covariate_names = list(problem.data.covariates.names)
            params, logits = np.split(params, [-1 - len(self._covariate_names)], axis=1)
            self.membership_intercept_, self.membership_coef_ = (
                logits[:, 0].copy(),
                logits[:, 1:].copy(),
            )
            own = replace(run, theta=run.theta[..., : 1 + family.inner.n_params])
            family = family.inner
        self._store(family, params)
        self._store_more(problem, own)
        self._links, self._entropy = found.reported, found.entropy
        self._missing, self._given = problem.data.missing_shares(), list(problem.data.given)
        self.n_parameters_ = problem.family.count_parameters(run.n_components)
        self.converged_, self.n_iter_ = bool(run.converged[0]), int(run.n_iter[0])
        self._n_observations, self._vagueness = problem.size, found.label_uncertainty
        names = self._table_names()
        errors = standard_errors(problem, run) if at_maximum and self.converged_ else None
        self._errors = (
            np.full((run.n_components, 1 + len(names)), np.nan)
            if errors is None
            else errors[:, : 1 + len(names)]
        )
        return self

    def _table_names(self) -> list[tuple[str, Scale]]:
        terms = ["intercept", *self._covariate_names] if self._covariate_names else []
        return self._parameter_names() + [(f"membership {term}", PLAIN) for term in terms]

    def _doubts(self, problem: Problem, run: Runs) -> list[MixtureWarning]:
        doubts = fit_doubts(problem, run)
        if not self.converged_:
            doubts.append(
                MixtureConvergenceWarning(
                    f"{type(self).__name__} did not converge in max_iter={self.max_iter} steps. "
                    "Raise max_iter or tol."
                )
            )
        return doubts

    def _theta(self) -> tuple[Family, Array]:
        check_is_fitted(self)
        family, params = self._model()
        return family, np.column_stack([np.log(self.weights_), params])

    def _evaluate(
        self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> tuple[Array, Array, Array, Array | None]:
        family, theta = self._theta()
        row_data = self._needed_row_data(row_data)
        table, seen = self._table_with_gaps(check_features(self, X, reset=False), y, row_data)
        groups, covariates, _ = self._structure(row_data, table.shape[1])
        weights = check_weights(sample_weight, table.shape[1])
        weights = np.ones(table.shape[1]) if weights is None else weights
        if covariates is not None:
            theta = np.column_stack([theta, self.membership_intercept_, self.membership_coef_])
        family = family if seen is None else family.with_gaps()
        probabilities, log_density = assembled_memberships(
            family, theta, table, groups, weights, covariates
        )
        if seen is not None:
            log_density, weights = log_density * seen.any(axis=0), weights * seen.any(axis=0)
        return (
            probabilities,
            log_density,
            weights if groups is None else 1.0 * (np.bincount(groups, weights) > 0),
            groups,
        )

    def _memberships(self, X: Any, y: Any, row_data: dict[str, Any]) -> tuple[Array, Array]:
        """Return each row's memberships and log-density; a group's is shared evenly."""
        probabilities, log_density, _, groups = self._evaluate(X, y, None, row_data)
        if groups is None:
            return probabilities, log_density
        return probabilities[groups], (log_density / np.bincount(groups))[groups]

    def _needed_row_data(self, row_data: dict[str, Any]) -> dict[str, Any]:
        given = self._check_row_data(row_data)
        if "exposure" in self._given and "exposure" not in given:
            raise ValueError(
                "The model was fitted with an exposure, so these rows need theirs too. Pass "
                "exposure=, or exposure=1 for one unit each."
            )
        self._check_covariates_match(given.get("covariates"))
        return given

    def _check_covariates_match(self, covariates: Any) -> None:
        fitted = self._covariate_names
        names = [] if covariates is None else check_covariates(covariates, len(covariates))[1]
        unnamed = [f"z{i}" for i in range(len(fitted))]
        if names != fitted and (len(names) != len(fitted) or unnamed not in (names, fitted)):
            raise ValueError(
                f"The model was fitted with the covariates {fitted}, and these rows have {names}. "
                "Pass the same ones as covariates=."
            )

    def _priors(self, n_rows: int, row_data: dict[str, Any]) -> Array:
        """Return each row's weights, before anything but its covariates is seen."""
        self._check_covariates_match(row_data.get("covariates"))
        covariates = self._structure(row_data, n_rows)[1]
        if covariates is None:
            return np.tile(self.weights_, (n_rows, 1))
        return np.asarray(
            softmax(self.membership_intercept_ + (self.membership_coef_ @ covariates).T, axis=1)
        )

    def _draw_labels(
        self, n_rows: int, row_data: dict[str, Any], rng: np.random.Generator
    ) -> Array:
        cumulative = np.cumsum(self._priors(n_rows, row_data), axis=1)
        groups = self._structure(row_data, n_rows)[0]
        uniforms = rng.random(n_rows) if groups is None else rng.random(groups.max() + 1)[groups]
        return np.asarray((cumulative[:, :-1] <= uniforms[:, None]).sum(axis=1))

    def parameter_table(self, confidence_level: float = 0.95) -> dict[str, Array]:
        """Return the estimates with standard errors and confidence intervals.

        They come from the observed information, and take the number of components as known.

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
            f"{count_of(self._n_observations, 'observation')}, {state}\n"
            f"log-likelihood {self.log_likelihood_:.3f}, "
            f"{count_of(self.n_parameters_, 'parameter')}, "
            f"AIC {criteria['aic']:.2f}, BIC {criteria['bic']:.2f}, ICL {criteria['icl']:.2f}"
        )
        blocks = self._format(self.parameter_table(confidence_level), confidence_level)
        with_labels = self._n_observations * self.weights_ * (1 - self.weights_)
        if (with_labels * self._errors[:, 0] ** 2 > 4).any():
            blocks.append("The components overlap much, so the intervals may be too short.")
        return Report.of(heading, "", *blocks, *self._assumptions())

    def _format(self, table: dict[str, Array], level: float) -> list[str | Table]:
        return format_parameters(table, level)

    def _assumptions(self) -> list[str]:
        cells, rows = self._missing
        text = (
            f"Missing: {cells:.1%} of the values, in {rows:.1%} of the rows. They are taken to be "
            "missing at random: whether a value is missing may depend on what was observed, but "
            "not on the value itself."
        )
        return [text] if cells else []

    def _feature_names(self) -> list[str]:
        return list(
            getattr(self, "feature_names_in_", [f"x{i}" for i in range(self.n_features_in_)])
        )

    def _subject(self) -> str:
        return f"{type(self).__name__}, {count_of(self._n_observations, 'observation')}"

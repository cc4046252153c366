"""What every mixture estimator shares."""

import warnings
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._data.dataset import Rows
from .._families.base import Family
from .._pickling import Stored
from .._solver.estimate import estimate, fit_doubts, label_uncertainty, standard_errors
from .._solver.fit import fit_mixture
from .._solver.inference import memberships
from .._solver.problem import Problem
from .._solver.runs import Runs, Settings
from .._text import Report, Table, count_of
from .._typing import Array, Seed
from ..exceptions import DegenerateFitWarning, MixtureConvergenceWarning, MixtureWarning
from .parameters import Scale, format_parameters, parameter_table
from .validation import (
    all_or_nothing,
    check_features,
    check_integer,
    check_n_jobs,
    check_real,
    check_weights,
    draw_seed,
)

MOST_COMPONENTS = 30


class BaseMixture(Stored, BaseEstimator, ABC):
    """A finite mixture, fitted by penalised maximum likelihood."""

    # Keyword arguments with a value per row, beyond the weights, that the model reads.
    _row_data: ClassVar[tuple[str, ...]] = ()
    _errors: Array
    _links: Array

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
        return {"_links": links, "_entropy": np.nan, "_missing": (0.0, 0.0), "_given": []}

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
            binomial ones, and ``groups`` for the binomial regression.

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
        for name in given.keys() - set(self._row_data):
            raise TypeError(f"{type(self).__name__} takes no argument {name!r}. Leave it out.")
        return given

    def _prepare(self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]) -> Problem:
        X = check_features(self, X, reset=True)
        weights = check_weights(sample_weight, len(X))
        problem = self._problem(X, y, weights, self._check_row_data(row_data))
        problem.data.given = sorted(self._check_row_data(row_data))
        problem.data.whole_weights = weights is None or bool((weights == np.round(weights)).all())
        problem.check_fit(self.n_components)
        return problem

    def _problem(
        self, X: Array, y: Any, weights: Array | None, row_data: dict[str, Any]
    ) -> Problem:
        rows = Rows.of(self._table(X, y, **row_data), weights)
        problem = self._standardize(rows)
        problem.data.weight_unit = rows.weight_unit
        return problem

    def _adopt(self, problem: Problem, run: Runs, at_maximum: bool = True) -> Self:
        """Take one run of the solver as this estimator's fit."""
        run = run.sorted_by(run.params[..., 0])
        found = estimate(problem, run)
        self.weights_, self.log_likelihood_ = found.weights, found.log_likelihood
        self._store(problem.family, found.params)
        self._store_more(problem, run)
        self._links, self._entropy = found.reported, found.entropy
        self._missing, self._given = problem.data.missing_shares(), list(problem.data.given)
        self.n_parameters_ = problem.family.count_parameters(run.n_components)
        self.converged_, self.n_iter_ = bool(run.converged[0]), int(run.n_iter[0])
        self._n_observations, self._vagueness = problem.size, found.label_uncertainty
        names = self._parameter_names()
        errors = standard_errors(problem, run) if at_maximum and self.converged_ else None
        self._errors = (
            np.full((run.n_components, 1 + len(names)), np.nan)
            if errors is None
            else errors[:, : 1 + len(names)]
        )
        return self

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

    def _memberships(self, X: Any, y: Any, row_data: dict[str, Any]) -> tuple[Array, Array, Array]:
        """Return each row's memberships and log-density, and whether it counts as observed."""
        family, theta = self._theta()
        table = self._table(
            check_features(self, X, reset=False), y, **self._needed_row_data(row_data)
        )
        return *memberships(family, theta, table), np.ones(table.shape[1], dtype=bool)

    def _needed_row_data(self, row_data: dict[str, Any]) -> dict[str, Any]:
        given = self._check_row_data(row_data)
        if "exposure" in self._given and "exposure" not in given:
            raise ValueError(
                "The model was fitted with an exposure, so these rows need theirs too. Pass "
                "exposure=, or exposure=1 for one unit each."
            )
        return given

    def _observations(
        self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> tuple[Array, Array, Array]:
        """Return each observation's memberships, log-density and weight."""
        probabilities, log_density, counted = self._memberships(X, y, row_data)
        weights = check_weights(sample_weight, len(log_density))
        weights = counted * (1.0 if weights is None else weights)
        if not weights.any():
            raise ValueError("No row has anything observed, so there is nothing to score.")
        return probabilities, log_density, weights

    def _totals(
        self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> tuple[float, float, float]:
        """Return the log-likelihood, the number of observations and the labels' uncertainty."""
        probabilities, log_density, weights = self._observations(X, y, sample_weight, row_data)
        return (
            float(log_density @ weights),
            float(weights.sum()),
            label_uncertainty(probabilities, weights),
        )

    def _criteria(self, log_likelihood: float, size: float, uncertainty: float) -> dict[str, float]:
        bic = -2 * log_likelihood + self.n_parameters_ * float(np.log(size))
        aic = -2 * log_likelihood + 2 * self.n_parameters_
        return {
            "log_likelihood": log_likelihood,
            "aic": aic,
            "bic": bic,
            "icl": bic + 2 * uncertainty,
        }

    def _training_criteria(self) -> dict[str, float]:
        size = self._n_observations
        return self._criteria(self.log_likelihood_, size, self._vagueness) | {
            "sabic": -2 * self.log_likelihood_
            + self.n_parameters_ * float(np.log((size + 2) / 24)),
            "entropy": self._entropy,
            "smallest_weight": float(self.weights_.min()),
        }

    def score(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the mean log-likelihood of an observation. The arguments are those of `fit`."""
        log_likelihood, size, _ = self._totals(X, y, sample_weight, row_data)
        return log_likelihood / size

    def aic(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return Akaike's criterion; lower is better. The arguments are those of `fit`."""
        return self._criteria(*self._totals(X, y, sample_weight, row_data))["aic"]

    def bic(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the Bayesian criterion; lower is better. The arguments are those of `fit`."""
        return self._criteria(*self._totals(X, y, sample_weight, row_data))["bic"]

    def icl(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the integrated completed likelihood; lower is better.

        It is BIC less twice the summed log of each observation's largest membership
        probability. The arguments are those of `fit`.
        """
        return self._criteria(*self._totals(X, y, sample_weight, row_data))["icl"]

    def classification_table(
        self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any
    ) -> Array:
        """Return the mean memberships of the observations, by the component they are assigned to.

        The arguments are those of `fit`.

        Returns
        -------
        ndarray of shape (n_components, n_components)
            Row j is for the observations whose likeliest component is j, and sums to 1. A
            diagonal near 1 means clear groups. A row with no observations is NaN, with a warning.
        """
        probabilities, _, weights = self._observations(X, y, sample_weight, row_data)
        assigned = (
            probabilities.argmax(axis=1) == np.arange(len(self.weights_))[:, None]
        ) * weights
        sizes = assigned.sum(axis=1, keepdims=True)
        if not sizes.all():
            message = (
                f"No observation is assigned to component {sizes.argmin()}, so its row is NaN."
            )
            warnings.warn(DegenerateFitWarning(message), stacklevel=2)
        return np.asarray(assigned @ probabilities / np.where(sizes > 0, sizes, np.nan))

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
            self._parameter_names(), self.weights_, self._links, self._errors, confidence_level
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

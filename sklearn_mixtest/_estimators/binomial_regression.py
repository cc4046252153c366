"""The mixture of logistic regressions."""

from typing import Any

import numpy as np
from scipy.special import expit

from .._data.dataset import OrderLimit, Rows
from .._data.groups import count_outcomes
from .._data.readers import read_counts_with_regressors
from .._families.base import Family
from .._families.generalized_linear import BinomialRegression
from .._solver.problem import Problem
from .._typing import Array, Seed
from ..exceptions import DegenerateFitWarning
from .regression import RegressionMixture
from .validation import check_counts, check_trials


class BinomialMixtureRegression(RegressionMixture):
    """A mixture of logistic regressions on counts of successes.

    y counts the successes. `fit` and the other methods take ``trials=`` (one number, or
    one per row; 1 if not given) and ``groups=`` (labels of rows that belong to one
    component together, such as the arms of a trial). With groups, an observation is a
    group: `score` and `bic` count groups, `predict_proba` repeats a group's membership
    for its rows, and `score_samples` shares its log-likelihood evenly among them.

    Parameters
    ----------
    n_components : int, default=1
        The number of components, at most 30.
    shared_features : list of int or str, default=None
        The columns, by index or name, that have one slope for all components.
    n_init : "auto" or int, default="auto"
        The number of random starts. One column needs none, as its starts are placed
        without a seed; other models get 10, beside placed starts.
    max_iter : int, default=1000
        The most accelerated EM steps from any start.
    tol : float, default=1e-10
        A run has converged when its mean log-likelihood can gain less than this.
    n_jobs : int, default=None
        The number of joblib workers for the starts. It never changes the result.
    random_state : int, RandomState or Generator, default=None
        Seeds the random starts.
    verbose : bool, default=None
        Whether to show progress. None shows it on long work, in a terminal or notebook.

    Attributes
    ----------
    intercept_ : ndarray of shape (n_components,)
        The intercepts.
    coef_ : ndarray of shape (n_components, n_features)
        The slopes. A shared slope is repeated down its column.
    weights_ : ndarray of shape (n_components,)
        The mixing weights. Components are sorted by mean.
    log_likelihood_ : float
        The total log-likelihood of the training data, without any penalty.
    n_parameters_ : int
        The number of free parameters.
    converged_ : bool
        Whether the best run converged.
    n_iter_ : int
        The number of steps that it took on the exact data.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.special import expit
    >>> from sklearn_mixtest import BinomialMixtureRegression
    >>> treated, centre = np.tile([0, 1], 40), np.repeat(np.arange(40), 2)
    >>> risk = expit(np.where(centre < 20, -2, 1) - 0.5 * treated)
    >>> deaths = np.random.default_rng(0).binomial(500, risk)
    >>> model = BinomialMixtureRegression(2, shared_features=[0], random_state=0)
    >>> model.fit(treated, deaths, trials=500, groups=centre).intercept_.round()
    array([-2.,  1.])
    """

    _row_data = ("trials", "groups")
    __metadata_request__fit = {"trials": None, "groups": None}
    __metadata_request__predict = {"trials": None, "groups": None}
    __metadata_request__predict_proba = {"y": True, "trials": None, "groups": None}
    __metadata_request__score = {"trials": None, "groups": None}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    def predict(
        self, X: Any, trials: Any = None, *, groups: Any = None, covariates: Any = None
    ) -> Array:
        """Return the mean number of successes: without ``trials``, the probability of one."""
        chance = self._average(
            expit(self._linear_predictors(X)), groups=groups, covariates=covariates
        )
        return self._trials(trials, 0 * chance) * chance

    def sample(
        self,
        X: Any,
        random_state: Seed = None,
        *,
        trials: Any = None,
        groups: Any = None,
        covariates: Any = None,
    ) -> tuple[Array, Array]:
        """Draw the successes of each row of X; return them and their components."""
        labels, log_odds, rng = self._draw_components(
            X, random_state, groups=groups, covariates=covariates
        )
        return rng.binomial(
            self._trials(trials, 0 * labels).astype(np.int64), expit(log_odds)
        ), labels

    def _mean_curves(self, predictors: Array) -> Array:
        return np.asarray(expit(predictors))

    def _sizes(self, y: Array, row_data: dict[str, Any]) -> tuple[Array, str]:
        return self._trials(row_data.get("trials"), y), "trials"

    def _trials(self, trials: Any, successes: Array) -> Array:
        return check_trials(1 if trials is None else trials, successes[None], type(self).__name__)

    def _table(self, X: Array, y: Any, **row_data: Any) -> Array:
        successes = self._response(y, len(X))
        check_counts(successes, "y", type(self).__name__)
        return np.vstack(
            [successes, self._trials(row_data.get("trials"), successes), np.ones(len(X)), X.T]
        )

    def _standardize(self, rows: Rows) -> Problem:
        data = read_counts_with_regressors(rows, self._feature_names(), exposed=False)
        problem = Problem(BinomialRegression(self._shared_slopes(data)), data)
        design, trials, groups = rows.columns[2:], rows.columns[1], np.arange(len(rows.weights))
        if rows.groups is not None:
            trials, groups = trials * rows.weights, rows.groups.astype(np.intp)
        if np.bincount(groups, trials).max() <= 1:
            reason = "single yes-or-no outcomes cannot identify a mixture; pass trials= or groups="
            data.test_limits.append(OrderLimit(0, reason))
            if self.n_components > 1:
                data.doubts.append(DegenerateFitWarning(f"The fit is unreliable: {reason}."))
        elif np.unique(design, axis=1).shape[1] < 10 * problem.family.count_parameters(
            self.n_components + 1
        ):
            outcomes = round(count_outcomes(design, trials, groups))
            reason = f"these trials and regressors can identify only {outcomes} probabilities"
            self._limit_parameters(problem, outcomes, reason)
        self._limit_by_rows(problem, len(rows.weights))
        return problem

    def _model(self) -> tuple[Family, Array]:
        family = BinomialRegression(np.zeros(self.n_features_in_, dtype=bool))
        return family, np.column_stack([self.intercept_, self.coef_])

"""The mixture of logistic regressions."""

from typing import Any

import numpy as np
from scipy.special import expit

from .._data.dataset import OrderLimit, Rows
from .._data.groups import count_outcomes, side_by_side
from .._data.readers import read_successes
from .._data.sample import collapse
from .._families.base import Family
from .._families.binomial import binomial_log_base
from .._families.binomial_regression import BinomialRegression
from .._families.grouped import Grouped
from .._solver.inference import memberships
from .._solver.problem import Problem
from .._typing import Array, Seed
from ..exceptions import DegenerateFitWarning
from .regression import RegressionMixture
from .validation import check_counts, check_features, check_groups, check_trials, check_weights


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

    def __init__(
        self,
        n_components: int = 1,
        *,
        shared_features: Any = None,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        super().__init__(
            n_components,
            n_init=n_init,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.shared_features = shared_features

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    def predict(self, X: Any, trials: Any = None, *, groups: Any = None) -> Array:
        """Return the mean number of successes: without ``trials``, the probability of one.

        Without y, ``groups`` say nothing about the components, so they change nothing.
        """
        probabilities = expit(self._linear_predictors(X))
        if groups is not None:
            check_groups(groups, len(probabilities))
        return self._trials(trials, np.zeros(len(probabilities))) * (probabilities @ self.weights_)

    def sample(
        self, X: Any, random_state: Seed = None, *, trials: Any = None, groups: Any = None
    ) -> tuple[Array, Array]:
        """Draw the successes of each row of X; return them and their components."""
        probabilities = expit(self._linear_predictors(X))
        rows = np.arange(len(probabilities))
        index = rows if groups is None else check_groups(groups, len(rows))
        labels, rng = self._draw_labels(index.max() + 1, random_state)
        counts = self._trials(trials, np.zeros(len(rows))).astype(np.int64)
        return rng.binomial(counts, probabilities[rows, labels[index]]), labels[index]

    def _trials(self, trials: Any, successes: Array) -> Array:
        return check_trials(1 if trials is None else trials, successes[None], type(self).__name__)

    def _table(self, X: Array, y: Any, **row_data: Any) -> Array:
        successes = self._response(y, len(X))
        check_counts(successes, "y", type(self).__name__)
        return np.vstack(
            [successes, self._trials(row_data.get("trials"), successes), np.ones(len(X)), X.T]
        )

    def _problem(
        self, X: Array, y: Any, weights: Array | None, row_data: dict[str, Any]
    ) -> Problem:
        if "groups" not in row_data:
            return super()._problem(X, y, weights, row_data)
        table = np.vstack([check_groups(row_data["groups"], len(X)), self._table(X, y, **row_data)])
        rows, copies = collapse(table, weights)
        return self._grouped_problem(rows[1:], copies, np.unique(rows[0], return_inverse=True)[1])

    def _standardize(self, rows: Rows) -> Problem:
        return self._grouped_problem(rows.columns, rows.weights, None)

    def _grouped_problem(self, rows: Array, copies: Array, index: Array | None) -> Problem:
        data = read_successes(rows, copies, self._feature_names(), index)
        family = BinomialRegression(self._shared_slopes(data))
        problem, most_trials = Problem(family, data), rows[1].max()
        if index is not None:
            problem = Problem(Grouped(family, 2 + family.n_params), data)
            merged = problem.family.log_base(data.sample.columns)[0] @ data.sample.weights[0]
            data.log_constant = float(family.log_base(rows[None])[0] @ copies - merged)
            most_trials = np.bincount(index, copies * rows[1]).max()
        if most_trials <= 1:
            reason = "single yes-or-no outcomes cannot identify a mixture; pass trials= or groups="
            data.test_limits.append(OrderLimit(0, reason))
            if self.n_components > 1:
                data.doubts.append(DegenerateFitWarning(f"The fit is unreliable: {reason}."))
        elif len(np.unique(rows[3:], axis=1).T) < 10 * family.count_parameters(
            self.n_components + 1
        ):
            groups, trials = (
                (np.arange(len(copies)), rows[1]) if index is None else (index, copies * rows[1])
            )
            outcomes = round(count_outcomes(rows[2:], trials, groups))
            reason = f"these trials and regressors can identify only {outcomes} probabilities"
            self._limit_parameters(problem, outcomes, reason)
        self._limit_by_rows(problem, len(copies))
        return problem

    def _group_memberships(
        self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> tuple[Array, Array, Array, Array]:
        """Return each group's memberships, log-density and weight, and each row's group."""
        inner, theta = self._theta()
        table = self._table(
            check_features(self, X, reset=False), y, **self._check_row_data(row_data)
        )
        index = check_groups(row_data["groups"], table.shape[1])
        copies = check_weights(sample_weight, len(index))
        copies = np.ones(len(index)) if copies is None else copies
        log_base = np.bincount(index, copies * binomial_log_base(table[0], table[1]))
        table[:2] *= copies
        wide, family = side_by_side(table, index), Grouped(inner, len(table))
        probabilities, log_density = memberships(family, theta, wide)
        log_density += log_base - family.log_base(wide[None])[0]
        return probabilities, log_density, np.bincount(index, copies), index

    def _memberships(self, X: Any, y: Any, row_data: dict[str, Any]) -> tuple[Array, Array, Array]:
        if row_data.get("groups") is None:
            return super()._memberships(X, y, row_data)
        probabilities, log_density, sizes, index = self._group_memberships(X, y, None, row_data)
        return probabilities[index], (log_density / sizes)[index], np.ones(len(index), dtype=bool)

    def _observations(
        self, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> tuple[Array, Array, Array]:
        if row_data.get("groups") is None:
            return super()._observations(X, y, sample_weight, row_data)
        probabilities, log_density, sizes, _ = self._group_memberships(
            X, y, sample_weight, row_data
        )
        return probabilities, log_density, 1.0 * (sizes > 0)

    def _store(self, family: Family, params: Array) -> None:
        self.intercept_, self.coef_ = params[:, 0].copy(), params[:, 1:].copy()

    def _model(self) -> tuple[Family, Array]:
        family = BinomialRegression(np.zeros(self.n_features_in_, dtype=bool))
        return family, np.column_stack([self.intercept_, self.coef_])

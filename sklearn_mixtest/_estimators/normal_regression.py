"""The mixture of normal regressions."""

from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from .._data.dataset import Rows
from .._data.readers import read_lines
from .._data.recording import censor
from .._families.base import Family
from .._families.censored import Censored
from .._families.normal_regression import NormalRegression
from .._solver.problem import Problem
from .._typing import Array, Seed
from .parameters import LOG, Scale
from .regression import RegressionMixture
from .validation import check_censoring


class NormalMixtureRegression(RegressionMixture):
    """A mixture of linear regressions with normal errors, or switching regression.

    Each row follows one of several lines, with probabilities that depend only on any
    ``covariates``; rows with one label in ``groups`` follow one line together.
    Components are sorted by their mean at the centre of X. `score` is the mean
    log-likelihood, not R².

    Parameters
    ----------
    n_components : int, default=1
        The number of components, at most 30.
    shared_features : list of int or str, default=None
        The columns, by index or name, that have one slope for all components.
    equal_variance : bool, default=False
        Whether all components have one error variance.
    censoring : tuple of (lower, upper), default=None
        Limits of detection or caps of y; either may be None. A value at or past a
        limit says only that it is past it. The fitted parameters and `predict` describe the
        uncensored values, and `sample` censors its draws.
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
    variances_ : ndarray of shape (n_components,)
        The error variances.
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
    >>> from sklearn_mixtest import NormalMixtureRegression
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(0, 5, 400)
    >>> y = np.repeat([-1, 2], 200) * x + rng.normal(0, 0.5, 400)
    >>> NormalMixtureRegression(2, random_state=0).fit(x, y).coef_.ravel().round()
    array([-1.,  2.])
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        shared_features: Any = None,
        equal_variance: bool = False,
        censoring: Any = None,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        super().__init__(
            n_components,
            shared_features=shared_features,
            n_init=n_init,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.equal_variance = equal_variance
        self.censoring = censoring

    def predict(self, X: Any, *, groups: Any = None, covariates: Any = None) -> Array:
        """Return the mean of y at each row, over all components."""
        return self._average(self._linear_predictors(X), groups=groups, covariates=covariates)

    def sample(
        self, X: Any, random_state: Seed = None, *, groups: Any = None, covariates: Any = None
    ) -> tuple[Array, Array]:
        """Draw a response for each row of X; return them and their components."""
        labels, means, rng = self._draw_components(
            X, random_state, groups=groups, covariates=covariates
        )
        y = rng.normal(means, np.sqrt(self.variances_[labels]))
        return np.clip(y, *check_censoring(self.censoring) or (-np.inf, np.inf)), labels

    def _table(self, X: Array, y: Any, **row_data: Any) -> Array:
        y, limits = self._response(y, len(X)), check_censoring(self.censoring)
        y, *sides = censor(y, limits) if limits else (y,)
        return np.vstack([y, np.ones(len(X)), X.T, *sides])

    def _censored(self, family: Family) -> Family:
        return Censored(family) if check_censoring(self.censoring) else family

    def _standardize(self, rows: Rows) -> Problem:
        check_scalar(self.equal_variance, "equal_variance", (bool, np.bool_))
        data = read_lines(rows, self._feature_names(), check_censoring(self.censoring))
        problem = Problem(
            self._censored(NormalRegression(self._shared_slopes(data), self.equal_variance)), data
        )
        self._limit_by_rows(problem, len(rows.weights))
        return problem

    def _store(self, family: Family, params: Array) -> None:
        super()._store(family, params)
        self.variances_ = np.exp(params[:, -1])

    def _model(self) -> tuple[Family, Array]:
        params = np.column_stack([self.intercept_, self.coef_, np.log(self.variances_)])
        return self._censored(NormalRegression(np.zeros(self.n_features_in_, dtype=bool))), params

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return [*super()._parameter_names(), ("variance", LOG)]

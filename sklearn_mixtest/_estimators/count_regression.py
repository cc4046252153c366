"""Mixtures of Poisson and of negative binomial regressions."""

from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from .._data.dataset import Rows
from .._data.readers import read_counts_with_regressors
from .._families.base import Family
from .._families.dispersion import draw_counts
from .._families.negative_binomial_regression import NegativeBinomialRegression
from .._families.poisson_regression import PoissonRegression
from .._solver.problem import Problem
from .._typing import Array, Seed
from .parameters import LOG, Scale
from .regression import RegressionMixture
from .validation import check_counts, check_exposure


class CountRegression(RegressionMixture):
    """Regressions with a log link, whose means are multiplied by an exposure."""

    _row_data = ("exposure", "groups")
    __metadata_request__fit = __metadata_request__score = {"exposure": None}
    __metadata_request__predict = {"exposure": None}
    __metadata_request__predict_proba = {"exposure": None}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    def predict(
        self, X: Any, *, exposure: Any = None, groups: Any = None, covariates: Any = None
    ) -> Array:
        """Return the mean count over all components: without ``exposure``, for one unit."""
        rate = self._average(
            np.exp(self._linear_predictors(X)), groups=groups, covariates=covariates
        )
        return check_exposure(exposure, len(rate)) * rate

    def sample(
        self,
        X: Any,
        random_state: Seed = None,
        *,
        exposure: Any = None,
        groups: Any = None,
        covariates: Any = None,
    ) -> tuple[Array, Array]:
        """Draw a count for each row of X; return them and their components."""
        labels, log_rate, rng = self._draw_components(
            X, random_state, groups=groups, covariates=covariates
        )
        dispersions = getattr(self, "dispersions_", 0 * self.weights_)[labels]
        counts = draw_counts(
            check_exposure(exposure, len(labels)) * np.exp(log_rate), dispersions, rng
        )
        return counts.astype(np.int64), labels

    def _family(self, shared_slopes: Array) -> Family:
        raise NotImplementedError

    def _mean_curves(self, predictors: Array) -> Array:
        return np.exp(predictors)

    def _sizes(self, y: Array, row_data: dict[str, Any]) -> tuple[Array, str]:
        return check_exposure(row_data.get("exposure"), len(y)), "exposure" * (
            "exposure" in row_data
        )

    def _table(self, X: Array, y: Any, **row_data: Any) -> Array:
        counts = self._response(y, len(X))
        check_counts(counts, "y", type(self).__name__)
        return np.vstack([counts, self._sizes(counts, row_data)[0], np.ones(len(X)), X.T])

    def _standardize(self, rows: Rows) -> Problem:
        data = read_counts_with_regressors(rows, self._feature_names(), exposed=True)
        problem = Problem(self._family(self._shared_slopes(data)), data)
        self._limit_by_rows(problem, len(rows.weights))
        return problem


class PoissonMixtureRegression(CountRegression):
    """A mixture of Poisson regressions, with a log link.

    y holds the counts. `fit` and the other methods take ``exposure=``, which multiplies the
    mean; ``groups=``, labels of rows that belong to one component together; and
    ``covariates=``, on which the weights depend. `score` is the mean log-likelihood.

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
    >>> from sklearn_mixtest import PoissonMixtureRegression
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=1000)
    >>> y = rng.poisson(np.exp(np.repeat([1, 3], 500) + np.repeat([0.5, -0.2], 500) * x))
    >>> PoissonMixtureRegression(2, random_state=0).fit(x, y).coef_.ravel().round(1)
    array([ 0.5, -0.2])
    """

    def _family(self, shared_slopes: Array) -> Family:
        return PoissonRegression(shared_slopes)

    def _model(self) -> tuple[Family, Array]:
        family = PoissonRegression(np.zeros(self.n_features_in_, dtype=bool))
        return family, np.column_stack([self.intercept_, self.coef_])


class NegativeBinomialMixtureRegression(CountRegression):
    """A mixture of negative binomial regressions, with a log link.

    A component's variance is μ + dispersion · μ², so overdispersion is not taken for further
    groups. It takes the values for each row that `PoissonMixtureRegression` does.

    Parameters
    ----------
    n_components : int, default=1
        The number of components, at most 30.
    shared_features : list of int or str, default=None
        The columns, by index or name, that have one slope for all components.
    equal_dispersion : bool, default=True
        Whether all components have one dispersion.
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
    dispersions_ : ndarray of shape (n_components,)
        The dispersions, from 0 for Poisson counts up to 100.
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
    >>> from sklearn_mixtest import NegativeBinomialMixtureRegression
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=5000)
    >>> y = rng.poisson(rng.gamma(2, np.exp(1 + 0.3 * x)))
    >>> model = NegativeBinomialMixtureRegression().fit(x, y)
    >>> model.coef_.round(1), model.dispersions_.round(1)
    (array([[0.3]]), array([0.5]))
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        shared_features: Any = None,
        equal_dispersion: bool = True,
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
        self.equal_dispersion = equal_dispersion

    def _family(self, shared_slopes: Array) -> Family:
        check_scalar(self.equal_dispersion, "equal_dispersion", (bool, np.bool_))
        return NegativeBinomialRegression(shared_slopes, bool(self.equal_dispersion))

    def _store(self, family: Family, params: Array) -> None:
        super()._store(family, params)
        self.dispersions_ = params[:, -1].copy()

    def _model(self) -> tuple[Family, Array]:
        family = NegativeBinomialRegression(np.zeros(self.n_features_in_, dtype=bool), False)
        return family, np.column_stack([self.intercept_, self.coef_, self.dispersions_])

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return [*super()._parameter_names(), ("dispersion", LOG)]

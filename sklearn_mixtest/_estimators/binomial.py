"""The binomial mixture."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from .._data.dataset import Rows
from .._data.readers import (
    read_trials,
)
from .._families.base import Family
from .._families.binomial import Binomial
from .._solver.problem import Problem
from .._typing import Array, Seed
from .density import DensityMixture
from .parameters import LOG_ODDS, Scale
from .validation import check_counts, check_integer, check_trials


class BinomialMixture(DensityMixture):
    """A mixture of binomial distributions. Columns are independent within a component.

    One column with N trials identifies at most (N + 1) / 2 components, and more are
    refused. With one trial and several columns, this is latent class analysis.

    Parameters
    ----------
    n_components : int, default=1
        The number of components, at most 30.
    n_trials : int, default=None
        The number of trials behind every count. Where it differs between rows, pass
        ``trials=`` to `fit` and the other methods instead; that takes precedence.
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
    probabilities_ : ndarray of shape (n_components, n_features)
        The probabilities of success, kept 1e-12 away from 0 and 1.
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
    >>> from sklearn_mixtest import BinomialMixture
    >>> successes = np.random.default_rng(0).binomial(20, np.repeat([0.2, 0.7], 500))
    >>> BinomialMixture(2, n_trials=20).fit(successes).probabilities_.ravel().round(1)
    array([0.2, 0.7])
    """

    _row_data = ("trials",)
    __metadata_request__fit = {"trials": None}
    __metadata_request__predict = {"trials": None}
    __metadata_request__predict_proba = {"trials": None}
    __metadata_request__score = {"trials": None}

    def __init__(
        self,
        n_components: int = 1,
        *,
        n_trials: int | None = None,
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
        self.n_trials = n_trials

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = tags.input_tags.categorical = True
        return tags

    def _table(self, X: Array, y: Any, **row_data: Any) -> Array:
        check_counts(X, "X", type(self).__name__)
        if self.n_trials is not None:
            check_integer(self.n_trials, "n_trials", 1, 2**53)
        trials = row_data.get("trials", self.n_trials)
        if trials is None:
            raise ValueError(
                "The number of trials is missing. Set n_trials, or pass trials= with one per row."
            )
        return np.vstack([X.T, check_trials(trials, X.T, type(self).__name__)])

    def _standardize(self, rows: Rows) -> Problem:
        width = self._width(rows, n_others=1)
        typical_trials = float(np.average(rows.columns[width], weights=rows.weights))
        return Problem(Binomial(width, typical_trials), read_trials(rows, width))

    def _store(self, family: Family, params: Array) -> None:
        self.probabilities_ = expit(params)

    def _model(self) -> tuple[Family, Array]:
        return Binomial(self.n_features_in_), logit(self.probabilities_)

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return self._by_column(("probability", LOG_ODDS))

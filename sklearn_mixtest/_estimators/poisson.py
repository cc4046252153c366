"""The Poisson mixture."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.dataset import Rows
from .._data.readers import read_counts, read_exposed_counts
from .._families.base import Family
from .._families.poisson import ExposedPoisson, Poisson
from .._solver.problem import Problem
from .._typing import Array
from .counts import CountMixture
from .parameters import LOG, Scale
from .validation import check_counts


class PoissonMixture(CountMixture):
    """A mixture of Poisson distributions. Columns are independent within a component.

    It is no regression: **y is ignored**. To explain counts by X, use `PoissonMixtureRegression`.

    `fit` and the other methods take ``exposure=``, one positive number for each row, such as
    a library size or a time at risk. It multiplies the rates.

    Parameters
    ----------
    n_components : int, default=1
        The number of components, at most 30.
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
    rates_ : ndarray of shape (n_components, n_features)
        The mean counts for a unit of exposure. A rate of 0 is reported as 1e-12.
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
    >>> from sklearn_mixtest import PoissonMixture
    >>> counts = np.random.default_rng(0).poisson(np.repeat([2, 10], 500))
    >>> PoissonMixture(n_components=2).fit(counts).rates_.ravel().round()
    array([ 2., 10.])
    """

    def _problem(
        self, X: Array, y: Any, weights: Array | None, row_data: dict[str, Any]
    ) -> Problem:
        if row_data or (X.dtype.kind == "f" and np.isnan(X).any()):
            return super()._problem(X, y, weights, row_data)
        # Without a column of ones, millions of counts collapse as fast as they can be sorted.
        check_counts(X, "X", type(self).__name__)
        rows = Rows.of(X.T, weights)
        data = replace(read_counts(rows, X.shape[1]), weight_unit=rows.weight_unit)
        return Problem(Poisson(X.shape[1]), data)

    def _standardize(self, rows: Rows) -> Problem:
        width = self._width(rows, n_others=1)
        return Problem(ExposedPoisson(width), read_exposed_counts(rows, width))

    def _store(self, family: Family, params: Array) -> None:
        self.rates_ = np.exp(params)

    def _model(self) -> tuple[Family, Array]:
        return ExposedPoisson(self.n_features_in_), np.log(self.rates_)

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return self._by_column(("rate", LOG))

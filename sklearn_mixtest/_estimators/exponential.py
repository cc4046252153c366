"""The exponential mixture."""

from typing import Any

import numpy as np

from .._data.dataset import Rows
from .._data.readers import read_waits
from .._families.base import Family
from .._families.exponential import Exponential
from .._solver.problem import Problem
from .._solver.runs import Runs
from .._typing import Array
from .density import DensityMixture
from .parameters import LOG, Scale
from .validation import check_non_negative


class ExponentialMixture(DensityMixture):
    """A mixture of exponential distributions. Columns are independent within a component.

    Rounded waits that include zeros are taken at the middle of their step, whether they look
    rounded down or to the nearest. Where other data hold zeros, no scale falls below 0.75 of
    the least positive value, since the likelihood would otherwise be unbounded.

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
    scales_ : ndarray of shape (n_components, n_features)
        The means, which are the reciprocals of the rates.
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
    >>> from sklearn_mixtest import ExponentialMixture
    >>> waits = np.random.default_rng(0).exponential(np.repeat([1, 8], 5000))
    >>> ExponentialMixture(n_components=2).fit(waits).scales_.ravel().round()
    array([1., 8.])
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags

    def _table(self, X: Array, y: Any, **row_data: Any) -> Array:
        check_non_negative(X, "X", type(self).__name__)
        shift, least = self._middles if hasattr(self, "scales_") else (0, 0)
        return np.maximum(X + shift, least).T

    def _standardize(self, rows: Rows) -> Problem:
        data = read_waits(rows, self._column_names(self._width(rows)))
        return Problem(Exponential.for_data(data), data)

    def _store(self, family: Family, params: Array) -> None:
        self.scales_ = np.exp(params)

    def _store_more(self, problem: Problem, run: Runs) -> None:
        self._middles = np.zeros((2, self.n_features_in_))
        for index, grid in problem.data.recording.grids.items():
            self._middles[:, index] = problem.data.units.scale[index] * np.maximum(
                [grid.shift, grid.least], 0
            )

    def _added_attributes(self) -> dict[str, Any]:
        return super()._added_attributes() | {"_middles": np.zeros((2, self.n_features_in_))}

    def _assumptions(self) -> list[str]:
        text = "The waits look rounded down, so each is taken at the middle of its step."
        return [text] * bool(self._middles[0].any()) + super()._assumptions()

    def _model(self) -> tuple[Family, Array]:
        return Exponential(self.n_features_in_), np.log(self.scales_)

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return self._by_column(("scale", LOG))

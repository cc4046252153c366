"""The normal mixture."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.readers import (
    read_measurements,
    widen_if_collinear,
)
from .._families.base import Family
from .._families.diagonal_normal import DiagonalNormal
from .._families.full_normal import FullNormal
from .._families.normal import Normal
from .._families.unit_normal import UnitNormal
from .._solver.problem import Problem
from .._typing import Array, Seed
from .density import DensityMixture
from .parameters import LOG, PLAIN, Scale
from .validation import check_numeric, check_option

MOST_CORRELATED_COLUMNS = 200


class NormalMixture(DensityMixture):
    """A mixture of normal distributions, in any number of columns.

    A penalty of strength 1/n, scaled to the data, keeps every variance off zero, and
    no component is narrower than the data's rounding can show. Results do not depend
    on the units.

    Parameters
    ----------
    n_components : int, default=1
        The number of components, at most 30.
    covariance_type : {"full", "tied", "diag", "spherical"}, default="full"
        As in ``GaussianMixture``. With one column, "tied" is the common-variance model,
        and the other three are the same.
    variance : float or array-like of shape (n_features,), default=None
        The known variance of every component. Columns are then independent within a
        component, and only weights and means are fitted.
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
    verbose : bool, default=False
        Whether to show progress on long work.

    Attributes
    ----------
    means_ : ndarray of shape (n_components, n_features)
        The means.
    covariances_ : ndarray
        Of shape (n_components, n_features, n_features) if "full", (n_features, n_features)
        if "tied", (n_components, n_features) if "diag" and (n_components,) if "spherical".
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
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import NormalMixture
    >>> petal_length = load_iris().data[:, 2]
    >>> mixture = NormalMixture(n_components=2).fit(petal_length)
    >>> mixture.means_.ravel().round(1), mixture.weights_.round(2)
    (array([1.5, 4.9]), array([0.33, 0.67]))
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        covariance_type: str = "full",
        variance: Any = None,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int = False,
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
        self.covariance_type = covariance_type
        self.variance = variance

    def _table(self, X: Array, y: Any, **row_data: Any) -> Array:
        return X.T

    def _known_variances(self, n_columns: int) -> Array:
        variance = np.asarray(check_numeric(self.variance, "variance"), dtype=float)
        if variance.shape not in ((), (n_columns,)) or not (variance > 0).all():
            raise ValueError(
                "variance must be None, a positive number, or one positive number per column; "
                f"got {self.variance!r}."
            )
        if self.covariance_type == "spherical" and np.ptp(variance) > 0:
            raise ValueError("A spherical covariance has one variance. Use covariance_type='diag'.")
        return np.broadcast_to(variance, n_columns)

    def _family(self, floors: Array) -> Family:
        """Return the family with estimated variances, for as many columns as floors."""
        tied = self.covariance_type == "tied"
        if len(floors) == 1:
            return Normal(tied)
        if self.covariance_type in ("diag", "spherical"):
            return DiagonalNormal(floors, self.covariance_type == "spherical")
        return FullNormal(floors, tied)

    def _standardize(self, columns: Array, weights: Array) -> Problem:
        check_option(self.covariance_type, "covariance_type", ("full", "tied", "diag", "spherical"))
        known = self.variance is not None
        correlated = not known and len(columns) > 1 and self.covariance_type in ("full", "tied")
        if correlated and len(columns) > MOST_CORRELATED_COLUMNS:
            raise ValueError(
                f"{len(columns)} columns are past the limit of {MOST_CORRELATED_COLUMNS} for a "
                "covariance matrix. Use covariance_type='diag', or reduce them with PCA."
            )
        if known:
            sds = np.sqrt(self._known_variances(len(columns)))
            return Problem(
                UnitNormal(len(columns)), read_measurements(columns, weights, known_sd=sds)
            )
        data = read_measurements(columns, weights, one_scale=self.covariance_type == "spherical")
        floors = data.recording.floors(len(columns))
        if len(columns) > 1:
            return Problem(
                self._family(widen_if_collinear(data, floors) if correlated else floors), data
            )
        grid = data.recording.grids.get(0)
        uneven_grid = grid if grid and not grid.even else None
        data.sample = replace(data.sample, floor=floors * (uneven_grid is None))
        return Problem(Normal(self.covariance_type == "tied", uneven_grid), data)

    def _store(self, params: Array) -> None:
        n_columns = self.n_features_in_
        self.means_ = params[:, :n_columns].copy()
        family = self._family(np.zeros(n_columns))
        if self.variance is None and isinstance(family, FullNormal):
            matrices = family.covariance(params)
            self.covariances_ = matrices[0] if self.covariance_type == "tied" else matrices
            return
        known = self.variance is not None
        variances = self._known_variances(n_columns) if known else np.exp(params[:, n_columns:])
        variances = np.broadcast_to(variances, self.means_.shape)
        if self.covariance_type in ("diag", "spherical"):
            self.covariances_ = (
                variances if self.covariance_type == "diag" else variances[:, 0]
            ).copy()
        else:
            matrices = variances[..., None] * np.eye(n_columns)
            self.covariances_ = matrices[0] if self.covariance_type == "tied" else matrices

    def _model(self) -> tuple[Family, Array]:
        family = self._family(np.zeros(self.n_features_in_))
        if isinstance(family, FullNormal):
            return family, family.pack(self.means_, self.covariances_)
        variances = self.covariances_.reshape(-1, family.n_params - self.n_features_in_)
        log_variances = np.broadcast_to(np.log(variances), (len(self.means_), variances.shape[1]))
        return family, np.hstack([self.means_, log_variances])

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        if self.n_features_in_ > 1:
            return []
        return [("mean", PLAIN), ("variance", LOG)][: 2 if self.variance is None else 1]

"""The normal mixture."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.dataset import Rows
from .._data.readers import (
    read_measurements,
    widen_if_collinear,
)
from .._data.recording import censor
from .._data.units import Units
from .._families.base import Family, Limits
from .._families.censored import Censored
from .._families.multivariate_normal import MultivariateNormal
from .._families.normal import Normal
from .._families.unit_normal import UnitNormal
from .._solver.problem import Problem
from .._typing import Array, Seed
from .covariance_types import (
    COVARIANCE_TYPES,
    as_matrices,
    check_shrinkage,
    check_width,
    inverted,
    shaped,
)
from .density import DensityMixture
from .parameters import LOG, PLAIN, Scale
from .validation import check_censoring, check_numeric, check_option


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
    shrinkage : "auto" or float, default="auto"
        How many imagined rows pull each covariance towards the pooled one within
        components; 0 is none. "auto" is 0 for one column, and wherever every component
        has about 5 rows a column ("full") or 10 rows. Below that it grows, up to twice the
        number of columns ("full") or 4.
    means_init : array-like of shape (n_components, n_features), default=None
        The means to start from. They are then the only start.
    censoring : tuple of (lower, upper), default=None
        Limits of detection or caps, for one column; either may be None. A value at or past a
        limit says only that it is past it. The fitted parameters describe the uncensored
        values, and `sample` censors its draws.
    n_init : "auto" or int, default="auto"
        "auto" places its starts without a seed. With several columns, a number uses just
        so many random starts.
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
    means_ : ndarray of shape (n_components, n_features)
        The means.
    covariances_ : ndarray
        Of shape (n_components, n_features, n_features) if "full", (n_features, n_features)
        if "tied", (n_components, n_features) if "diag" and (n_components,) if "spherical".
    precisions_ : ndarray
        The inverse covariances, in the same shape.
    shrinkage_ : float
        The shrinkage that was used.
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
        shrinkage: float | str = "auto",
        means_init: Any = None,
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
            n_init=n_init,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.covariance_type = covariance_type
        self.variance = variance
        self.shrinkage = shrinkage
        self.means_init = means_init
        self.censoring = censoring

    def _table(self, X: Array, y: Any, **row_data: Any) -> Array:
        if (limits := check_censoring(self.censoring)) is None:
            return X.T
        if X.shape[1] > 1 or self.variance is not None or self.shrinkage not in ("auto", 0):
            raise ValueError(
                "censoring is for one column, with an estimated variance and no shrinkage. Fit "
                "that column by itself with NormalMixture(censoring=...), or leave censoring out."
            )
        return np.array(censor(X[:, 0], limits))

    def _recorded(self, X: Array) -> Array:
        return np.clip(X, *limits) if (limits := check_censoring(self.censoring)) else X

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

    def _several_columns(self, n_columns: int, shrinkage: float | None = 0.0) -> MultivariateNormal:
        structure, tied = COVARIANCE_TYPES[self.covariance_type]
        return MultivariateNormal(structure(n_columns), tied, shrinkage)

    def _standardize(self, rows: Rows) -> Problem:
        check_option(self.covariance_type, "covariance_type", list(COVARIANCE_TYPES))
        limits, shrinkage = check_censoring(self.censoring), check_shrinkage(self.shrinkage)
        width = len(rows.columns) - (limits is not None)
        names = self._column_names(width)
        family: Family
        if self.variance is not None:
            sds = np.sqrt(self._known_variances(width))
            family, data = (
                UnitNormal(width),
                read_measurements(rows, names, known_sd=sds),
            )
        elif width > 1 or (shrinkage and self.covariance_type != "tied"):
            family = self._several_columns(check_width(width, self.covariance_type), shrinkage)
            data = read_measurements(rows, names, one_scale=self.covariance_type == "spherical")
            if family.structure.correlated:
                widen_if_collinear(data)
        else:
            data = read_measurements(rows, names, limits=limits)
            grid = data.recording.grids.get(0)
            family = Normal(
                self.covariance_type == "tied", grid if grid and not grid.even else None
            )
            if family.uneven_grid:
                data.sample = replace(data.sample, floor=0 * data.sample.floor)
        return Problem(
            Censored(family) if limits else family, data, self._starting_means(data.units)
        )

    def _starting_means(self, units: Units) -> Array | None:
        if self.means_init is None:
            return None
        means = np.asarray(check_numeric(self.means_init, "means_init"), dtype=float)
        shape = self.n_components, len(units.centre)
        if means.shape != shape and (*means.shape, 1) != shape:
            raise ValueError(
                f"means_init has shape {means.shape}, but it needs {shape}: a row for each "
                "component, and a column for each column of X."
            )
        return units.standardize(means.reshape(shape).T).T

    def _store(self, family: Family, params: Array) -> None:
        width = self.n_features_in_
        self.means_ = params[:, :width].copy()
        if self.variance is not None:
            matrices = np.tile(np.diag(self._known_variances(width)), (len(params), 1, 1))
        else:
            matrices = family.covariance(params)
        self.covariances_ = shaped(matrices, self.covariance_type)
        self.precisions_ = inverted(self.covariances_, self.covariance_type)

    def _store_penalty(self, limits: Limits) -> None:
        given = check_shrinkage(self.shrinkage)
        self.shrinkage_ = float(limits.shrinkage[0, 0]) if given is None else given

    def _added_attributes(self) -> dict[str, Any]:
        return {"shrinkage_": 0.0, "precisions_": inverted(self.covariances_, self.covariance_type)}

    def _model(self) -> tuple[Family, Array]:
        matrices = as_matrices(self.covariances_, self.covariance_type, *self.means_.shape)
        if self.n_features_in_ == 1:
            normal = Censored(Normal()) if check_censoring(self.censoring) else Normal()
            return normal, np.hstack([self.means_, np.log(matrices[:, 0])])
        family = self._several_columns(self.n_features_in_)
        return family, family.pack(self.means_.T, family.structure.entries(matrices))

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        if self.n_features_in_ > 1:
            return []
        return [("mean", PLAIN), ("variance", LOG)][: 2 if self.variance is None else 1]

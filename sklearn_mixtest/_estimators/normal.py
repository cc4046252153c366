"""The normal mixture."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.dataset import Rows
from .._data.readers import (
    read_measurements,
)
from .._data.recording import censor
from .._data.units import Units
from .._families.base import Family
from .._families.censored import Censored
from .._families.covariances import Diagonal
from .._families.multivariate_normal import MultivariateNormal
from .._families.normal import Normal
from .._families.unit_normal import UnitNormal
from .._solver.problem import Problem
from .._typing import Array, Seed
from .covariance_types import (
    COVARIANCE_TYPES,
    as_matrices,
    check_shrinkage,
    inverted,
    shaped,
)
from .elliptical import EllipticalMixture
from .parameters import LOG, PLAIN, ROOT, Scale
from .validation import check_censoring, check_numeric


class NormalMixture(EllipticalMixture):
    """A mixture of normal distributions, in any number of columns.

    A penalty of strength 1/n, scaled to the data, keeps every variance off zero, and
    no component is narrower than the data's rounding can show. Results do not depend
    on the units. With several columns, NaN is a value that is missing at random.

    Parameters
    ----------
    n_components : int, default=1
        The number of components, at most 30.
    covariance_type : {"full", "tied", "diag", "tied_diag", "spherical"}, default="full"
        As in ``GaussianMixture``; "tied_diag" is one diagonal covariance for all components,
        the usual latent profile model. With one column, the two tied types are the
        common-variance model, and the other three are the same.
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
    power_transform : {None, "box-cox", "yeo-johnson"}, default=None
        Fit one power for each column together with the components, which share it, so that
        skewness is not taken for groups. Box-Cox needs positive values. ``means_`` and the
        matrices are then on the transformed scale, as in ``scipy.stats``; densities, criteria
        and `sample` stay in your units.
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
        if "tied", (n_components, n_features) if "diag", (n_features,) if "tied_diag" and
        (n_components,) if "spherical".
    precisions_ : ndarray
        The inverse covariances, in the same shape.
    shrinkage_ : float
        The shrinkage that was used.
    lambdas_ : ndarray of shape (n_features,)
        With a ``power_transform``: the powers, within ±5.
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
        power_transform: str | None = None,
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
        self.power_transform = power_transform

    def _components(
        self, structure: Diagonal, tied: bool, shrinkage: float | None
    ) -> MultivariateNormal:
        return MultivariateNormal(structure, tied, shrinkage)

    def _table(self, X: Array, y: Any, **row_data: Any) -> Array:
        table, limits = super()._table(X, y), check_censoring(self.censoring)
        if self.power_transform and (
            limits or self.variance is not None or self.means_init is not None
        ):
            raise ValueError(
                "power_transform does not combine with censoring, variance or means_init. Use one "
                "of them, or transform the data yourself first."
            )
        if limits is None:
            return table
        if X.shape[1] > 1 or self.variance is not None or check_shrinkage(self.shrinkage):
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

    def _standardize(self, rows: Rows) -> Problem:
        limits, tied = check_censoring(self.censoring), COVARIANCE_TYPES[self.covariance_type][1]
        width, shrunk = (
            self._width(rows, limits is not None),
            check_shrinkage(self.shrinkage) and not tied,
        )
        names = self._column_names(width)
        if self.variance is not None:
            sds = np.sqrt(self._known_variances(width))
            problem = Problem(UnitNormal(width), read_measurements(rows, names, known_sd=sds))
        elif width > 1 or shrunk or self.power_transform:
            problem = super()._standardize(rows)
        else:
            data = read_measurements(rows, names, can_censor=True, limits=limits)
            grid = data.recording.grids.get(0)
            family = Normal(tied, grid if grid and not grid.even else None)
            if family.uneven_grid:
                data.sample = replace(data.sample, floor=0 * data.sample.floor)
            problem = Problem(Censored(family) if limits else family, data)
        return replace(problem, means=self._starting_means(problem.data.units))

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
        self.covariances_ = self._store_shape(family, params)
        if self.variance is not None:
            known = np.diag(self._known_variances(self.n_features_in_))
            self.covariances_ = shaped(np.tile(known, (len(params), 1, 1)), self.covariance_type)
        self.precisions_ = inverted(self.covariances_, self.covariance_type)

    def _added_attributes(self) -> dict[str, Any]:
        precisions = inverted(self.covariances_, self.covariance_type)
        return super()._added_attributes() | {"shrinkage_": 0.0, "precisions_": precisions}

    def _former_links(self) -> Array:
        matrices = as_matrices(self.covariances_, self.covariance_type, *self.means_.shape)
        return np.hstack([self.means_, np.log(np.einsum("kii->ki", matrices))])

    def _model(self) -> tuple[Family, Array]:
        if self.n_features_in_ > 1 or self.power_transform:
            return self._model_from(self.covariances_)
        return Censored(Normal()) if check_censoring(
            self.censoring
        ) else Normal(), self._former_links()

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        if self.variance is not None:
            return self._by_column(("mean", PLAIN))
        return self._names_with(("variance", LOG) if self.n_features_in_ == 1 else ("sd", ROOT))

"""The normal mixture."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.readers import read_measurements
from .._data.recording import censored
from .._data.table import Rows, Table
from .._data.units import Units
from .._families.base import Family
from .._families.components.elliptical import Elliptical
from .._families.components.multivariate_normal import MultivariateNormal
from .._families.components.normal import Normal
from .._families.components.unit_normal import UnitNormal
from .._families.covariances.base import Structure
from .._families.covariances.linear import Linear
from .._families.options.censored import Censored
from .._input.validation import check_censoring, check_numbers, keep_arguments
from .._solver.problem import Problem
from .._typing import Array, Seed
from .base.covariance_types import CovarianceType, check_shrinkage
from .base.elliptical import BuiltWhenRead, EllipticalMixture
from .base.mixture import BaseMixture
from .base.parameters import LOG, PLAIN, ROOT, Scale


class NormalMixture(EllipticalMixture):
    r"""A mixture of normal distributions, in any number of columns.

    A penalty of strength 1/n, scaled to the data, keeps every variance off zero, and
    no component is narrower than the data's rounding can show. Results do not depend
    on the units. With several columns, NaN is a value that is missing at random.

    Parameters
    ----------
    {n_components}
    covariance_type : str, default="full"
        "full", "tied", "diag" and "spherical" are as in ``GaussianMixture``. "tied_diag" is one
        diagonal covariance for all components, the usual latent profile model. "factor" gives
        each component loadings on a few factors, and "tied_factor" gives one set to all; the
        noise is diagonal and shared, and there may be more columns than rows. "auto" takes the
        type with the least BIC, other than "spherical". With one column, "tied" and "tied_diag"
        are the common-variance model, and "auto" is "full".
    {n_factors}
    variance : float or array-like of shape (n_features,), default=None
        The known variance of every component. Columns are then independent within a
        component, and only weights and means are fitted.
    {shrinkage}
        In several columns, "auto" also shrinks a fit whose smallest component has fewer than
        about 5 rows a column ("full") or 10 rows.
    means_init : array-like of shape (n_components, n_features), default=None
        The means to start from. They are then the only start.
    censoring : tuple of (lower, upper), default=None
        Limits of detection or caps, for one column; either may be None. A value at or past a
        limit says only that it is past it. The fitted parameters describe the uncensored
        values, and `sample` censors its draws.
    {power_transform}
    {search parameters}

    Attributes
    ----------
    means_ : ndarray of shape (n_components, n_features)
        The means.
    covariances_ : ndarray
        Of shape (n_components, n_features, n_features) if "full", (n_features, n_features)
        if "tied", (n_components, n_features) if "diag", (n_features,) if "tied_diag" and
        (n_components,) if "spherical". The factor types have the shapes of "full" and "tied",
        and their matrices are built when they are read.
    precisions_ : ndarray
        The inverse covariances, in the same shape.
    {structure attributes}
    {shrinkage_}
    lambdas_ : ndarray of shape (n_features,)
        With a ``power_transform``: the powers, within ±5.
    {mixture attributes}

    See Also
    --------
    StudentMixture : Components with heavy tails.
    NormalMixtureRegression : Normal components whose means depend on regressors.
    OrderSelector : Choose the number of components by tests.
    sklearn.mixture.GaussianMixture : The same model, with another search and no standard errors.

    Notes
    -----
    With the mixing weights :math:`\pi_j`, the density is

    .. math:: f(x) = \sum_j \pi_j N(x; \mu_j, \Sigma_j).

    Its likelihood is unbounded as a variance nears 0, so each component adds the penalty

    .. math::

        -\frac{1}{n} \left( \mathrm{tr}(S \Sigma_j^{-1}) - \log \det (S \Sigma_j^{-1}) - d \right)

    to the log-likelihood (Chen 2017). Here :math:`S` is the covariance of the one-component fit,
    :math:`d` the number of columns and :math:`n` that of observations. ``log_likelihood_`` leaves
    the penalty out.

    References
    ----------
    McLachlan and Peel (2000) and Chen (2017), in :doc:`/references`.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import NormalMixture
    >>> petal_length = load_iris().data[:, 2]
    >>> mixture = NormalMixture(n_components=2).fit(petal_length)
    >>> mixture.means_.ravel().round(1), mixture.weights_.round(2)
    (array([1.5, 4.9]), array([0.33, 0.67]))
    """

    _matrix_attribute = "covariances_"
    covariances_ = BuiltWhenRead(EllipticalMixture._whole_matrices)

    @BuiltWhenRead
    def precisions_(self) -> Array:
        """The inverse covariances."""
        matrices = self._fitted_type.dense or self._fitted_type.n_factors
        return np.asarray(np.linalg.inv(self.covariances_) if matrices else 1 / self.covariances_)

    def __init__(
        self,
        n_components: int = 1,
        *,
        covariance_type: str = "full",
        n_factors: int | str = "auto",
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
        keep_arguments(self, locals(), BaseMixture)
        self.covariance_type = covariance_type
        self.n_factors = n_factors
        self.variance = variance
        self.shrinkage = shrinkage
        self.means_init = means_init
        self.censoring = censoring
        self.power_transform = power_transform

    def _components(self, structure: Structure, tied: bool, shrinkage: float | None) -> Elliptical:
        return MultivariateNormal(structure, tied, shrinkage)

    def _checked(self, table: Table) -> Table:
        table, limits = super()._checked(table), check_censoring(self.censoring)
        fixed = self.variance is not None or self.means_init is not None
        if self.power_transform and (limits or fixed):
            raise ValueError(
                "power_transform does not combine with censoring, variance or means_init. Use one "
                "of them, or transform the data yourself first."
            )
        several = len(table["response"].values) > 1
        if limits and (several or self.variance is not None or check_shrinkage(self.shrinkage)):
            raise ValueError(
                "censoring is for one column, with an estimated variance and no shrinkage. Fit "
                "that column by itself with NormalMixture(censoring=...), or leave censoring out."
            )
        return censored(table, limits)

    def _allowed_types(self, n_columns: int) -> list[list[CovarianceType]]:
        if self.variance is None:
            return super()._allowed_types(n_columns)
        if "factor" in self.covariance_type:
            raise ValueError(
                "With a known variance the columns are independent, so they have no factors. Use "
                "covariance_type='diag', or variance=None."
            )
        return [[CovarianceType(self.covariance_type.replace("auto", "diag"))]]

    def _recorded(self, X: Array) -> Array:
        return np.clip(X, *limits) if (limits := check_censoring(self.censoring)) else X

    def _known_variances(self, n_columns: int) -> Array:
        """Check ``variance``, and return it with one value for each column."""
        variance = check_numbers(self.variance, "variance")
        if variance.shape not in ((), (n_columns,)) or not (variance > 0).all():
            raise ValueError(
                "variance must be None, a positive number, or one positive number per column; "
                f"got {self.variance!r}."
            )
        if self.covariance_type == "spherical" and np.ptp(variance) > 0:
            raise ValueError("A spherical covariance has one variance. Use covariance_type='diag'.")
        return np.broadcast_to(variance, n_columns)

    def _standardize(self, rows: Rows) -> Problem:
        limits, tied = (
            check_censoring(self.censoring),
            self._allowed_types(rows.n_columns)[0][0].tied,
        )
        width, shrunk = rows.n_columns, check_shrinkage(self.shrinkage) and not tied
        if self.variance is not None:
            sds = np.sqrt(self._known_variances(width))
            problem = Problem(UnitNormal(width), read_measurements(rows, known_sd=sds))
        elif width > 1 or shrunk or self.power_transform:
            problem = super()._standardize(rows)
        else:
            data = read_measurements(rows, limits=limits)
            grid = data.recording.grids.get(0)
            family = Normal(tied, grid if grid and not grid.even else None)
            if family.uneven_grid:
                # The rounding step varies along the column, so the family sets each floor itself.
                data.batch = replace(data.batch, floor=0 * data.batch.floor)
            problem = Problem(Censored(family) if limits else family, data)
        return replace(problem, means=self._starting_means(problem.data.units))

    def _starting_means(self, units: Units) -> Array | None:
        """Check ``means_init``, and return it in the solver's standard units."""
        if self.means_init is None:
            return None
        means = check_numbers(self.means_init, "means_init")
        shape = self.n_components, len(units.centre)
        if means.shape != shape and (*means.shape, 1) != shape:
            raise ValueError(
                f"means_init has shape {means.shape}, but it needs {shape}: a row for each "
                "component, and a column for each column of X."
            )
        return units.standardize(means.reshape(shape).T).T

    def _store(self, family: Family, params: Array) -> None:
        self._store_shape(family, params)

    def _own_entries(self, family: Family, params: Array) -> Array:
        if self.variance is None:
            return super()._own_entries(family, params)
        width = self.n_features_in_
        structure = self._allowed_types(width)[0][0].structure(width)
        assert isinstance(structure, Linear)
        return structure.from_variances(np.tile(self._known_variances(width), (len(params), 1)).T)

    def _added_attributes(self) -> dict[str, Any]:
        return super()._added_attributes() | {"shrinkage_": 0.0}

    def _former_links(self) -> Array:
        variances = self._fitted_type.structure(self.n_features_in_).variances(self._entries())
        return np.hstack([self.means_, np.log(variances.T)])

    def _model(self) -> tuple[Family, Array]:
        if self.n_features_in_ > 1 or self.power_transform:
            return self._model_from()
        family = Censored(Normal()) if check_censoring(self.censoring) else Normal()
        return family, self._former_links()

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        if self.variance is not None:
            return self._by_column(("mean", PLAIN))
        return self._names_with(("variance", LOG) if self.n_features_in_ == 1 else ("sd", ROOT))

"""The normal mixture."""

from dataclasses import replace
from itertools import compress
from typing import Any, Self

import numpy as np
from sklearn.utils import check_scalar

from .._checks.values import check_variation
from .._data.readers import read_measurements
from .._data.recording import censored
from .._data.table import Block, Rows, Table
from .._families.base import Family
from .._families.components.elliptical import Elliptical
from .._families.components.multivariate_normal import MultivariateNormal
from .._families.components.normal import Normal
from .._families.components.ridged_normal import RidgedNormal
from .._families.components.unit_normal import UnitNormal
from .._families.covariances.base import Structure
from .._families.options.censored import Censored
from .._input.validation import (
    all_or_nothing,
    check_integer,
    check_limits,
    check_numbers,
    check_real,
)
from .._solver.problem import Problem
from .._solver.runs import Runs, Settings
from .._text import listed
from .._typing import Array, Seed
from .._warnings import warn
from ..exceptions import ComponentOrderWarning
from .base.constant_columns import allow_for_constants, find_constants
from .base.covariance_types import CovarianceType, check_shrinkage
from .base.elliptical import BuiltWhenRead, EllipticalMixture
from .base.parameters import LOG, PLAIN, ROOT, Scale
from .base.truncation import TruncatableMixture
from .starting_values import NO_START, given_start

_STARTING_ATTRIBUTES = "weights", "means", "precisions"


class NormalMixture(TruncatableMixture, EllipticalMixture):
    r"""A mixture of normal distributions, in any number of columns.

    A penalty of strength 1/n, scaled to the data, keeps every variance off zero, and
    no component is narrower than the data's rounding can show. Results do not depend
    on the units. With several columns, NaN is a value that is missing at random, and a constant
    column plays no part. Every argument of ``GaussianMixture`` is accepted.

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
    reg_covar : float, default=None
        If given, it is added to every variance, in the data's units, as in ``GaussianMixture``.
        It replaces the penalty and the floor that the rounding sets.
    init_params : {None, "kmeans", "k-means++", "random", "random_from_data"}, default=None
        If given, the search is replaced by ``n_init`` starts of this kind, or by one.
    weights_init : array-like of shape (n_components,), default=None
        The weights to start from.
    means_init : array-like of shape (n_components, n_features), default=None
        The means to start from. They are then the only start.
    precisions_init : array-like, default=None
        The inverse covariances to start from, in the shape of ``precisions_``.
    warm_start : bool, default=False
        Whether `fit` starts from the last fit, if there is one.
    sort_components : bool, default=True
        Whether to sort the components by their mean in the first column. If false, they keep the
        order of their start.
    censoring : tuple of (lower, upper), default=None
        Limits of detection or caps, for one column; either may be None. A value at or past a
        limit says only that it is past it. The fitted parameters describe the uncensored
        values, and `sample` censors its draws.
    {power_transform}
    {truncation}
    {search parameters}
    verbose_interval : int, default=None
        With ``verbose``, the progress also shows every so many steps.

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
    precisions_cholesky_ : ndarray
        Upper triangular matrices U with ``U @ U.T`` equal to the precisions, or the roots of
        diagonal precisions, in the same shape.
    lower_bound_ : float
        The mean log-likelihood of the training data.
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

    _matrix_attribute, _least_max_iter, _least_value = "covariances_", 0, -np.inf
    covariances_ = BuiltWhenRead(EllipticalMixture._whole_matrices)

    @BuiltWhenRead
    def precisions_(self) -> Array:
        """The inverse covariances."""
        matrices = self._fitted_type.dense or self._fitted_type.n_factors
        return np.asarray(np.linalg.inv(self.covariances_) if matrices else 1 / self.covariances_)

    @BuiltWhenRead
    def precisions_cholesky_(self) -> Array:
        """The roots of the precisions."""
        if not (self._fitted_type.dense or self._fitted_type.n_factors):
            return np.asarray(self.covariances_**-0.5)
        return np.triu(np.linalg.inv(np.linalg.cholesky(self.covariances_)).swapaxes(-1, -2))

    @BuiltWhenRead
    def lower_bound_(self) -> Any:
        """The mean log-likelihood."""
        return self.log_likelihood_ / self._n_observations

    def __init__(
        self,
        n_components: int = 1,
        *,
        covariance_type: str = "full",
        n_factors: int | str = "auto",
        variance: Any = None,
        shrinkage: float | str = "auto",
        reg_covar: float | None = None,
        init_params: str | None = None,
        weights_init: Any = None,
        means_init: Any = None,
        precisions_init: Any = None,
        warm_start: bool = False,
        sort_components: bool = True,
        censoring: Any = None,
        power_transform: str | None = None,
        truncation: Any = None,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
        verbose_interval: int | None = None,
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
        self.n_factors = n_factors
        self.variance = variance
        self.shrinkage = shrinkage
        self.reg_covar = reg_covar
        self.init_params = init_params
        self.weights_init = weights_init
        self.means_init = means_init
        self.precisions_init = precisions_init
        self.warm_start = warm_start
        self.sort_components = sort_components
        self.verbose_interval = verbose_interval
        self.censoring = censoring
        self.truncation = truncation
        self.power_transform = power_transform

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> Self:
        """Fit the mixture.

        Parameters
        ----------
        {X}
        {y}
        sample_weight : array-like of shape (n_samples,), default=None
            How often each row was observed. If the weights are not whole numbers, the standard
            errors are sandwich estimates.
        **row_data : array-like of shape (n_samples, n_covariates)
            The ``covariates``, if any. The weights then follow a multinomial logit in them.

        Returns
        -------
        self
            The fitted estimator.
        """
        if not (self.warm_start is True and hasattr(self, "weights_")):
            return super().fit(X, y, sample_weight, **row_data)
        last = {f"{name}_init": getattr(self, f"{name}_") for name in _STARTING_ATTRIBUTES}
        again = self._unfitted(self.n_components).set_params(**last)
        warnings = again._fit(X, y, sample_weight, **row_data)
        with all_or_nothing(self):
            self.__dict__.update(vars(again) | self.get_params(deep=False))
            for warning in warnings:
                if not isinstance(warning, ComponentOrderWarning):
                    warn(warning)
        return self

    def _settings(self) -> Settings:
        for name in ("warm_start", "sort_components"):
            check_scalar(getattr(self, name), name, (bool, np.bool_))
        if (interval := self.verbose_interval) is not None:
            interval = check_integer(interval, "verbose_interval", 1, 10**9)
        return replace(super()._settings(), report_every=interval or 0)

    def _unfitted(self, n_components: int) -> Self:
        """Return a clone of another order, without starting values, which suit one order only."""
        return super()._unfitted(n_components).set_params(**NO_START, warm_start=False)

    def _given_for_a_fit(self) -> list[str]:
        """Return the names of the arguments in use that only a plain fit honours."""
        names = "reg_covar", "init_params", "weights_init", "precisions_init"
        given = [name for name in names if getattr(self, name) is not None]
        return given + ["warm_start"] * bool(self.warm_start)

    def _check_testable(self) -> None:
        if given := self._given_for_a_fit() + ["max_iter=0"] * (self.max_iter == 0):
            raise ValueError(
                f"A test cannot honour {listed(given)}: its p-value rests on the default penalty "
                "and search. Select the order with the defaults, and then fit it with your own."
            )

    @property
    def _bounds_constants(self) -> bool:
        """Whether the model itself gives a constant column a positive variance."""
        return bool(self.reg_covar) or self.covariance_type == "spherical"

    def _features(self, X: Any, reset: bool = False, sample_weight: Any = None) -> Block:
        """Read X. For a new fit, leave out the constant columns."""
        block = super()._features(X, reset, sample_weight)
        if not reset:
            return block
        kept = self._bounds_constants or self.power_transform or self.truncation is not None
        kept = kept or self.variance is not None
        self._constants = {} if kept else find_constants(block, sample_weight)
        fitted = self._fitted_columns()
        if fitted.all():
            return block
        return Block(block.values[fitted], tuple(compress(block.columns, fitted)))

    def _check_variation(self, rows: Rows) -> None:
        check_variation(rows, False, allow_constant=self._bounds_constants)

    def _problem(self, table: Table, weights: Array | None) -> Problem:
        problem = super()._problem(table, weights)
        allow_for_constants(problem.data, len(self._constants))
        return problem

    def _in_order(self, run: Runs) -> Runs:
        return super()._in_order(run) if self.sort_components else run

    def _report(
        self, problem: Problem, highest: Runs, settings: Settings, at_maximum: bool = True
    ) -> tuple[Problem, Runs]:
        ordered = any(getattr(self, f"{name}_init") is not None for name in _STARTING_ATTRIBUTES)
        order = np.argsort(highest.params[0, :, 0], kind="stable")
        if ordered and self.sort_components and (np.diff(order) < 0).any():
            message = (
                f"The components are sorted by their first mean, so they are your starting "
                f"components {order.tolist()}, in that order. To keep yours, pass "
                "sort_components=False."
            )
            problem.data.warnings.append(ComponentOrderWarning(message))
        return super()._report(problem, highest, settings, at_maximum)

    def _components(self, structure: Structure, tied: bool, shrinkage: float | None) -> Elliptical:
        return MultivariateNormal(structure, tied, shrinkage)

    def _checked(self, table: Table) -> Table:
        table, limits = super()._checked(table), check_limits(self.censoring)
        fixed = self.variance is not None or self.means_init is not None
        if self.power_transform and (limits or fixed):
            raise ValueError(
                "power_transform does not combine with censoring, variance or means_init. Use one "
                "of them, or transform the data yourself first."
            )
        own = self.power_transform or limits or self.variance is not None
        free = self.covariance_type in ("auto", "factor", "tied_factor")
        given = self._given_for_a_fit()
        if given and (own or (free and set(given) - {"init_params", "weights_init"})):
            raise ValueError(
                f"{listed(given)} does not combine with power_transform, censoring, variance, or "
                "a chosen or factor covariance_type. Use one of them."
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
        return np.clip(X, *limits) if (limits := check_limits(self.censoring)) else X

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
            check_limits(self.censoring),
            self._allowed_types(rows.n_columns)[0][0].tied,
        )
        width, shrunk = rows.n_columns, check_shrinkage(self.shrinkage) and not tied
        if self._bounds() and (shrunk or self._given_for_a_fit()):
            raise ValueError(
                "truncation takes no shrinkage, and no argument of GaussianMixture but means_init. "
                "Leave those out."
            )
        if self.variance is not None:
            sds = np.sqrt(self._known_variances(width))
            problem = Problem(UnitNormal(width), read_measurements(rows, known_sd=sds))
        elif self.reg_covar is not None:
            problem = self._ridged_problem(rows)
        elif width > 1 or shrunk or self.power_transform or self.precisions_init is not None:
            problem = super()._standardize(rows)
        else:
            data = read_measurements(rows, limits=limits)
            grid = data.recording.grids.get(0)
            family = Normal(tied, grid if grid and not grid.even else None)
            if family.uneven_grid:
                # The rounding step varies along the column, so the family sets each floor itself.
                data.batch = replace(data.batch, floor=0 * data.batch.floor)
            problem = self._truncated(Problem(Censored(family) if limits else family, data))
        kept = ~np.isin(np.arange(width + len(self._constants)), list(self._constants))
        return replace(problem, start=given_start(self, problem.data, kept))

    def _ridged_problem(self, rows: Rows) -> Problem:
        ridge = check_real(self.reg_covar, "reg_covar", 0, np.inf, "left")
        plain = super()._standardize(rows)
        family, data = plain.family.via(MultivariateNormal), plain.data
        data.batch = replace(data.batch, floor=0 * data.batch.floor)
        given = family.tied, check_shrinkage(self.shrinkage), ridge / data.units.scale**2
        return Problem(RidgedNormal(family.linear, *given), data)

    def _store(self, family: Family, params: Array) -> None:
        self._store_shape(family, params)

    def _own_entries(self, family: Family, params: Array) -> Array:
        if self.variance is None:
            return super()._own_entries(family, params)
        width = self.n_features_in_
        structure = self._allowed_types(width)[0][0].linear(width)
        return structure.from_variances(np.tile(self._known_variances(width), (len(params), 1)).T)

    def _added_attributes(self) -> dict[str, Any]:
        return super()._added_attributes() | {"shrinkage_": 0.0}

    def _former_links(self) -> Array:
        variances = self._fitted_type.structure(self.n_features_in_).variances(self._entries())
        return np.hstack([self.means_, np.log(variances.T)])

    def _model(self) -> tuple[Family, Array]:
        if self.n_features_in_ > 1 or self.power_transform:
            return self._model_from()
        family = Censored(Normal()) if check_limits(self.censoring) else Normal()
        return family, self._former_links()

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        if self.variance is not None:
            return self._by_column(("mean", PLAIN))
        return self._names_with(("variance", LOG) if self.n_features_in_ == 1 else ("sd", ROOT))

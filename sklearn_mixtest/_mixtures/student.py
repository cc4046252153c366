"""The mixture of Student's t distributions."""

import numpy as np

from .._families.base import Family
from .._families.components.student import Student
from .._families.covariances.base import Structure
from .._input.validation import check_real
from .._typing import Array, Seed
from .base.elliptical import BuiltWhenRead, EllipticalMixture
from .base.parameters import LOG_TO_INFINITY, ROOT, Scale

# With fewer degrees of freedom, the likelihood is largest with a component on a single row.
_LEAST_GIVEN_DF = 0.1


class StudentMixture(EllipticalMixture):
    r"""A mixture of Student's t distributions, in any number of columns.

    Heavy tails and outliers are then not taken for further groups. With a
    ``power_transform``, nor is skewness. With several columns, NaN is a value that is
    missing at random.

    Parameters
    ----------
    {n_components}
    df : "auto" or float, default="auto"
        The degrees of freedom of every component, at least 0.1. "auto" estimates them, from 1
        to infinity.
    covariance_type : str, default="full"
        The structure of the scale matrices, as in `NormalMixture`.
    {n_factors}
    {shrinkage}
    {power_transform}
    {search parameters}

    Attributes
    ----------
    means_ : ndarray of shape (n_components, n_features)
        The centres.
    scales_ : ndarray
        The scale matrices, shaped as ``NormalMixture.covariances_``. A covariance is
        df / (df - 2) times its scale matrix.
    df_ : float
        The degrees of freedom; infinite if the tails are no heavier than normal.
    {structure attributes}
    {shrinkage_}
    lambdas_ : ndarray of shape (n_features,)
        With a ``power_transform``: the powers, within ±5.
    {mixture attributes}

    See Also
    --------
    NormalMixture : The limit of infinitely many degrees of freedom.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    With the mixing weights :math:`\pi_j`, and :math:`\nu` degrees of freedom for all components,
    the density is

    .. math:: f(x) = \sum_j \pi_j \, t_\nu(x; \mu_j, \Sigma_j).

    The scale matrices :math:`\Sigma_j` are penalised as the covariances of `NormalMixture` are.
    With a ``power_transform``, this is the density of the transformed values, and the likelihood
    includes the Jacobian (Lo, Brinkman and Gottardo 2008).

    References
    ----------
    Lo, Brinkman and Gottardo (2008) and McLachlan and Peel (2000), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import StudentMixture
    >>> x = np.random.default_rng(0).standard_t(3, 4000) + np.repeat([1, 9], 2000)
    >>> model = StudentMixture(2).fit(x)
    >>> model.means_.ravel().round(), round(model.df_)
    (array([1., 9.]), 3)
    """

    _matrix_attribute = "scales_"
    scales_ = BuiltWhenRead(EllipticalMixture._whole_matrices)

    def __init__(
        self,
        n_components: int = 1,
        *,
        df: float | str = "auto",
        covariance_type: str = "full",
        n_factors: int | str = "auto",
        shrinkage: float | str = "auto",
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
        self.df = df
        self.covariance_type = covariance_type
        self.n_factors = n_factors
        self.shrinkage = shrinkage
        self.power_transform = power_transform

    def _components(self, structure: Structure, tied: bool, shrinkage: float | None) -> Student:
        if isinstance(self.df, str | bool) and self.df != "auto":
            raise ValueError(f"df must be 'auto' or a positive number; got {self.df!r}.")
        df = None if self.df == "auto" else check_real(self.df, "df", 0, np.inf, "right")
        # A fit that an earlier release stored may have fewer, and must still score rows.
        if df is not None and df < _LEAST_GIVEN_DF and not hasattr(self, "df_"):
            raise ValueError(
                f"df={df:g} is below {_LEAST_GIVEN_DF}, where the likelihood is largest with a "
                "component on a single row. Use df=1, the Cauchy distribution, or more, or 'auto'."
            )
        return Student(structure, tied, shrinkage, df)

    def _store(self, family: Family, params: Array) -> None:
        self._store_shape(family, params)
        inverse = float(params[0, family.n_params - 1])  # the family's parameter is 1 / df
        self.df_ = (1 / inverse if inverse else np.inf) if self.df == "auto" else float(self.df)

    def _model(self) -> tuple[Family, Array]:
        return self._model_from(1 / self.df_)

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return self._names_with(("scale", ROOT), *[("df", LOG_TO_INFINITY)] * (self.df == "auto"))

"""The mixture of Student's t distributions."""

import numpy as np

from .._families.base import Family
from .._families.covariances import Diagonal
from .._families.student import Student
from .._typing import Array, Seed
from .elliptical import EllipticalMixture
from .parameters import LOG, ROOT, Scale
from .validation import check_real


class StudentMixture(EllipticalMixture):
    """A mixture of Student's t distributions, in any number of columns.

    Heavy tails and outliers are then not taken for further groups. With a
    ``power_transform``, nor is skewness. With several columns, NaN is a value that is
    missing at random.

    Parameters
    ----------
    n_components : int, default=1
        The number of components, at most 30.
    df : "auto" or float, default="auto"
        The degrees of freedom of every component. "auto" estimates them, from 1 to infinity.
    covariance_type : {"full", "tied", "diag", "tied_diag", "spherical"}, default="full"
        The structure of the scale matrices, as in `NormalMixture`.
    shrinkage : "auto" or float, default="auto"
        How many imagined rows pull each scale matrix towards the pooled one, as in
        `NormalMixture`.
    power_transform : {None, "box-cox", "yeo-johnson"}, default=None
        Fit one power for each column together with the components, which share it, so that
        skewness is not taken for groups. Box-Cox needs positive values. ``means_`` and the
        matrices are then on the transformed scale, as in ``scipy.stats``; densities, criteria
        and `sample` stay in your units.
    n_init : "auto" or int, default="auto"
        "auto" places its starts without a seed. A number uses just so many random starts.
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
        The centres.
    scales_ : ndarray
        The scale matrices, shaped as ``NormalMixture.covariances_``. A covariance is
        df / (df - 2) times its scale matrix.
    df_ : float
        The degrees of freedom; infinite if the tails are no heavier than normal.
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
    >>> import numpy as np
    >>> from sklearn_mixtest import StudentMixture
    >>> x = np.random.default_rng(0).standard_t(3, 4000) + np.repeat([1, 9], 2000)
    >>> model = StudentMixture(2).fit(x)
    >>> model.means_.ravel().round(), round(model.df_)
    (array([1., 9.]), 3)
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        df: float | str = "auto",
        covariance_type: str = "full",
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
        self.shrinkage = shrinkage
        self.power_transform = power_transform

    def _components(self, structure: Diagonal, tied: bool, shrinkage: float | None) -> Student:
        if isinstance(self.df, str | bool) and self.df != "auto":
            raise ValueError(f"df must be 'auto' or a positive number; got {self.df!r}.")
        df = None if self.df == "auto" else check_real(self.df, "df", 0, np.inf, "right")
        return Student(structure, tied, shrinkage, df)

    def _store(self, family: Family, params: Array) -> None:
        self.scales_ = self._store_shape(family, params)
        tail = params[0, self.n_features_in_ + family.structure.n_entries]
        self.df_ = (1 / float(tail) if tail else np.inf) if self.df == "auto" else float(self.df)

    def _model(self) -> tuple[Family, Array]:
        return self._model_from(self.scales_, 1 / self.df_)

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return self._names_with(("scale", ROOT), *[("df", LOG)] * (self.df == "auto"))

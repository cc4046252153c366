"""The mixture of normal regressions."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from .._data.dataset import Dataset
from .._data.readers import read_measurements
from .._data.recording import censored
from .._data.table import Rows, Table
from .._families.base import Family
from .._families.components.normal_regression import NormalRegression
from .._families.numerics.arrays import TINY
from .._families.options.censored import Censored
from .._families.options.random_effects import RandomEffects
from .._input.validation import check_censoring, draw_seed, keep_arguments
from .._solver.problem import Problem
from .._text import count_of
from .._typing import Array, Rng, Seed
from .base.covariance_types import check_shrinkage
from .base.parameters import LOG, LOG_FROM_ZERO, PLAIN, Scale
from .base.regression import RegressionMixture


class NormalMixtureRegression(RegressionMixture):
    """A mixture of linear regressions with normal errors, or switching regression.

    Each row follows one of several regressions, with probabilities that depend only on any
    ``covariates``; rows with one label in ``groups`` follow one regression together.
    Components are sorted by their mean at the centre of X. `score` is the mean
    log-likelihood, not R².

    Parameters
    ----------
    {n_components}
    {shared_features}
    equal_variance : bool, default=False
        Whether all components have one error variance.
    censoring : tuple of (lower, upper), default=None
        Limits of detection or caps of y; either may be None. A value at or past a
        limit says only that it is past it. The fitted parameters and `predict` describe the
        uncensored values, and `sample` censors its draws.
    random_effects : "intercept" or list of int or str, default=None
        With ``groups``: each group's intercept, and its slopes on any columns listed, vary
        normally about its component's, with one covariance for all components. This is the growth
        mixture model, in which people who differ by degree are not taken for classes.
    {shrinkage}
    {search parameters}

    Attributes
    ----------
    {coefficients}
    variances_ : ndarray of shape (n_components,)
        The error variances.
    random_covariance_ : ndarray of shape (n_effects, n_effects)
        With ``random_effects``: the covariance of the random intercept and then the random slopes,
        in the order of X. A variance may be exactly 0.
    {shrinkage_}
    {mixture attributes}

    See Also
    --------
    NormalMixture : The same components without regressors.
    ModifiedEMTest : A test of the number of normal regressions.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    The density is ``f(y | x) = Σ_j π_j N(y; a_j + x'b_j, σ_j²)``, with the mixing weights π [2]_.
    The variances are penalised as in `NormalMixture`. With ``random_effects``, the responses of a
    group in component j are jointly ``N(Xβ_j, ZDZ' + σ_j² I)``, where Z holds the columns whose
    coefficients vary, and D is ``random_covariance_`` [3]_. The fit is by maximum likelihood, not
    REML.

    References
    ----------
    {mixture reference}
    .. [2] Kasahara, H. and Shimotsu, K. (2015). Testing the number of components in normal mixture
       regression models. *Journal of the American Statistical Association* 110, 1632-1645.
    .. [3] Verbeke and Lesaffre (1996), for mixtures of linear mixed models.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import NormalMixtureRegression
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(0, 5, 400)
    >>> y = np.repeat([-1, 2], 200) * x + rng.normal(0, 0.5, 400)
    >>> NormalMixtureRegression(2, random_state=0).fit(x, y).coef_.ravel().round()
    array([-1.,  2.])
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        shared_features: Any = None,
        equal_variance: bool = False,
        censoring: Any = None,
        random_effects: Any = None,
        shrinkage: float | str = "auto",
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        keep_arguments(self, locals(), RegressionMixture)
        self.equal_variance = equal_variance
        self.censoring = censoring
        self.random_effects = random_effects
        self.shrinkage = shrinkage

    def sample(self, X: Any, random_state: Seed = None, **row_data: Any) -> tuple[Array, Array]:
        """Draw a response for each row of X.

        With ``random_effects``, each group gets new ones.

        Parameters
        ----------
        {X}
        {sampling seed}
        {row_data}

        Returns
        -------
        {regression sample}

        See Also
        --------
        predict : The mean of the response.
        """
        seed = draw_seed(random_state)
        y, labels = super().sample(X, seed, **row_data)
        if hasattr(self, "random_covariance_"):
            given = self._read_rows(row_data, len(y))
            design = np.insert(self._features(X).values, 0, 1, axis=0)[self._varying]
            groups = given["groups"].values[0] if "groups" in given else np.arange(len(y))
            rng = np.random.default_rng([seed, 1])
            noise = rng.standard_normal((len(design), groups.max() + 1))
            y = y + ((_cholesky(self.random_covariance_) @ noise)[:, groups] * design).sum(axis=0)
        return y, labels

    def _draw(self, means: Array, sizes: Array | float, labels: Array, rng: Rng) -> Array:
        y = rng.normal(means, np.sqrt(self.variances_[labels]))
        return np.clip(y, *check_censoring(self.censoring) or (-np.inf, np.inf))

    def _checked(self, table: Table) -> Table:
        check_shrinkage(self.shrinkage)
        return censored(table, check_censoring(self.censoring))

    def _read_response(self, rows: Rows) -> Dataset:
        return read_measurements(rows, limits=check_censoring(self.censoring))

    def _family(self, shared_slopes: Array) -> Family:
        check_scalar(self.equal_variance, "equal_variance", (bool, np.bool_))
        family = NormalRegression(shared_slopes, self.equal_variance)
        return Censored(family) if check_censoring(self.censoring) else family

    def _standardize(self, rows: Rows) -> Problem:
        problem = super()._standardize(rows)
        if self.random_effects is None:
            return problem
        if not problem.family.has(NormalRegression):
            raise ValueError("random_effects does not combine with censoring. Use one of them.")
        intercept = isinstance(self.random_effects, str) and self.random_effects == "intercept"
        wanted = self._chosen_terms(None if intercept else self.random_effects, "random_effects")
        kept, groups = problem.data.designs["regressors"].kept, problem.data.groups
        if groups is None:
            raise ValueError("random_effects needs the group of each row. Pass groups= to fit.")
        if groups.sizes.max() <= 1 + (wanted & kept).sum():
            raise ValueError(
                f"No group has more than {count_of(groups.sizes.max(), 'row')}, so random_effects "
                "cannot be told from the noise. Pass groups with several rows each, or use fewer "
                "effects or none."
            )
        # The coefficients that vary, numbered among all the terms, and then among those that the
        # solver keeps once constant and collinear columns are dropped.
        self._varying = np.flatnonzero(np.r_[True, wanted & kept])
        varying = np.flatnonzero(np.r_[True, wanted[kept]])
        return replace(problem, family=RandomEffects(problem.family.via(NormalRegression), varying))

    def _store(self, family: Family, params: Array) -> None:
        super()._store(family, params)
        log_variances, effects = np.split(params[:, 1 + self.coef_.shape[1] :], [1], axis=1)
        self.shrinkage_ = check_shrinkage(self.shrinkage) or 0.0
        self.variances_ = np.exp(log_variances[:, 0])
        if self.random_effects is not None:
            variances, pairs = np.split(effects[0], [len(self._varying)])
            lower = np.diag(variances / 2)
            lower[np.tril_indices(len(lower), -1)] = pairs
            self.random_covariance_ = lower + lower.T

    def _added_attributes(self) -> dict[str, Any]:
        return super()._added_attributes() | {"shrinkage_": 0.0}

    def _model(self) -> tuple[Family, Array]:
        family, coefficients = super()._model()
        params = np.column_stack([coefficients, np.log(self.variances_)])
        if not (hasattr(self, "random_covariance_") and family.has(NormalRegression)):
            return family, params
        family = RandomEffects(family.via(NormalRegression), self._varying)
        return family, family.join(params, _cholesky(self.random_covariance_)[family.triangle])

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        names = [*super()._parameter_names(), ("variance", LOG)]
        if not hasattr(self, "random_covariance_"):
            return names
        terms = np.array(["intercept", *(name for _, name in self._terms())])[self._varying]
        pairs = terms[np.transpose(np.tril_indices(len(terms), -1))]
        names += [(f"random variance {term}", LOG_FROM_ZERO) for term in terms]
        return names + [(f"random covariance {first}, {second}", PLAIN) for second, first in pairs]


def _cholesky(covariance: Array) -> Array:
    """Return a lower triangular L with LL' = covariance, even if the covariance is singular."""
    sds = np.sqrt(np.diag(covariance)) + TINY**0.5
    values, vectors = np.linalg.eigh(covariance / sds / sds[:, None])
    upper = np.linalg.qr((vectors * np.sqrt(values.clip(0))).T)[1]
    return np.asarray(sds[:, None] * upper.T)

"""The mixture of normal regressions."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import roots_sh_legendre
from sklearn.utils import check_scalar

from .._checks.codes import code_hint
from .._data.dataset import Dataset
from .._data.readers import read_measurements
from .._data.recording import censored
from .._data.table import Rows, Table
from .._data.units import Units
from .._families.base import Family
from .._families.components.normal_regression import NormalRegression
from .._families.numerics.arrays import TINY
from .._families.numerics.power_curve import PowerCurve
from .._families.options.censored import Censored
from .._families.options.powered_regression import PoweredRegression, PoweredRegressionInUserUnits
from .._families.options.random_effects import RandomEffects
from .._input.validation import check_limits, check_option
from .._solver.problem import Problem
from .._solver.runs import Runs
from .._text import count_of
from .._typing import Array, Rng, Seed
from .base.covariance_types import check_shrinkage
from .base.membership import draw_labels, prior_weights
from .base.parameters import LOG, LOG_FROM_ZERO, PLAIN, Scale
from .base.regression import RegressionMixture

# After a transform, the mean of y is a weighted sum of its quantiles at these probabilities. They
# reach 0.9999, which is far enough for four digits in the mean of a lognormal with a log sd of 1/2.
_SHARES, _SHARE_WEIGHTS = roots_sh_legendre(120)


class NormalMixtureRegression(RegressionMixture):
    r"""A mixture of linear regressions with normal errors, or switching regression.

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
    power_transform : {None, "box-cox", "yeo-johnson"}, default=None
        Fit a power of y together with the regressions, which share it, so that a skewed response
        is not taken for classes. Box-Cox needs positive values. The coefficients and variances
        are then on the transformed scale, as in ``scipy.stats``; densities, criteria, `predict`
        and `sample` stay in your units. It does not combine with ``censoring``.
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
    lambdas_ : ndarray of shape (1,)
        With a ``power_transform``: the power, within ±5.
    {shrinkage_}
    {mixture attributes}

    See Also
    --------
    NormalMixture : The same components without regressors.
    ModifiedEMTest : A test of the number of normal regressions.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    With the mixing weights :math:`\pi_j`, the density is

    .. math:: f(y \mid x) = \sum_j \pi_j N(y; a_j + x^\top b_j, \sigma_j^2).

    The variances are penalised as in `NormalMixture`. With ``random_effects``, the responses of a
    group in component :math:`j` are jointly :math:`N(X \beta_j, Z D Z^\top + \sigma_j^2 I)`, where
    :math:`Z` holds the columns whose coefficients vary, and :math:`D` is ``random_covariance_``
    (Verbeke and Lesaffre 1996). The fit is by maximum likelihood, not REML. With a
    ``power_transform``, all this holds for the transformed response, and the likelihood has the
    Jacobian of the transform.

    References
    ----------
    Kasahara and Shimotsu (2015), McLachlan and Peel (2000) and Verbeke and Lesaffre (1996), in
    :doc:`/references`.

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
        power_transform: str | None = None,
        shrinkage: float | str = "auto",
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        super().__init__(
            n_components,
            shared_features=shared_features,
            n_init=n_init,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.equal_variance = equal_variance
        self.censoring = censoring
        self.random_effects = random_effects
        self.power_transform = power_transform
        self.shrinkage = shrinkage

    def predict(self, X: Any, **row_data: Any) -> Array:
        """Return the mean of y, averaged over the components and any random effects.

        Parameters
        ----------
        {X}
        {row_data}

        Returns
        -------
        ndarray of shape (n_samples,)
            The means, in the units of y. After a ``power_transform`` they are found by
            quadrature, which leaves out the top 0.01% of a tail that has no finite mean.

        See Also
        --------
        predict_proba : The probability of each component.
        """
        if not hasattr(self, "lambdas_"):
            return super().predict(X, **row_data)
        centres, variances, factor = self._centred_model(X)
        sds = np.sqrt(variances + (factor**2).sum(axis=1, keepdims=True))
        means = sum(
            weight * self._quantiles(centres, sds, share)
            for share, weight in zip(_SHARES, _SHARE_WEIGHTS, strict=True)
        )
        given = self._given_with(X, row_data, len(centres))
        return np.asarray((means * prior_weights(self, len(centres), given)).sum(axis=1))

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
        centres, variances, factor = self._centred_model(X)
        seed, rows = self._sampling_seed(random_state), np.arange(len(centres))
        given = self._given_with(X, row_data, len(rows))
        groups = given["groups"].values[0] if "groups" in given else rows
        noise = np.random.default_rng([seed, 1]).standard_normal((len(factor.T), groups.max() + 1))
        effects, rng = (factor * noise.T[groups]).sum(axis=1), np.random.default_rng(seed)
        labels = draw_labels(self, len(rows), given, rng)
        means = centres[rows, labels] + effects
        if not hasattr(self, "lambdas_"):
            return self._draw(means, 1.0, labels, rng), labels
        return self._quantiles(means, np.sqrt(variances[labels]), rng.random(len(rows))), labels

    def _centred_model(self, X: Any) -> tuple[Array, Array, Array]:
        """Return the (rows, components) means, the error variances, and (rows, effects) loadings.

        A row's loadings times standard normal values give its random effect. All three are on the
        scale of `_model`, which after a transform is that of a centred response.
        """
        params, width = self._theta()[1][:, 1:], 1 + self.coef_.shape[1]
        design = np.insert(self._features(X).values, 0, 1, axis=0).T
        varying = self._varying if hasattr(self, "random_covariance_") else np.zeros(0, dtype=int)
        factor, triangle = np.zeros((len(varying),) * 2), np.tril_indices(len(varying))
        factor[triangle] = params[0, width + 1 :][: len(triangle[0])]
        return design @ params[:, :width].T, np.exp(params[:, width]), design[:, varying] @ factor

    def _log_units(self) -> Units:
        return Units(self._log_centre, np.ones(1), self.power_transform)

    def _quantiles(self, means: Array, sds: Array, shares: Array) -> Array:
        """Return quantiles of y, given the means and standard deviations of `_centred_model`."""
        units, power = self._log_units(), self.lambdas_[None]
        logs = PowerCurve.of(units).normal_quantiles(power, means, sds, shares)
        return units.restore(logs).reshape(means.shape)

    def _mean_curves(self, predictors: Array) -> Array:
        """After a transform, return the median of y, which is what a plot shows."""
        if not hasattr(self, "lambdas_"):
            return predictors
        units, power = self._log_units(), self.lambdas_[None]
        curve = PowerCurve.of(units)
        shift, scale = curve.user_map(power, units.centre)
        return units.restore(curve.inverse(power, (predictors - shift) / scale))

    def _draw(self, means: Array, sizes: Array | float, labels: Array, rng: Rng) -> Array:
        y = rng.normal(means, np.sqrt(self.variances_[labels]))
        return np.clip(y, *check_limits(self.censoring) or (-np.inf, np.inf))

    def _checked(self, table: Table) -> Table:
        check_shrinkage(self.shrinkage)
        limits, least = check_limits(self.censoring), table["response"].values.min()
        if self.power_transform is not None:
            check_option(self.power_transform, "power_transform", ("box-cox", "yeo-johnson"))
            if limits:
                raise ValueError(
                    "power_transform does not combine with censoring. Use one of them, or "
                    "transform y and its limits yourself first."
                )
        if self.power_transform == "box-cox" and least <= 0:
            raise ValueError(
                f"Box-Cox needs positive values, but y has {least:g}. Use "
                "power_transform='yeo-johnson', which takes zero and negative values."
                + code_hint(least)
            )
        return censored(table, limits)

    def _read_response(self, rows: Rows) -> Dataset:
        limits = check_limits(self.censoring)
        return read_measurements(rows, limits=limits, transform=self.power_transform)

    def _family(self, shared_slopes: Array) -> Family:
        check_scalar(self.equal_variance, "equal_variance", (bool, np.bool_))
        family = NormalRegression(shared_slopes, self.equal_variance)
        return Censored(family) if check_limits(self.censoring) else family

    def _standardize(self, rows: Rows) -> Problem:
        problem = super()._standardize(rows)
        family = problem.family if self.random_effects is None else self._random_effects(problem)
        if self.power_transform:
            family = PoweredRegression(family, problem.data.units)
        return replace(problem, family=family)

    def _random_effects(self, problem: Problem) -> RandomEffects:
        """Check ``random_effects``, and return the problem's family with them."""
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
        return RandomEffects(problem.family.via(NormalRegression), varying)

    def _store(self, family: Family, params: Array) -> None:
        super()._store(family, params)
        if self.power_transform:
            self.lambdas_, params = params[0, -1:].copy(), params[:, :-1]
        log_variances, effects = np.split(params[:, 1 + self.coef_.shape[1] :], [1], axis=1)
        self.shrinkage_ = check_shrinkage(self.shrinkage) or 0.0
        self.variances_ = np.exp(log_variances[:, 0])
        if self.random_effects is not None:
            self.random_covariance_ = _symmetric(effects[0], len(self._varying))

    def _store_more(self, problem: Problem, run: Runs) -> None:
        # On the scale of scipy's transform, an extreme power can cancel every digit of an
        # intercept. So rows are scored with the parameters of a centred response.
        for layer in problem.family.layers:
            if layer.has(PoweredRegression):
                centred = layer.via(PoweredRegression).centred_in_user_units
                self._centred_params = centred(run.params[0], problem.data)
                self._log_centre = problem.data.units.centre

    def _store_errors(self, moves: Array | None, shape: tuple[int, int]) -> None:
        """Hold any power fixed in the covariance of the coefficients, whose scale it sets."""
        super()._store_errors(moves, shape)
        if moves is not None and self.power_transform:
            own, power = moves[..., 1 : 2 + self.coef_.shape[1]], len(self._parameter_names())
            direction = moves[:, 0, power] / (np.linalg.norm(moves[:, 0, power]) + TINY)
            own = own - np.multiply.outer(direction, np.tensordot(direction, own, 1))
            self._line_covariances = np.einsum("mki,mkj->kij", own, own)

    def _added_attributes(self) -> dict[str, Any]:
        return super()._added_attributes() | {"shrinkage_": 0.0}

    def _model(self) -> tuple[Family, Array]:
        family, coefficients = super()._model()
        params = np.column_stack([coefficients, np.log(self.variances_)])
        covariance = getattr(self, "random_covariance_", None)
        if powered := hasattr(self, "lambdas_"):
            params, effects = np.split(self._centred_params[:, :-1], [params.shape[1]], axis=1)
            covariance = _symmetric(effects[0], len(self._varying)) if effects.size else None
        if covariance is not None and family.has(NormalRegression):
            family = RandomEffects(family.via(NormalRegression), self._varying)
            params = family.join(params, _cholesky(covariance)[family.triangle])
        if not powered:
            return family, params
        family = PoweredRegressionInUserUnits(family, self._log_units())
        return family, family.join(params, self.lambdas_)

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        names = [*super()._parameter_names(), ("variance", LOG)]
        if hasattr(self, "random_covariance_"):
            terms = np.array(["intercept", *(name for _, name in self._terms())])[self._varying]
            pairs = terms[np.transpose(np.tril_indices(len(terms), -1))]
            names += [(f"random variance {term}", LOG_FROM_ZERO) for term in terms]
            names += [(f"random covariance {first}, {second}", PLAIN) for second, first in pairs]
        return names + [("power", PLAIN)] * hasattr(self, "lambdas_")

    def _assumptions(self) -> list[str]:
        scale = (
            "The coefficients and variances are those of the transformed response. Their errors "
            "include that of the power, which sets their scale, so they are wide."
        )
        return [scale] * hasattr(self, "lambdas_") + super()._assumptions()


def _symmetric(entries: Array, size: int) -> Array:
    """Return the covariance matrix with these variances, and then covariances."""
    lower = np.diag(entries[:size] / 2)
    lower[np.tril_indices(size, -1)] = entries[size:]
    return np.asarray(lower + lower.T)


def _cholesky(covariance: Array) -> Array:
    """Return a lower triangular L with LL' = covariance, even if the covariance is singular."""
    sds = np.sqrt(np.diag(covariance)) + TINY**0.5
    values, vectors = np.linalg.eigh(covariance / sds / sds[:, None])
    upper = np.linalg.qr((vectors * np.sqrt(values.clip(0))).T)[1]
    return np.asarray(sds[:, None] * upper.T)

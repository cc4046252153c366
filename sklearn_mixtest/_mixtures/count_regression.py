"""Mixtures of Poisson and of negative binomial regressions."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from .._data.table import Rows
from .._families.base import Family
from .._families.components.negative_binomial import NegativeBinomial
from .._families.components.negative_binomial_regression import NegativeBinomialRegression
from .._families.components.poisson_regression import PoissonRegression
from .._families.numerics.dispersion import draw_counts
from .._families.options.truncated import Truncated
from .._input.row_arguments import COVARIATES, EXPOSURE, GROUPS
from .._solver.problem import Problem
from .._typing import Array, Rng, Seed
from .base.extra_zeros import inflated, store_zero_weight, with_zero_weight, zero_weight_names
from .base.parameters import LOG_FROM_ZERO, Scale
from .base.regression import RegressionMixture
from .base.truncation import TruncatableMixture

# The step of a central difference in a log mean.
_STEP = 1e-5


class CountRegression(TruncatableMixture, RegressionMixture):
    """Regressions with a log link, whose means are multiplied by an exposure."""

    _row_arguments = (EXPOSURE, GROUPS, COVARIATES)
    _for_counts = True

    def __init__(
        self,
        n_components: int = 1,
        *,
        shared_features: Any = None,
        zero_inflated: bool = False,
        truncation: Any = None,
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
        self.zero_inflated = zero_inflated
        self.truncation = truncation

    def _mean_curves(self, predictors: Array) -> Array:
        return np.asarray(np.exp(predictors) * (1 - getattr(self, "zero_weight_", 0)))

    def _expected(self, means: Array, sizes: Array | float) -> Array:
        """Return the means of the counts that are seen, from the slope of their log-probability."""
        means = super()._expected(means, sizes)
        if not (bounds := self._bounds()):
            return means
        dispersions = getattr(self, "dispersions_", 0 * self.weights_)
        family, ones = Truncated(NegativeBinomial(), *bounds), np.ones((1, 2, 1))
        above, below = (
            family.log_probability(np.dstack([np.log(means) + h, dispersions + 0 * means]), ones)
            for h in (_STEP, -_STEP)
        )
        return np.asarray(means + (1 + dispersions * means) * (above - below)[..., 0] / (2 * _STEP))

    def _draw(self, means: Array, sizes: Array | float, labels: Array, rng: Rng) -> Array:
        dispersions = getattr(self, "dispersions_", 0 * self.weights_)[labels]
        if bounds := self._bounds():
            params, rows = np.c_[np.log(sizes * means), dispersions], np.arange(len(labels))
            family = Truncated(NegativeBinomial(), *bounds)
            return family.draw(params, rows, np.ones((2, len(rows))), rng)[0].astype(np.int64)
        zero_weight = getattr(self, "zero_weight_", 0)
        # ``means`` include the extra zeros, so the counts themselves have higher means.
        counts = draw_counts(sizes * means / (1 - zero_weight), dispersions, rng).astype(np.int64)
        return counts * (rng.random(len(counts)) >= zero_weight)

    def _standardize(self, rows: Rows) -> Problem:
        problem = super()._standardize(rows)
        return self._truncated(replace(problem, family=inflated(self, problem.family)))


class PoissonMixtureRegression(CountRegression):
    r"""A mixture of Poisson regressions, with a log link.

    y holds the counts. `fit` and the other methods take ``exposure=``, which multiplies the
    mean; ``groups=``, labels of rows that belong to one component together; and
    ``covariates=``, on which the weights depend. `score` is the mean log-likelihood.

    Parameters
    ----------
    {n_components}
    {shared_features}
    {zero_inflated}
    {truncation}
    {search parameters}

    Attributes
    ----------
    {coefficients}
    {zero_weight_}
    {mixture attributes}

    See Also
    --------
    NegativeBinomialMixtureRegression : Components whose variance exceeds their mean.
    PoissonMixture : The same components without regressors.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    With the exposure :math:`t` and the mixing weights :math:`\pi_j`,

    .. math:: P(y \mid x) = \sum_j \pi_j \, \mathrm{Poisson}(y; t \exp(a_j + x^\top b_j)).

    With ``groups``, the product over a group's rows is taken inside the sum.

    References
    ----------
    McLachlan and Peel (2000), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import PoissonMixtureRegression
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=1000)
    >>> y = rng.poisson(np.exp(np.repeat([1, 3], 500) + np.repeat([0.5, -0.2], 500) * x))
    >>> PoissonMixtureRegression(2, random_state=0).fit(x, y).coef_.ravel().round(1)
    array([ 0.5, -0.2])
    """

    def _family(self, shared_slopes: Array) -> Family:
        return PoissonRegression(shared_slopes)

    def _store(self, family: Family, params: Array) -> None:
        super()._store(family, store_zero_weight(self, params))

    def _model(self) -> tuple[Family, Array]:
        return with_zero_weight(self, *super()._model())

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return super()._parameter_names() + zero_weight_names(self)


class NegativeBinomialMixtureRegression(CountRegression):
    r"""A mixture of negative binomial regressions, with a log link.

    A component's variance is μ + dispersion · μ², so overdispersion is not taken for further
    groups. It takes the values for each row that `PoissonMixtureRegression` does.

    Parameters
    ----------
    {n_components}
    {shared_features}
    equal_dispersion : bool, default=True
        Whether all components have one dispersion.
    {zero_inflated}
    {truncation}
    {search parameters}

    Attributes
    ----------
    {coefficients}
    dispersions_ : ndarray of shape (n_components,)
        The dispersions, from 0 for Poisson counts up to 100.
    {zero_weight_}
    {mixture attributes}

    See Also
    --------
    PoissonMixtureRegression : The special case of no dispersion.
    NegativeBinomialMixture : The same components without regressors.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    With the exposure :math:`t` and the mixing weights :math:`\pi_j`,

    .. math:: P(y \mid x) = \sum_j \pi_j \, \mathrm{NB}(y; t \exp(a_j + x^\top b_j), \alpha_j),

    where :math:`\mathrm{NB}(\mu, \alpha)` is the negative binomial distribution with mean
    :math:`\mu` and variance :math:`\mu + \alpha \mu^2`. With ``groups``, the product over a group's
    rows is taken inside the sum.

    References
    ----------
    McLachlan and Peel (2000), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import NegativeBinomialMixtureRegression
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=5000)
    >>> y = rng.poisson(rng.gamma(2, np.exp(1 + 0.3 * x)))
    >>> model = NegativeBinomialMixtureRegression().fit(x, y)
    >>> model.coef_.round(1), model.dispersions_.round(1)
    (array([[0.3]]), array([0.5]))
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        shared_features: Any = None,
        equal_dispersion: bool = True,
        zero_inflated: bool = False,
        truncation: Any = None,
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
            zero_inflated=zero_inflated,
            truncation=truncation,
            n_init=n_init,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.equal_dispersion = equal_dispersion

    def _family(self, shared_slopes: Array) -> Family:
        check_scalar(self.equal_dispersion, "equal_dispersion", (bool, np.bool_))
        return NegativeBinomialRegression(shared_slopes, bool(self.equal_dispersion))

    def _store(self, family: Family, params: Array) -> None:
        super()._store(family, params)
        self.dispersions_ = store_zero_weight(self, params)[:, -1].copy()

    def _model(self) -> tuple[Family, Array]:
        family = NegativeBinomialRegression(np.zeros(self.coef_.shape[1], dtype=bool), False)
        params = np.column_stack([self.intercept_, self.coef_, self.dispersions_])
        return with_zero_weight(self, family, params)

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        names = [*super()._parameter_names(), ("dispersion", LOG_FROM_ZERO)]
        return names + zero_weight_names(self)

"""Mixtures of Poisson and of negative binomial regressions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from .._families.base import Family
from .._families.components.negative_binomial_regression import NegativeBinomialRegression
from .._families.components.poisson_regression import PoissonRegression
from .._families.numerics.dispersion import draw_counts
from .._typing import Array, Rng, Seed
from .counts import Counts
from .parameters import LOG, Scale
from .regression import RegressionMixture
from .rivals import HasRivals, Rival
from .row_arguments import COVARIATES, EXPOSURE, GROUPS
from .validation import keep_arguments


class CountRegression(Counts, RegressionMixture):
    """Regressions with a log link, whose means are multiplied by an exposure."""

    _row_arguments = (EXPOSURE, GROUPS, COVARIATES)

    def _mean_curves(self, predictors: Array) -> Array:
        return np.exp(predictors)

    def _draw(self, means: Array, sizes: Array | float, labels: Array, rng: Rng) -> Array:
        dispersions = getattr(self, "dispersions_", 0 * self.weights_)[labels]
        return draw_counts(sizes * means, dispersions, rng).astype(np.int64)


class PoissonMixtureRegression(CountRegression, HasRivals):
    """A mixture of Poisson regressions, with a log link.

    y holds the counts. `fit` and the other methods take ``exposure=``, which multiplies the
    mean; ``groups=``, labels of rows that belong to one component together; and
    ``covariates=``, on which the weights depend. `score` is the mean log-likelihood.

    Parameters
    ----------
    {n_components}
    {shared_features}
    {search parameters}

    Attributes
    ----------
    {coefficients}
    {mixture attributes}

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

    def _rivals(self, X: Array, weights: Array) -> Iterator[Rival]:
        flexible = NegativeBinomialMixtureRegression(shared_features=self.shared_features)
        yield Rival(flexible, "overdispersion")


class NegativeBinomialMixtureRegression(CountRegression):
    """A mixture of negative binomial regressions, with a log link.

    A component's variance is μ + dispersion · μ², so overdispersion is not taken for further
    groups. It takes the values for each row that `PoissonMixtureRegression` does.

    Parameters
    ----------
    {n_components}
    {shared_features}
    equal_dispersion : bool, default=True
        Whether all components have one dispersion.
    {search parameters}

    Attributes
    ----------
    {coefficients}
    dispersions_ : ndarray of shape (n_components,)
        The dispersions, from 0 for Poisson counts up to 100.
    {mixture attributes}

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
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        keep_arguments(self, locals(), RegressionMixture)
        self.equal_dispersion = equal_dispersion

    def _family(self, shared_slopes: Array) -> Family:
        check_scalar(self.equal_dispersion, "equal_dispersion", (bool, np.bool_))
        return NegativeBinomialRegression(shared_slopes, bool(self.equal_dispersion))

    def _store(self, family: Family, params: Array) -> None:
        super()._store(family, params)
        self.dispersions_ = params[:, -1].copy()

    def _model(self) -> tuple[Family, Array]:
        family = NegativeBinomialRegression(np.zeros(self.coef_.shape[1], dtype=bool), False)
        return family, np.column_stack([self.intercept_, self.coef_, self.dispersions_])

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return [*super()._parameter_names(), ("dispersion", LOG)]

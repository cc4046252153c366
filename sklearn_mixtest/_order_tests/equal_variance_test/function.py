"""The test of equal variances (Chen, Li and Fu, 2012, section 5.1)."""

from typing import Any, NamedTuple

from ..._driver.procedure import Procedure
from ..._families.base import Family
from ..._input.validation import check_integer
from ..._mixtures.normal import NormalMixture
from ..._selection.forward import MOST_NULL_COMPONENTS
from ..._typing import Seed
from ..order_test import OrderTest
from .statistic import EqualVariance


class EqualVarianceResult(NamedTuple):
    """The result of `equal_variance_test`."""

    statistic: float
    pvalue: float


class EqualVarianceTest(OrderTest):
    """Carries the arguments of `equal_variance_test` to the driver."""

    def _procedure(self, family: Family) -> Procedure:
        return EqualVariance(self.estimator.n_components)


def equal_variance_test(
    x: Any,
    n_components: int,
    *,
    sample_weight: Any = None,
    pvalue_method: str = "auto",
    n_resamples: int | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> EqualVarianceResult:
    """Test whether the components of a one-column normal mixture have one variance.

    The statistic is the penalised likelihood ratio, whose limit is chi-square with
    ``n_components - 1`` degrees of freedom. That limit rejects too often when the sample
    is small or the components overlap, so the default is then the bootstrap. The number
    of components is taken as known.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The data.
    n_components : int
        The number of components, from 2 to 10.
    sample_weight : array-like of shape (n_samples,), default=None
        How often each value was observed.
    pvalue_method, n_resamples, n_jobs, random_state
        As in `OrderTest`.

    Returns
    -------
    result : named tuple
        ``statistic`` and ``pvalue``. A small p-value speaks for unequal variances.

    References
    ----------
    Chen, Li and Fu (2012). Inference on the order of a normal mixture. Journal of the
    American Statistical Association 107, 1096-1105.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import equal_variance_test
    >>> equal_variance_test(load_iris().data[:, 2], 2).pvalue < 0.01
    True
    """
    check_integer(n_components, "n_components", 2, MOST_NULL_COMPONENTS)
    test = EqualVarianceTest(
        NormalMixture(n_components, covariance_type="tied"),
        check_shape=False,
        pvalue_method=pvalue_method,
        n_resamples=n_resamples,
        n_jobs=n_jobs,
        random_state=random_state,
    ).fit(x, sample_weight=sample_weight)
    return EqualVarianceResult(test.statistic_, test.pvalue_)

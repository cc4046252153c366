"""The modified EM test (Kasahara and Shimotsu, 2015)."""

from typing import Any

import numpy as np

from ..._driver.procedure import Procedure
from ..._families.base import Family
from ..._input.validation import check_real
from ..._typing import Seed
from ..order_test import OrderTest
from ..splitting.search import MOST_PAPER_ORDER
from .statistic import ModifiedEM


class ModifiedEMTest(OrderTest):
    r"""The modified EM test of m against m + 1 normal components or regressions.

    Each null component in turn is split into equal halves. The best such fit takes two
    free EM steps, and the statistic is the largest gain.

    Parameters
    ----------
    estimator : NormalMixtureRegression, or NormalMixture on one column
        The null model, with free variances.
    penalty : "auto" or float, default="auto"
        The strength :math:`a_n` of the variance penalty. "auto" follows the paper, which has no
        value for more than 4 unshared regressors, or for more than 3 components without
        any. There, and with a value of your own, the default p-value is the bootstrap's.
    {test parameters}

    Attributes
    ----------
    {test attributes}
    component_statistics_ : ndarray of shape (n_components,)
        The local statistic of each null component. The largest shows which to split.
    statistic_path_ : ndarray of shape (3,)
        The statistic after 0, 1 and 2 unrestricted EM steps; the last is ``statistic_``.
    penalty_ : float
        The :math:`a_n` that was used.
    alternative_estimator_ : mixture estimator
        The fit with m + 1 components that gave the statistic.

    See Also
    --------
    OrderTest : Run the test that is recommended for the model.
    EMTest : Split every component at once, in one column of any family.
    NormalMixtureRegression : The mixture of normal regressions.

    Notes
    -----
    Null component :math:`h` is split into two of equal weight, which stay in a region around it.
    That fit maximises the log-likelihood plus, for each variance :math:`\sigma^2` with the null
    estimate :math:`s^2`, the penalty in equation (22) of Kasahara and Shimotsu (2015):

    .. math:: -a_n \left( \frac{s^2}{\sigma^2} + \log \frac{\sigma^2}{s^2} - 1 \right).

    With :math:`\ell_h` the log-likelihood after two unrestricted EM steps, and :math:`\ell_0` that
    of the null fit, the statistic is the largest of the local statistics (21):

    .. math:: \mathrm{EM} = \max_h 2 (\ell_h - \ell_0).

    Asymptotically, it is the maximum of :math:`m` dependent variables, each the squared length of a
    normal vector's projection on two cones (Propositions 5 and 7). That distribution is simulated,
    except for one component without regressors, where it is :math:`\chi^2_2`.

    References
    ----------
    Kasahara and Shimotsu (2015), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import ModifiedEMTest, NormalMixtureRegression
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=200)
    >>> y = np.repeat([-1, 1], 100) * x + rng.normal(0, 0.5, 200)
    >>> ModifiedEMTest(NormalMixtureRegression(), random_state=0).fit(x, y).pvalue_ < 0.01
    True
    """

    def __init__(
        self,
        estimator: Any,
        *,
        penalty: float | str = "auto",
        pvalue_method: str = "auto",
        n_resamples: int | None = None,
        check_shape: bool = True,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        super().__init__(
            estimator,
            pvalue_method=pvalue_method,
            n_resamples=n_resamples,
            check_shape=check_shape,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.penalty = penalty

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.penalty != "auto":
            check_real(self.penalty, "penalty", 0, np.inf)

    def _most_null_components(self) -> int:
        return MOST_PAPER_ORDER

    def _procedure(self, family: Family) -> Procedure:
        penalty = None if self.penalty == "auto" else float(self.penalty)
        return ModifiedEM(self.estimator.n_components, penalty)

"""The EM-test (Chen, Li and Fu, 2012; Chen, 2017, sections 5 to 7)."""

from typing import Any

import numpy as np

from ..._driver.procedure import Procedure
from ..._families.base import Family
from ..._input.validation import check_real
from ..._typing import Seed
from ..order_test import OrderTest
from ..splitting.search import MOST_PAPER_ORDER
from .statistic import em_for


class EMTest(OrderTest):
    r"""The EM-test of m components against more, for one column of any family.

    Every null component is split in two, in fixed shares. The best such fit is found for
    each pattern of shares, and then takes two free EM steps. With a common variance, m must
    be at least 2. The search uses no seed.

    Parameters
    ----------
    estimator : mixture estimator
        The null model.
    penalty : "auto" or float, default="auto"
        The strength of the penalty: :math:`a_n`, on the variances, for normal components with
        estimated variances, and otherwise :math:`C`, on the shares. "auto" follows the tuning
        formulas; with any other value, ``pvalue_method="auto"`` uses the bootstrap.
    shares : sequence of float, default=(0.1, 0.3, 0.5)
        The starting shares: at most three, in (0, 0.5], and including 0.5.
    {test parameters}

    Attributes
    ----------
    {test attributes}
    statistic_path_ : ndarray of shape (3,)
        The statistic after 0, 1 and 2 unrestricted EM steps; the last is ``statistic_``.
    penalty_ : float
        The :math:`a_n` or :math:`C` that was used.
    alternative_estimator_ : mixture estimator
        The fit with 2m components that gave the statistic.

    See Also
    --------
    OrderTest : Run the test that is recommended for the model.
    ModifiedEMTest : Split one normal component at a time; also for regressions.
    ModifiedLRT : Test one normal component against two with a common variance.

    Notes
    -----
    Null component :math:`h`, with variance :math:`s_h^2`, is split into two children with shares
    :math:`\beta_h` and :math:`1 - \beta_h`, whose means stay nearer to its mean than to any other.
    For each vector :math:`\beta` of ``shares``, the fit maximises the log-likelihood :math:`\ell`
    plus penalties (Chen, Li and Fu 2012, section 2.1):

    .. math::

        p\ell = \ell + C \sum_h \log(1 - |1 - 2\beta_h|) - a_n \sum_h \sum_{c=1}^2
        \left( \frac{s_h^2}{\sigma_{hc}^2} + \log \frac{\sigma_{hc}^2}{s_h^2} - 1 \right).

    Here :math:`\sigma_{hc}^2` are the children's variances. Normal components have :math:`C = 1`,
    and one-parameter families have no :math:`a_n`. After two unrestricted EM steps, the statistic
    is that paper's equation (3), with :math:`\ell_0` the log-likelihood of the null fit:

    .. math:: \mathrm{EM} = \max_\beta 2 (p\ell - \ell_0).

    Its asymptotic null distribution is :math:`\chi^2_{2m}` for :math:`m` normal components with
    distinct means (Theorem 1 there), and chi-bar-square for one-parameter families (Chen 2017,
    section 6). With a common variance it is :math:`\chi^2_{m-1}` (section 7), which is inaccurate.
    The default is the bootstrap there, and where two components differ mainly in spread.

    References
    ----------
    Chen, Li and Fu (2012) and Chen (2017), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import EMTest, PoissonMixture
    >>> counts = np.random.default_rng(0).poisson(np.repeat([2, 10], 200))
    >>> [EMTest(PoissonMixture(m)).fit(counts).pvalue_ < 0.05 for m in (1, 2)]
    [True, False]
    """

    def __init__(
        self,
        estimator: Any,
        *,
        penalty: float | str = "auto",
        shares: Any = (0.1, 0.3, 0.5),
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
        self.shares = shares

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.penalty != "auto":
            check_real(self.penalty, "penalty", 0, np.inf)
        shares = np.unique(np.asarray(self.shares, dtype=float))
        if not 0 < len(shares) <= 3 or shares[0] <= 0 or shares[-1] != 0.5:
            raise ValueError(
                f"shares must be at most three numbers in (0, 0.5], including 0.5; "
                f"got {self.shares!r}."
            )

    def _most_null_components(self) -> int:
        return MOST_PAPER_ORDER

    def _procedure(self, family: Family) -> Procedure:
        penalty = None if self.penalty == "auto" else float(self.penalty)
        shares = tuple(sorted({float(share) for share in np.ravel(self.shares)}))
        return em_for(family)(self.estimator.n_components, penalty, shares)

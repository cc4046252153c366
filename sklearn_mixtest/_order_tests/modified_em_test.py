"""The modified EM test (Kasahara and Shimotsu, 2015)."""

from typing import Any

import numpy as np

from .._estimators.validation import check_real
from .._families.base import Family
from .._procedures.base import Procedure
from .._procedures.modified_em import ModifiedEM
from .._typing import Seed
from .base import OrderTest


class ModifiedEMTest(OrderTest):
    """The modified EM test of m against m + 1 normal components or regression lines.

    Each null component in turn is split into equal halves. The best such fit takes two
    free EM steps, and the statistic is the largest gain. Its limit law is simulated,
    except for one component without regressors, where it is chi-square with 2 degrees
    of freedom.

    Parameters
    ----------
    estimator : NormalMixtureRegression, or NormalMixture on one column
        The null model, with free variances.
    penalty : "auto" or float, default="auto"
        The strength a_n of the variance penalty. "auto" follows the paper, which has no
        value for more than 4 unshared regressors, or for more than 3 components without
        any. There, and with a value of your own, the default p-value is the bootstrap's.
    pvalue_method : {"auto", "asymptotic", "bootstrap"}, default="auto"
        "auto" uses the limit law where it is known to hold its level, and the
        parametric bootstrap elsewhere.
    n_resamples : int, default=None
        The number of simulated statistics, at most 100,000. None is 999 bootstrap
        replicates, or 9,999 draws from a limit law that has to be simulated.
    check_shape : bool, default=True
        After a rejection, whether to check if fewer groups of a more flexible shape fit as
        well, and raise a ``ShapeWarning`` if so. It changes no result.
    n_jobs : int, default=None
        The number of joblib workers. It never changes the result.
    random_state : int, RandomState or Generator, default=None
        Seeds everything under the test. If None, the estimator's is used.
    verbose : bool, default=None
        Whether to show progress. None shows it on long work, in a terminal or notebook.

    Attributes
    ----------
    statistic_, pvalue_ : float
        The result. A small p-value speaks for more components.
    pvalue_method_ : str
        "asymptotic" or "bootstrap".
    estimator_ : mixture estimator
        The null fit.
    null_distribution_ : ndarray
        The simulated statistics, where the p-value comes from any.
    n_failed_ : int
        After a bootstrap: the failed replicates, which count as infinite statistics.
    component_statistics_ : ndarray of shape (n_components,)
        The local statistic of each null component. The largest one most wants to split.
    statistic_path_ : ndarray of shape (3,)
        The statistic at K = 1, 2 and 3; the last is ``statistic_``.
    penalty_ : float
        The a_n that was used.
    alternative_estimator_ : mixture estimator
        The fit with m + 1 components that gave the statistic.

    References
    ----------
    Kasahara and Shimotsu (2015). Testing the number of components in normal mixture
    regression models. Journal of the American Statistical Association 110, 1632-1645.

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

    def _procedure(self, family: Family) -> Procedure:
        penalty = None if self.penalty == "auto" else float(self.penalty)
        return ModifiedEM(self.estimator.n_components, penalty, family.n_slopes)

"""The modified likelihood ratio test (Chen and Kalbfleisch, 2005; Chen, 2017, sections 4 to 6)."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._driver.procedure import Procedure
from ..._families.base import Family
from ..._input.validation import check_option, check_real
from ..._typing import Array, Seed
from ..order_test import OrderTest
from .statistic import GenotypeRatio, ModifiedRatio


class ModifiedLRT(OrderTest):
    r"""The likelihood ratio test, with a penalty or a bound that keeps weights off zero.

    For one common-variance normal component (``covariance_type="tied"``), and for one or
    two components of a one-parameter family, against twice as many.

    Parameters
    ----------
    estimator : mixture estimator
        The null model, on one column.
    C : float, default=1.0
        The strength of the penalty. 0 gives the ordinary likelihood ratio test.
    min_weight : float, default=0.0
        A lower bound on every weight. With ``C=0`` this is the restricted test.
    alternative : {"two-component", "hardy-weinberg"}, default="two-component"
        "hardy-weinberg" tests one normal component against three genotypes with weights
        p², 2p(1 - p) and (1 - p)². The heterozygote's mean lies between the other two.
    {test parameters}

    Attributes
    ----------
    {test attributes}
    alternative_estimator_ : mixture estimator
        The fit under the alternative.
    penalty_ : float
        The C that was used.
    allele_frequency_ : float
        Hardy-Weinberg only: p, the frequency of the allele whose homozygote has the
        lower mean.
    genotype_means_ : ndarray of shape (3,)
        Hardy-Weinberg only: the means of that homozygote, the heterozygote and the other
        homozygote. `predict_genotype_proba` gives the posteriors in this order.

    See Also
    --------
    OrderTest : Run the test that is recommended for the model.
    EMTest : A test for free variances, or for more null components.
    equal_variance_test : Test the assumption of a common variance.

    Notes
    -----
    The alternative's fit maximises :math:`\ell + C \sum_j \log \pi_j`, where :math:`\ell` is the
    log-likelihood and every weight :math:`\pi_j` is at least ``min_weight``. The statistic,
    equation (4) of Chen and Kalbfleisch (2005), leaves out the penalty:

    .. math:: R = 2 (\ell_\text{alternative} - \ell_\text{null}).

    For normal components, :math:`\chi^2_2` is an upper bound on its asymptotic null distribution
    (section 2.2 there). Against the Hardy-Weinberg alternative, :math:`\chi^2_3` is an empirical
    approximation (section 2.3). For one-parameter families the distribution is chi-bar-square (Chen
    2017, sections 4 to 6), but the default is the bootstrap.

    References
    ----------
    Chen and Kalbfleisch (2005) and Chen (2017), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import ModifiedLRT, NormalMixture
    >>> rng = np.random.default_rng(0)
    >>> trait = rng.normal(4 * rng.binomial(2, 0.3, 1000))
    >>> test = ModifiedLRT(
    ...     NormalMixture(covariance_type="tied"), alternative="hardy-weinberg", n_resamples=99
    ... ).fit(trait)
    >>> round(test.allele_frequency_, 1), test.pvalue_ <= 0.01
    (0.7, True)
    """

    def __init__(
        self,
        estimator: Any,
        *,
        C: float = 1.0,
        min_weight: float = 0.0,
        alternative: str = "two-component",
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
        self.C = C
        self.min_weight = min_weight
        self.alternative = alternative

    def predict_genotype_proba(self, X: Any) -> Array:
        """Return each row's posterior genotype probabilities.

        This needs a fit with ``alternative="hardy-weinberg"``.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1)
            The values of the trait.

        Returns
        -------
        ndarray of shape (n_samples, 3)
            The probabilities of the three genotypes, in the order of ``genotype_means_``.

        See Also
        --------
        NormalMixture.predict_proba : The probabilities of components, sorted by mean.
        """
        check_is_fitted(self)
        if not hasattr(self, "genotype_means_"):
            raise ValueError("There are no genotypes. Fit with alternative='hardy-weinberg'.")
        mixture: Any = self.alternative_estimator_
        p = self.allele_frequency_
        weights = np.array([p**2, 2 * p * (1 - p), (1 - p) ** 2])
        # Under dominance two means are equal, and only the weights tell their genotypes apart.
        columns = np.abs(mixture.means_.T - self.genotype_means_[:, None]).argmin(axis=1)
        return mixture.predict_proba(X)[:, columns] * weights / mixture.weights_[columns]

    @property
    def _genetic(self) -> bool:
        return self.alternative == "hardy-weinberg"

    def _most_null_components(self) -> int:
        estimates_variance = getattr(self._wrapped(), "variance", 1) is None
        return 1 if estimates_variance else 2

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_real(self.C, "C", 0, np.inf, "left")
        check_option(self.alternative, "alternative", ("two-component", "hardy-weinberg"))
        if self.min_weight is not None:
            check_real(self.min_weight, "min_weight", 0, 0.25 if self._genetic else 0.5, "both")

    def _procedure(self, family: Family) -> Procedure:
        version = GenotypeRatio if self._genetic else ModifiedRatio
        return version(self.estimator.n_components, float(self.C), self.min_weight or 0.0)

"""The negative binomial mixture."""

from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from .._data.readers import read_counts
from .._data.table import Rows
from .._families.base import Family
from .._families.components.negative_binomial import NegativeBinomial
from .._input.row_arguments import COVARIATES, EXPOSURE
from .._solver.problem import Problem
from .._typing import Array, Seed
from .base.density import DensityMixture
from .base.extra_zeros import inflated, store_zero_weight, with_zero_weight, zero_weight_names
from .base.parameters import LOG_FROM_ZERO, Scale
from .base.truncation import TruncatableMixture


class NegativeBinomialMixture(TruncatableMixture, DensityMixture):
    r"""A mixture of negative binomial distributions, for overdispersed counts.

    A component's variance is μ + dispersion · μ², so overdispersion is not taken for
    further groups. Columns are independent within a component.

    `fit` and the other methods take ``exposure=``, one positive number for each row, such as
    a library size or a time at risk. It multiplies the rates.

    Parameters
    ----------
    {n_components}
    equal_dispersion : bool, default=True
        Whether all components have one dispersion in each column.
    {zero_inflated}
    {truncation}
    {search parameters}

    Attributes
    ----------
    rates_ : ndarray of shape (n_components, n_features)
        The mean counts for a unit of exposure.
    dispersions_ : ndarray of shape (n_components, n_features)
        The dispersions, from 0 for Poisson counts up to 100. An equal one is repeated
        down its column.
    {zero_weight_}
    {mixture attributes}

    See Also
    --------
    PoissonMixture : The special case of no dispersion.
    NegativeBinomialMixtureRegression : Rates that depend on regressors.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    With the mixing weights :math:`\pi_j`, a row with the exposure :math:`t` has the probability

    .. math:: P(x) = \sum_j \pi_j \prod_c \mathrm{NB}(x_c; t \lambda_{jc}, \alpha_{jc}),

    where :math:`\mathrm{NB}(\mu, \alpha)` is the negative binomial distribution with mean
    :math:`\mu` and variance :math:`\mu + \alpha \mu^2`. With ``zero_inflated``, a row is all zeros
    with probability ``zero_weight_``, and follows that distribution otherwise.

    References
    ----------
    McLachlan and Peel (2000), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import NegativeBinomialMixture
    >>> rng = np.random.default_rng(0)
    >>> counts = rng.poisson(rng.gamma(5, np.repeat([1, 8], 50_000)))
    >>> model = NegativeBinomialMixture(2).fit(counts)
    >>> model.rates_.ravel().round(), model.dispersions_.ravel().round(1)
    (array([ 5., 40.]), array([0.2, 0.2]))
    """

    _row_arguments = (EXPOSURE, COVARIATES)
    _for_counts = True

    def __init__(
        self,
        n_components: int = 1,
        *,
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
            n_init=n_init,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.equal_dispersion = equal_dispersion
        self.zero_inflated = zero_inflated
        self.truncation = truncation

    def _standardize(self, rows: Rows) -> Problem:
        check_scalar(self.equal_dispersion, "equal_dispersion", (bool, np.bool_))
        family = NegativeBinomial(rows.n_columns, bool(self.equal_dispersion))
        return self._truncated(Problem(inflated(self, family), read_counts(rows)))

    def _store(self, family: Family, params: Array) -> None:
        log_rates, dispersions = np.split(store_zero_weight(self, params), 2, axis=1)
        self.rates_, self.dispersions_ = np.exp(log_rates), dispersions.copy()

    def _model(self) -> tuple[Family, Array]:
        family = NegativeBinomial(self.n_features_in_, equal_dispersion=False)
        return with_zero_weight(self, family, np.hstack([np.log(self.rates_), self.dispersions_]))

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        names = self._by_column(("rate", LOG_FROM_ZERO), ("dispersion", LOG_FROM_ZERO))
        return names + zero_weight_names(self)

"""The Poisson mixture."""

from typing import Any

import numpy as np

from .._data.readers import read_counts
from .._data.table import Rows, Table
from .._families.base import Family
from .._families.components.poisson import ExposedPoisson, Poisson
from .._input.row_arguments import COVARIATES, EXPOSURE
from .._solver.problem import Problem
from .._typing import Array, Seed
from .base.density import DensityMixture
from .base.extra_zeros import inflated, store_zero_weight, with_zero_weight, zero_weight_names
from .base.parameters import LOG_FROM_ZERO, Scale
from .base.truncation import TruncatableMixture


class PoissonMixture(TruncatableMixture, DensityMixture):
    r"""A mixture of Poisson distributions. Columns are independent within a component.

    It is no regression: **y is ignored**. To explain counts by X, use `PoissonMixtureRegression`.

    `fit` and the other methods take ``exposure=``, one positive number for each row, such as
    a library size or a time at risk. It multiplies the rates.

    Parameters
    ----------
    {n_components}
    {zero_inflated}
    {truncation}
    {search parameters}

    Attributes
    ----------
    rates_ : ndarray of shape (n_components, n_features)
        The mean counts for a unit of exposure. A rate of 0 is reported as 1e-12.
    {zero_weight_}
    {mixture attributes}

    See Also
    --------
    NegativeBinomialMixture : Components whose variance exceeds their mean.
    PoissonMixtureRegression : Rates that depend on regressors.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    A row with the exposure :math:`t` has the probability

    .. math:: P(x) = \sum_j \pi_j \prod_c \mathrm{Poisson}(x_c; t \lambda_{jc}),

    with the mixing weights :math:`\pi_j`, and the rate :math:`\lambda_{jc}` of component :math:`j`
    in column :math:`c`. With ``zero_inflated``, a row is all zeros with probability
    ``zero_weight_``, and follows that distribution otherwise.

    References
    ----------
    McLachlan and Peel (2000) and Chen (2017), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import PoissonMixture
    >>> counts = np.random.default_rng(0).poisson(np.repeat([2, 10], 500))
    >>> PoissonMixture(n_components=2).fit(counts).rates_.ravel().round()
    array([ 2., 10.])
    """

    _row_arguments = (EXPOSURE, COVARIATES)
    _for_counts = True

    def __init__(
        self,
        n_components: int = 1,
        *,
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
        self.zero_inflated = zero_inflated
        self.truncation = truncation

    def _problem(self, table: Table, weights: Array | None) -> Problem:
        # Drop the default exposure of 1: a single column collapses to its distinct values far
        # faster than two do, which matters for millions of counts.
        if not table["exposure"].columns:
            table = {role: block for role, block in table.items() if role != "exposure"}
        return super()._problem(table, weights)

    def _standardize(self, rows: Rows) -> Problem:
        family = ExposedPoisson if "exposure" in rows.table else Poisson
        return self._truncated(Problem(inflated(self, family(rows.n_columns)), read_counts(rows)))

    def _store(self, family: Family, params: Array) -> None:
        self.rates_ = np.exp(store_zero_weight(self, params))

    def _model(self) -> tuple[Family, Array]:
        return with_zero_weight(self, ExposedPoisson(self.n_features_in_), np.log(self.rates_))

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return self._by_column(("rate", LOG_FROM_ZERO)) + zero_weight_names(self)

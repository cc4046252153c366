"""The binomial mixture."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from .._data.readers import read_counts
from .._data.table import Rows, Table, constant_block
from .._families.base import Family
from .._families.components.binomial import Binomial
from .._input.row_arguments import COVARIATES, TRIALS
from .._input.validation import check_integer
from .._solver.problem import Problem
from .._typing import Array, Seed
from .base.density import DensityMixture
from .base.parameters import LOG_ODDS, Scale


class TrialsMixture(DensityMixture):
    """A mixture of counts of successes, whose trials are a parameter or go with each row."""

    _row_arguments = (TRIALS, COVARIATES)
    _for_counts = True

    def __init__(
        self,
        n_components: int = 1,
        *,
        n_trials: int | None = None,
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
        self.n_trials = n_trials

    def _read_rows(self, row_data: dict[str, Any], n_rows: int) -> Table:
        if self.n_trials is not None:
            check_integer(self.n_trials, "n_trials", 1, 2**53)
        if row_data.get("trials") is not None:
            return super()._read_rows(row_data, n_rows)
        if self.n_trials is None:
            raise ValueError(
                "The number of trials is missing. Set n_trials, or pass trials= with one per row."
            )
        given = super()._read_rows(row_data, n_rows)
        return given | {"trials": constant_block(self.n_trials, n_rows)}


class BinomialMixture(TrialsMixture):
    r"""A mixture of binomial distributions. Columns are independent within a component.

    One column with N trials identifies at most (N + 1) / 2 components, and more are
    refused. With one trial and several columns, this is latent class analysis.

    Parameters
    ----------
    {n_components}
    {n_trials}
    {search parameters}

    Attributes
    ----------
    probabilities_ : ndarray of shape (n_components, n_features)
        The probabilities of success, kept 1e-12 away from 0 and 1.
    {mixture attributes}

    See Also
    --------
    BetaBinomialMixture : Counts that vary more than a binomial's.
    BinomialMixtureRegression : Probabilities that depend on regressors.
    LatentClassMixture : Items with any number of levels.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    A row with :math:`N` trials has the probability

    .. math:: P(x) = \sum_j \pi_j \prod_c \mathrm{Binomial}(x_c; N, p_{jc}),

    with the mixing weights :math:`\pi_j`, and the probability of success :math:`p_{jc}` of
    component :math:`j` in column :math:`c`.

    References
    ----------
    McLachlan and Peel (2000) and Chen (2017), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import BinomialMixture
    >>> successes = np.random.default_rng(0).binomial(20, np.repeat([0.2, 0.7], 500))
    >>> BinomialMixture(2, n_trials=20).fit(successes).probabilities_.ravel().round(1)
    array([0.2, 0.7])
    """

    def _standardize(self, rows: Rows) -> Problem:
        typical_trials = float(np.average(rows.table["trials"].values[0], weights=rows.weights))
        return Problem(Binomial(rows.n_columns, typical_trials), read_counts(rows))

    def _store(self, family: Family, params: Array) -> None:
        self.probabilities_ = expit(params)

    def _model(self) -> tuple[Family, Array]:
        return Binomial(self.n_features_in_), logit(self.probabilities_)

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return self._by_column(("probability", LOG_ODDS))

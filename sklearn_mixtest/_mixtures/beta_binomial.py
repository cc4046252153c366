"""The beta-binomial mixture."""

import numpy as np
from scipy.special import expit, logit
from sklearn.utils import check_scalar

from .._data.readers import read_counts
from .._data.table import Rows
from .._families.base import Family
from .._families.components.beta_binomial import BetaBinomial
from .._solver.problem import Problem
from .._typing import Array, Seed
from .base.parameters import LOG_ODDS, Scale
from .binomial import TrialsMixture


class BetaBinomialMixture(TrialsMixture):
    r"""A mixture of beta-binomial distributions, for shares that vary more than a binomial's.

    Each row has a probability of success of its own, drawn around that of its component. So
    overdispersion, as of allele fractions, is not taken for further groups. Columns are independent
    within a component.

    Parameters
    ----------
    {n_components}
    {n_trials}
    equal_dispersion : bool, default=True
        Whether all components have one dispersion in each column.
    {search parameters}

    Attributes
    ----------
    probabilities_ : ndarray of shape (n_components, n_features)
        The mean probabilities of success.
    dispersions_ : ndarray of shape (n_components, n_features)
        The correlation between two trials of a row, from 0 for binomial counts up to 0.99. An equal
        one is repeated down its column.
    {mixture attributes}

    See Also
    --------
    BinomialMixture : The special case of no dispersion.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    In a component with the probability :math:`p` and the dispersion :math:`\rho`, a row's own
    probability has a beta distribution with the shapes

    .. math:: a = p \frac{1 - \rho}{\rho}, \quad b = (1 - p) \frac{1 - \rho}{\rho}.

    A count out of :math:`N` trials then has the variance :math:`N p (1 - p) (1 + (N - 1) \rho)`.

    References
    ----------
    McLachlan and Peel (2000), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import BetaBinomialMixture
    >>> rng = np.random.default_rng(0)
    >>> reads = rng.binomial(100, rng.beta([10, 25], [40, 25], (1000, 2)).ravel())
    >>> model = BetaBinomialMixture(2, n_trials=100).fit(reads)
    >>> model.probabilities_.ravel().round(1), model.dispersions_.ravel().round(2)
    (array([0.2, 0.5]), array([0.02, 0.02]))
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        n_trials: int | None = None,
        equal_dispersion: bool = True,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        super().__init__(
            n_components,
            n_trials=n_trials,
            n_init=n_init,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.equal_dispersion = equal_dispersion

    def _standardize(self, rows: Rows) -> Problem:
        check_scalar(self.equal_dispersion, "equal_dispersion", (bool, np.bool_))
        if (trials := rows.table["trials"].values[0]).max() < 2:
            raise ValueError(
                "With one trial in each row, there is no dispersion to fit. Use BinomialMixture."
            )
        typical = float(np.average(trials, weights=rows.weights))
        family = BetaBinomial(rows.n_columns, typical, bool(self.equal_dispersion))
        return Problem(family, read_counts(rows))

    def _store(self, family: Family, params: Array) -> None:
        log_odds, theta = np.split(params, 2, axis=1)
        self.probabilities_, self.dispersions_ = expit(log_odds), theta / (1 + theta)
        self._typical_trials = family.via(BetaBinomial).typical_trials

    def _model(self) -> tuple[Family, Array]:
        params = logit(self.probabilities_), self.dispersions_ / (1 - self.dispersions_)
        return BetaBinomial(self.n_features_in_, self._typical_trials, False), np.hstack(params)

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return self._by_column(("probability", LOG_ODDS), ("dispersion", LOG_ODDS))

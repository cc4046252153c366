"""The negative binomial mixture."""

import numpy as np
from sklearn.utils import check_scalar

from .._data.dataset import Rows
from .._data.readers import read_exposed_counts
from .._families.base import Family
from .._families.negative_binomial import NegativeBinomial
from .._solver.problem import Problem
from .._typing import Array, Seed
from .counts import CountMixture
from .parameters import LOG, Scale


class NegativeBinomialMixture(CountMixture):
    """A mixture of negative binomial distributions, for overdispersed counts.

    A component's variance is μ + dispersion · μ², so overdispersion is not taken for
    further groups. Columns are independent within a component.

    `fit` and the other methods take ``exposure=``, one positive number for each row, such as
    a library size or a time at risk. It multiplies the rates.

    Parameters
    ----------
    n_components : int, default=1
        The number of components, at most 30.
    equal_dispersion : bool, default=True
        Whether all components have one dispersion in each column.
    n_init : "auto" or int, default="auto"
        "auto" places its starts without a seed. A number uses just so many random starts.
    max_iter : int, default=1000
        The most accelerated EM steps from any start.
    tol : float, default=1e-10
        A run has converged when its mean log-likelihood can gain less than this.
    n_jobs : int, default=None
        The number of joblib workers for the starts. It never changes the result.
    random_state : int, RandomState or Generator, default=None
        Seeds the random starts.
    verbose : bool, default=None
        Whether to show progress. None shows it on long work, in a terminal or notebook.

    Attributes
    ----------
    rates_ : ndarray of shape (n_components, n_features)
        The mean counts for a unit of exposure.
    dispersions_ : ndarray of shape (n_components, n_features)
        The dispersions, from 0 for Poisson counts up to 100. An equal one is repeated
        down its column.
    weights_ : ndarray of shape (n_components,)
        The mixing weights. Components are sorted by mean.
    log_likelihood_ : float
        The total log-likelihood of the training data, without any penalty.
    n_parameters_ : int
        The number of free parameters.
    converged_ : bool
        Whether the best run converged.
    n_iter_ : int
        The number of steps that it took on the exact data.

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

    def __init__(
        self,
        n_components: int = 1,
        *,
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
        width = self._width(rows, n_others=1)
        return Problem(
            NegativeBinomial(width, bool(self.equal_dispersion)), read_exposed_counts(rows, width)
        )

    def _store(self, family: Family, params: Array) -> None:
        log_rates, dispersions = np.split(params, 2, axis=1)
        self.rates_, self.dispersions_ = np.exp(log_rates), dispersions.copy()

    def _model(self) -> tuple[Family, Array]:
        family = NegativeBinomial(self.n_features_in_, equal_dispersion=False)
        return family, np.hstack([np.log(self.rates_), self.dispersions_])

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return self._by_column(("rate", LOG), ("dispersion", LOG))

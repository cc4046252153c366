"""The mixture of normal regressions."""

from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from .._data.dataset import Dataset
from .._data.readers import read_measurements
from .._data.recording import censored
from .._data.table import Rows, Table
from .._families.base import Family
from .._families.components.normal_regression import NormalRegression
from .._families.options.censored import Censored
from .._typing import Array, Rng, Seed
from .parameters import LOG, Scale
from .regression import RegressionMixture
from .validation import check_censoring, keep_arguments


class NormalMixtureRegression(RegressionMixture):
    """A mixture of linear regressions with normal errors, or switching regression.

    Each row follows one of several lines, with probabilities that depend only on any
    ``covariates``; rows with one label in ``groups`` follow one line together.
    Components are sorted by their mean at the centre of X. `score` is the mean
    log-likelihood, not R².

    Parameters
    ----------
    {n_components}
    {shared_features}
    equal_variance : bool, default=False
        Whether all components have one error variance.
    censoring : tuple of (lower, upper), default=None
        Limits of detection or caps of y; either may be None. A value at or past a
        limit says only that it is past it. The fitted parameters and `predict` describe the
        uncensored values, and `sample` censors its draws.
    {search parameters}

    Attributes
    ----------
    {coefficients}
    variances_ : ndarray of shape (n_components,)
        The error variances.
    {mixture attributes}

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import NormalMixtureRegression
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(0, 5, 400)
    >>> y = np.repeat([-1, 2], 200) * x + rng.normal(0, 0.5, 400)
    >>> NormalMixtureRegression(2, random_state=0).fit(x, y).coef_.ravel().round()
    array([-1.,  2.])
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        shared_features: Any = None,
        equal_variance: bool = False,
        censoring: Any = None,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        keep_arguments(self, locals(), RegressionMixture)
        self.equal_variance = equal_variance
        self.censoring = censoring

    def _draw(self, means: Array, sizes: Array | float, labels: Array, rng: Rng) -> Array:
        y = rng.normal(means, np.sqrt(self.variances_[labels]))
        return np.clip(y, *check_censoring(self.censoring) or (-np.inf, np.inf))

    def _checked(self, table: Table) -> Table:
        return censored(table, check_censoring(self.censoring))

    def _read_response(self, rows: Rows) -> Dataset:
        return read_measurements(rows, limits=check_censoring(self.censoring))

    def _family(self, shared_slopes: Array) -> Family:
        check_scalar(self.equal_variance, "equal_variance", (bool, np.bool_))
        family = NormalRegression(shared_slopes, self.equal_variance)
        return Censored(family) if check_censoring(self.censoring) else family

    def _store(self, family: Family, params: Array) -> None:
        super()._store(family, params)
        self.variances_ = np.exp(params[:, -1])

    def _model(self) -> tuple[Family, Array]:
        family, coefficients = super()._model()
        return family, np.column_stack([coefficients, np.log(self.variances_)])

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return [*super()._parameter_names(), ("variance", LOG)]

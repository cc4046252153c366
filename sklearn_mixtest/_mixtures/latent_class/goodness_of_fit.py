"""The checks of a latent class model against its table of answers."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._input.validation import check_integer, draw_seed
from ..._pickling import Stored
from ..._solver.problem import Problem
from ..._typing import Array, Seed
from ..base.refit import Refit
from .discrepancies import Discrepancy, bootstrapped, g_squared, item_pairs, pair_residuals

# The model fits some pairs exactly, such as an item and the one that routes people past it. Their
# residuals are the solver's error, which must not be scaled up to the size of the others.
_LEAST_MEAN = 0.01


class GoodnessOfFit(Stored):
    """The result of `LatentClassMixture.goodness_of_fit`.

    Attributes
    ----------
    statistic : float
        G², twice the log-likelihood that the table of patterns has over the model.
    df : float
        The table's cells, less 1 and the model's parameters. In a sparse table G² is not χ² on it.
    pvalue : float
        From the bootstrap.
    null_distribution : ndarray
        The replicates' G².

    Examples
    --------
    >>> from sklearn_mixtest import LatentClassMixture
    >>> X, counts = [[0, 0], [0, 1], [1, 0], [1, 1]], [40, 10, 10, 40]
    >>> LatentClassMixture().fit(X, sample_weight=counts).goodness_of_fit(X, counts).pvalue
    0.001
    """

    def __init__(
        self, statistic: float, df: float, pvalue: float, null_distribution: Array
    ) -> None:
        self.statistic = statistic
        self.df = df
        self.pvalue = pvalue
        self.null_distribution = null_distribution

    def __repr__(self) -> str:
        shown = f"statistic={self.statistic:.3f}, df={self.df:.10g}, pvalue={self.pvalue:.3g}"
        return f"GoodnessOfFit({shown})"


class TableFit:
    """Both take the rows of the fit, and refit samples whose values are missing in the same way."""

    categories_: list[Array]
    means_: Array
    n_parameters_: int

    def goodness_of_fit(
        self,
        X: Any,
        sample_weight: Any = None,
        *,
        n_resamples: int = 999,
        random_state: Seed = None,
    ) -> GoodnessOfFit:
        """Test the model against the table of all patterns, by G² with a bootstrap p-value.

        Missing values are taken to be missing at random, in that table as in the model. There is
        no such table with continuous columns or covariates; use `bivariate_residuals` then.

        Parameters
        ----------
        X, sample_weight : array-like
            As given to `fit`.
        n_resamples : int, default=999
            The number of replicates.
        random_state : int, RandomState or Generator, default=None
            Seeds them. If None, the estimator's own is used.

        Returns
        -------
        GoodnessOfFit
            It has ``statistic``, ``df`` and ``pvalue``.
        """
        if hasattr(self, "membership_coef_") or np.size(getattr(self, "means_", [])):
            raise ValueError(
                "G² needs a table of patterns, which a model with continuous_features or "
                "covariates does not have. Use bivariate_residuals."
            )
        _, found, draws = self._resample(g_squared, X, sample_weight, {}, n_resamples, random_state)
        df = np.prod([float(len(levels)) for levels in self.categories_]) - 1 - self.n_parameters_
        return GoodnessOfFit(
            max(float(found[0]), 0), df, float(_pvalues(found, draws)[0]), draws[:, 0]
        )

    def bivariate_residuals(
        self,
        X: Any,
        sample_weight: Any = None,
        *,
        n_resamples: int = 999,
        random_state: Seed = None,
        **row_data: Any,
    ) -> dict[str, Array]:
        """Return, for each pair of categorical columns, the dependence that the classes leave.

        The arguments are those of `goodness_of_fit`, and any ``covariates``.

        Returns
        -------
        dict of ndarray
            Columns ``first``, ``second``, ``residual`` (Pearson's χ² over its degrees of freedom),
            ``pvalue`` from the bootstrap, and ``adjusted_pvalue``, which allows for looking at
            every pair. The pair with the strongest evidence comes first.
        """
        given = X, sample_weight, row_data, n_resamples, random_state
        problem, found, draws = self._resample(pair_residuals, *given)
        names = np.array([column.name for column in problem.data.columns["response"]])
        first, second = names[item_pairs(problem.family)].T
        # The pairs' distributions differ mainly in scale, so each is divided by its mean.
        usual = np.vstack([found, draws]).mean(axis=0).clip(_LEAST_MEAN)
        largest, own = (draws / usual).max(axis=1, keepdims=True, initial=0), _pvalues(found, draws)
        table = {"first": first, "second": second, "residual": found, "pvalue": own}
        table["adjusted_pvalue"] = _pvalues(found / usual, largest)
        return {name: values[np.argsort(-found / usual)] for name, values in table.items()}

    def _resample(
        self,
        discrepancy: Discrepancy,
        X: Any,
        sample_weight: Any,
        row_data: dict[str, Any],
        n_resamples: int,
        random_state: Seed,
    ) -> tuple[Problem, Array, Array]:
        check_integer(n_resamples, "n_resamples", 1, 100_000)
        problem, run, reader = Refit.of(self, X, None, sample_weight, row_data)
        problem.data.check_test(0)
        settings = reader._settings()
        settings = (
            settings if random_state is None else replace(settings, seed=draw_seed(random_state))
        )
        return problem, *bootstrapped(discrepancy, problem, run.theta[0], n_resamples, settings)


def _pvalues(found: Array, draws: Array) -> Array:
    """A failed replicate counts against, and so does one that ties within the solver's error."""
    return np.asarray((1 + (~(draws < found - 1e-4)).sum(axis=0)) / (1 + len(draws)))

"""The checks of a latent class model against its table of answers."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._input.validation import check_integer, draw_seed
from ..._pickling import Stored
from ..._solver.problem import Problem
from ..._typing import Array, Seed
from ..base.refit import Refit
from .discrepancies import Discrepancy, bootstrapped, item_pairs

# The model fits some pairs exactly, such as a filter question and the item that it lets people
# skip. Their residuals are only the solver's error, which must not be scaled up to the size of
# the others, so no residual is divided by less than this.
_LEAST_MEAN_RESIDUAL = 0.01
# A replicate within this of the observed discrepancy ties with it, given the solver's error.
_TIE_TOLERANCE = 1e-4


class GoodnessOfFit(Stored):
    """The result of `LatentClassMixture.goodness_of_fit`.

    A small p-value says that the classes do not reproduce the table of answers.

    Parameters
    ----------
    statistic : float
        G², twice the log-likelihood ratio of the saturated model, which has a free probability
        for each pattern of answers, against the latent class model.
    df : float
        The number of patterns, less 1 and the model's parameters. In a sparse table, G² does not
        follow the χ² distribution with these degrees of freedom.
    pvalue : float
        The p-value, from the parametric bootstrap.
    null_distribution : ndarray of shape (n_resamples,)
        The G² of each bootstrap replicate.

    See Also
    --------
    LatentClassMixture.goodness_of_fit : The test that returns this result.
    LatentClassMixture.bivariate_residuals : The pairs of columns that the model fits worst.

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


def resample(
    mixture: Any,
    discrepancy: Discrepancy,
    X: Any,
    sample_weight: Any,
    row_data: dict[str, Any],
    n_resamples: int,
    random_state: Seed,
) -> tuple[Problem, Array, Array]:
    """Return the problem of the fit, its discrepancies, and those of its bootstrap replicates."""
    check_integer(n_resamples, "n_resamples", 1, 100_000)
    problem, run, reader = Refit.of(mixture, X, None, sample_weight, row_data)
    problem.data.check_test(0)
    settings = reader._settings()
    if random_state is not None:
        settings = replace(settings, seed=draw_seed(random_state))
    return problem, *bootstrapped(discrepancy, problem, run.theta[0], n_resamples, settings)


def residual_table(problem: Problem, found: Array, draws: Array) -> dict[str, Array]:
    """Return the pairs' residuals with their p-values, the strongest evidence first."""
    names = np.array([column.name for column in problem.data.columns["response"]])
    first, second = names[item_pairs(problem.family)].T
    # The adjusted p-value compares a residual with each replicate's largest. The pairs'
    # distributions differ mainly in scale, so each residual is first divided by its mean.
    means = np.vstack([found, draws]).mean(axis=0).clip(_LEAST_MEAN_RESIDUAL)
    largest = (draws / means).max(axis=1, keepdims=True, initial=0)
    table = {"first": first, "second": second, "residual": found, "pvalue": pvalues(found, draws)}
    table["adjusted_pvalue"] = pvalues(found / means, largest)
    return {name: values[np.argsort(-found / means)] for name, values in table.items()}


def pvalues(found: Array, draws: Array) -> Array:
    """Return bootstrap p-values. A replicate that failed (NaN) or ties counts as an exceedance."""
    return (1 + (~(draws < found - _TIE_TOLERANCE)).sum(axis=0)) / (1 + len(draws))

"""Outcomes by component, and the odds ratios of what predicts membership."""

from typing import Any, Self

import numpy as np

from .._analyses.outcomes import OutcomeResult
from .._analyses.predictors import CovariateResult
from .._pickling import Stored
from .axes import new_axes


class EffectDisplay(Stored):
    """Estimates with their 95% intervals, coloured by component. Make one with `from_result`.

    Parameters
    ----------
    result : OutcomeResult or CovariateResult
        The result of `outcome_test` or `covariate_test`.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        The figure that holds the axes.

    See Also
    --------
    outcome_test : Test whether an outcome differs between the components.
    covariate_test : Test what predicts membership of the components.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import EffectDisplay, NormalMixture, outcome_test
    >>> width, length = load_iris().data[:, 1:3].T
    >>> result = outcome_test(NormalMixture(2).fit(length), length, outcome=width)
    >>> EffectDisplay.from_result(result).ax_.get_xlabel()
    'mean, with 95% interval'
    """

    def __init__(self, result: OutcomeResult | CovariateResult) -> None:
        self.result = result

    @classmethod
    def from_result(cls, result: OutcomeResult | CovariateResult, *, ax: Any = None) -> Self:
        """Draw an outcome's means by component, or the odds ratios of covariates.

        Parameters
        ----------
        result : OutcomeResult or CovariateResult
            The result of `outcome_test` or `covariate_test`.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        EffectDisplay
            The display, already drawn.
        """
        if not isinstance(result, OutcomeResult | CovariateResult):
            raise TypeError(
                f"result must come from outcome_test or covariate_test; got {result!r}."
            )
        return cls(result).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        EffectDisplay
            This display.
        """
        self.ax_ = ax = new_axes() if ax is None else ax
        self.figure_, result, table = ax.figure, self.result, self.result.table()
        if isinstance(result, CovariateResult):
            names, values = result.terms, table["odds_ratio"]
            label = "odds ratio against component 0"
            _ratio_axis(ax, max(table["upper"].max(), 1) / min(table["lower"].min(), 1))
            ax.axvline(1, color="0.6", linewidth=1)
        elif result.levels is None:
            names, values, label = [result.name], table["mean"], "mean"
        else:
            names = [f"{result.name}: {level}" for level in result.levels]
            values, label = table["mean"], "share"
        components = np.unique(table["component"])
        for j in components:
            own = table["component"] == j
            places = np.arange(len(names)) + 0.6 * (j - components.mean()) / len(components)
            ax.hlines(places, table["lower"][own], table["upper"][own], color=f"C{j}")
            ax.plot(values[own], places, "o", color=f"C{j}", label=f"component {j}")
        ax.set_yticks(range(len(names)), names)
        ax.set(xlabel=f"{label}, with 95% interval", ylim=(len(names) - 0.5, -0.5))
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        return self


def _ratio_axis(ax: Any, span: float) -> None:
    """Make the horizontal axis logarithmic, with plain ticks for ratios that span ``span``."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(NullLocator())
    if span < 100:
        ax.xaxis.set_major_locator(MaxNLocator(5) if span < 5 else LogLocator(subs=(1, 2, 5)))

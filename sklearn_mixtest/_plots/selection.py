"""The steps of an order selection."""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._input.validation import last_step
from .._order_tests.selector import OrderSelector
from .._pickling import Stored
from .._selection.comparison import ModelComparison
from .._text import count_of
from .._typing import Array
from .axes import new_axes

# Smaller p-values are drawn at this one, so that the log axis keeps room for those near the level.
_LEAST_PVALUE = 1e-8
# The grey band at the chosen order. It is translucent, because on twin axes it covers the p-values.
_CHOICE_STYLE = {"color": "black", "alpha": 0.12, "linewidth": 7, "zorder": 0}
# P-values mostly rise with the order, so their line leaves the space below and to the right free.
_LABEL_STYLE = {"xytext": (2, -16), "textcoords": "offset points", "size": "small"}


class OrderSelectionDisplay(Stored):
    """The p-value of each order against the level, beside BIC and ICL.

    Make one with `from_estimator`.

    Parameters
    ----------
    results : dict of ndarray
        The ``results_`` of an `OrderSelector`.
    alpha : float or array-like
        The level of every step, or of each.
    n_components : int
        The chosen order.
    selected_by : {"test", "icl", "limit"}, default="test"
        The rule that chose it, which the title names. At a limit no order is marked.

    Attributes
    ----------
    ax_, bic_ax_ : matplotlib Axes
        The axes of the p-values and of the criteria.
    figure_ : matplotlib Figure
        The figure that holds the axes.

    See Also
    --------
    OrderSelector : Choose the number of components by a sequence of tests.
    compare_models : Compare models and orders by their information criteria.
    MixtureDisplay : Plot the chosen mixture over the data.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import NormalMixture, OrderSelectionDisplay, OrderSelector, OrderTest
    >>> selector = OrderSelector(OrderTest(NormalMixture())).fit(load_iris().data[:, 2])
    >>> OrderSelectionDisplay.from_estimator(selector).ax_.get_ylabel()
    'p-value'
    """

    def __init__(
        self, results: dict[str, Array], alpha: Any, n_components: int, selected_by: str = "test"
    ) -> None:
        self.results = results
        self.alpha = alpha
        self.n_components = n_components
        self.selected_by = selected_by

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the search of a fitted selector.

        Parameters
        ----------
        estimator : OrderSelector or ModelComparison
            A fitted selector, or a pipeline that ends in one. The result of `compare_models` is
            drawn as BIC by order, with a line for each model, on one axes.
        ax : matplotlib Axes or a pair of them, default=None
            Where to draw. A single axes gets the criteria on its right-hand scale; None makes a
            new figure with two panels.

        Returns
        -------
        OrderSelectionDisplay
            The display, already drawn.
        """
        if isinstance(estimator, ModelComparison):
            return cls(estimator.results_, None, estimator.best_estimator_.n_components).plot(ax)
        selector = last_step(estimator)[0]
        if not isinstance(selector, OrderSelector):
            raise TypeError(f"estimator must be a fitted OrderSelector; got {selector!r}.")
        check_is_fitted(selector)
        choice = selector.n_components_, selector.selected_by_
        return cls(selector.results_, selector._levels, *choice).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes or a pair of them, default=None
            Where to draw. A single axes gets the criteria on its right-hand scale; None makes a
            new figure with two panels.

        Returns
        -------
        OrderSelectionDisplay
            This display.
        """
        if "model" in self.results:
            return self._plot_models(ax or new_axes())
        if ax is None:
            ax = new_axes(ncols=2, figsize=(8, 4))
        self.ax_, self.bic_ax_ = ax if np.ndim(ax) else (ax, ax.twinx())
        self.figure_ = self.ax_.figure
        tested = ~np.isnan(self.results["pvalue"])
        results = {name: np.asarray(values)[tested] for name, values in self.results.items()}
        order, pvalue = results["order"], results["pvalue"]
        shown = np.maximum(pvalue, _LEAST_PVALUE)
        self.ax_.plot(*_in_runs(order, shown), "o-", color="C0", label="p-value")
        note = partial(self.ax_.annotate, **_LABEL_STYLE)
        for x in order[pvalue < _LEAST_PVALUE][:1]:
            note(f"< {_LEAST_PVALUE:g}", (x, _LEAST_PVALUE))
        if (extrapolated := results.get("extrapolated", 0 * order) > 0).any():
            points = order[extrapolated], shown[extrapolated]
            self.ax_.plot(*points, "o", color="C0", markerfacecolor="w", label="extrapolated")
            # All extrapolated p-values are equal, so one label serves them.
            note(f"≈ {points[1][0]:.2g}", (points[0][0], points[1][0]))
        if (errors := results.get("monte_carlo_error", 0 * order)).any():
            self.ax_.vlines(order, np.maximum(shown - errors, shown / 2), shown + errors, "C0")
        edges = np.append(order, order[-1] + 1) - 0.5
        levels = np.broadcast_to(self.alpha, order.shape)
        heights = np.append(levels, levels[-1])
        self.ax_.step(edges, heights, "--", where="post", color="C3", label="level")
        if self.selected_by == "test":
            self.ax_.axvline(self.n_components, label="selected", **_CHOICE_STYLE)
        # The labels need the same share of the height, however many decades the axis spans.
        bottom = min(shown.min(), levels.min()) ** 1.12 / 2
        self.ax_.set(yscale="log", ylabel="p-value", ylim=(bottom, 2))
        criteria = self._plot_criteria()
        handles = self.ax_.get_legend_handles_labels()[0] + ([] if np.ndim(ax) else criteria)
        above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3, "frameon": False}
        self.ax_.legend(handles=handles, fontsize="small", columnspacing=1, **above)
        if np.ndim(ax):
            self.bic_ax_.legend(handles=criteria, fontsize="small", columnspacing=1, **above)
        # The title stands above the legend, which has three entries in a row.
        verdict, n_rows = self._verdict(order, pvalue <= levels), -(-len(handles) // 3)
        self.ax_.set_title(verdict, loc="left", fontsize="medium", pad=10 + 13 * n_rows)
        ticks = self.results["order"]
        limits = ticks[0] - 0.5, ticks[-1] + 0.5
        for axes in (self.ax_, self.bic_ax_):
            axes.set(xlabel="number of components", xlim=limits)
            axes.locator_params(axis="x", integer=True, nbins=12, min_n_ticks=1)
        return self

    def _plot_criteria(self) -> list[Any]:
        """Draw BIC and ICL, mark a count that ICL chose, and return the legend's entries."""
        ax, drawn = self.bic_ax_, []
        for name, style, colour in (("bic", "s-", "C1"), ("icl", "^:", "C2")):
            if name in self.results:
                values = _in_runs(self.results["order"], self.results[name])
                drawn += ax.plot(*values, style, color=colour, label=name.upper())
        if self.selected_by == "icl":
            drawn.append(ax.axvline(self.n_components, label="lowest ICL", **_CHOICE_STYLE))
        ax.set_ylabel("BIC and ICL (lower is better)")
        return drawn

    def _verdict(self, tested: Array, rejected: Array) -> str:
        """Say which rule gave the count, and why."""
        count = count_of(self.n_components, "component")
        if not rejected.all():
            return f"{count}, by the test:\nthe fewest tested and not rejected"
        why = f"every order up to {tested[-1]} is rejected"
        if self.results["order"][-1] > tested[-1]:
            why = f"{tested[-1]} is rejected, and {tested[-1] + 1} cannot be tested"
        if self.selected_by == "icl":
            return f"{count}, by ICL and not by the test:\n{why}"
        return f"No tested count: the search reached its limit;\n{why}"

    def _plot_models(self, ax: Any) -> Self:
        """Draw the result of `compare_models`: BIC by order, with a line for each model."""
        self.ax_ = self.bic_ax_ = ax
        self.figure_ = ax.figure
        models, order, bic = (self.results[name] for name in ("model", "order", "bic"))
        for model in dict.fromkeys(models):
            ax.plot(order[models == model], bic[models == model], "s-", label=model)
        # The count is that of the best estimator, which a model that is none may beat.
        lowest = np.nanargmin(bic)
        outside = np.isnan(self.results.get("icl", bic)[lowest])
        ax.axvline(
            order[lowest] if outside else self.n_components, label="lowest BIC", **_CHOICE_STYLE
        )
        ax.set(xlabel="number of components", ylabel="BIC (lower is better)")
        ax.set_xticks(np.unique(order))
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize="small")
        return self


def _in_runs(orders: Array, values: Array) -> tuple[Array, Array]:
    """Return the points of a line that breaks wherever the search skipped an order."""
    gaps = np.flatnonzero(np.diff(orders) > 1) + 1
    return np.insert(1.0 * orders, gaps, np.nan), np.insert(values, gaps, np.nan)

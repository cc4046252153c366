"""The gap between two clusters."""

from typing import Any, Self

import numpy as np

from .._clusters.selector import ClusterSelector, valleys_of
from .._input.validation import last_step
from .._pickling import Stored
from .._typing import Array
from .axes import new_axes


class GapDisplay(Stored):
    """Two clusters along the direction that separates them best.

    It shows the histogram that was tested: the rows' discriminant scores, the valley, and a peak on
    either side. Make one with `from_estimator`.

    Parameters
    ----------
    clusters : tuple of int
        The two clusters.
    counts : ndarray of shape (2, n_bins)
        The histogram of each cluster's scores.
    windows : ndarray of shape (3, 2)
        The ends of the first peak, the valley and the second peak, in bins.
    pvalue : float
        P-value of the hypothesis that the two clusters together are unimodal.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        The figure that holds the axes.

    See Also
    --------
    ClusterSelector : Count the groups that real gaps separate.
    MixtureDisplay : Plot all clusters over the data.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import ClusterSelector, GapDisplay
    >>> GapDisplay.from_estimator(ClusterSelector().fit(load_iris().data)).clusters
    (0, 1)
    """

    def __init__(
        self, clusters: tuple[int, int], counts: Array, windows: Array, pvalue: float
    ) -> None:
        self.clusters = clusters
        self.counts = counts
        self.windows = windows
        self.pvalue = pvalue

    @classmethod
    def from_estimator(cls, estimator: Any, *, clusters: Any = None, ax: Any = None) -> Self:
        """Draw the gap between two clusters.

        Parameters
        ----------
        estimator : ClusterSelector
            A fitted selector, or a pipeline that ends in one.
        clusters : pair of int, default=None
            The two clusters to draw. None takes the pair with the largest p-value.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        GapDisplay
            The display, already drawn.
        """
        selector = last_step(estimator)[0]
        if not isinstance(selector, ClusterSelector):
            raise TypeError(f"estimator must be a fitted ClusterSelector; got {selector!r}.")
        if not (pairs := valleys_of(selector)):
            raise ValueError("There is one cluster, and so no gap to draw. Use MixtureDisplay.")
        pair = max(pairs, key=selector.pvalues_.item) if clusters is None else (*np.sort(clusters),)
        if pair not in pairs:
            raise ValueError(
                f"clusters must be two different numbers from 0 to {selector.n_clusters_ - 1}; got "
                f"{clusters!r}."
            )
        return cls(pair, *pairs[pair], selector.pvalues_[pair]).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        GapDisplay
            This display.
        """
        self.ax_ = ax = new_axes() if ax is None else ax
        self.figure_, per_unit = ax.figure, self.counts.shape[1] / 3
        places = (np.arange(self.counts.shape[1]) + 0.5) / per_unit - 1
        ax.hist(
            [places, places],
            np.linspace(-1, 2, len(places) // 2 + 1),
            weights=list(self.counts),
            stacked=True,
            color=[f"C{j}" for j in self.clusters],
            label=[f"cluster {j}" for j in self.clusters],
        )
        left, valley, right = (self.counts[:, start:stop].sum() for start, stop in self.windows)
        names = f"peaks: {left:,} and {right:,} rows", f"valley: {valley:,}", None
        for window, shade, name in zip(self.windows, ("0.93", "0.8", "0.93"), names, strict=True):
            ends = np.array(window) / per_unit - 1
            ax.axvspan(*ends, color=shade, zorder=0, linewidth=0, label=name)
        shown = "< 0.0001" if self.pvalue < 1e-4 else f"= {self.pvalue:.2g}"
        ax.set(xlabel="discriminant score; the centres are 0 and 1", ylabel="rows")
        ax.set(title=f"Against one mode: p {shown}", ylim=(0, 1.2 * ax.get_ylim()[1]))
        ax.legend(loc="upper center", ncols=2, framealpha=1, columnspacing=1, handlelength=1)
        return self

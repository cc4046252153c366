"""Several columns: ellipses in a pair of them, all pairs, and profiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._mixtures.base.view import MixtureView
from .._typing import Array
from .axes import label_places
from .bins import bin_edges

# The names of more columns would not fit along the widest figure.
_MOST_PROFILED = 60


def marker_areas(weights: Array, usual: float) -> Array:
    """Return marker areas in proportion to the weights."""
    return weights * min(usual / weights[weights > 0].mean(), 30 * usual / weights.max())


def draw_centres(ax: Any, places: Array, values: Array) -> list[Any]:
    """Join each component's centres, and return the lines. ``values`` has their intervals too."""
    lines = []
    for j, (estimate, lower, upper) in enumerate(values.swapaxes(0, 1)):
        lines += ax.plot(places, estimate, "o-", color=f"C{j}", markersize=4)
        ax.vlines(places, lower, upper, color=f"C{j}", linewidth=4, alpha=0.45)
    return lines


@dataclass(frozen=True)
class Columns:
    """A mixture's data, with NaN for what is missing, and each row's likeliest component."""

    view: MixtureView
    X: Array
    names: Sequence[str]
    weights: Array
    labels: Array

    def draw_pair(self, ax: Any, pair: list[int], area: float = 12) -> list[Any]:
        """Draw the rows that have both columns, and return each component's 95% outline."""
        from matplotlib.patches import Ellipse, Polygon

        rows = ~np.isnan(self.X[:, pair]).any(axis=1)
        colours = [f"C{label}" for label in self.labels[rows]]
        areas = marker_areas(self.weights, area)[rows]
        ax.scatter(*self.X[rows][:, pair].T, c=colours, s=areas, alpha=0.5, linewidths=0)
        outlines, angles = [], np.linspace(0, 2 * np.pi, 200)
        for j, (mean, covariance) in enumerate(zip(*self.view.moments(len(self.X)), strict=True)):
            variances, axes = np.linalg.eigh(covariance[np.ix_(pair, pair)])
            radii = self.view.radius(0.95) * np.sqrt(np.maximum(variances, 0))
            style: dict[str, Any] = {"fill": False, "linewidth": 1.5, "color": f"C{j}"}
            points = np.repeat(mean[:, None], len(angles), axis=1)
            points[pair] += (axes * radii) @ np.array([np.cos(angles), np.sin(angles)])
            if (untransformed := self.view.untransform(points)) is None:
                angle = np.degrees(np.arctan2(axes[1, 0], axes[0, 0]))
                outlines.append(ax.add_patch(Ellipse(mean[pair], *2 * radii, angle=angle, **style)))
            else:
                # An outline may reach far past the data, so it does not set the limits.
                outlines.append(ax.add_artist(Polygon(untransformed[pair].T, **style)))
        ax.autoscale_view()
        return outlines

    def draw_pairs(self, axes: Array) -> list[Any]:
        """Fill a square of axes: histograms on the diagonal, and pairs below it."""
        for (row, column), ax in np.ndenumerate(axes):
            if row < column:
                ax.set_axis_off()
            elif row == column:
                self._draw_stacked(ax, column)
            else:
                outlines = self.draw_pair(ax, [column, row], area=6)
            ax.set_xlabel(self.names[column] if row == len(axes) - 1 else "")
            ax.set_ylabel(self.names[row] if column == 0 < row else "")
        return outlines

    def _draw_stacked(self, ax: Any, column: int) -> None:
        """Draw one column's histogram, stacked by the rows' most probable component."""
        seen = ~np.isnan(self.X[:, column])
        x, weights, labels = self.X[seen, column], self.weights[seen], self.labels[seen]
        present = np.unique(labels)
        ax.hist(
            [x[labels == j] for j in present],
            bin_edges(x, weights, self.view.discrete),
            weights=[weights[labels == j] for j in present],
            color=[f"C{j}" for j in present],
            stacked=True,
            alpha=0.7,
        )
        ax.set_yticks([])

    def draw_profiles(self, ax: Any, values: Array) -> list[Any]:
        """Draw each component's centres and intervals, in z-scores if the columns' units differ.

        ``values`` has the shape (3, components, columns): the centres, lower ends and upper ends.
        """
        label = self.view.centre_name + ", with 95% interval" * bool(np.isfinite(values[1]).any())
        seen = np.ma.masked_invalid(self.X)
        centre = np.ma.filled(np.ma.average(seen, axis=0, weights=self.weights), 0)
        variance = np.ma.average((seen - centre) ** 2, axis=0, weights=self.weights)
        spread = np.sqrt(np.ma.filled(variance, 0))
        unlike = spread.max() > 4 * spread.min() > 0 or np.ptp(centre) > 6 * spread.max()
        if in_z_scores := unlike and not self.view.discrete:
            values, label = (values - centre) / spread, f"{label}, in z-scores"
        shown = np.arange(len(self.names))
        if len(shown) > _MOST_PROFILED:
            apart = np.ptp(values[0], axis=0) / (1 if in_z_scores else np.where(spread, spread, 1))
            shown = np.sort(np.argsort(-apart, kind="stable")[:_MOST_PROFILED])
            ax.set_xlabel(f"the {len(shown)} of {len(apart):,} columns that differ most")
        lines = draw_centres(ax, places := np.arange(len(shown)), values[..., shown])
        label_places(ax, places, [self.names[j] for j in shown.tolist()])
        ax.set_ylabel(label)
        return lines

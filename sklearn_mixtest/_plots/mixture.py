"""A fitted mixture, drawn over its data."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.utils.validation import check_is_fitted

from .._data.grids import find_grid
from .._data.sample import collapse
from .._estimators.delegation import fitted_mixture
from .._estimators.regression import RegressionMixture
from .._estimators.validation import check_features, check_per_row, check_weights
from .._estimators.view import MixtureView
from .._pickling import Stored
from .._typing import Array
from .axes import last_step, pyplot

_MOST_BARS = 100
_ELLIPSE_RADIUS = np.sqrt(-2 * np.log(0.05))  # holds 95% of a normal component


class MixtureDisplay(Stored):
    """A fitted mixture over its data. Make one with `from_estimator`.

    One column is drawn as a histogram or counts with the weighted components; two as
    points with 95% ellipses; a regression as points with each component's line. Points
    take the colour of their most probable component.

    Parameters
    ----------
    estimator : mixture estimator
        A fitted mixture.
    X, y, sample_weight, feature, **row_data
        As in `from_estimator`.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.
    lines_ : list of matplotlib artists
        The curve, line or ellipse of each component.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import MixtureDisplay, NormalMixture
    >>> x = load_iris().data[:, 2]
    >>> display = MixtureDisplay.from_estimator(NormalMixture(2).fit(x), x)
    >>> len(display.lines_)
    2
    """

    def __init__(
        self,
        estimator: Any,
        X: Any,
        y: Any = None,
        *,
        sample_weight: Any = None,
        feature: int | str = 0,
        **row_data: Any,
    ) -> None:
        self.estimator = estimator
        self.X = X
        self.y = y
        self.sample_weight = sample_weight
        self.feature = feature
        self.row_data = row_data

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any = None,
        *,
        sample_weight: Any = None,
        feature: int | str = 0,
        bins: Any = None,
        ax: Any = None,
        **row_data: Any,
    ) -> Self:
        """Draw a fitted mixture over data.

        Parameters
        ----------
        estimator : estimator
            A fitted mixture, test or selector, or a pipeline that ends in one.
        X, y, sample_weight : array-like
            The data, as given to ``fit``.
        feature : int or str, default=0
            The regressor on the horizontal axis. The others are held at their means.
        bins : int or sequence, default=None
            The bins of a histogram. None chooses them, and aligns them with any rounding.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **row_data : array-like
            ``trials`` and ``groups``, as given to ``fit``.

        Returns
        -------
        MixtureDisplay
            The display, already drawn.
        """
        estimator, X = last_step(estimator, X)
        estimator = fitted_mixture(estimator)
        display = cls(estimator, X, y, sample_weight=sample_weight, feature=feature, **row_data)
        return display.plot(ax, bins=bins)

    def plot(self, ax: Any = None, *, bins: Any = None) -> Self:
        """Draw the display, on ``ax`` or a new figure."""
        mixture = self.estimator
        check_is_fitted(mixture)
        X = check_features(mixture, self.X, reset=False).astype(float)
        weights = check_weights(self.sample_weight, len(X))
        weights = np.ones(len(X)) if weights is None else weights
        names = list(getattr(mixture, "feature_names_in_", [f"x{i}" for i in range(X.shape[1])]))
        is_regression = isinstance(mixture, RegressionMixture)
        if not is_regression and X.shape[1] > 2:
            raise ValueError(
                f"Only one or two columns can be drawn, not {X.shape[1]}. Fit to two principal "
                "components, or colour a plot of your own by predict(X)."
            )
        colours = [f"C{label}" for label in self._view().labels(self.X, self.y)]
        self.ax_ = pyplot().subplots(layout="constrained")[1] if ax is None else ax
        self.figure_ = self.ax_.figure
        if is_regression:
            self._draw_lines(X, names, weights, colours)
        elif X.shape[1] == 2:
            self._draw_ellipses(X, names, weights, colours)
        else:
            self._draw_density(X[:, 0], names[0], weights, bins)
        for j, line in enumerate(self.lines_):
            line.set(color=f"C{j}", label=f"component {j} ({mixture.weights_[j]:.0%})")
        self.ax_.legend(frameon=False)
        return self

    def _view(self) -> MixtureView:
        return MixtureView(self.estimator, **self.row_data)

    def _draw_density(self, x: Array, name: str, weights: Array, bins: Any) -> None:
        view = self._view()
        edges = _bin_edges(x, weights, view.discrete) if bins is None else bins
        _, edges, _ = self.ax_.hist(
            x, edges, weights=weights, density=True, color="0.85", edgecolor="white"
        )
        grid = np.linspace(edges[0], edges[-1], 600)
        if view.discrete:
            grid = np.unique(np.round(np.clip(grid, x.min(), x.max())))
        elif self.estimator.__sklearn_tags__().input_tags.positive_only:
            grid = np.maximum(grid, 0)
        curves = view.weighted_densities(grid, x, weights)
        style = (
            {"marker": "o", "markersize": 3} if view.discrete and len(grid) <= _MOST_BARS else {}
        )
        self.lines_ = [self.ax_.plot(grid, curve, **style)[0] for curve in curves]
        if len(curves) > 1:
            self.ax_.plot(grid, curves.sum(axis=0), "k--", linewidth=1, label="mixture")
        self.ax_.set(xlabel=name, ylabel="probability" if view.discrete else "density")

    def _draw_ellipses(
        self, X: Array, names: list[str], weights: Array, colours: list[str]
    ) -> None:
        from matplotlib.patches import Ellipse

        self.ax_.scatter(*X.T, c=colours, s=_areas(weights, 12), alpha=0.5, linewidths=0)
        self.lines_ = []
        for mean, covariance in zip(*self._view().moments(), strict=True):
            variances, axes = np.linalg.eigh(covariance)
            angle = np.degrees(np.arctan2(axes[1, 0], axes[0, 0]))
            width, height = 2 * _ELLIPSE_RADIUS * np.sqrt(np.maximum(variances, 0))
            ellipse = Ellipse(mean, width, height, angle=angle, fill=False, linewidth=1.5)
            self.lines_.append(self.ax_.add_patch(ellipse))
        self.ax_.autoscale_view()
        self.ax_.set(xlabel=names[0], ylabel=names[1])

    def _draw_lines(self, X: Array, names: list[str], weights: Array, colours: list[str]) -> None:
        mixture = self.estimator
        if self.feature not in (*names, *range(len(names))):
            raise ValueError(
                f"feature={self.feature!r} is not a column of X. Use an index, or one of {names}."
            )
        axis = names.index(self.feature) if isinstance(self.feature, str) else self.feature
        grid = np.tile(np.average(X, axis=0, weights=weights), (100, 1))
        grid[:, axis] = np.linspace(X[:, axis].min(), X[:, axis].max(), len(grid))
        curves = mixture.intercept_ + grid @ mixture.coef_.T
        y, label = (
            check_per_row(np.ravel(self.y), "y", len(X)),
            getattr(self.y, "name", None) or "y",
        )
        if self._view().discrete:
            y, curves = y / self._view().trials(y), expit(curves)
            label = f"{label} / trials"
        self.ax_.scatter(X[:, axis], y, c=colours, s=_areas(weights, 14), alpha=0.6, linewidths=0)
        self.lines_ = self.ax_.plot(grid[:, axis], curves)
        self.ax_.set(xlabel=names[axis], ylabel=label)


def _bin_edges(x: Array, weights: Array, discrete: bool) -> Array:
    """Return bins that each hold the same number of recordable values, to avoid combing."""
    (values,), counts = collapse(x[None], weights)
    step = 1.0 if discrete or len(values) == 1 else np.diff(values).min()
    wanted = _MOST_BARS if discrete else np.clip(1.5 * np.sqrt(weights.sum()), 10, 60)
    grid = None if discrete or counts.max() <= 1 else find_grid(values, counts)
    if grid is not None and not grid.even:
        even = np.linspace(values[0], values[-1], int(wanted) + 1)
        cells = np.r_[
            np.unique(np.ceil(grid.position_of(even[:-1]) - 1e-9)), grid.positions[-1] + 1
        ]
        return grid.cell_edges(cells)[0]
    step = grid.typical_step if grid else step
    width = step * max(np.ceil(np.ptp(values) / wanted / step), 1)
    return (
        values[0]
        - step / 2
        + width * np.arange(np.ceil((np.ptp(values) + step) / width - 1e-9) + 1)
    )


def _areas(weights: Array, usual: float) -> Array:
    """Return marker areas in proportion to the weights."""
    return weights * min(usual / weights[weights > 0].mean(), 30 * usual / weights.max())

"""A fitted mixture, drawn over its data."""

from itertools import compress
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._clusters.selector import ClusterSelector
from .._input.alignment import rows_of
from .._input.columns import Source
from .._input.missed_visits import stand_in_rows, without_missed_visits
from .._input.validation import check_option, check_per_row, check_weights, last_step
from .._mixtures.base.delegation import fitted_mixture
from .._mixtures.base.regression import RegressionMixture
from .._mixtures.base.survival import SurvivalMixture
from .._mixtures.base.view import MixtureView
from .._mixtures.latent_class.estimator import LatentClassMixture
from .._mixtures.weibull import WeibullMixture
from .._pickling import Stored
from .._typing import Array
from .answers import add_measurements, draw_answers
from .axes import new_axes
from .bins import MOST_BARS, bin_edges
from .columns import Columns, marker_areas
from .lines import design_along, draw_groups
from .survival import draw_survival

# With more columns, the panels of all their pairs would be too small to read.
MOST_PAIRED_COLUMNS = 6
# Matplotlib's colours repeat after so many, and a legend could no longer tell the groups apart.
_N_COLOURS = 10


class MixtureDisplay(Stored):
    """A fitted mixture over its data. Make one with `from_estimator`.

    One column is drawn as a histogram with the weighted components, two as points with 95%
    ellipses, and more as profiles or pairs. Latent classes are drawn as their response
    probabilities, beside the means of any measurements in z-scores. A regression is drawn as
    points, with each component's curve and 95% band, and a thin line through each group. Points
    take the colour of their most probable component, or of their cluster after a `ClusterSelector`.
    Censored times are drawn as the Kaplan-Meier estimate, under the survival curves of the
    components and of the mixture. More than ten groups are numbered in place of a legend.

    Parameters
    ----------
    estimator : mixture estimator
        A fitted mixture, or a fitted `ClusterSelector`.
    X : array-like of shape (n_samples, n_features) or (n_samples,)
        The data to draw.
    y : array-like of shape (n_samples,), default=None
        The response of a regression.
    sample_weight : array-like of shape (n_samples,), default=None
        How often each row was observed.
    feature : int or str, default=0
        The regressor on the horizontal axis, as in `from_estimator`.
    kind : {"auto", "profile", "pairs", "survival"}, default="auto"
        How to draw several columns, or times, as in `from_estimator`.
    **row_data : dict of array-like
        The other values per row, as given to ``fit``.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes drawn on; an array of them for pairs.
    figure_ : matplotlib Figure
        The figure that holds the axes.
    lines_ : list of matplotlib artists
        The curve, line or ellipse of each component; in a profile of clusters, of each cluster.

    See Also
    --------
    OrderSelectionDisplay : Plot the tests that chose the number of components.
    GapDisplay : Plot the valley between two clusters.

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
        kind: str = "auto",
        **row_data: Any,
    ) -> None:
        self.estimator = estimator
        self.X = X
        self.y = y
        self.sample_weight = sample_weight
        self.feature = feature
        self.kind = kind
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
        kind: str = "auto",
        bins: Any = None,
        ax: Any = None,
        **row_data: Any,
    ) -> Self:
        """Draw a fitted mixture over data.

        Parameters
        ----------
        estimator : estimator
            A fitted mixture, test or selector, or a pipeline that ends in one.
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            The data to draw.
        y : array-like of shape (n_samples,), default=None
            The response of a regression.
        sample_weight : array-like of shape (n_samples,), default=None
            How often each row was observed.
        feature : int or str, default=0
            The regressor on the horizontal axis. Others that are functions of it, such as its
            square, move with it, and the rest are held at their means.
        kind : {"auto", "profile", "pairs", "survival"}, default="auto"
            For several columns. "profile" joins each component's means, with 95% intervals,
            in z-scores if the columns' units differ; "auto" is that for more than two.
            "pairs" draws every pair of up to six columns, on a square array of axes.
            "survival" is for one column of times; "auto" is that, except for exponential times
            with no ``event`` or cure.
        bins : int or sequence, default=None
            The bins of a histogram. None chooses them, and aligns them with any rounding.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **row_data : dict of array-like
            The other values per row, as given to ``fit``.

        Returns
        -------
        MixtureDisplay
            The display, already drawn.
        """
        estimator, X = last_step(estimator, X)
        if not isinstance(estimator, ClusterSelector):
            estimator = fitted_mixture(estimator)
        options = {"sample_weight": sample_weight, "feature": feature, "kind": kind}
        return cls(estimator, X, y, **options, **row_data).plot(ax, bins=bins)

    def plot(self, ax: Any = None, *, bins: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes or ndarray of them, default=None
            Where to draw; a square array for ``kind="pairs"``. None makes a new figure.
        bins : int or sequence, default=None
            The bins of a histogram. None chooses them, and aligns them with any rounding.

        Returns
        -------
        MixtureDisplay
            This display.
        """
        check_is_fitted(self.estimator)
        mixture = getattr(self.estimator, "estimator_", self.estimator)
        per_row = {"sample_weight": self.sample_weight, **self.row_data}
        data, y, row_data = _counted_rows(*without_missed_visits(self.X, self.y, per_row))
        sample_weight = row_data.pop("sample_weight")
        view = MixtureView(mixture, **row_data)
        features = view.features(data)
        X, names = features.values.T, [column.name for column in features.columns]
        names = [_name_of(self.X, name) for name in names]
        weights = check_weights(sample_weight, len(X))
        weights = np.ones(len(X)) if weights is None else weights
        is_regression = isinstance(mixture, RegressionMixture)
        kind = self._kind(X.shape[1], is_regression)
        owners, noun = np.arange(len(mixture.weights_)), "component"
        if isinstance(self.estimator, ClusterSelector):
            owners, noun = self.estimator.component_clusters_, "cluster"
            labels = self.estimator.predict(data)
        else:
            labels = view.labels(data, y, weights)
            view.warn_of_index_order(data, y)
        shares = np.bincount(owners, mixture.weights_)
        columns = Columns(view, X, names, weights, labels)
        self.ax_ = _axes(ax, X.shape[1] if kind == "pairs" else 0)
        legend_ax = self.ax_[0, -1] if kind == "pairs" else self.ax_
        self.figure_ = legend_ax.figure
        if is_regression:
            self._draw_regressions(view, X, y, weights, labels)
        elif isinstance(mixture, LatentClassMixture):
            is_item = np.array([column.kind == "category" for column in features.columns])
            self.lines_ = draw_answers(self.ax_, mixture, list(compress(names, is_item)))
            if not is_item.all():
                add_measurements(self.ax_, mixture, columns, ~is_item)
        elif kind == "survival":
            self.lines_ = draw_survival(self.ax_, view, X[:, 0], weights)
            self.ax_.set_xlabel(names[0])
            shares = shares * (1 - getattr(mixture, "cure_weight_", 0))
        elif kind == "pairs":
            self.lines_ = columns.draw_pairs(self.ax_)
        elif kind == "profile":
            values = np.array(view.profiles())
            if isinstance(self.estimator, ClusterSelector):
                values = _merged(values, owners, mixture.weights_)
                owners = np.arange(len(shares))
            self.lines_ = columns.draw_profiles(self.ax_, values)
        elif X.shape[1] == 2:
            self.lines_ = columns.draw_pair(self.ax_, [0, 1])
            self.ax_.set(xlabel=names[0], ylabel=names[1])
        else:
            self._draw_density(view, X[:, 0], weights, bins)
            self.ax_.set_xlabel(names[0])
        if kind == "profile" and ax is None:
            self.figure_.set_figwidth(np.clip(3 + 0.13 * self.ax_.get_xlim()[1], 6.4, 16))
        for line, owner in zip(self.lines_, owners, strict=True):
            line.set(color=f"C{owner}")
        handles = [self.lines_[first] for first in np.unique(owners, return_index=True)[1]]
        for j, weight in enumerate(shares):
            handles[j].set(label=f"{noun} {j} ({weight:.{int(weight < 0.01)}%})")
        if len(handles) > _N_COLOURS:
            for line, owner in zip(self.lines_, owners, strict=True):
                line.axes.annotate(owner, _landmark(line), ha="center", va="center", size="small")
            return self
        placing: dict[str, dict[str, Any]] = {
            "pairs": {"handles": handles},
            "profile": {"loc": "upper left", "bbox_to_anchor": (1, 1)},
        }
        if isinstance(mixture, LatentClassMixture) and mixture.means_.size:
            # The scale of the measurements takes the right-hand side.
            placing["profile"] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 2}
        legend_ax.legend(**placing.get(kind, {}), frameon=False)
        return self

    def _kind(self, n_columns: int, is_regression: bool) -> str:
        """Check ``kind`` against the model, and resolve "auto" where it means another kind."""
        check_option(self.kind, "kind", ("auto", "profile", "pairs", "survival"))
        of_times = isinstance(self.estimator, SurvivalMixture) and n_columns == 1
        if self.kind == "survival" and not of_times:
            raise ValueError("kind='survival' is for one column of times. Use kind='auto'.")
        # A histogram cannot show censored times, nor a Weibull density that is unbounded at zero.
        censored = self.row_data.get("event") is not None or hasattr(self.estimator, "cure_weight_")
        weibull = isinstance(self.estimator, WeibullMixture)
        if self.kind == "survival" or (self.kind == "auto" and of_times and (censored or weibull)):
            return "survival"
        if weibull and n_columns > 1:
            check_option(self.kind, "kind of several Weibull columns", ("auto", "profile"))
            return "profile"
        if isinstance(self.estimator, LatentClassMixture):
            check_option(self.kind, "kind of a latent class model", ("auto", "profile"))
            return "profile"
        if self.kind == "auto":
            return "profile" if n_columns > 2 and not is_regression else "auto"
        if is_regression or n_columns == 1:
            raise ValueError(
                f"kind={self.kind!r} is for several columns with no y. Use kind='auto'."
            )
        if self.kind == "pairs" and n_columns > MOST_PAIRED_COLUMNS:
            raise ValueError(
                f"kind='pairs' draws at most {MOST_PAIRED_COLUMNS} columns, not {n_columns}. Use "
                "kind='profile'."
            )
        return self.kind

    def _draw_density(self, view: MixtureView, x: Array, weights: Array, bins: Any) -> None:
        """Draw one column's histogram, each weighted component and their sum."""
        edges = bin_edges(x, weights, view.discrete) if bins is None else bins
        _, edges, _ = self.ax_.hist(
            x, edges, weights=weights, density=True, color="0.85", edgecolor="white"
        )
        grid = np.linspace(edges[0], edges[-1], 600)
        if view.discrete:
            grid = np.unique(np.round(np.clip(grid, x.min(), x.max())))
        elif self.estimator.__sklearn_tags__().input_tags.positive_only:
            grid = np.maximum(grid, 0)
        curves = view.weighted_densities(grid, x, weights)
        style = {"marker": "o", "markersize": 3} if view.discrete and len(grid) <= MOST_BARS else {}
        self.lines_ = [self.ax_.plot(grid, curve, **style)[0] for curve in curves]
        if len(curves) > 1:
            self.ax_.plot(grid, curves.sum(axis=0), "k--", linewidth=1, label="mixture")
        self.ax_.set_ylabel("probability" if view.discrete else "density")

    def _draw_regressions(
        self, view: MixtureView, X: Array, y: Any, weights: Array, labels: Array
    ) -> None:
        """Draw the points, and each component's curve and band along the chosen regressor."""
        ax, colours = self.ax_, [f"C{label}" for label in labels]
        name, terms, levels = view.column_terms(self.feature)
        x = X[:, terms] @ np.arange(1, len(terms) + 1) * (levels is None or len(levels) > 1)
        y, unit = view.per_unit(check_per_row(np.ravel(y), "y", len(X)).values[0])
        grid, design = design_along(X, x, y, weights)
        if levels is not None:
            grid = np.arange(len(levels))
            design = np.tile(np.average(X, 0, weights), (len(levels), 1))
            design[:, terms] = np.eye(len(levels))[:, -len(terms) :]
            ax.set_xticks(grid, levels)
        if (groups := view.groups(len(X))) is not None:
            draw_groups(ax, x, y, groups, colours)
        ax.scatter(x, y, c=colours, s=marker_areas(weights, 14), alpha=0.6, linewidths=0)
        means, lower, upper = view.curves(design)
        self.lines_ = ax.plot(grid, means.T, marker="o" if levels else "", linewidth=2)
        # A band may be far wider than the data, so it does not set the limits.
        limits = ax.get_ylim()
        for j, band in enumerate(zip(lower, upper, strict=True)):
            ax.fill_between(grid, *band, color=f"C{j}", alpha=0.18, linewidth=0)
        label = _name_of(self.y, "y") + f" / {unit}" * bool(unit)
        ax.set(xlabel=_name_of(self.X, name), ylabel=label, ylim=limits)


def _landmark(artist: Any) -> tuple[float, float]:
    """Return where a component's number goes: an outline's centre, or a curve's highest point."""
    if hasattr(artist, "get_patch_transform"):
        outline = artist.get_patch_transform().transform_path(artist.get_path())
        return tuple(outline.get_extents().get_points().mean(axis=0))
    points = artist.get_xydata()
    return tuple(points[np.nanargmax(points[:, 1])])


def _name_of(values: Any, default: str) -> str:
    """Return the name of a Series, which a fit does not record, and else the default."""
    name = getattr(values, "name", None)
    return name if isinstance(name, str) and name else default


def _counted_rows(X: Any, y: Any, per_row: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
    """Return the arguments with a counted row in the place of each row of weight 0."""
    weights = check_weights(per_row["sample_weight"], len(Source.of(X, "X").array))
    if weights is None or weights.all():
        return X, y, per_row
    rows = stand_in_rows(weights > 0, np.arange(len(weights)))
    rest = {name: rows_of(values, rows) for name, values in per_row.items()}
    return rows_of(X, rows), rows_of(y, rows), rest | {"sample_weight": weights}


def _merged(profiles: Array, owners: Array, weights: Array) -> Array:
    """Return each cluster's centre, from those of its components. It has no interval."""
    parts = np.eye(owners.max() + 1)[owners].T * weights
    centres = parts @ profiles[0] / parts.sum(axis=1, keepdims=True)
    return np.array([centres, np.nan * centres, np.nan * centres])


def _axes(ax: Any, side: int) -> Any:
    """Return one axes, or else a square of them, on a new figure unless they are given."""
    if ax is None:
        square = {"nrows": side, "ncols": side, "sharex": "col", "figsize": (1 + 1.8 * side,) * 2}
        return new_axes(**square) if side else new_axes()
    if np.shape(ax) != ((side, side) if side else ()):
        wanted = f"a {side} by {side} array of axes" if side else "one axes"
        raise ValueError(f"ax must be {wanted}.")
    return np.asarray(ax) if side else ax

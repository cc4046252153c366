"""A regression's curves along one column of X."""

from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from .._data.batch import collapse
from .._typing import Array

# So many points make a curve look smooth.
_GRID_POINTS = 100
# A column is a smooth function of another if neighbours predict it within this share of its spread.
_MOST_INTERPOLATION_ERROR = 0.03


def design_along(terms: Array, own: Array, y: Array, weights: Array) -> tuple[Array, Array]:
    """Return a grid on the horizontal axis, and the (grid points, terms) design along it.

    ``terms`` is (rows, terms), and ``own`` is each row's value on the axis. A term that is a
    function of that value moves with it, and the others are held at their means.
    """
    places, first, index = np.unique(own, return_index=True, return_inverse=True)
    grid = np.linspace(places[0], places[-1], _GRID_POINTS)
    design = np.tile(np.average(terms, axis=0, weights=weights), (len(grid), 1))
    # The copies of a row agree on every term, so only distinct rows show that one is a function.
    n_distinct = len(collapse(np.vstack([terms.T, y]), weights)[1])
    for j, term in enumerate(terms.T):
        at_places = term[first]
        if len(places) == 1 or np.abs(term - at_places[index]).max() > 1e-9 * np.ptp(term):
            continue
        # Where places seldom repeat, any column has one value at each.
        if 2 * len(places) <= n_distinct or _is_smooth(places, at_places):
            steps = len(np.unique(term)) < 3 or not _is_smooth(places, at_places, few_will_do=True)
            if steps:
                design[:, j] = np.interp(grid, places, at_places)
            else:
                design[:, j] = CubicSpline(places, at_places)(grid)
    return grid, design


def _is_smooth(places: Array, values: Array, few_will_do: bool = False) -> bool:
    """Say whether a spline through every other value predicts the rest.

    With too few places for that, the values must be quadratic, unless ``few_will_do``.
    """
    if len(places) < 12:
        exact = np.polynomial.Polynomial.fit(places, values, min(2, len(places) - 1))(places)
        return few_will_do or bool(np.abs(exact - values).max() <= 1e-6 * np.ptp(values))
    missed = CubicSpline(places[::2], values[::2])(places[1::2]) - values[1::2]
    return bool(np.quantile(np.abs(missed), 0.8) <= _MOST_INTERPOLATION_ERROR * values.std())


def draw_groups(ax: Any, x: Array, y: Array, groups: Array, colours: list[str]) -> None:
    """Join the rows of each group, in its component's colour."""
    from matplotlib.collections import LineCollection

    order = np.lexsort((x, groups))
    members = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
    paths = [np.column_stack([x[rows], y[rows]]) for rows in members]
    own = [colours[rows[0]] for rows in members]
    ax.add_collection(LineCollection(paths, colors=own, linewidths=0.6, alpha=0.35))

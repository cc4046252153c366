"""From a data set to its clusters, and to the mixture that describes them best."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.readers import read_measurements
from .._data.table import Block, Column, Rows
from .._data.units import Units
from .._families.components.multivariate_normal import MultivariateNormal
from .._families.covariances.full import Full
from .._solver.problem import Problem
from .._solver.responsibilities import memberships
from .._solver.runs import Runs, Settings
from .._typing import Array
from .cells import first_cells
from .components import Components
from .merging import Partition, Search
from .points import completed, row_numbers, unrounded
from .wide import is_wide, leading_scores

# The noise that spreads rounded values and fills in missing ones is always the same.
_SEED = 0
# The pieces only guide the search, whose time grows with the square of their number.
_MOST_PIECES = 30


class Clusters(NamedTuple):
    """The tests of the clusters, and the mixture that labels their rows."""

    partition: Partition
    model: int  # the index of the problem whose components were chosen
    problem: Problem  # that problem, with the chosen family
    run: Runs  # with the components sorted by their first mean
    owners: Array  # each component's cluster
    points: Array  # on which the gaps were tested; each stands for one of the problem's `rows`
    rows: Array


def find_clusters(problems: list[Problem], settings: Settings, most: int, alpha: float) -> Clusters:
    """Find at most so many clusters. The problems are one data set with different components."""
    problem, settings = problems[0], replace(settings, seed=_SEED)
    rows, rng = row_numbers(problem.data), np.random.default_rng(_SEED)
    points, fitter = unrounded(problem.data, rows, rng), Components(problem, settings, rows)
    # A cluster may be one row many times over, since the penalty keeps its variance off zero.
    most = min(most, problem.batch.n_rows)
    count, n_factors = _n_pieces(points, most), 1
    if wide := is_wide(*points.shape):
        points, pieces = leading_scores(points, rng), fitter.single.best
        n_factors, shares = points.shape[1], _pieces_of_scores(points, most, settings)
    else:
        roughly = completed(points, problem, fitter.single.best.theta[0], rows, rng)
        pieces = fitter.fitted(first_cells(roughly, count))
        points = completed(points, problem, pieces.theta[0], rows, rng)
        # A family for missing values also reads which are observed, and now all of them are.
        columns = np.vstack([points.T, *[np.ones_like(points.T)] * problem.data.has_missing])
        shares = memberships(problem.components, pieces.theta[0], columns)[0]
    partition = Search(points, shares, alpha).partition(most)
    if not partition.gaps:
        owners = np.zeros(pieces.n_components, dtype=int)
        return Clusters(partition, 0, problem, pieces, owners, points, rows)

    described = (
        (description, model, each)
        for model, given in enumerate(problems)
        for each in _with_each_family(given, n_factors)
        for description in Components(each, settings, rows).descriptions(
            points, partition.labels, 0 if wide else count
        )
    )
    (run, owners, _), model, problem = min(described, key=lambda each: each[0].rank)
    first_means = run.params[..., 0]
    owners = owners[np.argsort(first_means[0], kind="stable")]
    return Clusters(partition, model, problem, run.sorted_by(first_means), owners, points, rows)


def _n_pieces(points: Array, most: int) -> int:
    """Return how many small components are to cover the (rows, columns) points."""
    ample = min(np.sqrt(len(points)) / 2, len(points) / (2 * points.shape[1]), _MOST_PIECES)
    return min(max(round(ample), 2), most)


def _pieces_of_scores(scores: Array, most: int, settings: Settings) -> Array:
    """Return each row's memberships in small components with one covariance."""
    axes = tuple(Column(f"axis {j}", f"axis {j}", "X") for j in range(scores.shape[1]))
    data = read_measurements(Rows.of({"response": Block(scores.T, axes)}, None))
    problem, cells = (
        Problem(MultivariateNormal(Full(len(axes)), tied=True), data),
        row_numbers(data),
    )
    run = Components(problem, settings, cells).fitted(
        first_cells(data.values().T[cells], _n_pieces(scores, most))
    )
    return memberships(problem.family, run.theta[0], data.units.standardize(scores.T))[0]


def _with_each_family(problem: Problem, n_factors: int) -> list[Problem]:
    """Return a problem for each of its structures, with as many factors as there are axes."""
    paths = problem.affordable(2)
    return [replace(problem, family=path[:n_factors][-1], candidates=()) for path in paths]


def in_units_of(other: Problem, problem: Problem, run: Runs) -> Runs:
    """Return a run of one problem in the standard units of another with the same components."""
    own, new = problem.data.units, other.data.units
    relative = Units((own.centre - new.centre) / new.scale, own.scale / new.scale)
    params = problem.family.in_user_units(run.params[0], replace(problem.data, units=relative))
    return replace(run, theta=np.c_[run.log_weights[0], params][None])

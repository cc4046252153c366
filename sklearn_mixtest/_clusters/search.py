"""From a data set to its clusters, and to the mixture that describes them best."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.units import Units
from .._solver.inference.information import memberships
from .._solver.problem import Problem
from .._solver.runs import Runs, Settings
from .._typing import Array
from .cells import first_cells
from .components import Components
from .merging import Partition, Search
from .points import completed, row_numbers, unrounded

# The noise that spreads rounded values and fills in missing ones is always the same.
_SEED = 0


class Clusters(NamedTuple):
    """The tests of the clusters, and the mixture that labels their rows."""

    partition: Partition
    model: int  # the index of the problem whose components were chosen
    run: Runs  # with the components sorted by their first mean
    owners: Array  # each component's cluster


def find_clusters(problems: list[Problem], settings: Settings, most: int, alpha: float) -> Clusters:
    """Find at most so many clusters. The problems are one data set with different components."""
    problem, settings = problems[0], replace(settings, seed=_SEED)
    rows, rng = row_numbers(problem.data), np.random.default_rng(_SEED)
    points, fitters = unrounded(problem.data, rows, rng), [Components(problem, settings, rows)]
    # A cluster may be one row many times over, since the penalty keeps its variance off zero.
    most = min(most, problem.batch.n_rows)
    ample = min(np.sqrt(len(rows)) / 2, len(rows) / (2 * points.shape[1]))
    count = min(max(round(ample), 2), most)

    roughly = completed(points, problem, fitters[0].single.best.theta[0], rows, rng)
    pieces = fitters[0].fitted(first_cells(roughly, count))
    points = completed(points, problem, pieces.theta[0], rows, rng)
    # A family for missing values also reads which are observed, and now all of them are.
    columns = np.vstack([points.T, *[np.ones_like(points.T)] * problem.data.has_missing])
    search = Search(points, memberships(problem.components, pieces.theta[0], columns)[0], alpha)
    partition = search.partition(most)
    if not partition.gaps:
        return Clusters(partition, 0, pieces, np.zeros(pieces.n_components, dtype=int))

    fitters += [Components(other, settings, rows) for other in problems[1:]]
    described = (
        (description, model)
        for model, fitter in enumerate(fitters)
        for description in fitter.descriptions(points, partition.labels, count)
    )
    (run, owners, _), model = min(described, key=lambda each: each[0].rank)
    first_means = run.params[..., 0]
    order = np.argsort(first_means[0], kind="stable")
    return Clusters(partition, model, run.sorted_by(first_means), owners[order])


def in_units_of(other: Problem, problem: Problem, run: Runs) -> Runs:
    """Return a run of one problem in the standard units of another with the same components."""
    own, new = problem.data.units, other.data.units
    relative = Units((own.centre - new.centre) / new.scale, own.scale / new.scale)
    params = problem.family.in_user_units(run.params[0], replace(problem.data, units=relative))
    return replace(run, theta=np.c_[run.log_weights[0], params][None])

"""From a data set to its clusters: fit more components than needed, and then merge them."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._families.interfaces.variances import Variances
from .._solver.fit import fit_from, fit_single
from .._solver.inference.information import memberships
from .._solver.problem import Problem
from .._solver.runs import Objective, Runs, Settings
from .._solver.starts.partitions import MOST_TREE_ROWS, from_responsibilities, tree_labels
from .._typing import Array
from .cells import first_cells
from .merging import Components
from .points import completed, row_numbers, unrounded
from .valleys import Valley

# Overlap is measured on memberships raised to this power, which still tell near components from
# far ones when the memberships themselves are almost 0 or 1.
_OVERLAP_POWER = 0.5


class Clusters(NamedTuple):
    """The fit, each component's cluster, and the test of each pair."""

    run: Runs
    of_components: Array
    valleys: dict[tuple[int, int], Valley]
    at_limit: bool  # every allowed component is a cluster, so there may be more


def find_clusters(problem: Problem, settings: Settings, most: int, alpha: float) -> Clusters:
    """Fit and merge components, doubling their number while over half of them are clusters."""
    rows, rng = row_numbers(problem.data), np.random.default_rng(settings.seed)
    points = unrounded(problem.data, rows, rng)
    ample = min(np.sqrt(len(rows)) / 2, len(rows) / (2 * points.shape[1]))
    count = int(np.clip(np.round(ample), 2, most))
    while True:
        run = _fit(problem, settings, points, rows, min(count, problem.data.fit_limit.most))
        probabilities = memberships(problem.family, run.theta[0], problem.batch.columns[0])[0]
        soft = probabilities**_OVERLAP_POWER
        soft /= soft.sum(axis=1, keepdims=True)
        whole = completed(points, problem, run.theta[0], rows, rng)
        # A family for missing values also reads which are observed, and now all of them are.
        seen = [np.ones_like(whole.T)] if problem.data.has_missing else []
        columns = np.vstack([whole.T, *seen])
        labels = memberships(problem.components, run.theta[0], columns)[0].argmax(axis=1)
        components = Components(whole, labels, soft.T * problem.data.row_weights @ soft)
        clusters = components.clusters(alpha)
        if 2 * len(clusters) <= count or count == most or run.n_components < count:
            break
        count = min(2 * count, most)
    # A component that is no row's likeliest joins the cluster that it overlaps most.
    owners = np.argmax([components.shared[list(each)].sum(axis=0) for each in clusters], axis=0)
    for number, members in enumerate(clusters):
        owners[list(members)] = number
    pairs = combinations(range(len(clusters)), 2)
    valleys = {(i, j): components.valley(clusters[i], clusters[j]) for i, j in pairs}
    return Clusters(run, owners, valleys, len(clusters) == most)


def _fit(problem: Problem, settings: Settings, points: Array, rows: Array, count: int) -> Runs:
    """Run EM from the first cells. With few rows no cut is clear, so Ward's tree is tried too."""
    objective = Objective(problem.family, problem.batch)
    single, rng = fit_single(objective, settings), np.random.default_rng([settings.seed, 1])
    points, runs = completed(points, problem, single.best.theta[0], rows, rng), []
    partitions = [first_cells(points, count)]
    if not partitions[0].any():
        return single.best
    if len(rows) <= MOST_TREE_ROWS:
        partitions.append(tree_labels(points.T[None], np.ones((1, len(rows))), count)[0, 0])
    for cells in partitions:
        given = np.zeros((1, cells.max() + 1, problem.batch.n_rows), dtype=np.float32)
        np.add.at(given[0], (cells, rows), 1 / np.bincount(rows)[rows])
        first, parents = single.best.dataset, np.zeros(given.shape[:2], dtype=int)
        constraints = single.best.constraints.by_component(first, parents)
        shrinkage = np.full((1, 1), problem.family.via(Variances).shrinkage.search)
        constraints = replace(constraints, shrinkage=shrinkage)
        theta = from_responsibilities(objective, given, first, single.base, constraints)
        runs.append(fit_from(problem.family, problem.batch, theta, settings).best)
    return max(runs, key=lambda run: run.value[0])

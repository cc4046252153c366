"""Count the groups that stand clearly apart, without fitting every smaller number of them.

Ward's tree gives a rough count. Components that are not clearly needed are then merged, and those
that clearly hold two groups are split, many at a time (Hamerly and Elkan 2003).
"""

import numpy as np

from .._data.batch import Batch
from .._families.base import Family
from .._families.covariances.full import Full
from .._families.interfaces.variances import Covariances, Variances
from .._families.numerics.axes import sphered
from .._limits import SUBSAMPLE_ROWS
from .._typing import Array
from .coreset import Coreset, thin
from .fit import Fit, fit_single, has_partitions
from .problem import Problem
from .responsibilities import memberships
from .runs import Objective, Settings, default_constraints
from .split_merge import LEAST_OWN_SHARE, Moves
from .starts.partitions import tree_cuts
from .starts.sets import StartSets

# The rough count needs this many rows for each group.
_LEAST_ROWS_PER_GROUP = 8
# The moves are judged on at most this many rows for each group.
_MOST_ROWS_PER_GROUP = 200
# A model without full covariances is judged on at most this many principal axes.
_MOST_AXES = 10
# The tree is cut at counts that grow by this factor.
_GROWTH = 1.3
_BRIEF = Settings(max_iter=2, tol=1e-3)


@np.errstate(all="ignore")
def count_separate_groups(problem: Problem, least: int, most: int) -> int | None:
    """Return the number of groups, if it is ``least`` or more. Past ``most``, return that.

    Merging any of them with its neighbour loses so much likelihood that no test could accept fewer.
    """
    family, batch, most = problem.family, problem.batch, min(most, problem.data.fit_limit.most)
    if not has_partitions(family):
        return None
    own = problem.components
    if own.has(Covariances) and own.n_columns > 1 and not own.via(Covariances).structure.dense:
        # Independent columns would take the pieces of one correlated group for separate groups.
        if problem.data.has_missing:
            return None
        batch = sphered(family.geometry(batch.columns), batch.weights, _MOST_AXES)
        family = own.via(Covariances).with_structure(Full(batch.columns.shape[1]))
    some = _at_most(batch, SUBSAMPLE_ROWS)
    top = min(_GROWTH * most, some.size[0] / max(_LEAST_ROWS_PER_GROUP, family.n_columns))
    if min(top, some.n_rows) < least:
        return None
    labels = _rough_labels(family, some, min(top, some.n_rows))
    if (count := int(labels.max()) + 1) < least:
        return None
    single = fit_single(Objective(family, some), _BRIEF)
    run = _sets(family, some, single, count).from_labels(labels[None, None])
    batch = _at_most(batch, _MOST_ROWS_PER_GROUP * count)
    members = memberships(family, run.theta[0], batch.columns[0])[0].T
    earlier = [np.inf, np.inf]
    while len(members) >= least:
        sets = _sets(family, batch, single, len(members))
        start = sets.from_responsibilities(members[None, None], run.dataset)
        moves = Moves(sets, sets.screen([start], _BRIEF))
        if not (np.isfinite(moves.run.value[0]) and np.median(moves.own_shares) > LEAST_OWN_SHARE):
            return None
        needless, double = moves.needless(), moves.double()[: max(most - len(members), 0)]
        if not (unsettled := len(needless) + len(double)):
            return min(len(members), most)
        # Separate groups settle quickly, where the pieces of a shape keep changing.
        if unsettled >= earlier[-2]:
            return None
        members = moves.with_merges(needless) if len(needless) else moves.with_splits(double)
        earlier.append(unsettled)
    return None


def _at_most(batch: Batch, n_rows: int) -> Batch:
    return thin(batch, n_rows) if batch.n_rows > n_rows else batch


def _rough_labels(family: Family, batch: Batch, most: float) -> Array:
    """Return the cut of Ward's tree with the least ICL, which ignores a skewed group's pieces."""
    counts = np.unique(np.geomspace(2, most, int(np.log(most) / np.log(_GROWTH))).astype(int))
    cuts = tree_cuts(family.geometry(batch.columns)[0], batch.weights[0], counts)
    if family.has(Covariances):
        family = family.via(Covariances).variant(tied=True)
    single = fit_single(Objective(family, batch), _BRIEF)
    return np.asarray(min(cuts, key=lambda labels: _icl(family, batch, single, labels)))


def _sets(family: Family, batch: Batch, single: Fit, order: int) -> StartSets:
    """Return starts with no variance penalty worth the name, which would inflate narrow groups."""
    prior_variance = family.via(Variances).prior_variance(single.base) / order**2
    constraints = default_constraints(family, batch, order, 1 / batch.size, prior_variance)
    return StartSets(family, Coreset(batch), single.base, constraints)


def _icl(family: Family, batch: Batch, single: Fit, labels: Array) -> float:
    """Return the ICL of the components that a partition implies."""
    order = int(labels.max()) + 1
    run = _sets(family, batch, single, order).from_labels(labels[None, None])
    shares, log_density = memberships(family, run.theta[0], batch.columns[0])
    deviance = -2 * (log_density + np.log(shares.max(axis=1))) @ batch.weights[0]
    charge = family.count_parameters(order) * np.log(batch.size[0])
    return float(np.nan_to_num(deviance + charge, nan=np.inf))

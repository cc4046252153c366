"""Choose among families by BIC, as among covariance structures, and fit the chosen one.

A full search for each would take too long. So all start from the same partitions of the rows, and
from the best labels that any of them has found.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._families.base import Family
from .._families.interfaces.variances import Variances
from .._families.numerics.axes import most_bimodal, principal_scores
from .._typing import Array
from .climb import climb
from .coreset import Coreset
from .fit import MOST_GROWN_ORDER, Fit, fit_from, fit_mixture, fit_single
from .problem import Problem
from .responsibilities import memberships
from .runs import Objective, Runs, Settings, default_constraints
from .split_merge import repaired
from .starts.partitions import kmeans_labels, tree_labels
from .starts.sets import StartSets

# BIC is compared at fits that may have this much log-likelihood left to gain. Every family gets a
# few steps, and this many of the best then get more.
_SLACK, _FIRST_STEPS, _MORE_STEPS, _N_FINALISTS = 0.2, 3, 12, 3
# The number of k-means partitions in each set of coordinates, and of best fits whose labels the
# other families start from.
_N_KMEANS_STARTS, _N_LEADERS = 2, 2
# A principal axis reflects the population, and not the noise, only with this many rows behind it.
ROWS_PER_AXIS = 15


def solve(
    problem: Problem, order: int, settings: Settings, known: Fit | None = None
) -> tuple[Problem, Fit]:
    """Return the problem with one family, and its fit, which may go on from a ``known`` one."""
    if not problem.candidates:
        return problem, fit_mixture(
            problem.family, problem.batch, order, settings, problem.start, known
        )
    best = _Contest(problem, order, settings).winner(known)
    problem = replace(problem, family=best.sets.family, candidates=(), chosen=True)
    if order == 1:
        return problem, fit_single(problem.objective, settings, best.run.params[:, 0])
    run = best.run
    if order > MOST_GROWN_ORDER and problem.start is None:
        run = repaired(best.sets, settings, run).run
    single = fit_single(problem.objective, replace(settings, max_iter=1))
    fit = fit_from(problem.family, problem.batch, run.theta, settings, single)
    return problem, replace(fit, from_partitions=True)


class _Entry(NamedTuple):
    """A family's best rough fit."""

    bic: float
    sets: StartSets
    run: Runs
    labels: Array


@dataclass
class _Contest:
    """The families of one problem, at one order."""

    problem: Problem
    order: int
    settings: Settings
    entries: dict[Family, _Entry] = field(default_factory=dict)

    def winner(self, known: Fit | None) -> _Entry:
        """Return the fit with the least BIC. A ``known`` fit of this order is a further start."""
        paths, partitions = self.problem.affordable(self.order), self._partitions()
        if known is not None and known.best.n_components == self.order:
            columns = self.problem.batch.columns[0]
            partitions.append(memberships(known.family, known.best.theta[0], columns)[0].argmax(1))
        for path in paths:
            self._follow(path, partitions)
        for family in sorted(self.entries, key=self._bic)[:_N_FINALISTS]:
            self._try(family, [], _MORE_STEPS)
        best = min(self.entries, key=self._bic)
        path = next(path for path in paths if best in path)
        # The path was followed in strides, so the best may lie between two of its steps.
        while untried := [
            path[place]
            for place in (path.index(best) - 1, path.index(best) + 1)
            if 0 <= place < len(path) and path[place] not in self.entries
        ]:
            self._try(untried[0], [], _MORE_STEPS)
            best = min(self.entries, key=self._bic)
        return self.entries[best]

    def _bic(self, family: Family) -> float:
        return self.entries[family].bic

    def _follow(self, path: Sequence[Family], partitions: list[Array]) -> None:
        """Fit ever more complex families, in growing strides, for as long as BIC falls."""
        place, last = 0, np.inf
        while place < len(path):
            self._try(path[place], partitions, _FIRST_STEPS)
            if not self._bic(path[place]) < last:
                break
            place, last = place + 1 + place // 2, self._bic(path[place])

    def _partitions(self) -> list[Array]:
        """Return labels from Ward's tree and k-means, on principal axes and on one column."""
        batch, order, count = self.problem.batch, self.order, self.settings.n_init
        if order == 1 or self.problem.start is not None:
            return [np.zeros(batch.n_rows, dtype=int)]
        points = self.problem.family.geometry(batch.columns)
        n_axes = max(int(batch.size[0] / ROWS_PER_AXIS), order)
        scores, sds = principal_scores(points, batch.weights, n_axes)
        rng, found = np.random.default_rng([self.settings.seed * bool(count), order]), []
        for x in (scores, scores / sds):
            found += [*tree_labels(x, batch.weights, order)[0]]
            found += [*kmeans_labels(x, batch.weights, order, count or _N_KMEANS_STARTS, rng, 2)[0]]
        # Groups that differ in one column alone may show on no principal axis, and a factor model
        # takes their distance for that column's noise.
        found += [*tree_labels(most_bimodal(points, batch.weights), batch.weights, order)[0]]
        return found[:count]

    @np.errstate(all="ignore")
    def _try(self, family: Family, partitions: list[Array], n_steps: int) -> None:
        """Fit a family from the partitions and the leaders' labels, and keep its best fit."""
        leaders = sorted(self.entries.values(), key=lambda entry: entry.bic)[:_N_LEADERS]
        starts = [*partitions, *(entry.labels for entry in leaders if entry.sets.family != family)]
        before = self.entries.get(family)
        sets, runs = before.sets if before else self._start_sets(family), []
        if before:
            runs.append(sets.runs(before.run.theta, before.run.dataset))
        elif self.problem.start is not None:
            runs.append(self.problem.start.runs(sets, self.settings))
        if starts and self.problem.start is None and not (before and self.order == 1):
            runs.append(sets.from_labels(_distinct(starts)[None]))
        rough = replace(self.settings, max_iter=min(self.settings.max_iter, n_steps))
        run = climb(sets.objective, Runs.join(runs), rough, 1, _SLACK).best()
        needed = family.via(Variances).shrinkage.final(run.counts)[:, None] * (self.order > 1)
        if (needed != run.constraints.shrinkage).any():
            run = climb(sets.objective, run.with_constraints(shrinkage=needed), rough, 1, _SLACK)
        batch = self.problem.batch
        shares, log_density = memberships(family, run.theta[0], batch.columns[0])
        bic = family.count_parameters(self.order) * np.log(self.problem.size)
        bic -= 2 * log_density @ batch.weights[0] * self.problem.data.weight_unit
        entry = _Entry(np.nan_to_num(bic, nan=np.inf), sets, run, shares.argmax(axis=1))
        if before is None or entry.bic < before.bic:
            self.entries[family] = entry

    def _start_sets(self, family: Family) -> StartSets:
        batch = self.problem.batch
        base = fit_single(Objective(family, batch), replace(self.settings, max_iter=0)).base
        prior_variance = family.via(Variances).prior_variance(base)
        constraints = default_constraints(family, batch, self.order, 1 / batch.size, prior_variance)
        return StartSets(family, Coreset(batch), base, constraints)


def _distinct(partitions: list[Array]) -> Array:
    """Return the (partitions, rows) labels that differ by more than their numbering."""
    found = {}
    for labels in partitions:
        _, first, index = np.unique(labels, return_index=True, return_inverse=True)
        found[first[index].tobytes()] = labels
    return np.array(list(found.values()))

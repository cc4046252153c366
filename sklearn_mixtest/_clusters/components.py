"""The mixtures behind the clusters: one of many small pieces, and one that labels the rows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._families.interfaces.variances import Variances
from .._solver.em import expect
from .._solver.fit import fit_from, fit_mixture, fit_single
from .._solver.problem import Problem
from .._solver.responsibilities import memberships
from .._solver.runs import Objective, Runs, Settings
from .._solver.starts.partitions import from_responsibilities
from .._typing import Array
from .cells import first_cells

# Components that are confined to their clusters take so many EM steps, which smooth their cells.
_CONFINED_STEPS = 4
# With fewer rows for each column, EM keeps whatever border it starts from, so it needs many starts.
_FEW_ROWS_PER_COLUMN = 20
# So many components for each cluster suit a skewed one, where more would not earn their parameters.
_FEW_PER_CLUSTER = 3
# A mixture describes the clusters if it gives this share of each cluster's rows to that cluster.
_LEAST_AGREEMENT = 0.8


class Description(NamedTuple):
    """A mixture whose components each belong to one cluster."""

    run: Runs
    owners: Array  # each component's cluster
    # Descriptions sort by this: those that agree with the clusters come first, and then by BIC.
    rank: tuple[float, float]


class Components:
    """Fits a problem's components to points, each of which stands for one of its rows."""

    def __init__(self, problem: Problem, settings: Settings, rows: Array) -> None:
        self.problem, self.settings, self.rows = problem, settings, rows
        self.objective = Objective(problem.family, problem.batch)
        self.single = fit_single(self.objective, settings)

    def fitted(self, cells: Array) -> Runs:
        """Run EM from a label for each point."""
        if not cells.any():
            return self.single.best
        problem, theta = self.problem, self._m_step(self._by_row(cells)).theta
        return fit_from(problem.family, problem.batch, theta, self.settings, self.single).best

    def descriptions(self, points: Array, labels: Array, count: int) -> Iterator[Description]:
        """Yield mixtures of one component for each cluster, of a few, and of ``count`` in all.

        The first suits clusters of the components' own shape, and finds their best borders. In the
        others, a component sees only its own cluster's rows, so that none lies across a valley.
        With a ``count`` of 0, every cluster has one component.
        """
        sizes, in_cluster = np.bincount(labels), self._by_row(labels)
        runs = [self.fitted(labels)]
        if count and len(points) < _FEW_ROWS_PER_COLUMN * points.shape[1]:
            family, batch = self.problem.family, self.problem.batch
            fit = fit_mixture(family, batch, len(sizes), self.settings, known=self.single)
            runs.append(fit.best)
        for run in runs:
            yield self._description(
                run, (in_cluster @ self._memberships(run)).argmax(axis=0), labels
            )
        for total in sorted(
            {max(min(_FEW_PER_CLUSTER * len(sizes), count), len(sizes)), max(count, len(sizes))}
        ):
            yield self._description(*self._confined(points, labels, total), labels)

    def _confined(self, points: Array, labels: Array, count: int) -> tuple[Runs, Array]:
        """Fit components that see only their own cluster's rows, and return their clusters too."""
        sizes, in_cluster = np.bincount(labels), self._by_row(labels)
        # Each cluster has one component, and the others are dealt by the roots of the sizes.
        further = max(count - len(sizes), 0) * np.sqrt(sizes) / np.sqrt(sizes).sum()
        cells, owners = np.zeros_like(labels), np.zeros(0, dtype=int)
        for label, more in enumerate(further.astype(int)):
            own = first_cells(points[labels == label], 1 + more)
            cells[labels == label] = len(owners) + own
            owners = np.r_[owners, np.full(own.max() + 1, label)]
        run, same = self._m_step(self._by_row(cells)), owners[:, None] == owners
        for _ in range(_CONFINED_STEPS):
            given = self._memberships(run).T + 1e-30
            run = self._m_step(given / (same @ given) * in_cluster[owners])
        return run, owners

    def _by_row(self, labels: Array) -> Array:
        """Return (labels, rows) shares of each row's points."""
        given = np.zeros((labels.max() + 1, self.problem.batch.n_rows), dtype=np.float32)
        np.add.at(given, (labels, self.rows), 1 / np.bincount(self.rows)[self.rows])
        return given

    def _memberships(self, run: Runs) -> Array:
        return memberships(self.problem.family, run.theta[0], self.problem.batch.columns[0])[0]

    def _m_step(self, given: Array) -> Runs:
        """Return the components that (components, rows) responsibilities imply."""
        single, parents = self.single.best, np.zeros((1, len(given)), dtype=int)
        constraints = single.constraints.by_component(single.dataset, parents)
        shrinkage = np.full((1, 1), self.problem.family.via(Variances).shrinkage.search)
        constraints = replace(constraints, shrinkage=shrinkage)
        theta = from_responsibilities(
            self.objective, given[None], single.dataset, self.single.base, constraints
        )
        return replace(single, theta=theta, constraints=constraints)

    def _description(self, run: Runs, owners: Array, labels: Array) -> Description:
        found = (self._memberships(run) @ np.eye(labels.max() + 1)[owners]).argmax(axis=1)
        found, count = found[self.rows], labels.max() + 1
        larger = np.maximum(np.bincount(labels), np.bincount(found, minlength=count))
        agreement = (np.bincount(labels, found == labels) / larger).min()
        deviance = -2 * expect(self.objective, run.theta, run.dataset).log_likelihood[0]
        deviance -= 2 * self.problem.data.log_constant
        n_parameters = self.problem.family.count_parameters(run.n_components)
        bic = float(deviance + n_parameters * np.log(self.problem.size))
        return Description(run, owners, (-min(agreement, _LEAST_AGREEMENT), bic))

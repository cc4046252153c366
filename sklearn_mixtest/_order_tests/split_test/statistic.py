"""The split test, for several columns: does any null component split in two?

Each component is examined by itself, on the rows weighted by their responsibilities. It
has two gains: from children with one covariance between them, and from children whose
covariances are pulled towards their pooled one. This test is ours, not a published one.

Where the covariance structure was chosen from the data, or has factors, the gains must not depend
on that choice being right. So a component is split with full covariances, on its own leading
principal axes. For one normal group, those scores have one distribution whatever its covariance.
"""

from dataclasses import replace

import numpy as np

from ..._calibration.replicate_size import USUAL_REPLICATE_SIZE
from ..._data.batch import Batch
from ..._driver.outcome import Outcome
from ..._driver.procedure import Procedure
from ..._families.base import Family
from ..._families.covariances.base import Structure
from ..._families.covariances.full import Full
from ..._families.interfaces.starts import Cuts
from ..._families.interfaces.variances import Covariances, Variances
from ..._families.numerics.axes import sphered
from ..._solver.choice import ROWS_PER_AXIS
from ..._solver.fit import Fit, alternative_to, fit_single, split_one
from ..._solver.problem import Problem
from ..._solver.runs import Objective, Runs, Settings
from ..._typing import Array
from ...exceptions import CalibrationWarning, MixtureWarning
from .scale import evidence
from .search import Halves, own_rows

# A component is examined only if it has this many more rows than its covariance matrix needs. With
# fewer, nearly any split would fit well, and its gain would say nothing.
_SPARE_ROWS = 4
# Components that are split together are padded to the rows of the largest. With more rows than
# this, the padding costs more time and memory than the batching saves.
_MOST_BATCHED_ROWS = 20_000
# More principal axes than this would make the test slow. With fewer rows for each, it has no power.
_MOST_AXES, _LEAST_ROWS_PER_FACTOR = 30, 5
# A gain is found to within this much log-likelihood over the number of observations. The more they
# are, the flatter is the ridge that leads to it.
_SLACK = 4.0
# On principal axes, and among many groups, it is what so many accelerated steps reach. A real split
# shows by then.
_BRIEF_STEPS = 3


def can_split(family: Family) -> bool:
    return family.has(Covariances) and family.n_columns > 1


class Split(Procedure):
    """Take the most extreme gain of any component."""

    name = "SplitTest"
    title = "Split test"
    tail_scale = 1.0

    def check_model(self, problem: Problem) -> None:
        if not can_split(problem.family):
            raise ValueError(
                "SplitTest needs several normal or Student columns with estimated covariances, "
                "and no covariates. Use OrderTest for n_features=1, or BootstrapLRT for any model."
            )

    def measure(self, problem: Problem, batch: Batch, null: Fit, settings: Settings) -> Outcome:
        family = problem.family
        structure, free = self._tested(problem)
        counts = np.exp(null.best.log_weights) * batch.size[:, None]
        # A tied covariance is estimated from the rows of every component.
        rows = counts if free else batch.size[:, None] + 0 * counts
        examined = (rows >= structure.least_rows + _SPARE_ROWS) & (counts >= 2)
        components, converged = np.zeros(counts.shape), np.ones(counts.shape, dtype=bool)
        if examined.any():
            parts = family, batch, null.best, examined
            settings = replace(settings, slack=_SLACK / problem.size)
            if brief := problem.chosen or null.has_many_groups:
                settings = replace(settings, max_iter=_BRIEF_STEPS)
            if problem.chosen:
                parts = _on_principal_axes(*parts, structure, settings)
            gains, finished = split_gains(*parts, settings)
            converged[examined] = finished | brief
            components[examined] = evidence(structure, gains, rows[examined])
        all_converged = np.asarray(converged.all(axis=1))
        return Outcome(components.max(axis=1), all_converged, components=components)

    def _tested(self, problem: Problem) -> tuple[Structure, bool]:
        """Return the structure under which components are split, and whether each has its own."""
        family = problem.family
        if not problem.chosen:
            return family.via(Covariances).structure, family.via(Variances).variance == "free"
        # A factor may stand in for the distance between two groups, so each has an axis.
        structure, rows = family.via(Covariances).structure, problem.size / self.order
        n_factors = min(getattr(structure, "n_factors", 0), rows / _LEAST_ROWS_PER_FACTOR)
        return Full(
            min(int(max(rows / ROWS_PER_AXIS, n_factors, 2)), family.n_columns, _MOST_AXES)
        ), True

    def with_alternative(
        self, problem: Problem, batch: Batch, null: Fit, outcome: Outcome, settings: Settings
    ) -> Outcome:
        search = split_one if problem.chosen else alternative_to
        larger = search(Objective(problem.family, batch), null, settings)
        return replace(outcome, alternative=larger.best, grown=larger)

    def least_replicate_size(self, problem: Problem) -> float:
        return USUAL_REPLICATE_SIZE

    def why_no_asymptotics(self, problem: Problem) -> str | None:
        return "the split test has no known theory"

    def warnings(self, problem: Problem, theta: Array) -> list[MixtureWarning]:
        structure, free = self._tested(problem)
        largest = problem.size * (np.exp(theta[:, 0].max()) if free else 1)
        if largest >= 2 * structure.least_rows + _SPARE_ROWS:
            return []
        remedy = "covariance_type='auto'" if structure.dense and not problem.chosen else "more rows"
        message = (
            f"{problem.size:.0f} rows are too few for {self.order + 1} components in "
            f"{len(problem.data.names)} columns, so the test has little power or none. "
            f"Use {remedy}."
        )
        return [CalibrationWarning(message)]


def _on_principal_axes(
    family: Family, batch: Batch, null: Runs, examined: Array, full: Structure, settings: Settings
) -> tuple[Family, Batch, Runs, Array]:
    """Return each examined component's scores as a data set of one component, to be split."""
    own = own_rows(family, batch, null, examined)
    points = family.via(Cuts).points(null.params[examined][:, None], own.columns)
    own = sphered(points, own.weights, full.n_columns)
    family = family.via(Covariances).with_structure(full)
    whole = fit_single(Objective(family, own), settings).best
    return family, own, whole, np.ones((len(own), 1), dtype=bool)


def split_gains(
    family: Family, batch: Batch, null: Runs, examined: Array, settings: Settings
) -> tuple[Array, Array]:
    """Return twice the (components, kinds) gains, and whether each component's fits converged."""
    if batch.n_rows > _MOST_BATCHED_ROWS and examined.sum() > 1:
        index = np.arange(examined.size).reshape(examined.shape)
        parts = [split_gains(family, batch, null, index == i, settings) for i in index[examined]]
        return np.vstack([gains for gains, _ in parts]), np.hstack([done for _, done in parts])
    halves = Halves.of(family, batch, null, examined, settings)
    found = [halves.split(tied=True)]
    if family.via(Variances).variance == "free":
        rows = family.via(Covariances).structure.least_rows
        found.append(halves.split(tied=False, shrinkage=rows, also_from=found[0]))
    gains = np.column_stack([2 * runs.gain for runs in found])
    return gains, np.all([runs.converged for runs in found], axis=0)

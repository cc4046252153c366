"""One data set made ready for the solver: distinct rows, in standard units."""

from dataclasses import dataclass, field

import numpy as np

from .._families.base import Family
from .._families.normal import NormalErrors
from .._families.recording import FLOOR_IN_STEPS, Grid, find_grid, find_point_mass, merge_near_ties
from .._families.sample import Sample, collapse
from .._solver.runs import Runs
from .._typing import Array
from ..exceptions import DegenerateFitWarning, MixtureWarning, PointMassWarning
from .validation import OrderLimitError

MOST_BYTES = 4 * 2**30


@dataclass
class Problem:
    """The solver's input, and the way back to the user's units."""

    family: Family
    sample: Sample
    # The solver's columns are (user's - centre) / scale.
    centre: Array
    scale: Array
    # The most components that the data support, and why no more.
    most_components: int
    limit_reason: str
    # Turns the solver's log-likelihood into the user's.
    log_constant: float = 0.0
    # The recording grid of each response column that has one.
    grids: dict[int, Grid] = field(default_factory=dict)
    least_value: float = -np.inf
    doubts: list[MixtureWarning] = field(default_factory=list)
    # The most null components that a test can examine, and why no more.
    test_limit: tuple[int, str] | None = None
    # The user's weights over the solver's.
    weight_unit: float = 1.0
    whole_weights: bool = True
    # The regressors that carry information of their own.
    kept: Array | None = None

    @property
    def size(self) -> float:
        """The number of observations, as the user counts them."""
        return float(self.sample.size[0] * self.weight_unit)

    def check_order(self, n_components: int) -> None:
        if n_components > self.most_components:
            raise OrderLimitError(
                f"Cannot fit {n_components} components: {self.limit_reason}, which supports at "
                f"most {self.most_components}. Use fewer components or more data."
            )

    def simulate(self, theta: Array, rng: np.random.Generator) -> Sample:
        """Draw a data set of the same size and design, recorded as this one was."""
        design = np.repeat(self.sample.columns[0], self.sample.weights[0].astype(np.intp), axis=1)
        labels = rng.choice(len(theta), design.shape[1], p=np.exp(theta[:, 0]))
        columns = self.family.draw(theta[labels, 1:], design, rng)
        for index, grid in self.grids.items():
            columns[index] = np.maximum(grid.record(columns[index]), self.least_value)
        return Sample.single(*collapse(columns, None), self.sample.floor[0])


def distinct_limit(weights: Array, spare: int) -> tuple[int, str]:
    """Return the limit that comes from needing a distinct row per component, and ``spare``."""
    return len(weights) - spare, f"the data have only {len(weights)} distinct values"


def centre_and_scale(columns: Array, weights: Array) -> tuple[Array, Array]:
    """Return each column's weighted mean and standard deviation, without overflow."""
    shares = weights / weights.sum()
    centre = columns[:, 0] + (columns - columns[:, :1]) @ shares
    deviations = columns - centre[:, None]
    reach = np.maximum(np.abs(deviations).max(axis=1), 1e-300)
    scale = reach * np.sqrt((deviations / reach[:, None]) ** 2 @ shares)
    if ((scale > 1e150) | ((scale < 1e-150) & (scale > 0))).any():
        raise ValueError(
            "The spread of the data is beyond 1e±150, so variances overflow. Rescale it."
        )
    return centre, scale


def read_recording(
    column: Array, weights: Array, centre: float, scale: float, name: str
) -> tuple[Grid | None, list[MixtureWarning]]:
    """Return a continuous column's grid in standard units, and any doubt about its ties."""
    ordered = column if (np.diff(column) >= 0).all() else np.sort(column)
    if weights.max() <= 1 and np.diff(ordered).min() > 1e-13 * np.abs(ordered[[0, -1]]).max():
        return None, []
    distinct, counts = collapse(column[None], weights)
    values, counts = merge_near_ties(distinct[0], counts)
    doubts: list[MixtureWarning] = []
    if (index := find_point_mass(counts)) is not None:
        doubts.append(
            PointMassWarning(
                f"The value {values[index]:.10g} makes up {counts[index] / counts.sum():.0%} of "
                f"{name}, far more than its neighbours. A continuous mixture gives such a point "
                "mass a component of its own, and tests reject because of it. Model it apart, and "
                "fit the other rows."
            )
        )
    return find_grid((values - centre) / scale, counts), doubts


def read_recordings(
    columns: Array, weights: Array, centre: Array, scale: Array
) -> tuple[dict[int, Grid], Array, list[MixtureWarning]]:
    """Return the grids of the columns of X, the floors that they imply, and the doubts."""
    grids, floors, doubts = {}, np.zeros(len(columns)), []
    for i, column in enumerate(columns):
        name = "X" if len(columns) == 1 else f"column {i} of X"
        grid, found = read_recording(column, weights, centre[i], scale[i], name)
        doubts += found
        if grid is not None:
            grids[i], floors[i] = grid, FLOOR_IN_STEPS * grid.typical_step
    return grids, floors, doubts


def check_memory(n_bytes: float, cure: str) -> None:
    if n_bytes > MOST_BYTES:
        raise ValueError(
            f"This would need about {n_bytes / 2**30:,.0f} GiB of working memory, past the limit "
            f"of {MOST_BYTES // 2**30} GiB. {cure}"
        )


def floor_doubts(problem: Problem, run: Runs) -> list[MixtureWarning]:
    """Return a doubt if a component of one response is as narrow as it is allowed to be."""
    family = problem.family
    if not isinstance(family, NormalErrors) or problem.doubts:
        return []
    if (run.params > family.lower_at(run.params, run.limits.lower) + 1e-6)[..., -1].all():
        return []
    if not problem.grids:
        return [
            DegenerateFitWarning("A component fits its rows perfectly. Check for derived values.")
        ]
    step = problem.grids[0].typical_step * problem.scale[0]
    message = (
        f"A component is as narrow as data recorded in steps of about {step:.3g} can show, so its "
        "variance is a bound and not an estimate. Use finer data, or a model for counts."
    )
    return [DegenerateFitWarning(message)]

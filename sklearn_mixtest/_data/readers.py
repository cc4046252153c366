"""From distinct rows in the user's units to a data set, for each kind of measurement."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._typing import Array
from ..exceptions import DegenerateFitWarning
from .dataset import Dataset, OrderLimit, distinct_limit
from .design import Design
from .groups import side_by_side
from .recording import read_recording
from .sample import Sample, collapse
from .units import Units

# In standard units: the width given to directions in which the data have none.
_FLAT_WIDTH = 1e-3


def read_counts(columns: Array, weights: Array, n_columns: int) -> Dataset:
    """Read ``n_columns`` of counts, which have no units, and what follows them as it is."""
    sample = Sample.single(columns, weights)
    return Dataset(sample, Units.unchanged(n_columns), distinct_limit(weights, spare=0))


def read_trials(columns: Array, weights: Array) -> Dataset:
    """Read columns of successes, and last their trials, which limit what can be identified."""
    n_columns, trials = len(columns) - 1, int(columns[-1].max())
    data = read_counts(columns, weights, n_columns)
    # No more parameters than a row has outcomes, less one.
    most = max((trials + 1) ** min(n_columns, 20) // (n_columns + 1), 1)
    reason = f"a count out of {trials} trials can identify only so many components"
    data.fit_limit = min(data.fit_limit, OrderLimit(most, reason), key=lambda limit: limit.most)
    if n_columns == 1:
        reason = f"{trials} trials cannot identify its split (m components need 3m - 1 trials)"
        data.test_limits.append(OrderLimit((trials + 1) // 3, reason))
    return data


def read_measurements(
    columns: Array,
    weights: Array,
    names: Sequence[str],
    *,
    known_sd: Array | None = None,
    one_scale: bool = False,
) -> Dataset:
    """Read continuous columns, which may be shifted and rescaled."""
    units = Units.of(columns, weights)
    if not units.scale.all():
        raise ValueError(f"Column {np.argmin(units.scale)} of X is constant. Leave it out.")
    if known_sd is not None:
        return _read_continuous(columns, weights, names, replace(units, scale=known_sd), spare=0)
    if one_scale:
        units = replace(units, scale=np.full(len(columns), np.sqrt(np.mean(units.scale**2))))
    return _read_continuous(columns, weights, names, units, spare=1)


def widen_if_collinear(data: Dataset) -> None:
    """Give a least width to any direction in which the data have none."""
    columns, weights = data.sample.columns[0], data.sample.weights[0]
    if np.linalg.eigvalsh((columns * weights) @ columns.T)[0] >= 2e-14 * weights.sum():
        return
    message = (
        "The columns of X are collinear, or outnumber its rows, so the likelihood depends on an "
        "arbitrary least width. Drop the redundant columns, or use covariance_type='diag'."
    )
    data.doubts.append(DegenerateFitWarning(message))
    data.sample = replace(data.sample, floor=np.maximum(data.sample.floor, _FLAT_WIDTH))


def read_waits(columns: Array, weights: Array, names: Sequence[str]) -> Dataset:
    """Read continuous columns that start at zero, and so may only be rescaled."""
    scale = columns @ (weights / weights.sum())
    if not scale.all():
        raise ValueError(f"Column {np.argmin(scale)} of X is constant at zero. Leave it out.")
    data = _read_continuous(columns, weights, names, Units(np.zeros(len(columns)), scale), spare=0)
    return replace(data, recording=replace(data.recording, least_value=0.0))


def read_lines(columns: Array, weights: Array, names: Sequence[str]) -> Dataset:
    """Read a continuous response, a row of ones, and regressors."""
    units = Units.of(columns[:1], weights)
    if not units.scale[0]:
        raise ValueError("y is constant, so there is no mixture to fit. Pass a y that varies.")
    design = Design.of(columns[2:], weights, names)
    data = _read_continuous(columns[:1], weights, ["y"], units, spare=1)
    y, regressors = data.sample.columns[0, 0], design.standardize(columns[2:])
    data.sample = Sample.single(np.vstack([y, regressors]), weights, data.sample.floor)
    data.design, data.doubts = design, design.doubts() + data.doubts
    line = np.linalg.lstsq(regressors.T, y, rcond=None)[0]
    if np.abs(y - line @ regressors).max() < 1e-9:
        reason = "one line is a perfect fit to y, with no error left"
        data.test_limits.append(OrderLimit(0, reason))
        message = f"The variances are meaningless, as {reason}. Check that y is not derived from X."
        data.doubts.append(DegenerateFitWarning(message))
    return data


def read_successes(
    rows: Array, copies: Array, names: Sequence[str], groups: Array | None
) -> Dataset:
    """Read successes, trials, a row of ones, and regressors; each group is one observation."""
    if not rows[0].any() or (rows[0] == rows[1]).all():
        raise ValueError(
            "y is constant: every trial failed, or every trial succeeded, so there is no "
            "regression to fit. Check y and trials."
        )
    design = Design.of(rows[3:], copies, names)
    columns, weights = np.vstack([rows[:2], design.standardize(rows[3:])]), copies
    if groups is not None:
        # Copies of a row within its group add up to one row with more trials.
        columns[:2] *= copies
        columns, weights = collapse(side_by_side(columns, groups), None)
    return replace(read_counts(columns, weights, 1), design=design, doubts=design.doubts())


def _read_continuous(
    columns: Array, weights: Array, names: Sequence[str], units: Units, spare: int
) -> Dataset:
    recording, doubts = read_recording(columns, weights, units, names)
    return Dataset(
        Sample.single(units.standardize(columns), weights, recording.floors(len(columns))),
        units,
        distinct_limit(weights, spare),
        recording=recording,
        names=names,
        log_constant=-weights.sum() * np.log(units.scale).sum(),
        doubts=doubts,
    )

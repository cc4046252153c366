"""From distinct rows in the user's units to a data set, for each kind of measurement."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._limits import TooFewValuesError
from .._typing import Array
from ..exceptions import DegenerateFitWarning
from .dataset import Dataset, OrderLimit, Rows, distinct_limit
from .design import Design
from .doubts import late_start_doubts, point_mass_doubts, unpaired_doubts
from .recording import read_recording
from .sample import Sample
from .units import Units

# In standard units: the width given to directions in which the data have none.
_FLAT_WIDTH = 1e-3

Limits = tuple[float, float]


def read_counts(rows: Rows, n_columns: int) -> Dataset:
    """Read ``n_columns`` of counts, which have no units, and what follows them as it is."""
    sample, limit = Sample.single(rows.columns, rows.weights), distinct_limit(rows.weights, spare=0)
    return Dataset(sample, Units.unchanged(n_columns), limit, has_gaps=rows.has_gaps)


def read_exposed_counts(rows: Rows, n_columns: int) -> Dataset:
    """Read counts and then their exposure, which is scaled to a mean of 1."""
    columns, unit = (
        rows.columns.copy(),
        float(np.average(rows.columns[n_columns], weights=rows.weights)),
    )
    if np.nanmax(rows.values(n_columns)) == 0:
        raise TooFewValuesError("The counts are constant at zero, so there is no mixture to fit.")
    columns[n_columns] /= unit
    return replace(read_counts(rows._replace(columns=columns), n_columns), exposure_unit=unit)


def read_trials(rows: Rows, n_columns: int) -> Dataset:
    """Read columns of successes, and then their trials, which limit what can be identified."""
    data, trials = read_counts(rows, n_columns), int(rows.columns[n_columns].max())
    # No more parameters than a row has outcomes, less one.
    most = max((trials + 1) ** min(n_columns, 20) // (n_columns + 1), 1)
    reason = f"a count out of {trials} trials can identify only so many components"
    data.limit_fit(most, reason)
    if n_columns == 1:
        reason = f"{trials} trials cannot identify its split (m components need 3m - 1 trials)"
        data.test_limits.append(OrderLimit((trials + 1) // 3, reason))
    return data


def read_measurements(
    rows: Rows,
    names: Sequence[str],
    *,
    can_censor: bool = False,
    known_sd: Array | None = None,
    one_scale: bool = False,
    limits: Limits | None = None,
    warp: str | None = None,
) -> Dataset:
    """Read continuous columns, which may be shifted and rescaled."""
    units = Units.of(rows.values(len(names)), rows.weights)
    if not units.scale.all():
        raise ValueError(f"Column {np.argmin(units.scale)} of X is constant. Leave it out.")
    if warp is not None:
        units = Units.of_logs(rows.values(len(names)), rows.weights, warp)
    elif known_sd is not None:
        units = replace(units, scale=known_sd)
    elif one_scale:
        units = replace(units, scale=np.full(len(names), np.sqrt(np.mean(units.scale**2))))
    data = _read_continuous(rows, names, units, spare=int(known_sd is None), limits=limits)
    data.doubts += point_mass_doubts(data, can_censor)
    return data


def widen_if_collinear(data: Dataset) -> None:
    """Give a least width to any direction in which the data have none."""
    columns, weights = data.values(), data.sample.weights[0]
    if data.has_gaps:
        data.doubts += unpaired_doubts(data)
        complete = ~np.isnan(columns).any(axis=0)
        if complete.sum() <= len(columns) < len(weights):
            return
        columns, weights = np.nan_to_num(columns[:, complete]), weights[complete]
    columns = columns - (columns @ weights / max(weights.sum(), 1e-300))[:, None]
    if np.linalg.eigvalsh((columns * weights) @ columns.T)[0] >= 2e-14 * weights.sum() > 0:
        return
    message = (
        "The columns of X are collinear, or outnumber its rows, so the likelihood depends on an "
        "arbitrary least width. Drop the redundant columns, or use covariance_type='diag'."
    )
    data.doubts.append(DegenerateFitWarning(message))
    data.sample = replace(data.sample, floor=np.maximum(data.sample.floor, _FLAT_WIDTH))


def read_waits(rows: Rows, names: Sequence[str]) -> Dataset:
    """Read continuous columns that start at zero, and so may only be rescaled."""
    scale = Units.of(rows.values(len(names)), rows.weights).centre
    if not scale.all():
        raise ValueError(f"Column {np.argmin(scale)} of X is constant at zero. Leave it out.")
    data = _read_continuous(rows, names, Units(0 * scale, scale), spare=0, from_zero=True)
    data.doubts += point_mass_doubts(data, can_censor=False) + late_start_doubts(data, rows.ties)
    for index, grid in data.recording.grids.items():
        column = data.sample.columns[0, index]
        column[:] = np.where(np.isnan(data.values()[index]), 0, grid.middle(column))
    return data


def read_lines(rows: Rows, names: Sequence[str], limits: Limits | None) -> Dataset:
    """Read a continuous response, a row of ones, and regressors."""
    units = Units.of(rows.columns[:1], rows.weights)
    if not units.scale[0]:
        raise ValueError("y is constant, so there is no mixture to fit. Pass a y that varies.")
    given = rows.columns[2 : 2 + len(names)]
    design = Design.of(given, rows.weights, names)
    data = _read_continuous(rows, ["y"], units, spare=1, limits=limits)
    (y, *sides), regressors = data.sample.columns[0], design.standardize(given)
    data.sample = replace(data.sample, columns=np.vstack([y, regressors, *sides])[None])
    data.design, data.doubts = design, design.doubts() + point_mass_doubts(data, can_censor=True)
    line = np.linalg.lstsq(regressors.T, y, rcond=None)[0]
    if np.abs(y - line @ regressors).max() < 1e-9:
        reason = "one line is a perfect fit to y, with no error left"
        data.test_limits.append(OrderLimit(0, reason))
        message = f"The variances are meaningless, as {reason}. Check that y is not derived from X."
        data.doubts.append(DegenerateFitWarning(message))
    return data


def read_counts_with_regressors(rows: Rows, names: Sequence[str], exposed: bool) -> Dataset:
    """Read counts, their exposure or else their trials, a row of ones, and regressors."""
    counts, sizes = rows.columns[:2]
    if not counts.any() or (not exposed and (counts == sizes).all()):
        cause = "every count is zero" if exposed else "every trial failed, or every trial succeeded"
        raise ValueError(f"y is constant: {cause}, so there is no regression to fit. Check y.")
    design = Design.of(rows.columns[3:], rows.weights, names)
    rows = rows._replace(columns=np.vstack([counts, sizes, design.standardize(rows.columns[3:])]))
    data = read_exposed_counts(rows, 1) if exposed else read_counts(rows, 1)
    return replace(data, design=design, doubts=design.doubts())


def _read_continuous(
    rows: Rows,
    names: Sequence[str],
    units: Units,
    spare: int,
    limits: Limits | None = None,
    from_zero: bool = False,
) -> Dataset:
    """Read the named columns and, with ``limits``, the side of censoring, which comes last."""
    columns, weights, ties = rows.values(len(names)), rows.weights, rows.ties
    standard, fit_limit = units.standardize(columns), distinct_limit(weights, spare)
    log_slopes = np.where(np.isnan(columns), 0, units.log_slope[:, None]).sum(axis=0)
    if rows.has_gaps:
        standard = np.vstack([np.nan_to_num(standard), rows.columns[-len(names) :]])
    if limits is not None:
        seen = rows.columns[-1] == 0
        if seen.sum() < 2:
            raise TooFewValuesError(
                f"censoring={limits} leaves fewer than 2 distinct values inside the limits, so "
                "there is nothing to fit. Check the limits, which are in the data's own units."
            )
        standard = np.vstack([standard, rows.columns[-1]])
        columns, weights, log_slopes = columns[:, seen], weights[seen], log_slopes[seen]
        ties, fit_limit = (
            weights if ties is rows.weights else ties[seen],
            distinct_limit(weights, spare),
        )
    recording, point_masses = read_recording(columns, weights, ties, units, from_zero)
    if limits is not None:
        lower, upper = units.standardize(np.array([limits]))[0]
        recording = replace(recording, limits=(lower, upper))
    return Dataset(
        Sample.single(standard, rows.weights, recording.floors(len(names))),
        units,
        fit_limit,
        recording=recording,
        names=names,
        point_masses=point_masses,
        log_constant=float(log_slopes @ weights),
        has_gaps=rows.has_gaps,
    )

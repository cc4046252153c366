"""From distinct rows in the user's units to a data set, for each kind of response."""

from dataclasses import replace

import numpy as np

from .._limits import TooFewValuesError
from .._text import count_of
from .._typing import Array
from .batch import Batch
from .dataset import Dataset, OrderLimit
from .design import Design
from .follow_up import LifeTable
from .groups import line_up
from .point_masses import falling_hazard_explains_first_step
from .recording import PointMass, Recording, read_recording
from .table import Block, Role, Rows, Table, own_columns, stack, with_nan
from .units import Units


def read_counts(rows: Rows) -> Dataset:
    """Read counts, which have no units. Any exposure is scaled to a mean of 1."""
    table, unit = dict(rows.table), 1.0
    if exposure := table.get("exposure"):
        unit = float(np.average(exposure.values[0], weights=rows.weights))
        table["exposure"] = exposure._replace(values=exposure.values / unit)
    limit = _distinct_limit(rows.weights, spare=0)
    return replace(_dataset(rows, table, Units.unchanged(rows.n_columns), limit), size_unit=unit)


def read_measurements(
    rows: Rows,
    *,
    known_sd: Array | None = None,
    one_scale: bool = False,
    limits: tuple[float, float] | None = None,
    transform: str | None = None,
) -> Dataset:
    """Read continuous responses, which may be shifted and rescaled.

    ``one_scale`` gives all columns the same scale, ``limits`` are those of censoring, and
    ``transform`` names a power transform.
    """
    units = Units.of(with_nan(rows.table), rows.weights)
    if transform is not None:
        units = Units.of_logs(with_nan(rows.table), rows.weights, transform)
    elif known_sd is not None:
        units = replace(units, scale=known_sd)
    elif one_scale:
        units = replace(units, scale=np.full(rows.n_columns, np.sqrt(np.mean(units.scale**2))))
    return _read_continuous(rows, units, spare=int(known_sd is None), limits=limits)


def read_times(rows: Rows) -> Dataset:
    """Read continuous responses that start at zero, and so may only be rescaled.

    The unit is the total time over the number of events, which without censoring is the mean.
    """
    scale = Units.of(with_nan(rows.table), rows.weights).centre
    if "event" in rows.table:
        if not (share := np.average(rows.table["event"].values[0], weights=rows.weights)):
            raise TooFewValuesError(
                "There are no events: every time is censored, so no distribution can be fitted. "
                "event must be true where the event was observed, and false where it was not."
            )
        scale = scale / share
    data = _read_continuous(rows, Units(0 * scale, scale), spare=0, from_zero=True)
    for index, grid in data.recording.grids.items():
        data.block("response")[index] = np.nan_to_num(grid.middle(data.values()[index]))
    data.point_masses = [mass for mass in data.point_masses if not _is_early_peak(mass, data)]
    return data


def _is_early_peak(mass: PointMass, data: Dataset) -> bool:
    """Say whether a pile on the first step of a grid is only the start of a falling hazard."""
    grid, times = data.recording.grids.get(mass.column), data.values()[mass.column]
    if mass.end != 0 or grid is None or not grid.even:
        return False
    first, seen = mass.value / data.units.scale[mass.column], ~np.isnan(times)
    event = data.block("event")[0] if "event" in data.layout else np.ones(len(times))
    steps = np.round((times - grid.shift - first) / grid.typical_step).clip(0)
    table = LifeTable.of(steps[seen], event[seen], data.row_weights[seen])
    return first < 1.5 * grid.typical_step and falling_hazard_explains_first_step(table)


def read_positive_times(rows: Rows) -> Dataset:
    """Read times for a model of their logs, in which a zero stands for a very short time.

    On a grid that is the middle of a first cell of half a step, and else half the least other time.
    """
    data = read_times(rows)
    steps = [grid.steps[0] for grid in data.recording.grids.values()]
    times = data.block("response")
    least = min([times[times > 0].min() / 2, *(step / 4 for step in steps)])
    times[data.values() == 0] = least
    most, reason, error = data.fit_limit
    limit = OrderLimit(most - 1, reason, error)
    recording = replace(data.recording, least_value=least)
    return replace(data, recording=recording, fit_limit=limit)


def read_answers(rows: Rows, continuous: Array) -> Dataset:
    """Read the codes of categories, among which some columns are measurements."""
    table, units = dict(rows.table), Units.unchanged(rows.n_columns)
    if not len(continuous):
        return _dataset(rows, table, units, _distinct_limit(rows.weights, spare=0))
    values = with_nan(table)
    own = Units.of(values[continuous], rows.weights)
    units.centre[continuous], units.scale[continuous] = own.centre, own.scale
    table["response"] = Block(np.nan_to_num(units.standardize(values)))
    found, masses = read_recording(values[continuous], rows.weights, rows.ties, own)
    places = continuous.tolist()
    recording = Recording(
        {places[i]: grid for i, grid in found.grids.items()},
        {places[i]: ways for i, ways in found.heaps.items()},
    )
    limit, floors = _distinct_limit(rows.weights, spare=1), recording.floors(rows.n_columns)
    return replace(
        _dataset(rows, table, units, limit, floors),
        recording=recording,
        point_masses=[mass._replace(column=places[mass.column], end=None) for mass in masses],
        log_constant=float(units.log_slope @ ~np.isnan(values) @ rows.weights),
    )


def _read_continuous(
    rows: Rows,
    units: Units,
    spare: int,
    limits: tuple[float, float] | None = None,
    from_zero: bool = False,
) -> Dataset:
    """Standardise the responses, and find how the uncensored ones were recorded."""
    columns, weights, ties = with_nan(rows.table), rows.weights, rows.ties
    standard = Block(np.nan_to_num(units.standardize(columns), copy=False))
    log_slopes = units.log_slope @ ~np.isnan(columns)
    seen = None
    if limits is not None:
        seen = rows.table["side"].values[0] == 0
        if seen.sum() < 2:
            raise TooFewValuesError(
                f"censoring={limits} leaves fewer than 2 distinct values inside the limits, so "
                "there is nothing to fit. Check the limits, which are in the data's own units."
            )
    elif "event" in rows.table:
        seen = rows.table["event"].values[0] == 1
    if seen is not None:
        columns, weights, log_slopes = columns[:, seen], weights[seen], log_slopes[seen]
        ties = weights if ties is rows.weights else ties[seen]
    recording, point_masses = read_recording(columns, weights, ties, units, from_zero)
    if limits is not None:
        recording = replace(recording, limits=tuple(units.standardize(np.array([limits]))[0]))
    floors = recording.floors(rows.n_columns)
    table: Table = {**rows.table, "response": standard}
    noun = "distinct event time" if "event" in table else "distinct value"
    data = _dataset(rows, table, units, _distinct_limit(weights, spare, noun), floors)
    constant = float(log_slopes @ weights)
    return replace(data, recording=recording, point_masses=point_masses, log_constant=constant)


def _dataset(
    rows: Rows, table: Table, units: Units, limit: OrderLimit, floors: Array | float = 0.0
) -> Dataset:
    """Standardise the regressors, line up the groups, and standardise the covariates."""
    weights, designs, groups = rows.weights, dict[Role, Design](), None
    if "regressors" in table:
        designs["regressors"] = Design.of(table["regressors"].values, weights)
        table["regressors"] = Block(designs["regressors"].standardize(table["regressors"].values))
    if labels := table.pop("groups", None):
        order, groups = line_up(own_columns(table), weights, labels.values[0])
        table = {role: Block(block.values[:, order]) for role, block in table.items()}
        weights = np.ones(len(groups.starts))
    if "covariates" in table:
        z = table["covariates"].values
        designs["covariates"] = Design.of(z if groups is None else z[:, groups.starts], weights)
        table["covariates"] = Block(designs["covariates"].standardize(z))
    stacked, layout = stack(table)
    columns = {role: block.columns for role, block in rows.table.items() if block.columns}
    data = Dataset(Batch.single(stacked, weights, floors), layout, columns, units, limit)
    data.designs, data.groups, data.weight_unit = designs, groups, rows.weight_unit
    if rows.squared_weights is not None:
        data.squared_weights = rows.squared_weights if groups is None else weights
    return data


def _distinct_limit(weights: Array, spare: int, noun: str = "distinct value") -> OrderLimit:
    """Return the order limit if each component needs a distinct row, and ``spare`` more remain."""
    reason = f"the data have only {count_of(len(weights), noun)}"
    return OrderLimit(len(weights) - spare, reason, TooFewValuesError)

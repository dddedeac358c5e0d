"""From a table's columns to scenarios by hour, whether it came as text, a sheet, Parquet or a frame."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.account import tell
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables.days import by_day
from jaxuc.formats.tables.days_across import find_across, names_hour, unstack
from jaxuc.formats.tables.load_choice import Series, choose, matching
from jaxuc.formats.tables.load_columns import Kinds, Reader, name_of, sort_columns, spread
from jaxuc.formats.tables.load_headers import names_zone
from jaxuc.formats.tables.load_measures import in_megawatts
from jaxuc.formats.tables.load_reading import (
    Reading,
    bus_places,
    leave_out,
    leave_out_text,
    load_columns,
    measured,
    report_choice,
    values_of,
)
from jaxuc.formats.tables.stacked import Groups, find_key, groups_of, shared_times
from jaxuc.formats.tables.time_headers import is_time_header
from jaxuc.formats.tables.timed import Timed
from jaxuc.formats.tables.timeline import is_time
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number
from jaxuc.formats.text.stamps import MINUTE, has_clock
from jaxuc.formats.text.values import shown

_LABEL = re.compile(r"scenario[ _]?(id|name)?", re.IGNORECASE)


def is_label(header: str) -> bool:
    """Whether a column says which scenario each row belongs to."""
    return bool(_LABEL.fullmatch(header.strip()))


def arrange(
    found: Sequence[Column], read: Reader, source: object, options: LoadOptions, titles: Sequence[str] = ()
) -> Timed:
    """The load in MW, from whichever layout the columns have. `titles` are the lines above the header."""
    reading = Reading(read, source, options, titles)
    others = [column for column in found if not is_label(column.header)]
    label = next((column for column in found if is_label(column.header)), None)
    if label is not None and not all(is_time_header(column.header) for column in others):
        load = _by_label(label, others, reading)
    elif across := find_across(found, options):
        kinds, read_steps = unstack(across, read, options)
        leave_out(list(map(name_of, across.front.numbers)), "beside the hours", reading)
        if options.column and not find_key(kinds):
            raise InputError("has one load, with a day to a row, so --load-column has nothing to pick from")
        load = _by_row(kinds, replace(reading, read=read_steps))
    else:
        kinds = sort_columns(found, options.column)
        _refuse_hours_across(kinds)
        load = _by_row(kinds, reading)
    (hours,) = reading.timelines
    by_bus = dict(zip(reading.buses, load)) or None
    if by_bus:
        if options.days_as_scenarios:
            raise InputError("a load by bus is one scenario; add --sum-columns to share each day out as the case does")
        load = load.sum(axis=0, keepdims=True)
    if options.days_as_scenarios:
        load = by_day(load, hours, reading.remarks)
    for remark in reading.remarks:
        warnings.warn(f"{source}: {remark}", InputWarning, stacklevel=2)
    dates = None if options.days_as_scenarios else hours.dates
    names = tuple(reading.names) if len(reading.names) == len(load) and not options.days_as_scenarios else ()
    return Timed(load[0] if len(load) == 1 else load, hours.step / MINUTE, dates, by_bus, names)


def _by_row(kinds: Kinds, reading: Reading) -> Float[np.ndarray, "scenario hour"]:
    """A row per step of time, or per zone and step."""
    if keyed := find_key(kinds):
        return _by_zone(*keyed, kinds, reading)
    leave_out_text(kinds.text, reading)
    hours = reading.hours_of(kinds.timed, len(kinds.numbers[0].lines))
    places = bus_places([column.header for column in kinds.numbers], reading)
    columns = [kinds.numbers[at] for at in places] or load_columns(kinds.numbers, hours.rows, reading)
    reading.names.extend(map(name_of, columns))
    values = hours.average(values_of(columns, hours.rows, reading))
    load = in_megawatts(values, list(map(measured, columns)), reading.titles, hours, reading.measuring)
    return load.sum(axis=0, keepdims=True) if reading.options.sum_columns else load


def _by_zone(key: Column, groups: Groups, kinds: Kinds, reading: Reading) -> Float[np.ndarray, "scenario hour"]:
    """The values of `key` stand where headers would. `column` may pick among them, and the column of load too."""
    tell("Layout", f"a row for each {shown(name_of(key))} and step of time")
    options, names = reading.options, list(groups)
    numbers = [column for column in kinds.numbers if column is not key]
    headers = list(map(name_of, numbers))
    zones = tuple(x for x in options.column if matching(x, names) or not matching(x, headers))
    of_columns = replace(options, column=tuple(x for x in options.column if x not in zones), sum_columns=False)
    columns = load_columns(numbers, groups[names[0]], replace(reading, options=of_columns))
    if len(columns) != 1:
        raise InputError(f"beside {shown(name_of(key))} it can have one column of load; pick it with --load-column")
    leave_out_text([column for column in kinds.text if column is not key], reading)

    def sample(among: Sequence[int]) -> Float[np.ndarray, "series row"]:
        places = spread(min(len(groups[names[at]]) for at in among))
        rows = np.concatenate([groups[names[at]][places] for at in among])
        return values_of(columns, rows, reading).reshape(len(among), -1)

    series = Series(names, sample, f"values of {shown(name_of(key))}:", names_zone(key.header))
    if not (used := bus_places(names, replace(reading, options=replace(options, column=zones)))):
        report_choice(names, choice := choose(series, replace(options, column=zones)), reading, "the rows of ")
        used = choice.used
    load = _stacked({names[at]: groups[names[at]] for at in used}, kinds.timed, columns, "zone", reading)[0]
    return load.sum(axis=0, keepdims=True) if options.sum_columns else load


def _by_label(label: Column, others: Sequence[Column], reading: Reading) -> Float[np.ndarray, "scenario hour"]:
    """Beside a `scenario` column: a row per scenario and hour or, if no column tells the time, per scenario."""
    options = reading.options
    is_wide = not any(map(_is_of_time, others)) and not options.column
    if is_wide and len((kinds := sort_columns([_as_data(x) for x in others])).numbers) > 1:
        tell("Layout", "a row per scenario, with the hours across")
        leave_out_text(kinds.text, reading)
        if options.sum_columns:
            raise InputError("has a row per scenario and a column per hour, so --sum-columns has nothing to add")
        numbers = {column.number for column in kinds.numbers}
        steps = [column for column in others if column.number in numbers]
        with located("with a row per scenario, the headers must be its hours"):
            headers = Column(1, "hour", tuple(column.header for column in steps), [1] * len(steps))
            hours = reading.hours_of([headers], len(steps))
        reading.names.extend(label.cells)
        values = hours.average(reading.read([steps[at] for at in hours.rows], np.arange(len(label.lines))).T)
        return in_megawatts(values, [""] * len(values), reading.titles, hours, options)
    tell("Layout", "a row per scenario and step of time")
    groups = groups_of(label)
    if "" in groups:
        raise InputError(f"{label.place(groups[''][0])}: the scenario is missing")
    first = next(iter(groups.values()))
    whole = {column.number: column for column in others}
    sorted_first = sort_columns([column.take(first) for column in others], options.column)
    kinds = Kinds(*([whole[column.number] for column in kind] for kind in sorted_first))
    leave_out_text(kinds.text, reading)
    columns = load_columns(kinds.numbers, first, reading)
    if len(columns) != 1 and not options.sum_columns:
        raise InputError("beside scenario and time it must have exactly one column of load; pick it with --load-column")
    return _stacked(groups, kinds.timed, columns, "scenario", reading).sum(axis=0)


def _stacked(
    groups: Groups, timed: Sequence[Column], columns: Sequence[Column], noun: str, reading: Reading
) -> Float[np.ndarray, "column series hour"]:
    reading.names.extend(groups)
    times = shared_times(timed, groups, noun)
    rows = np.array(list(groups.values()))
    hours = reading.hours_of(times, rows.shape[1])
    values = values_of(columns, rows[:, hours.rows].ravel(), reading).reshape(-1, len(hours.rows))
    headers = [measured(column) for column in columns for _ in groups]
    load = in_megawatts(hours.average(values), headers, reading.titles, hours, reading.measuring)
    return load.reshape(len(columns), len(groups), -1)


def _as_data(column: Column) -> Column:
    """The column without its cells if they are numbers, so that one which counts up is not taken for time."""
    return column._replace(cells=()) if column.cells and is_number(column.cells[0]) else column


def _is_of_time(column: Column) -> bool:
    return is_time_header(column.header) or any(not is_number(cell) and is_time(cell) for cell in column.cells[:1])


def _refuse_hours_across(kinds: Kinds) -> None:
    """Refuse headers that are hours, though not those of one day, unless the rows are hours too."""
    data = kinds.numbers
    is_timed = len(data[0].lines) > 1 and any(
        column.header.lower() not in ("", "index", "date", "day") or has_clock(column.cells[0])
        for column in kinds.timed
    )
    if len(data) > 2 and not is_timed and all(names_hour(column.header) for column in data):
        raise InputError(
            f"its headers {shown(data[0].header)} to {shown(data[-1].header)} are hours, but not those of one day; "
            "transpose it, or add a column headed 'scenario'"
        )

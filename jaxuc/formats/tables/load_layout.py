"""From a table's columns to scenarios by hour, whether it came as text, a sheet, Parquet or a frame."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, count, islice
from pathlib import Path

import numpy as np
from jaxtyping import Float, Int

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.account import tell
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables.days import by_day
from jaxuc.formats.tables.days_across import find_across, names_hour, unstack
from jaxuc.formats.tables.grid.bus_columns import are_counted, places_by_bus
from jaxuc.formats.tables.load_choice import Choice, Series, choose, listed, matching
from jaxuc.formats.tables.load_columns import Kinds, Reader, name_of, sort_columns, spread
from jaxuc.formats.tables.load_headers import names_zone, words
from jaxuc.formats.tables.load_measures import in_megawatts
from jaxuc.formats.tables.stacked import Groups, find_key, groups_of, shared_times
from jaxuc.formats.tables.timed import Timed
from jaxuc.formats.tables.timeline import Hours, hours_of, is_time, is_time_header
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number
from jaxuc.formats.text.stamps import MINUTE, has_clock
from jaxuc.formats.text.values import shown

_LABEL = re.compile(r"scenario[ _]?(id|name)?", re.IGNORECASE)
_SPEAKS_OF_ZONES = {"zones", "zonal", "regions", "regional", "areas", "buses", "nodes", "nodal"}


@dataclass(frozen=True)
class _Reading:
    """What every layout needs. `remarks` gathers the warnings, which are given only if the table is read."""

    read: Reader
    source: object
    options: LoadOptions
    titles: Sequence[str]
    remarks: list[str] = field(default_factory=list)
    timelines: list[Hours] = field(default_factory=list)
    buses: list[str] = field(default_factory=list)  # those of the series, if the load is by bus

    @property
    def measuring(self) -> LoadOptions:
        """The options for the measure. A bus's load is no share of the whole grid's."""
        return replace(self.options, own_peak=None) if self.buses else self.options

    def hours_of(self, timed: Sequence[Column], row_count: int) -> Hours:
        """The steps that these time columns give. They are kept, since the load's length and dates are theirs."""
        self.timelines.append(hours_of(timed, row_count, self.options, self.source))
        return self.timelines[-1]


def is_label(header: str) -> bool:
    """Whether a column says which scenario each row belongs to."""
    return bool(_LABEL.fullmatch(header.strip()))


def arrange(
    found: Sequence[Column], read: Reader, source: object, options: LoadOptions, titles: Sequence[str] = ()
) -> Timed:
    """The load in MW, from whichever layout the columns have. `titles` are the lines above the header."""
    reading = _Reading(read, source, options, titles)
    others = [column for column in found if not is_label(column.header)]
    label = next((column for column in found if is_label(column.header)), None)
    if label is not None and not all(is_time_header(column.header) for column in others):
        load = _by_label(label, others, reading)
    elif across := find_across(found, options):
        kinds, read_steps = unstack(across, read, options)
        _leave_out(list(map(name_of, across.front.numbers)), "beside the hours", reading)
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
    return Timed(load[0] if len(load) == 1 else load, hours.step / MINUTE, dates, by_bus)


def _by_row(kinds: Kinds, reading: _Reading) -> Float[np.ndarray, "scenario hour"]:
    """A row per step of time, or per zone and step."""
    if keyed := find_key(kinds):
        return _by_zone(*keyed, kinds, reading)
    _leave_out_text(kinds.text, reading)
    hours = reading.hours_of(kinds.timed, len(kinds.numbers[0].lines))
    places = _bus_places([column.header for column in kinds.numbers], reading)
    columns = [kinds.numbers[at] for at in places] or _load_columns(kinds.numbers, hours.rows, reading)
    values = hours.average(_values(columns, hours.rows, reading))
    load = in_megawatts(values, list(map(_measured, columns)), reading.titles, hours, reading.measuring)
    return load.sum(axis=0, keepdims=True) if reading.options.sum_columns else load


def _by_zone(key: Column, groups: Groups, kinds: Kinds, reading: _Reading) -> Float[np.ndarray, "scenario hour"]:
    """The values of `key` stand where headers would. `column` may pick among them, and the column of load too."""
    tell("Layout", f"a row for each {shown(name_of(key))} and step of time")
    options, names = reading.options, list(groups)
    numbers = [column for column in kinds.numbers if column is not key]
    headers = list(map(name_of, numbers))
    zones = tuple(x for x in options.column if matching(x, names) or not matching(x, headers))
    of_columns = replace(options, column=tuple(x for x in options.column if x not in zones), sum_columns=False)
    columns = _load_columns(numbers, groups[names[0]], replace(reading, options=of_columns))
    if len(columns) != 1:
        raise InputError(f"beside {shown(name_of(key))} it can have one column of load; pick it with --load-column")
    _leave_out_text([column for column in kinds.text if column is not key], reading)

    def sample(among: Sequence[int]) -> Float[np.ndarray, "series row"]:
        places = spread(min(len(groups[names[at]]) for at in among))
        rows = np.concatenate([groups[names[at]][places] for at in among])
        return _values(columns, rows, reading).reshape(len(among), -1)

    series = Series(names, sample, f"values of {shown(name_of(key))}:", names_zone(key.header))
    if not (used := _bus_places(names, replace(reading, options=replace(options, column=zones)))):
        _report(names, choice := choose(series, replace(options, column=zones)), reading, "the rows of ")
        used = choice.used
    load = _stacked({names[at]: groups[names[at]] for at in used}, kinds.timed, columns, "zone", reading)[0]
    return load.sum(axis=0, keepdims=True) if options.sum_columns else load


def _bus_places(names: Sequence[str], reading: _Reading) -> list[int]:
    """The series that are the loads of the case's buses, unless the options say what to take."""
    options = reading.options
    if options.column or options.sum_columns or not options.buses:
        return []
    if not (places := places_by_bus(names, options.buses)):
        return []
    reading.buses.extend(places)
    tell("Used", f"{listed(used := [names[at] for at in places.values()])} as the load by bus")
    _leave_out(sorted(set(names) - set(used)), "as no bus has such a name", reading)
    if are_counted(used) and any(options.buses.values()):
        reading.remarks.append(f"took {listed(used)} as buses; --load-column '*' takes them as scenarios")
    return list(places.values())


def _by_label(label: Column, others: Sequence[Column], reading: _Reading) -> Float[np.ndarray, "scenario hour"]:
    """Beside a `scenario` column: a row per scenario and hour or, if no column tells the time, per scenario."""
    options = reading.options
    is_wide = not any(map(_is_of_time, others)) and not options.column
    if is_wide and len((kinds := sort_columns([_as_data(x) for x in others])).numbers) > 1:
        tell("Layout", "a row per scenario, with the hours across")
        _leave_out_text(kinds.text, reading)
        if options.sum_columns:
            raise InputError("has a row per scenario and a column per hour, so --sum-columns has nothing to add")
        numbers = {column.number for column in kinds.numbers}
        steps = [column for column in others if column.number in numbers]
        with located("with a row per scenario, the headers must be its hours"):
            headers = Column(1, "hour", tuple(column.header for column in steps), [1] * len(steps))
            hours = reading.hours_of([headers], len(steps))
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
    _leave_out_text(kinds.text, reading)
    columns = _load_columns(kinds.numbers, first, reading)
    if len(columns) != 1 and not options.sum_columns:
        raise InputError("beside scenario and time it must have exactly one column of load; pick it with --load-column")
    return _stacked(groups, kinds.timed, columns, "scenario", reading).sum(axis=0)


def _stacked(
    groups: Groups, timed: Sequence[Column], columns: Sequence[Column], noun: str, reading: _Reading
) -> Float[np.ndarray, "column series hour"]:
    times = shared_times(timed, groups, noun)
    rows = np.array(list(groups.values()))
    hours = reading.hours_of(times, rows.shape[1])
    values = _values(columns, rows[:, hours.rows].ravel(), reading).reshape(-1, len(hours.rows))
    headers = [_measured(column) for column in columns for _ in groups]
    load = in_megawatts(hours.average(values), headers, reading.titles, hours, reading.measuring)
    return load.reshape(len(columns), len(groups), -1)


def _load_columns(numbers: Sequence[Column], rows: Int[np.ndarray, " row"], reading: _Reading) -> list[Column]:
    """The columns of load, judged by their headers and by a few of these rows."""
    _check_overflow(numbers, reading)
    names = list(map(name_of, numbers))
    around = " ".join([Path(str(reading.source)).stem, *reading.titles])
    series = Series(
        names,
        lambda among: _values([numbers[at] for at in among], rows[spread(len(rows))], reading),
        may_be_zones=bool(words(around) & _SPEAKS_OF_ZONES),
    )
    choice = choose(series, reading.options)
    if len(numbers) > 1 or numbers[0].header or numbers[0].cells:  # unstacked days have no column to name
        _report(names, choice, reading)
    return [numbers[at] for at in choice.used]


def _check_overflow(numbers: Sequence[Column], reading: _Reading) -> None:
    """Digits beyond the last header may be the rest of a number with a comma in it, which the reader refuses."""
    last = numbers[-1]
    if not last.header and (headed := [column for column in numbers if column.header]):
        for row in islice(compress(count(), map(str.isdigit, last.cells)), 1):
            reading.read([headed[-1], last], np.array([row]))


def _report(names: Sequence[str], choice: Choice, reading: _Reading, what: str = "") -> None:
    used = what + listed([names[at] for at in choice.used])
    role = "the load" if len(choice.used) == 1 else "zones, added up" if reading.options.sum_columns else "scenarios"
    tell("Used", f"{used} as {role}")
    if choice.doubt:
        reading.remarks.append(f"took {used} as {role}, {choice.doubt}")
    if unused := listed([names[at] for at in sorted(set(range(len(names))).difference(choice.used))]):
        tell("Left out", what + unused)
        if choice.reason:
            reading.remarks.append(
                f"took {used} as {role}, since {choice.reason}, and left out {unused}; --load-column picks otherwise"
            )


def _leave_out_text(text: Sequence[Column], reading: _Reading) -> None:
    """A column of text is no choice of jaxuc's, so a user who named the load is not warned of it."""
    if text:
        names = listed(list(map(name_of, text)))
        tell("Left out", f"{names}, as text")
        if not reading.options.column:
            subject = f"column {names} holds" if len(text) == 1 else f"columns {names} hold"
            reading.remarks.append(f"{subject} no numbers, and {'was' if len(text) == 1 else 'were'} left out")


def _leave_out(headers: Sequence[str], where: str, reading: _Reading) -> None:
    if headers:
        tell("Left out", f"{listed(headers)}, {where}")
        reading.remarks.append(f"left out {listed(headers)}, {where}")


def _values(
    columns: Sequence[Column], rows: Int[np.ndarray, " row"], reading: _Reading
) -> Float[np.ndarray, "column row"]:
    """The numbers in the cells, without any percent sign."""
    bare = [x._replace(cells=tuple(cell.rstrip("% ") for cell in x.cells)) if _is_percent(x) else x for x in columns]
    return reading.read(bare, rows)


def _is_percent(column: Column) -> bool:
    return bool(column.cells) and column.cells[0].endswith("%")


def _measured(column: Column) -> str:
    """What a column says of its measure."""
    return f"{column.header} (%)" if _is_percent(column) else column.header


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

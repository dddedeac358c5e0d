"""What every layout of a load table shares: picking the series, reading their cells, and telling what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, count, islice
from pathlib import Path

import numpy as np
from jaxtyping import Float, Int

from jaxuc.formats.account import tell
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables.grid.bus_columns import are_counted, places_by_bus
from jaxuc.formats.tables.load_choice import Choice, Series, choose, listed
from jaxuc.formats.tables.load_columns import Reader, name_of, spread
from jaxuc.formats.tables.load_headers import words
from jaxuc.formats.tables.timeline import Hours, hours_of
from jaxuc.formats.text.column import Column

_SPEAKS_OF_ZONES = {"zones", "zonal", "regions", "regional", "areas", "buses", "nodes", "nodal"}


@dataclass(frozen=True)
class Reading:
    """What every layout needs. `remarks` gathers the warnings, which are given only if the table is read."""

    read: Reader
    source: object
    options: LoadOptions
    titles: Sequence[str]
    remarks: list[str] = field(default_factory=list)
    timelines: list[Hours] = field(default_factory=list)
    buses: list[str] = field(default_factory=list)  # those of the series, if the load is by bus
    names: list[str] = field(default_factory=list)  # of the series that are taken

    @property
    def measuring(self) -> LoadOptions:
        """The options for the measure. A bus's load is no share of the whole grid's."""
        return replace(self.options, own_peak=None) if self.buses else self.options

    def hours_of(self, timed: Sequence[Column], row_count: int) -> Hours:
        """The steps that these time columns give. They are kept, since the load's length and dates are theirs."""
        self.timelines.append(hours_of(timed, row_count, self.options, self.source))
        return self.timelines[-1]


def bus_places(names: Sequence[str], reading: Reading) -> list[int]:
    """The series that are the loads of the case's buses, unless the options say what to take."""
    options = reading.options
    if options.column or options.sum_columns or not options.buses:
        return []
    if not (places := places_by_bus(names, options.buses)):
        return []
    reading.buses.extend(places)
    tell("Used", f"{listed(used := [names[at] for at in places.values()])} as the load by bus")
    leave_out(sorted(set(names) - set(used)), "as no bus has such a name", reading)
    if are_counted(used) and any(options.buses.values()):
        reading.remarks.append(f"took {listed(used)} as buses; --load-column '*' takes them as scenarios")
    return list(places.values())


def load_columns(numbers: Sequence[Column], rows: Int[np.ndarray, " row"], reading: Reading) -> list[Column]:
    """The columns of load, judged by their headers and by a few of these rows."""
    _check_overflow(numbers, reading)
    names = list(map(name_of, numbers))
    around = " ".join([Path(str(reading.source)).stem, *reading.titles])
    series = Series(
        names,
        lambda among: values_of([numbers[at] for at in among], rows[spread(len(rows))], reading),
        may_be_zones=bool(words(around) & _SPEAKS_OF_ZONES),
    )
    choice = choose(series, reading.options)
    if len(numbers) > 1 or numbers[0].header or numbers[0].cells:  # unstacked days have no column to name
        report_choice(names, choice, reading)
    return [numbers[at] for at in choice.used]


def _check_overflow(numbers: Sequence[Column], reading: Reading) -> None:
    """Digits beyond the last header may be the rest of a number with a comma in it, which the reader refuses."""
    last = numbers[-1]
    if not last.header and (headed := [column for column in numbers if column.header]):
        for row in islice(compress(count(), map(str.isdigit, last.cells)), 1):
            reading.read([headed[-1], last], np.array([row]))


def report_choice(names: Sequence[str], choice: Choice, reading: Reading, what: str = "") -> None:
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


def leave_out_text(text: Sequence[Column], reading: Reading) -> None:
    """A column of text is no choice of jaxuc's, so a user who named the load is not warned of it."""
    if text:
        names = listed(list(map(name_of, text)))
        tell("Left out", f"{names}, as text")
        if not reading.options.column:
            subject = f"column {names} holds" if len(text) == 1 else f"columns {names} hold"
            reading.remarks.append(f"{subject} no numbers, and {'was' if len(text) == 1 else 'were'} left out")


def leave_out(headers: Sequence[str], where: str, reading: Reading) -> None:
    if headers:
        tell("Left out", f"{listed(headers)}, {where}")
        reading.remarks.append(f"left out {listed(headers)}, {where}")


def values_of(
    columns: Sequence[Column], rows: Int[np.ndarray, " row"], reading: Reading
) -> Float[np.ndarray, "column row"]:
    """The numbers in the cells, without any percent sign."""
    bare = [x._replace(cells=tuple(cell.rstrip("% ") for cell in x.cells)) if _is_percent(x) else x for x in columns]
    return reading.read(bare, rows)


def _is_percent(column: Column) -> bool:
    return bool(column.cells) and column.cells[0].endswith("%")


def measured(column: Column) -> str:
    """What a column says of its measure."""
    return f"{column.header} (%)" if _is_percent(column) else column.header

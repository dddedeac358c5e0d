"""One known load, written in many layouts at once. It is read exactly or refused, and never as other numbers."""

import csv
import random
import warnings
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest

from jaxuc import InputError, read_load

START = datetime(2026, 1, 30)
HOURS = 72
LOAD = np.random.default_rng(0).integers(2400, 6000, HOURS) / 4  # quarters add up exactly

TITLES = [
    [["Hourly report, winter"]],
    [["System operator; public data"], ["Created at", "2026-02-03 08:00"], []],
    [["2026-02-03"], ["Year", 2026], ["Peak (GW)", 1.5]],
    [["\\\\Demand report"], ["\\\\For 2026"]],
]
FOOTERS = [
    [["Source: the operator; all rights reserved"]],
    [[], ["Notes:"], ["1) figures may be revised, without notice"]],
    [["End of file"]],
]


def spelt(layout):
    return lambda time, step: [time.strftime(layout)]


def ending(time, step):
    """Minutes from the midnight of a step's day to its end, so up to 24:00."""
    return 60 * time.hour + time.minute + step // timedelta(minutes=1)


TIMES = [
    (["time"], spelt("%Y-%m-%d %H:%M")),
    (["Timestamp"], spelt("%Y-%m-%dT%H:%M:%SZ")),
    (["Datum"], spelt("%d.%m.%Y %H:%M")),
    (["Date"], spelt("%m/%d/%Y %I:%M %p")),
    (["time"], lambda time, step: [time]),
    (["unix"], lambda time, step: [int(time.replace(tzinfo=UTC).timestamp())]),
    (["UTC", "Local time"], lambda time, step: [f"{time}", f"{time + timedelta(hours=1)}"]),
    (["Time (UTC)"], lambda time, step: [f"{time:%d.%m.%Y %H:%M} - {time + step:%d.%m.%Y %H:%M}"]),
    (["Date", "Time"], lambda time, step: [f"{time:%d-%b-%Y}", f"{time:%H:%M} - {time + step:%H:%M}"]),
    (["Date", "Hour Ending"], lambda *at: [f"{at[0]:%m/%d/%Y}", "{:02}:{:02}".format(*divmod(ending(*at), 60))]),
    (["Date", "Period"], lambda time, step: [f"{time:%Y-%m-%d}", timedelta(minutes=ending(time, step)) // step]),
]
OTHERS = [
    ("wind", lambda chance: chance.randrange(2000)),
    ("Price (EUR/MWh)", lambda chance: chance.randrange(-80, 400) / 4),
    ("Temperature", lambda chance: chance.choice(["N/A", "", -3.5, 12])),
    ("notes", lambda chance: chance.choice(["", "cold; dark", "a, b", "max"])),
]


def by_row(chance, name, scale):
    """A row per step. The keywords are those that a user would have to give."""
    per_hour = chance.choice([1, 1, 2, 4])
    step = timedelta(hours=1) / per_hour
    swing = np.resize([-8, 8], HOURS * per_hour) * (per_hour > 1)
    load = (np.repeat(LOAD, per_hour) + swing) * scale / (per_hour if "MWh" in name else 1)
    columns = {name: load.tolist()}
    if chance.random() < 0.3:
        north = np.round(load * [chance.uniform(0.2, 0.6) for _ in load], 2)
        measure = name.partition(" ")[2]
        zones = {"North": north, "South": np.round(load - north, 7), "Total": load}
        columns = {f"{zone} {measure}".strip(): values.tolist() for zone, values in zones.items()}
    for other, draw in chance.sample(OTHERS, chance.randrange(3)):
        columns[other] = [draw(chance) for _ in load]
    names = chance.sample(list(columns), len(columns))
    time_names, spell = chance.choice(TIMES)
    rows = [[*spell(START + row * step, step), *(columns[name][row] for name in names)] for row in range(len(load))]
    return [*time_names, *names], rows, len(time_names), {"resample": True} if per_hour > 1 else {}


def by_day(chance, scale):
    spell = chance.choice([lambda hour: hour + 1, lambda hour: f"HE{hour + 1}", "{:02}:00".format, "h{}".format])
    time_names, date = chance.choice(
        [(["Date"], lambda day: [f"{day:%Y-%m-%d}"]), (["Year", "Month", "Day"], lambda day: day.timetuple()[:3])]
    )
    days = (LOAD * scale).reshape(-1, 24).tolist()
    rows = [[*date(START + timedelta(days=day)), *values] for day, values in enumerate(days)]
    return [*time_names, *map(spell, range(24))], rows, len(time_names), {}


def table(chance):
    """The rows of a file, and the keywords to read it with."""
    measure, scale = chance.choice([("", 1), ("MW", 1), ("MWh", 1), ("kW", 1000), ("GW", 1e-3)])
    top = list(chance.choice([[], *TITLES]))
    if chance.random() < 0.25:
        header, rows, time_width, keywords = by_day(chance, scale)
        top += [[f"All values in {measure}"]] * bool(measure)
    else:
        name = chance.choice(["load", "Demand"]) + f" ({measure})" * bool(measure)
        header, rows, time_width, keywords = by_row(chance, name, scale)
    heading = [header]
    if measure and chance.random() < 0.3 and any(f"({measure})" in str(name) for name in header):
        heading = [[name.removesuffix(f" ({measure})") for name in header]]
        heading.append([measure * name.endswith(f"({measure})") for name in header])
    if chance.random() < 0.3:
        rows.append([chance.choice(["Total", "Average", "Max"]), *[""] * (time_width - 1), *rows[0][time_width:]])
    if chance.random() < 0.2:
        heading = [[first, *row] for first, row in zip(["Region", ""], heading)]
        rows = [["R1", *row] for row in rows]
    return [*top, *heading, *rows, *chance.choice([[], *FOOTERS])], keywords


def save(chance, rows, folder):
    if chance.random() < 0.1:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(folder / "table.xlsx")
        return folder / "table.xlsx"
    separator = chance.choice(",;\t|")
    decimal = chance.choice(".,")
    grouping = chance.choice(["", "", ","])
    marks = str.maketrans(".,", ",." if decimal == "," else ".,")
    cells = [[f"{x:{grouping}.12g}".translate(marks) if isinstance(x, float) else x for x in row] for row in rows]
    width = max(map(len, rows)) * chance.randrange(2)  # a spreadsheet pads its short rows
    with (folder / "table.csv").open("w", newline="", encoding=chance.choice(["utf-8", "utf-8-sig", "utf-16"])) as file:
        writer = csv.writer(file, delimiter=separator, quoting=chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
        writer.writerows([*row, *[""] * (width - len(row))] for row in cells)
    return folder / "table.csv"


def reading(seed, folder):
    """The load as read, or the error."""
    chance = random.Random(seed)
    rows, keywords = table(chance)
    path = save(chance, rows, folder)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return read_load(path, **keywords)
        except InputError as error:
            return error


@pytest.mark.parametrize("first_seed", [0, 100])
def test_one_load_in_many_layouts(tmp_path, first_seed):
    refusals = []
    for seed in range(first_seed, first_seed + 100):
        if isinstance(load := reading(seed, tmp_path), InputError):
            refusals.append(f"seed {seed}: {load}")
        else:
            np.testing.assert_allclose(load, LOAD, rtol=1e-9, err_msg=f"seed {seed}", strict=True)
    assert len(refusals) <= 5, refusals

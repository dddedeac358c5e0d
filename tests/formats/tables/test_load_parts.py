"""Finding a load table among its titles and footers, in short files and in long ones."""

import random
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import jaxuc
from jaxuc import InputError, InputWarning, read_load
from jaxuc.formats.account import taking_account
from jaxuc.formats.limits import MAX_COLUMNS
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables import loads, long_table
from jaxuc.formats.tables.load_parts import find_parts
from jaxuc.formats.tables.table import read_table
from jaxuc.formats.text.column import Column, LongCells
from jaxuc.formats.text.numerals import read_numbers

TIMED = "time,load\n2026-01-05 00:00,700\n2026-01-05 01:00,750\n"
ZONED = "region,hour,load\nNorth East,1,700\nNorth East,2,750\n"
LONE = "load\n700\n750\n"


@pytest.fixture
def write(tmp_path):
    def written(text):
        (tmp_path / "load.csv").write_bytes(text.encode())
        return tmp_path / "load.csv"

    return written


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("table", [TIMED, ZONED, LONE, TIMED.replace(",", ";")])
@pytest.mark.parametrize(
    "titles",
    [
        "Hourly report\nCreated at,2026-01-04 08:00\nUpdated at,2026-01-04 09:00\n",
        "2026-01-05\n",
        "Report\n05.01.2026,06.01.2026\n\n",
        "Year,2026\nPeak (GW),1.2\nRows,2\n",
        "2026,Winter forecast\n",
        "One; two\nThree; four; five\nSix | seven\nEight; nine\n",
        "A line of small print, and more\n" * 60,
    ],
)
def test_titles(write, titles, table):
    assert read_load(write(titles + table)).tolist() == [700, 750]


@pytest.mark.parametrize("table", [TIMED, ZONED, LONE, "1,700\n2,750\n"])
@pytest.mark.parametrize(
    "footer",
    [
        "Total,1450",
        "Daily average,725\nMax,750\nMin,700",
        "\nSource: the operator; all rights reserved\n2026 edition",
        "* provisional\n** revised",
        "These figures may be revised without notice.",
        'C,"END OF REPORT",4',
        "(2 rows)",
        "EOF",
    ],
)
def test_footers(write, table, footer):
    with pytest.warns(InputWarning) as caught:
        assert read_load(write(table + footer)).tolist() == [700, 750]
    assert sum("left out the footer" in str(warning.message) for warning in caught) == 1


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("footer", ["", "\nTotal,1450"])
@pytest.mark.parametrize(
    ("table", "row"),
    [
        *((TIMED, row) for row in ("2026-01-05 02:00,", "2026-01-0", ",800", "oops,800", "Mon Jan", "#REF!,#REF!")),
        *((TIMED, f"2026-01-05 02:00,{cell}") for cell in ("max", "not yet known", "8OO")),
        *((ZONED, row) for row in ("North East,3,", "North Ea", "North East,,800")),
        *((LONE, row) for row in ("about 800", "800 MW", "no data yet", "N/A", "-")),
    ],
)
def test_a_damaged_last_row_is_no_footer(write, table, row, footer):
    with pytest.raises(InputError, match="line 4"):
        read_load(write(table + row + footer))


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize(
    "text",
    [
        "time,load\n,650\n01:00,700\n02:00,750",
        "time,load\noops,650\n01:00,700\n02:00,750",
        "zone,time,load\nA,00:00,\nA,01:00,700\nA,02:00,750",
        "zone,load\nA,\nA,700\nA,750",
        "650\nmissing\n700\n750",
        "time,load\n00:00,650\ntime,load\n01:00,700\n02:00,750",
        "time,load\n00:00,650\nTotal,650\n01:00,700\n02:00,750",
    ],
)
def test_no_row_above_the_rest_is_dropped(write, text):
    with pytest.raises(InputError, match=r"line [23]"):
        read_load(write(text))


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("text", ["A,700\nA,750", "dawn,700\nnoon,750", "A,00:00,700\nA,01:00,750"])
def test_a_first_row_that_opens_with_text_is_no_header(write, text):
    assert read_load(write(text)).tolist() == [700, 750]


@pytest.mark.parametrize(
    "text",
    [
        "load,time\n700,00:00\n750,01:00\n1450,Total",
        "date,hour,load\n2026-01-05,1,700\n2026-01-05,2,750\n2026-01-05,Total,1450",
        "hour,load\n1,700\n2,750\n```",
    ],
)
def test_a_footer_is_known_in_any_column_of_time(write, text):
    with pytest.warns(InputWarning, match="footer, line 4"):
        assert read_load(write(text)).tolist() == [700, 750]


def test_a_scenario_may_be_called_max(write):
    assert read_load(write("scenario,1,2\nmin,600,650\nmax,700,750")).tolist() == [[600, 650], [700, 750]]


@pytest.mark.parametrize(
    ("top", "header"),
    [
        ("time,load,price\nhh:mm,[kW],EUR/MWh", ["time", "load (kW)", "price (EUR/MWh)"]),
        ("Title\ntime,a,b\n-,MW,MW", ["time", "a (MW)", "b (MW)"]),
        ("Load, winter, final\ntime,MW,MW", ["time", "MW", "MW"]),
        ("time,Load,\n,actual,forecast", ["time", "Load actual", "Load forecast"]),
    ],
)
def test_a_header_of_two_rows(write, top, header):
    assert find_parts(read_table(write(f"{top}\n00:00,1,2\n01:00,3,4")).rows).header.cells == header


@pytest.mark.parametrize("spelling", ["{}", "HE{}", "{:02}:00"])
@pytest.mark.parametrize(("corner", "label"), [([], []), (["Date"], ["2026-01-05"]), (["Area"], ["North"])])
def test_hours_across_are_a_header(write, spelling, corner, label):
    header, day = [*corner, *map(spelling.format, range(1, 25))], [*label, *["700"] * 24]
    parts = find_parts(read_table(write("\n".join(map(",".join, (["Issued", "2026-01-04"], header, day))))).rows)
    assert (parts.header.cells, [row.cells for row in parts.body]) == (header, [day])


@pytest.mark.filterwarnings("ignore::jaxuc.InputWarning")
@pytest.mark.parametrize(
    "text",
    ["All in kW\n" + TIMED, "Total (kW),2026\n" + TIMED, TIMED + "Note: values in kW", LONE.replace("d", "d\nkW")],
)
def test_a_measure_counts_wherever_it_is_given(write, text):
    assert read_load(write(text)).tolist() == pytest.approx([0.7, 0.75])


def test_the_account_of_the_parts(write):
    with taking_account() as account, pytest.warns(InputWarning, match="footer, line 5 .'Total'"):
        read_load(write(f"Winter\n{TIMED}Total,1450"))
    told = {("Separator", "comma"), ("Header", "line 2"), ("Left out", "the titles, line 1 ('Winter')")}
    assert told <= set(account)


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize(("separator", "inside"), [(",", ";"), (",", "|"), (",", "\t"), (";", ","), (";", "\t")])
def test_a_separator_inside_remarks(write, separator, inside):
    def table(*rows):
        return write("\n".join(rows).replace(",", separator).replace("~", inside))

    assert read_load(table("hour,load,notes", "1,700,cold~ dark", "2,750,a~ b~ c")).tolist() == [700, 750]
    units = table("name,p_min,p_max,b,initial_status,notes", "coal,50,250,18,8,old~ slow", "gas,10,120,35,2,new~ quick")
    assert jaxuc.read_case(units, demand=[200]).fleet.p_max.tolist() == [250, 120]


@pytest.mark.parametrize("separator", ",; ")
def test_too_many_columns(write, separator):
    with pytest.raises(InputError, match="line 2: more than 1,000,000 columns"):
        read_load(write("\n" + separator.join(["7"] * (MAX_COLUMNS + 1))))


def test_too_many_columns_in_a_workbook(tmp_path):
    openpyxl.Workbook().save(tmp_path / "empty.xlsx")
    row = b"<sheetData><row>" + b"<c><v>7</v></c>" * (MAX_COLUMNS + 100) + b"</row>"
    with zipfile.ZipFile(tmp_path / "empty.xlsx") as empty, zipfile.ZipFile(tmp_path / "load.xlsx", "w") as wide:
        for name in empty.namelist():
            wide.writestr(name, empty.read(name).replace(b"<sheetData>", row))
    with pytest.raises(InputError, match="more than 1,000,000 columns"):
        read_load(tmp_path / "load.xlsx")


@pytest.mark.parametrize(
    "keywords",
    [{"column": 3}, {"column": [None]}, {"resample": "yes"}, {"peak": "900"}, {"peak": True}, {"start": 5}],
)
def test_a_keyword_of_the_wrong_type(write, keywords):
    with pytest.raises(InputError, match=f"^{next(iter(keywords))} is .*, but must be"):
        read_load(write(TIMED), **keywords)


def test_what_read_load_takes(tmp_path):
    assert read_load(pd.Series([700.0, 750.0])).tolist() == [700, 750]
    with pytest.raises(InputError, match="must be a file's path, a DataFrame or a Series"):
        read_load([700, 750])
    np.save(tmp_path / "load.npy", [700, 750])
    with pytest.raises(InputError, match=r"--from \(in Python, start=\) is for a table of loads, but a .npy"):
        read_load(tmp_path / "load.npy", start="2026-01-05")
    for demand, reason in ((None, "none was given"), ([700], "is an array")):
        with pytest.raises(InputError, match=f"--resample .* {reason}"):
            loads.as_load(demand, LoadOptions(resample=True))


def outcome(read, *arguments):
    """The values or the error, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = read(*arguments).tolist()
        except InputError as error:
            result = str(error)
    return result, [str(warning.message) for warning in caught]


CHANGES = {
    "none": (lambda line: line, True),
    "an empty line": (lambda line: line + "\n", True),
    "an empty row": (lambda line: line + "\n;;", True),
    "a comment": (lambda line: line + "\n# checked", True),
    "spaces": (lambda line: line.replace(";", " ;\u00a0"), True),
    "quotes": (lambda line: '"' + line.replace(";", '";"') + '"', True),
    "thousands": (lambda line: re.sub(r";\d+", ";1.250", line, count=1), True),
    "no value": (lambda line: re.sub(r";[\d,]+", ";", line, count=1), True),
    "nan": (lambda line: re.sub(r";[\d,]+", ";nan", line, count=1), True),
    "a negative value": (lambda line: line.replace(";", ";-", 1), True),
    "a repeat": (lambda line: f"{line}\n{line}", True),
    "a short row": (lambda line: line.rpartition(";")[0], False),
    "a long row": (lambda line: line + ";5", False),
    "an open quote": (lambda line: line.replace(";", ';"', 1), False),
    "a quote after a space": (lambda line: line.replace(";ok", '; "ok"'), False),
    "a cell of two lines": (lambda line: line.replace(";ok", ';"o\nk"'), False),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_long_file_reads_as_a_short_one_does(write, monkeypatch, name):
    change, is_regular = CHANGES[name]
    stamps = pd.date_range("2026-01-05", periods=1500, freq="h")
    lines = [f"{stamp};{700 + row % 97},5;ok" for row, stamp in enumerate(stamps)]
    lines[750] = change(lines[750])
    path = write("\n".join(["Winter", "time;load;note", *lines, "Total;1", ""]))
    ordinary = outcome(read_load, path)
    monkeypatch.setattr(long_table, "LONG_LINES", 1400)
    assert (long_table.read_long(*loads.read_delimited(path, comments=True)) is not None) == is_regular
    assert outcome(read_load, path) == ordinary


def test_long_columns_give_the_numbers_that_short_ones_do():
    import pyarrow as pa

    chance = random.Random(0)
    usual = ["700", "1.250", "1,250", "7.5", "7,5"]
    odd = [*usual, "1,250.5", "1.250,5", "1 250", "12,50,0", "+5", "−5", "1e3", "5.", ".5", "inf", "0x1F", "1_0", ""]
    for _ in range(400):
        cells = (chance.choice(usual),) * 120 + tuple(chance.choices(odd, k=2))
        short, long = (Column(1, "load", held, range(122)) for held in (cells, LongCells(pa.array(cells))))
        delimiter = chance.choice(",;\t")
        assert outcome(read_numbers, [long], delimiter) == outcome(read_numbers, [short], delimiter)

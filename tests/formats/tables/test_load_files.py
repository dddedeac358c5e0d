import re

import numpy as np
import pytest

from jaxuc import InputError, InputWarning
from jaxuc.formats.tables.loads import read_load


@pytest.fixture
def read(tmp_path):
    def write_and_read(text):
        (tmp_path / "load.csv").write_bytes(text.encode())
        return read_load(tmp_path / "load.csv").tolist()

    return write_and_read


@pytest.mark.parametrize(
    "text",
    [
        "700\n1250.5\n850",
        "\ufeffload\r\n700\r\n1250.5\r\n850\r\n\r\n",
        "Forecast, winter\n\nMW\n700\n1 250.5\n850",
        "hour,load\n1,700\n2,1250.5\n3,850",
        "0,700\n1,1250.5\n2,850",
        "n,load\n1,700\n2,1250.5\n3,850",
        "load,n\n700,1\n1250.5,2\n850,3",
        ",0\n0,700\n1,1250.5\n2,850",
        "Hour ending,load\n23,700\n24,1250.5\n1,850",
        "H1\t700\nH2\t1250,5\nH3\t850",
        "sep=;\nStunde;Last\n1;700\n;\n2;1.250,5\n3;850",
        't,load\n1,700\n2,"1,250.5"\n3,850',
        "date,hour,load\n2026-01-05,24,700\n2026-01-06,1,1250.5\n2026-01-06,2,850",
        "date,time,load\n5.1.2026,23:00,700\n6.1.2026,00:00,1250.5\n6.1.2026,01:00,850",
        "Year,Month,Day,Period,1\n2020,1,1,1,700\n2020,1,1,2,1250.5\n2020,1,1,3,850",
    ],
)
def test_one_scenario(read, text):
    assert read(text) == [700, 1250.5, 850]


@pytest.mark.parametrize(
    "text",
    [
        "700,600\n750,650",
        "0,1\n700,600\n750,650",
        "hour,2025,2026\n1,700,600\n2,750,650",
        "Title\nh1,h2,\n700,600,\n750,650,",
        "# saved by NumPy\n7.0e+02 6.0e+02\n7.5e+02 6.5e+02",
    ],
)
def test_two_scenarios(read, text):
    assert read(text) == [[700, 750], [600, 650]]


@pytest.mark.parametrize(
    "stamps",
    [
        ("2026-01-05T23:00:00Z", "2026-01-06T00:00:00Z"),
        ("2026-03-29 01:00+01:00", "2026-03-29 03:00+02:00"),
        ("05/01/2026 23:00", "06/01/2026"),
        ("1/5/26 11:00 PM", "1/6/26 12:00 AM"),
        ("Mon, Jan 5th, 2026 11 pm", "Tue, Jan 6th, 2026 12 am"),
        ("05-Jan-2026 23:00", "05-Jan-2026 24:00"),
        ("05.01.2026 00:00 - 05.01.2026 01:00", "05.01.2026 01:00 - 05.01.2026 02:00"),
        ("2026010523", "2026010600"),
        ("23:00", "00:00"),
        ("46027", "46027.04167"),
    ],
)
def test_time_stamps(read, stamps):
    assert read(f"{stamps[0]};700\n{stamps[1]};750") == [700, 750]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,a\n00:00,5\n00:30,6", "line 3, column 'time': '00:30' is 0.5 h after"),
        ("time,a\n2026-01-05,5\n2026-01-06,6", "is 24 h after"),
        ("time,a\n2026-01-05 01:00,5\n2026-01-05 01:00,6", "repeats"),
        ("date,hour,a\n2026-01-05,24,5\n2026-01-07,1,6", "rows must be hourly"),
        ("1,700\n2,700\n3,700\n5,700", "'5' is 2 h after '3'"),
        ("25,700\n26,700\n27,700", "could be hours or MW"),
        ("hour\n1\n2", "no column of load"),
        ("a,b\n700,\n750,650", "line 2, column 'b': the value is missing"),
        ("NaN\n700", "line 1, column 1: 'NaN' is not a number"),
        ("load\nabout 700\n750", "'about 700' is not a number"),
        ("a\n700\n-5", "line 3, column 'a': '-5' is not a finite MW value"),
        ("a;b\n1.250;900\n950;900", "'1.250' is ambiguous"),
        ("load\n668,50\n716,25", "comma"),
        ("668,5\n716,25", "comma"),
        ("1,250\n1,300", "comma"),
        ("hour,load\n1,1,250\n2,950", "comma"),
        ("a;b\n7,5;8.5\n7;8", "does not fit the other numbers"),
        ("time,load", "no rows of numbers"),
    ],
)
def test_bad_table(read, text, message):
    with pytest.raises(InputError, match=f"load.csv: .*{re.escape(message)}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [("load,note\n700,\n750,fine\n800,", "column 'note'"), ("700\n750\n\n800", "line 3 has no value")],
)
def test_what_is_left_out_is_reported(read, text, message):
    with pytest.warns(InputWarning, match=message):
        assert read(text) == [700, 750, 800]


def test_a_space_may_mark_thousands_or_columns(read):
    assert read("1 700\n1 750\n2 800") == [1700, 1750, 2800]
    assert read("1 700\n2 750\n3 800") == [700, 750, 800]


def test_the_reference_table(shared):
    load = read_load(shared / "data/tables/load.csv")
    assert (load.shape, load[:, 0].tolist()) == ((3, 24), [700, 668.5, 612.5])


@pytest.mark.parametrize("values", [[1, 2], [[1, 2], [3, 4]]])
def test_npy(tmp_path, values):
    np.save(tmp_path / "load.npy", values)
    assert read_load(tmp_path / "load.npy").tolist() == values


@pytest.mark.parametrize(
    ("values", "message"),
    [([{}], "pickled"), (["7"], "real numbers"), ([[[1]]], "shape"), ([1, np.nan], "hour 2: NaN")],
)
def test_bad_npy(tmp_path, values, message):
    np.save(tmp_path / "load.npy", values)
    with pytest.raises(InputError, match=message):
        read_load(tmp_path / "load.npy")

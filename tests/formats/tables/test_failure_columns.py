"""Outage rates and repair times, in tables and in case files."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import jaxuc
from jaxuc.cli import main

pytestmark = pytest.mark.filterwarnings("error::jaxuc.InputWarning")
PLAIN = ("name,p_min,p_max,b,initial_status", "coal,50,250,18,8", "gas,10,120,35,2")
GAS = {"name": "gas", "p_min": 10, "p_max": 100, "b": 30, "initial_status": 2}
NAN = float("nan")


@pytest.fixture
def table(tmp_path):
    def table(added):
        """The plain table, with a header and two rows added to its right. They are parted by bars."""
        path = tmp_path / "units.csv"
        path.write_text("".join(f"{line},{more}\n" for line, more in zip(PLAIN, added.split("|"), strict=True)))
        return path

    return table


def read(source, **keywords):
    """The rates, the repair times and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as warned:
        fleet = jaxuc.read_case(source, demand=[150], **keywords).fleet
    return fleet.outage_rate.tolist(), fleet.repair_hours.tolist(), " ".join(str(x.message) for x in warned)


@pytest.mark.parametrize(
    "added",
    [
        "outage_rate,repair_hours|0.04,48|0.005,12",
        "FOR,MTTR|0.04,48|0.005,12",
        "EFORd,MTTR Hr|4%,48|0.5 %,12",
        "EFOR,Repair time|4%,48|0.005,12",
        "Forced Outage Rate (%),MTTR (days)|4,2|0.5,0.5",
        "outage_rate_pct,MTTR_min|4%,2880|0.5,720",
        "Forced outage rate (FOR),Mean time to repair (MTTR) h|0.04,48|0.005,12",
        "FOR (0-1),MTTR [h]|0.04,48|0.005,12",
        "MTTF Hr,MTTR Hr|1152,48|2388,12",
        "MTBF (days),MTTR|50,48|100,12",
    ],
)
def test_each_spelling_gives_the_same_fleet_with_no_warning(table, added):
    assert read(table(added)) == (pytest.approx([0.04, 0.005], rel=1e-12), [48, 12], "")


@pytest.mark.parametrize(
    ("added", "rates", "repairs", "warning"),
    [
        ("FOR,MTTR|0.04,48|,", [0.04, 0], [48, NAN], "^$"),
        ("outage_rate,repair_hours|0.04,n/a|-,-", [0.04, 0], [NAN, NAN], "^$"),
        ("outage_rate,repair_hours|0.04,48|0,0", [0.04, 0], [48, NAN], "^$"),
        ("MTTF,MTTR|1152,48|0,0", [0.04, 0], [48, NAN], "^$"),
        ("MTTF,MTTR|1152,48|900,0", [0.04, 0], [48, NAN], "^$"),
        ("FOR,MTTF,MTTR|0.04,5,48|0.1,5,12", [0.04, 0.1], [48, 12], "left out: 'MTTF'$"),
        ("EFOR,EFORd|0.3,0.04|0.3,0.1", [0.04, 0.1], [NAN, NAN], "left out: 'EFOR'$"),
        ("MTTF|900|800", [0, 0], [NAN, NAN], "left out: 'MTTF'$"),
        ("EFORd|4|7.5", [0.04, 0.075], [NAN, NAN], "'EFORd' was read in per cent"),
        ("EFORd|0.6|0.9", [0.6, 0.9], [NAN, NAN], r"read as fractions.*'outage_rate \(%\)=EFORd'"),
        ("EFORd|0.5|7.5%", [0.5, 0.075], [NAN, NAN], "0.5 without it was read as a fraction"),
        ("FOR,MTTR (weeks)|0.04,1|0.1,2", [0.04, 0.1], [NAN, NAN], r"left out: 'MTTR \(weeks\)'$"),
        ("FOR (%)|0.04|0.1", [0.0004, 0.001], [NAN, NAN], "read in per cent, though"),
        ("FOR,MTTR|0.04,48|0.1,TBD", [0.04, 0.1], [NAN, NAN], "line 3, column 'MTTR': 'TBD' is not a number, so"),
        ("For|base load|peaks", [0, 0], [NAN, NAN], "left out: 'For'$"),
        ("FOR summer,Planned outage rate,Repair hourz|4,5,6|7,8,9", [0, 0], [NAN, NAN], "left out: 'FOR summer', 'P"),
    ],
)
def test_gaps_and_doubts_are_no_refusal(table, added, rates, repairs, warning):
    *values, warned = read(table(added))
    np.testing.assert_array_equal(values, [rates, repairs])
    assert re.search(warning, warned)


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("outage_rate|4|5", r"line 2, unit 'coal': outage_rate is 4, but must be at least 0 and below 1 \(0.04 means"),
        ("FOR|0.04|4", "line 3, unit 'gas': outage_rate is 4,"),
        ("FOR|1.5|1.5", "line 2, unit 'coal': outage_rate is 1.5,"),
        ("FOR|4%|100%", "line 3, unit 'gas': outage_rate is 1,"),
        ("FOR|0.04|-0.1", "line 3, unit 'gas': outage_rate is -0.1,"),
        ("FOR,MTTR|0.04,48|0.1,0", "line 3, unit 'gas': repair_hours is 0, but must be above 0"),
        ("repair_hours|0|5", "line 2, unit 'coal': repair_hours is 0,"),
        ("MTTF,MTTR|5,-5|900,5", "line 2, unit 'coal': repair_hours is -5,"),
        ("MTBF,MTTR|900,48|10,12", "line 3, column 'MTBF': '10' must be above the time to repair"),
        ("outage_rate|0.04|low", "line 3, column 'outage_rate': 'low' is not a number"),
    ],
)
def test_an_impossible_value_is_refused_with_its_place(table, added, message):
    with pytest.raises(jaxuc.InputError, match=f"units.csv: {message}"):
        read(table(added))


def test_the_user_names_a_column_and_its_measure(table):
    columns = {"outage_rate (%)": "Ausfall", "repair_hours (days)": "Dauer"}
    assert read(table("Ausfall,Dauer|0.1,2|0.2,1"), columns=columns) == ([0.001, 0.002], [48, 24], "")
    assert read(table("Dauer (days)|2|1"), columns={"repair_hours": "Dauer"})[1] == [48, 24]
    assert read(table("EFOR,FOR|0.1,0.3|0.2,0.3"), columns={"outage_rate": "EFOR"})[0] == [0.1, 0.2]
    assert read(table("up,MTTR|90,10|95,5"), columns={"mttf": "up"})[0] == [0.1, 0.05]
    assert read(table("outage_rate|4|5"), columns={"ignore": "outage_rate"})[0] == [0, 0]


def test_the_other_columns_show_the_decimal_mark(tmp_path):
    (tmp_path / "units.csv").write_text("name;p_min;p_max;b;initial_status;FOR;MTTR\ncoal;0;250;18,5;1;4,125 %;1.200\n")
    assert read(tmp_path / "units.csv") == ([0.04125], [1200], "")


def test_the_measures_may_have_a_row_of_their_own(tmp_path):
    (tmp_path / "units.csv").write_text(f"{PLAIN[0]},FOR,MTTR\n,MW,MW,$/MWh,h,%,days\n{PLAIN[1]},0.5,2\n")
    assert read(tmp_path / "units.csv") == ([0.005], [48], "")


def test_a_workbook_with_cells_shown_in_per_cent(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append([*GAS, "FOR (%)", "MTTR"])
    book.active.append([*GAS.values(), 0.04, 48])
    book.active["F2"].number_format = "0.0%"
    book.save(tmp_path / "units.xlsx")
    assert read(tmp_path / "units.xlsx") == ([0.04], [48], "")


def test_the_rates_of_other_resources_are_not_dropped_in_silence():
    rows = [GAS | {"FOR": 0.1}, *({"name": f"w{x}", "type": "wind", "p_max": 50, "FOR": x / 100} for x in range(2))]
    store = pd.DataFrame({"name": ["cell"], "power": [10], "duration": [2], "FOR": [0.02], "MTTR": [5]})
    rates, _, warned = read(pd.DataFrame(rows), profiles=pd.DataFrame({"wind": [0.5]}), storage=store)
    assert rates == [0.1]
    assert all(f"('{name}') are not sampled" in warned for name in ("w1", "cell"))
    with pytest.raises(jaxuc.InputError, match="renewable 'w': outage_rate is a key of thermal units alone"):
        read({"demand": [1], "units": [GAS], "renewables": [{"name": "w", "p_max": 5, "outage_rate": 0.1}]})


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"outage_rate": 1}, "outage_rate is 1, but must be at least 0 and below 1"),
        ({"outage_rate": "4%"}, "outage_rate is the text '4%'"),
        ({"repair_hours": 0}, "repair_hours is 0, but must be above 0"),
        ({"FOR": 0.1}, "unknown key 'FOR'; did you mean 'outage_rate'"),
        ({"MTTR": 5}, "unknown key 'MTTR'; did you mean 'repair_hours'"),
    ],
)
def test_a_case_file_names_the_unit(tmp_path, entry, message):
    (tmp_path / "case.json").write_text(json.dumps({"demand": [50], "units": [GAS | entry]}))
    with pytest.raises(jaxuc.InputError, match=f"case.json: unit 'gas': {message}"):
        jaxuc.read_case(tmp_path / "case.json")


def test_pglib_and_unitcommitment_jl_generators_may_carry_them():
    ramps = {f"ramp_{kind}_limit": 90 for kind in ("up", "down", "startup", "shutdown")}
    times = dict.fromkeys(("time_up_minimum", "time_down_minimum", "time_up_t0", "unit_on_t0", "must_run"), 1)
    powers = {"power_output_minimum": 0, "power_output_maximum": 90, "power_output_t0": 50, "time_down_t0": 0}
    costs = {"startup": [{"lag": 1, "cost": 0}], "piecewise_production": [{"mw": x, "cost": x} for x in (0, 90)]}
    own = {"outage_rate": 0.04, "repair_hours": 48}
    pglib = {"demand": [50], "thermal_generators": {"g": ramps | times | powers | costs | own}}
    free = {"Production cost curve (MW)": [0, 90], "Production cost curve ($)": [0, 0], "Must run?": True}
    ucjl = {
        "Parameters": {"Version": "0.4", "Time horizon (h)": 1},
        "Buses": {"b": {"Load (MW)": 50}},
        "Generators": {"g": {"Bus": "b", "Initial status (h)": 1, **free, **own}},
    }
    assert read(pglib) == read(ucjl) == ([0.04], [48], "")


@pytest.mark.parametrize("suffix", [".json", ".yaml"])
def test_a_written_case_keeps_them_as_version_2(table, tmp_path, suffix):
    path = tmp_path / f"case{suffix}"
    for added, version in (("FOR,MTTR|0,0|0,0", 1), ("FOR,MTTR|4%,1.5|,", 2)):
        jaxuc.write_case(jaxuc.read_case(table(added), demand=[150]), path)
        assert re.search(rf"format_version\"?: {version}", path.read_text())
    np.testing.assert_array_equal(read(path)[:2], [[0.04, 0], [1.5, NAN]])


def test_inspect_says_what_a_study_would_sample_and_lack(table, capsys):
    assert main(["inspect", str(table("FOR,MTTR|4%,48|10%,"))]) == 0
    said = capsys.readouterr().out
    assert "'FOR' as outage_rate" in said
    assert "2 of 2 units may fail, for 4 to 10% of the time; on average 22 MW are out" in said
    assert "needs repair_hours, which some units lack ('gas')" in said


def test_rts_gmlc_has_rates_that_agree_with_its_times(shared):
    path = shared / "data" / "rts-gmlc" / "gen.csv"
    keywords = {"copper_plate": True, "leave_out": ["hydro", "solar", "wind", "storage", "sync_cond"]}
    rates, repairs, _ = read(path, **keywords)
    assert (len(rates), rates[0], repairs[0]) == (73, 0.1, 50)
    assert read(path, **keywords, columns={"ignore": "FOR"})[0] == pytest.approx(rates)

"""Tables of units coming in, and schedules going out to spreadsheets."""

import json
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import jaxuc
from jaxuc.cli import main

KAZARLIS = jaxuc.kazarlis()
UNITS = pd.DataFrame(json.loads((Path(jaxuc.__file__).parent / "data" / "kazarlis10.json").read_text())["units"])
LOAD = pd.DataFrame(
    {"base": KAZARLIS.demand, "mild": 0.955 * KAZARLIS.demand}, pd.date_range("2026-01-05", periods=24, freq="h")
)
CSV = UNITS.to_csv(index=False)
TYPED = {
    "name": "Unit",
    "p_max": "Pmax",
    "p_min": " p_min (MW)",
    "b": "B [$/MWh]",
    "c": "c ($/MW²h)",
    "min_up": "MIN UP h",
}


def is_kazarlis(case):
    arrays = {name: values for name, values in vars(case.fleet).items() if isinstance(values, np.ndarray)}
    same = all(np.array_equal(values, getattr(KAZARLIS.fleet, name), equal_nan=True) for name, values in arrays.items())
    return same and case.unit_names == KAZARLIS.unit_names


@pytest.mark.parametrize(
    "content",
    [
        CSV.replace(",-", ",−").encode("utf-8-sig"),
        UNITS.to_csv(sep="\t").encode("utf-16"),
        UNITS.to_csv(index=False, sep=";", decimal=",").encode(),
        UNITS.rename(columns=TYPED).to_csv(index=False).encode(),
        UNITS.set_index("name").rename_axis(None).to_csv().encode(),
        CSV.replace("G1,", ",MW,MW,$/h,$/MWh\n# the big ones\nG1,").encode(),
        CSV.replace(",b,", ",marginal_cost_usd_per_mwh,").encode(),
        ("Our fleet, 2026\n\n" + CSV.replace("\n", "\r\n,,,\r\n")).encode(),
        UNITS.assign(ramp_up="-", must_run="no", initial_power=None).to_csv(index=False).encode(),
    ],
)
def test_a_table_as_people_save_it(tmp_path, content):
    (tmp_path / "units.csv").write_bytes(content)
    assert is_kazarlis(jaxuc.read_case(tmp_path / "units.csv", demand=KAZARLIS.demand))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("min_down", "Min Dwn (h)", r"line 1: unknown column 'Min Dwn \(h\)'; did you mean 'min_down'"),
        (",b,", ",b €/t,", "must be in currency per MWh"),
        (",c,", ",c $/MWh,", "must be in currency per MW²h"),
        ("hot_start_cost", "Start cost ($ per hour)", "must be in currency per start"),
        ("min_up", "Min up (half-hours)", "must be in hours"),
        ("name,", ",h,h\nname,", "p_min, it must be in MW"),
        ("name,", "All in kW\nname,", "line 1: 'All in kW' is in kW"),
        ("G7", '"G7', "line 8: a quote is left open"),
        ("G10", "Total capacity", "row of totals"),
        ("p_max", "p_max (hp)", "p_max, it must be in MW"),
        (",a,", ",a ($/MWh),", "fuel is a . bP"),
        ("cold_hours", "Pmax", "both mean p_max"),
        ("p_max", "ramp_up", "no column for p_max"),
        ("G2,150", "G2,1S0", "line 3, column 'p_min': '1S0' is not a number"),
        ("G2,150", "G2,", "line 3, unit 'G2': p_min is missing"),
        ("G10", "Total", "line 11, column 'name': 'Total' looks like a row of totals"),
        ("G2,150", "G2,500", "line 3, unit 'G2': p_min 500 is above"),
        ("17.26", "17,26", "line 3, column 13: '8' has no header"),
    ],
)
def test_faults_in_a_table(tmp_path, old, new, message):
    (tmp_path / "units.csv").write_text(CSV.replace(old, new))
    with pytest.raises(jaxuc.InputError, match=f"units.csv: .*{message}"):
        jaxuc.read_case(tmp_path / "units.csv", demand=[700])


def test_frames_and_workbooks(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "all.xlsx") as writer:
        LOAD.to_excel(writer, sheet_name="Load")
        UNITS.rename(columns=TYPED).to_excel(writer, sheet_name="Units", startrow=2, startcol=1, index=False)
    for source in (
        path,
        UNITS,
        UNITS.reset_index(),
        UNITS.set_index("name"),
        UNITS.set_index("name", drop=False),
        UNITS.set_index(["name", "a"]),
    ):
        assert is_kazarlis(jaxuc.read_case(source, demand=LOAD["base"]))
    expected = jaxuc.solve(KAZARLIS.with_reserve(), LOAD.to_numpy().T, "fast").total_cost
    for problem in ((path, None), (UNITS, LOAD), (UNITS, LOAD.reset_index())):
        assert jaxuc.solve(*problem, "fast").total_cost == pytest.approx(expected)
    with pytest.raises(jaxuc.InputError, match=r"demand: .* is 2 h after"):
        jaxuc.solve(UNITS, LOAD.drop(LOAD.index[5]))
    with pytest.raises(jaxuc.InputError, match="give it with --load"):
        jaxuc.solve(UNITS)


def test_odd_names_and_remarks_lose_no_unit(tmp_path):
    UNITS.assign(notes=[""] * 9 + ["old; retire"]).replace("G3", "# 3").to_csv(tmp_path / "units.csv", index=False)
    with pytest.warns(jaxuc.InputWarning, match="were left out: 'notes'|'# 3' was read as a unit"):
        assert len(jaxuc.read_case(tmp_path / "units.csv", demand=[700]).fleet) == 10


def test_a_percentage_in_a_workbook_is_not_megawatts(tmp_path):
    with pd.ExcelWriter(tmp_path / "units.xlsx") as writer:
        UNITS.assign(p_min=0.4).to_excel(writer, index=False)
        writer.book.active["B2"].number_format = "0%"
    with pytest.raises(jaxuc.InputError, match="'40%' is not a number"):
        jaxuc.read_case(tmp_path / "units.xlsx", demand=[700])


def test_lists_and_three_decimals_in_cells():
    unit = {"name": "A", "p_min": 1.125, "p_max": 2, "initial_status": 1, "cost_curve": [(1.125, 10), (2, 17)]}
    fleet = jaxuc.read_case(pd.DataFrame([unit]), demand=[2]).fleet
    assert (fleet.p_min[0], fleet.b[0]) == (1.125, 8)


def test_a_formula_with_no_saved_value_is_not_an_empty_cell(tmp_path):
    UNITS.assign(ramp_up="=C2/2").to_excel(tmp_path / "units.xlsx", index=False)
    with pytest.raises(jaxuc.InputError, match="line 2, column 'ramp_up': '=C2/2' is not a number"):
        jaxuc.read_case(tmp_path / "units.xlsx", demand=[700])


def test_sheets_are_never_chosen_or_left_in_silence(tmp_path):
    for names, expectation in (
        (("North", "South"), pytest.raises(jaxuc.InputError, match="has the sheets 'North', 'South'")),
        (("Units", "Baseload plants"), pytest.warns(jaxuc.InputWarning, match="left out 'Baseload plants'")),
        (("Units", "Batteries"), pytest.raises(jaxuc.InputError, match="sheet 'Batteries': line 1: unknown column")),
        (("Units", "Demand response"), pytest.raises(jaxuc.InputError, match=r"unknown column .* for a flexible load")),
    ):
        with pd.ExcelWriter(tmp_path / "units.xlsx") as writer:
            for name in names:
                UNITS.to_excel(writer, sheet_name=name)
        with expectation:
            jaxuc.read_case(tmp_path / "units.xlsx", demand=[700])


def test_the_command_line_from_tables_to_a_checked_schedule(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("units.csv").write_text(CSV)
    LOAD.to_csv("load.csv")
    solve = "solve units.csv --load load.csv --reserve 10% --config fast --out"
    assert [main([*solve.split(), name]) for name in ("s.npz", "s.csv", "s.xlsx", "units.csv")] == [0, 0, 0, 2]
    assert main(["check", "units.csv", "s.npz"]) == 0
    assert "2 of 2 scenarios passed" in capsys.readouterr().out

    result, rows, sheets = jaxuc.read_solution("s.npz"), pd.read_csv("s.csv"), pd.read_excel("s.xlsx", sheet_name=None)
    assert result.total_cost[0] == pytest.approx(563_977, abs=1)
    np.testing.assert_allclose(rows["power"], result.power.ravel())
    np.testing.assert_array_equal(rows["on"], result.commitment.ravel())
    np.testing.assert_allclose(sheets["power"][list(result.unit_names)], result.power.reshape(48, 10))
    np.testing.assert_allclose(sheets["summary"]["total_cost"], result.total_cost)
    assert set(rows["format_version"]) == set(sheets["about"]["value"]) == {1}


def test_names_stay_text_in_spreadsheets(tmp_path):
    names = ("=1+1", "+1", "-1", "@SUM(A1)", " =1", "a;=1", "\t=1", "bell\a", "Kraftwerk Süd", "#N/A")
    result = replace(jaxuc.solve(KAZARLIS, config="fast"), unit_names=names, notes=("=2",))
    for name in ("s.csv", "s.xlsx"):
        jaxuc.write_solution(result, tmp_path / name)
    rows = pd.read_csv(tmp_path / "s.csv", keep_default_na=False)
    inert = ["'=1+1", "'+1", "'-1", "'@SUM(A1)", "' =1", "a;'=1", r"\t=1", r"bell\x07", "Kraftwerk Süd", "#N/A"]
    assert (rows["name"][:10].tolist(), rows["notes"][0]) == (inert, "'=2")
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    assert (book["power"]["C1"].value, book["about"]["B3"].value) == ("=1+1", "=2")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_a_missing_extra_names_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(jaxuc.InputError, match=r'pip install ".\[excel\]"'):
        jaxuc.read_case(tmp_path / "units.xlsx")


def test_a_damaged_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "units.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<")
    with pytest.raises(jaxuc.InputError, match=r"units.xlsx: not an .xlsx workbook"):
        jaxuc.read_case(tmp_path / "units.xlsx")

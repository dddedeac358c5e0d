"""Stores, flexible loads, renewables' costs and data by step, from tables and workbooks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxuc
from jaxuc import InputError, InputWarning
from jaxuc.cli import main
from jaxuc.formats.native.case_document import case_document

TIMES = pd.date_range("2026-01-05", periods=4, freq="h", name="time")
LOAD = pd.Series([150, 300, 200, 120], TIMES, name="load")
UNITS = pd.DataFrame(
    {
        "name": ["coal", "gas 1"],
        "p_min": [50, -10],
        "p_max": [250, 120],
        "b": [18, 35],
        "Shutdown cost ($)": [200, 0],
        "initial_status": [8, -2],
    }
)
STORE = {"name": "lake", "Power (MW)": 40, "Capacity (GWh)": 0.2, "Initial SOC (%)": 25, "Efficiency": "81%"}
BY_STEP = {
    "Wind": [0.5, 0.2, 1.0, 0.0],
    "coal (%)": [100, 80, 100, 100],
    "gas 1 marginal cost ($/MWh)": [35, -5, None, 40],
    "lake.inflow": [5, 0, -2, 0],
    "smelter value": [30, 30, 60, 30],
}
EXPECTED = {
    "demand": LOAD.tolist(),
    "units": [
        {"name": "coal", "p_min": 50, "p_max": [250, 200, 250, 250], "b": 18, "stop_cost": 200, "initial_status": 8},
        {"name": "gas 1", "p_min": -10, "p_max": 120, "b": [35, -5, 35, 40], "initial_status": -2}
        | {"fixed_status": [None, None, None, False]},
    ],
    "renewables": [{"name": "w1", "p_max": [25, 10, 50, 0], "cost": -12}],
    "flexible_loads": [{"name": "smelter", "p_max": 20, "value": [30, 30, 60, 30]}],
    "storage": [
        {"name": "lake", "charge_max": 40, "discharge_max": 40, "energy_max": 200, "initial_energy": 50}
        | {"charge_efficiency": 0.9, "discharge_efficiency": 0.9, "inflow": [5, 0, -2, 0]}
    ],
}
SHEETS = {
    "Units": UNITS,
    "Load": LOAD.reset_index(),
    "Storage units": pd.DataFrame([STORE]),
    "Flexible loads": pd.DataFrame({"name": ["smelter"], "Max load (kW)": [20_000], "Bid": [1]}),
    "Renewables": pd.DataFrame({"Plant": ["w1"], "Type": ["wind"], "Capacity": [50], "Bid (€/MWh)": [-12]}),
    "Profiles": pd.DataFrame(BY_STEP, TIMES).reset_index(),
    "Planned outages": pd.DataFrame({"gas 1": [None, 0, None, 1]}, TIMES).reset_index(),
}


def read(units=UNITS, **keywords):
    return jaxuc.read_case(units, demand=LOAD, **keywords)


@pytest.mark.parametrize("form", ["workbook", "frames", ",.", ";,"])
def test_every_form_gives_the_same_case(form, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    units, _, stores, loads, plants, profiles, outages = SHEETS.values()
    if form == "workbook":
        with pd.ExcelWriter("all.xlsx") as writer:
            for name, frame in SHEETS.items():
                frame.to_excel(writer, sheet_name=name, index=False)
        case = jaxuc.read_case("all.xlsx")
    elif form == "frames":
        by_key = {"p_max": profiles, "outage": outages}
        case = read(units, storage=stores, flexible_loads=loads, renewables=plants, profiles=by_key)
    else:
        for name, frame in zip("ulsfrpo", SHEETS.values()):
            frame.to_csv(f"{name}.csv", index=False, sep=form[0], decimal=form[1])
        flags = "--storage s.csv --flexible-loads f.csv --renewables r.csv --profiles p.csv --profiles outage=o.csv"
        assert main(["convert", "u.csv", "--load", "l.csv", *flags.split(), "--out", "c.json"]) == 0
        case = jaxuc.read_case("c.json")
    assert case_document(case) == case_document(jaxuc.read_case(EXPECTED))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Efficiency": 1.2}, "store 'lake'.*round_trip_efficiency is 1.2"),
        ({"Charge efficiency": 0.9}, "conflict"),
        ({"standing los": 0.01}, "did you mean 'standing_loss'"),
        ({"cylic": "yes"}, "did you mean 'cyclic'"),
        ({"Duration (h)": 4}, "duration gives 160 MWh, but energy_max is 200"),
        ({"Min SOC": 0.1}, r"needs \(%\), \(pu\) or \(MWh\)"),
        ({"Inflow ($)": 1}, "as inflow, it must be in MW"),
        ({"Spill cost": "5%"}, "is a percentage"),
        ({"Bus": "north"}, "--copper-plate"),
        ({"name": "coal"}, "'coal' is a unit"),
    ],
)
def test_faults_in_a_table_of_stores(changes, message):
    with pytest.raises(InputError, match=message):
        read(storage=pd.DataFrame([STORE | changes]))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"coal": [1, 0.5, 1, 1]}, "may be a fraction of p_max"),
        ({"coal min_up": [1, 2, 3, 4]}, "unknown key by step of a unit"),
        ({"coal": [200] * 4, "coal p_max": [100] * 4}, "given by step twice"),
        ({"coal status": ["on"] * 4}, "did you mean 'fixed_status'"),
        ({"coal outage": [0, 2, 0, 0]}, "'2' is neither true nor false"),
        ({"lake": [5] * 4}, "as in 'lake inflow'"),
        ({"oil": [5] * 4}, "no column is headed by the name"),
    ],
)
def test_faults_in_a_table_by_step(columns, message):
    with pytest.raises(InputError, match=message):
        read(storage=pd.DataFrame([STORE]), profiles=pd.DataFrame(columns, TIMES))


def test_a_column_that_may_be_misspelt_is_not_passed_over_in_silence():
    with pytest.warns(InputWarning, match="columns that name no resource were left out .'caol outage'.$"):
        read(profiles=pd.DataFrame({"coal": 200, "caol outage": 1, "price": 30}, TIMES))


@pytest.mark.parametrize("header", ["w1", "coal"])
def test_profiles_are_matched_by_date(header):
    def p_max(times):
        plants = pd.DataFrame({"name": ["w1"], "cost": [0]}) if header == "w1" else None
        case = read(renewables=plants, profiles=pd.DataFrame({header: 100.0 + times.hour}, times))
        return (case.renewables.p_max if header == "w1" else case.fleet.hourly.p_max)[:, 0].tolist()

    assert p_max(pd.date_range("2026-01-04 20:00", periods=12, freq="h")) == [100, 101, 102, 103]
    with pytest.raises(InputError, match="runs from 2026-01-05 01:00 to 2026-01-05 04:00, but the load from"):
        p_max(TIMES + pd.Timedelta(hours=1))
    with pytest.warns(InputWarning, match="matched row by row"):
        assert p_max(TIMES - pd.Timedelta(days=365)) == [100, 101, 102, 103]


@pytest.mark.parametrize(
    ("start", "end", "steps"),
    [(2, 3, [1, 2]), ("2026-01-05 01:30", "2026-01-05 03:00", [1, 2]), ("2026-01-01", "2026-01-05", [0, 1, 2, 3])],
)
def test_a_list_of_outages(start, end, steps):
    outages = pd.DataFrame({"Unit": ["gas 1"], "Start": [start], "End": [end], "Reason": ["overhaul"]})
    assert np.argwhere(read(profiles={"outage": outages}).fleet.fixed_status == 0).tolist() == [[x, 1] for x in steps]
    with pytest.raises(InputError, match="line 2: unknown unit 'gas1'; did you mean 'gas 1'"):
        read(profiles={"outage": outages.assign(Unit="gas1")})


def test_a_shorter_load_takes_the_first_steps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    jaxuc.write_case(EXPECTED, "c.json")
    Path("l.csv").write_text("load\n200\n210\n")
    assert main(["convert", "c.json", "--load", "l.csv", "--hours", "2", "--reserve", "5", "--out", "d.json"]) == 0
    case = jaxuc.read_case("d.json")
    assert (case.storage.inflow[:, 0].tolist(), case.fleet.hourly.p_max[:, 0].tolist()) == ([5, 0], [250, 200])
    assert "first 2 of the 4 hours" in case.notes[0]


def test_stores_are_added_to_any_case():
    case = jaxuc.read_case("kazarlis10", storage=pd.DataFrame({"Power": [50], "Hours": [4]}, ["cell"]))
    assert (case.storage.names, case.storage.energy_max[0, 0], len(case.fleet)) == (("cell",), 200, 10)


def test_a_row_among_the_units_is_a_store_once_it_has_a_size():
    row = {"name": "cell", "type": "Battery", "p_max": 50, "Pump Load MW": 40, "Storage Roundtrip Efficiency": 64}
    table = pd.concat([UNITS, pd.DataFrame([row])], ignore_index=True)
    with pytest.raises(InputError, match="no size in MWh"):
        read(table)
    sized, size = table.assign(**{"Energy (MWh)": [0, 0, 150]}), pd.DataFrame({"name": ["cell"], "energy_max": [150]})
    with pytest.warns(InputWarning, match="left out: 'type'"):
        for store in (read(sized).storage, read(table, storage=size).storage):
            found = store.charge_max, store.discharge_max, store.energy_max, store.charge_efficiency
            assert [values[0, 0] for values in found] == [40, 50, 150, 0.8]


def test_inspect_counts_stores_and_penalties(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    UNITS.to_csv("u.csv", index=False)
    Path("l.csv").write_text("load\n200\n400\n")
    pd.DataFrame([STORE]).to_csv("s.csv", index=False)
    for flags, code, words in (
        ("", 1, "Short       in hour 2"),
        ("--storage s.csv", 0, "1 store; together they take up to 40 MW, give 40 MW and hold 200 MWh"),
        ("--unserved-penalty 900", 0, "Priced      in hour 2"),
        ("--reserve-penalty 900", 1, "Penalty     reserve: 900 per MWh"),
    ):
        assert main(["inspect", "u.csv", "--load", "l.csv", *flags.split()]) == code
        assert words in capsys.readouterr().out
    assert main(["inspect", "kazarlis10", "--surplus-penalty", "-1"]) == 2
    assert main(["convert", "u.csv", "--load", "l.csv", "--storage", "s.csv", "--out", "s.csv"]) == 2
    assert "would overwrite" in capsys.readouterr().err


def test_inflow_in_energy_is_converted_by_the_step():
    quarters = pd.date_range("2026-01-05", periods=4, freq="15min")
    inflow = {"inflow": pd.DataFrame({"lake (MWh)": [1, 2, 3, 4]}, quarters)}
    load, store = pd.Series(200, quarters), pd.DataFrame([STORE])
    case = jaxuc.read_case(UNITS, demand=load, step_minutes="auto", storage=store, profiles=inflow)
    np.testing.assert_array_equal(case.storage.inflow[:, 0], [4, 8, 12, 16])

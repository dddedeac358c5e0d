"""Tables of units as textbooks and public fleets have them."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import jaxuc
from jaxuc.cli import main
from jaxuc.formats.account import taking_account
from jaxuc.formats.tables.units.vocabulary import KEYS

pytestmark = pytest.mark.filterwarnings("ignore::jaxuc.InputWarning")
PLAIN = "name,p_min,p_max,b,initial_status\ncoal,50,250,18,8\ngas,10,120,35,2\n"
MIXED = "name,type,p_max,b\ncoal,Coal,250,18\nw1,Wind,100,\nw2,Wind,50,\nsun,Solar PV,40,\ncell,Battery,10,\n"


@pytest.fixture
def read(tmp_path):
    def read(text, demand=(150, 200, 180), **keywords):
        (tmp_path / "units.csv").write_text(text, encoding="utf-8")
        return jaxuc.read_case(tmp_path / "units.csv", demand=demand, **keywords)

    return read


def with_column(header, first, second=None):
    cells = header, first, first if second is None else second
    return "".join(f"{line},{cell}\n" for line, cell in zip(PLAIN.splitlines(), cells))


def cost_at(fleet, unit, power):
    slopes = np.diff([fleet.b[unit], *fleet.kink_slope[:, unit]])
    kinked = slopes @ np.maximum(power - fleet.kink_power[:, unit], 0)
    return fleet.a[unit] + fleet.b[unit] * power + fleet.c[unit] * power**2 + kinked


def start_cost(fleet, unit, hours_off):
    return fleet.start_costs[max((fleet.start_lags[:, unit] <= hours_off).sum() - 1, 0), unit]


def test_no_header_stands_for_two_keys():
    words = [word for key, row in KEYS.items() for word in {key.replace("_", ""), *row.headers.split()}]
    assert len(words) == len(set(words))


def test_textbook_headers_and_one_warning(read):
    text = "name,Pmin,Pmax,b,MUT,MDT,hot_cost,cold_cost,cold_hrs,status,owner,colour\n"
    with pytest.warns(jaxuc.InputWarning) as warned, taking_account() as facts:
        fleet = read(text + "coal,50,250,18,4,3,500,900,3,8,town,red").fleet
    assert (fleet.min_up[0], fleet.min_down[0], fleet.initial_status[0]) == (4, 3, 8)
    assert [start_cost(fleet, 0, hours) for hours in (6, 7)] == [500, 900]
    assert [str(x.message).partition(": ")[2] for x in warned] == ["'owner', 'colour'"]
    assert ("Used", "'MUT' as min_up") in facts


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("min_dwn", 3, "did you mean 'min_down'"),
        ("ramp_dwn", 3, "did you mean 'ramp_down'"),
        ("committable", "False", "may affect the schedule"),
        ("must_rn", "yes", "did you mean 'must_run'"),
        ("CO2 price", 80, "may affect the schedule"),
        ("Max energy", 900, "may affect the schedule"),
        ("SU", 60, "--column startup_limit=SU or --column hot_start_cost=SU"),
        ("Status", 1, "can mean several things"),
        ("Ramp rate", 0.4, "may be a fraction"),
        ("Ramp up (h/MW)", 4, "per hour or minute"),
        ("Bus ID", 5, "--copper-plate"),
        ("VOM", 2, "may or may not include 'VOM'"),
        ("Fuel price", 2, "no column is in heat"),
        ("Warm start cost", 2, "after which a start is warm"),
    ],
)
def test_a_column_in_doubt_is_a_question_that_ignore_settles(read, header, cell, message):
    with pytest.raises(jaxuc.InputError, match=message):
        read(with_column(header, cell))
    assert read(with_column(header, cell), columns={"ignore": header}).fleet.b.tolist() == [18, 35]


def test_the_user_names_a_column_and_its_measure(read):
    text = "Anlage,Leistung,Kosten,Gradient\ncoal,250000,18,0.02\n"
    fleet = read(
        text, columns={"name": "Anlage", "p_max (kW)": "Leistung", "b": "kosten", "ramp (pu/min)": "Gradient"}
    ).fleet
    assert (fleet.p_max[0], fleet.b[0], fleet.ramp_up[0], fleet.ramp_down[0]) == (250, 18, 300, 300)
    for header, expected in (("ramp_dwn", 3), ("Abfahren MW/15 min", 12), ("Ramp when falling (MW/min)", 180)):
        assert read(with_column(header, 3), columns={"ramp_down": header}).fleet.ramp_down[0] == expected
    with pytest.raises(jaxuc.InputError, match="did you mean 'p_max'"):
        read(PLAIN, columns={"p_mx": "b"})


@pytest.mark.parametrize(
    "keyword", [{"columns": {"b": "x"}}, {"a_is": "constant"}, {"profiles": "x"}, {"leave_out": "x"}]
)
def test_keywords_for_a_table_are_refused_elsewhere(keyword):
    for source in ("kazarlis10", jaxuc.kazarlis(), {"demand": [1], "units": []}):
        with pytest.raises(jaxuc.InputError, match="applies only to a table of units"):
            jaxuc.read_case(source, **keyword)


def test_a_as_the_quadratic_term(read):
    text = "name,p_min,p_max,a,b,c,initial_status\ncoal,50,250,0.002,18,400,8\ngas,10,120,0.004,35,90,2\n"
    for doubtful in (text, text.replace(",400,", ",0,").replace(",90,", ",0,")):
        with pytest.raises(jaxuc.InputError, match="--a-is quadratic"):
            read(doubtful)
    for case in (read(text, a_is="quadratic"), read(text.replace(",a,", ",a ($/MW^2h),"))):
        assert sum(cost_at(case.fleet, 0, load) for load in case.demand) == pytest.approx(10_930, abs=0.5)
    assert read(text, a_is="constant").fleet.c.tolist() == [400, 90]


def test_defaults_are_stated(read):
    with pytest.warns(jaxuc.InputWarning) as warned:
        fleet = read("name,p_max,b,min_up\ncoal,250,18,4.5\n").fleet
    assert (fleet.p_min[0], fleet.min_up[0], fleet.initial_status[0]) == (0, 4.5, 5)
    assert [str(x.message).split(":")[0] for x in warned] == ["no column for p_min", "no column for initial_status"]


@pytest.mark.parametrize(
    ("headers", "cells", "costs"),
    [
        ("Heat rate (Btu/kWh),Fuel price ($/MMBtu),VOM", "10000,3,2", (1600, 3200)),
        ("Heat rate,Fuel price (€/GJ)", "9,4", (1800, 3600)),
        ("Efficiency (%),Fuel price (€/MWh)", "40,20", (2500, 5000)),
        ("a (MBtu/h),b (MBtu/MWh),c (MBtu/MW²h),Fuel cost ($/MBtu)", "100,8,0.01,2", (1050, 2000)),
        ("Output 1 (MW),Output 2 (MW),Heat rate 1,Heat rate 2,Fuel price", "50,100,12,10,2", (1200, 2000)),
        ("No-load heat,Load point 1,Load point 2,IHR 1,IHR 2,Fuel price", "100,80,100,8,9,2", (1000, 1840)),
    ],
)
def test_costs_from_heat(read, headers, cells, costs):
    fleet = read(f"name,p_min,p_max,{headers}\nA,50,100,{cells}\n").fleet
    assert [cost_at(fleet, 0, power) for power in (50, 100)] == pytest.approx(costs)


def test_rts_gmlc_has_the_costs_and_times_of_pglib(shared):
    path = shared / "data" / "rts-gmlc" / "gen.csv"
    with pytest.raises(jaxuc.InputError, match="need a profile") as question:
        jaxuc.read_case(path, demand=[4000], copper_plate=True)
    patterns = re.findall(r"--leave-out (\w+)", str(question.value))
    case = jaxuc.read_case(path, demand=[4000], copper_plate=True, leave_out=patterns)
    theirs = json.loads((shared / "data" / "pglib-uc" / "rts_gmlc" / "2020-01-27.json").read_text())[
        "thermal_generators"
    ]
    fleet = case.fleet
    assert sorted(fleet.names) == sorted(theirs) and len(theirs) == 73
    assert any("309_WIND_1" in note for note in case.notes)
    for unit, other in enumerate(map(theirs.get, fleet.names)):
        assert np.ceil([fleet.min_up[unit], fleet.min_down[unit]]).tolist() == [
            other[f"time_{x}_minimum"] for x in ("up", "down")
        ]
        for point in other["piecewise_production"]:
            # PGLib rounds each point to 0.01 MW and to the cent, and adds the segments up.
            assert cost_at(fleet, unit, point["mw"]) == pytest.approx(point["cost"], abs=0.05)
        for hours in range(other["time_down_minimum"], 200):
            cost = [start["cost"] for start in other["startup"] if start["lag"] <= hours][-1]
            assert start_cost(fleet, unit, hours) == pytest.approx(cost, abs=0.011)


def test_the_flags_in_the_question_work(tmp_path, capsys):
    (tmp_path / "units.csv").write_text(MIXED)
    (tmp_path / "load.csv").write_text("load\n100\n120\n")
    command = [
        "convert",
        str(tmp_path / "units.csv"),
        "--load",
        str(tmp_path / "load.csv"),
        "--out",
        str(tmp_path / "c.json"),
    ]
    assert main(command) == 2
    flags = re.findall(r"--leave-out (?:'[^']*'|\w+)", capsys.readouterr().err)
    assert main([*command, *shlex.split(" ".join(flags))]) == 0
    assert jaxuc.read_case(tmp_path / "c.json").unit_names == ("coal",)


def test_a_hydro_unit_with_costs_stays_a_unit(read):
    with pytest.warns(jaxuc.InputWarning, match="read as thermal units \\('gas'\\)"):
        assert read(with_column("type", "Hydrogen", "Hydro")).fleet.b.tolist() == [18, 35]


# Each key's spellings: a header, and what the value in the key's own measure is multiplied by.
SPELLINGS = {
    "p_max": [("PMax MW", 1), ("Pgmax", 1), ("Capacity (kW)", 1e3), ("p_nom [GW]", 1e-3), ("Pmax (hp)", 1341)],
    "p_min": [("Pmin", 1), ("Min stable level (%)", "100/p"), ("p_min_pu", "1/p"), ("Pmin kW", 1e3)],
    "a": [("a", 1), ("No-load cost (k$/h)", 1e-3), ("c0", 1), ("Fixed cost ($/h)", 1)],
    "b": [("b", 1), ("Marginal cost (ct/kWh)", 0.1), ("Var_OM_Cost_per_MWh", 1), ("b $/kWh", 1e-3)],
    "c": [("c", 1), ("c2", 1), ("Quadratic cost ($/kW²h)", 1e-6)],
    "min_up": [("MUT", 1), ("Min Up Time Hr", 1), ("Min up (min)", 60), ("min_upp", 1)],
    "min_down": [("MDT", 1), ("Down_Time", 1), ("Minimum down time (days)", 1 / 24)],
    "ramp_up": [("RU", 1), ("Ramp up MW/Min", 1 / 60), ("ramp_limit_up", "1/p"), ("Ramp up (MW/15 min)", 0.25)],
    "ramp_down": [("RD (MW/h)", 1), ("Ramp down (%/min)", "100/60/p"), ("RampDownRate", "1/60/p")],
    "hot_start_cost": [("SU ($)", 1), ("Start cost (k€)", 1e-3), ("Start cost ($/MW)", "1/p"), ("SU", 1)],
    "initial_status": [("Ini state", 1), ("status", 1), ("Initial status (min)", 60)],
}
FLEET = pd.DataFrame(
    [
        [455, 150, 1000, 16.19, 0.00048, 8, 6, 120, 150, 4500, 8],
        [130, 20, 700, 16.6, 0.002, 5, 3, 60, 90, 550, -5],
        [55, 10, 660, 25.92, 0.00413, 1, 1, 30, 45, 30, -1],
    ],
    columns=list(SPELLINGS),
)


def test_one_fleet_in_many_spellings_is_read_exactly_or_refused(read):
    expected = jaxuc.read_case(FLEET.assign(name=list("ABC")), demand=[500]).fleet
    shares = {"1/p": 1, "100/p": 100, "100/60/p": 100 / 60, "1/60/p": 1 / 60}
    unclear, reads = {"Pmax (hp)", "min_upp", "SU", "RampDownRate"}, 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        table = {random.choice(["Unit", "GEN UID", "name"]): list("ABC"), "Commissioned": [1970, 1985, 2001]}
        for key, spellings in SPELLINGS.items():
            header, factor = spellings[random.integers(len(spellings))]
            table[header] = FLEET[key] * (shares[factor] / FLEET["p_max"] if factor in shares else factor)
        frame = pd.DataFrame(table)[random.permutation(list(table))]
        sep, decimal = [",.", ";,"][random.integers(2)]
        text = frame.to_csv(index=False, sep=sep, decimal=decimal)
        if unclear & table.keys():
            with pytest.raises(jaxuc.InputError, match="--column"):
                read(text)
            continue
        fleet, reads = read(text).fleet, reads + 1
        for name, values in vars(expected).items():
            if isinstance(values, np.ndarray):
                np.testing.assert_allclose(getattr(fleet, name), values, rtol=1e-12, err_msg=f"{name} in {text}")
    assert reads > 25


def test_profiles_by_name_and_by_type(read):
    times = pd.date_range("2026-01-05", periods=3, freq="h")
    table = pd.DataFrame({"price": [-3, 9, 9], "sun": [0, 30, 20], "Wind": [0.5, 0.2, 1.0]}, times)
    in_other_measures = pd.DataFrame({"wind (%)": [50, 20, 100], "Solar PV (kW)": [0, 30_000, 20_000]}, times)
    apart = [pd.DataFrame({"w2": [25, 10, 50], "w1": [0.5, 0.2, 1]}, times), table["sun"]]
    for profiles in (table, in_other_measures, apart):
        plants = read(MIXED, profiles=profiles, leave_out="batt*").renewables
        assert plants.names == ("w1", "w2", "sun")
        np.testing.assert_allclose(plants.p_max.T, [[50, 20, 100], [25, 10, 50], [0, 30, 20]])
    calm = read(MIXED, profiles=in_other_measures / 100, leave_out="cell").renewables
    np.testing.assert_allclose(calm.p_max[:, 0], [0.5, 0.2, 1])
    for keywords, message in (
        ({"profiles": table}, "stores have no size in MWh.*--leave-out Battery"),
        ({"profiles": table[["Wind"]], "leave_out": "cell"}, r"need a profile: Solar PV \('sun'\)"),
        ({"profiles": table[:2], "leave_out": "cell"}, "has 2 hours, but the load has 3"),
        ({"leave_out": "nuclear"}, "matches no row"),
    ):
        with pytest.raises(jaxuc.InputError, match=message):
            read(MIXED, **keywords)


def test_a_span_is_taken_from_the_load_and_the_profiles_alike(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hours = np.arange(72)
    table = pd.DataFrame({"load": 100 + hours, "wind": hours / 100}, pd.date_range("2026-01-05", periods=72, freq="h"))
    table.rename_axis("time").to_csv("year.csv")
    (tmp_path / "units.csv").write_text(MIXED)
    flags = "--load year.csv --profiles year.csv --from 2026-01-06 --to 2026-01-06 --leave-out sun --leave-out cell"
    assert main(["convert", "units.csv", *flags.split(), "--out", "c.json"]) == 0
    case = jaxuc.read_case("c.json")
    np.testing.assert_allclose([case.demand - 100, case.renewables.p_max[:, 0]], [hours[24:48]] * 2)


def test_currency_signs_in_cells_and_dashes_for_no_measure(read):
    for text in (PLAIN.replace(",18,", ",$18,").replace(",35,", ",35 $,"), PLAIN.replace("coal", "-,-,-,$,-\ncoal")):
        assert read(text).fleet.b.tolist() == [18, 35]

import math

import numpy as np
import pandas as pd
import pytest

import jaxuc
from jaxuc.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::jaxuc.InputWarning")

UNIT = {"name": "coal", "bus": "a", "p_min": 0, "p_max": 300, "b": 20, "initial_status": 1}
BUSES = [{"name": "a"}, {"name": "b", "demand": 30}, {"name": "c", "demand": [60, 90]}]
MATPOWER = """function mpc = three
mpc.version = '2'; mpc.baseMVA = 100;  % it's small
mpc.bus = [1 3 0 0 0; 2 1 30e3 0 0
  3 1 ... in kW
    60e3 0 10; 4 4 5e3 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 200 10; 2 0 0 0 0 1 100 0 50 0; 2 0 0 0 0 1 100 1 50 0; 3 0 0 0 0 1 100 1 0 -20];
mpc.gencost = [2 7 3 3 0.01 20 5 0; 2 0 0 2 1 0 0 0; 1 0 0 2 10 300 20 700; 2 0 0 2 45 0 0 0];
mpc.branch = [1 2 0 0.1 0 80 90 95 0 0 1; 2 3 0 0.1 0 0 0 0 2 9 1; 1 3 0 0.1 0 50 0 0 0 0 1; 3 4 0 1 0 0 0 0 0 0 1];
mpc.dcline = [1 3 1 0 0 0 0 1 1 0 25 0 0 0 0 0 0.02];
mpc.bus_name = {'a; 50% ]'; 'b'; 'c'; 'd'};
define_constants
mpc.bus(:, [PD QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""


def line(name, reactance=0.1, **keys):
    return {"name": name, "from": name[0], "to": name[1], "reactance": reactance, **keys}


GRID = {"units": [UNIT], "buses": BUSES, "lines": [line("ab", limit=[50, 60]), line("bc"), line("ac")]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lines": [line("ax")]}, "line 'ax': to: unknown bus 'x'"),
        ({"lines": [line("ab", 0)]}, "line 'ab': reactance is 0"),
        ({"units": [{k: x for k, x in UNIT.items() if k != "bus"}]}, "unit 'coal': bus is missing"),
        ({"lines": [line("ab")]}, "bus 'c' is an island with up to 90 MW"),
        ({"lines": [line("ab"), line("bc")], "contingencies": ["bc"]}, "line 'bc' would split"),
        ({"lines": [line("ab"), line("bc", 0.2), line("ac", -0.3)]}, r"\('ab', 'bc', 'ac'\) cancel"),
        ({"lines": [line("ab"), line("bc"), line("bc2", -0.1), line("bc3")], "contingencies": ["bc3"]}, "line 'bc3'"),
        ({"buses": [{"name": "a", "demand": 1}] * 30_001}, "30,001 buses, but the limit is 30,000"),
    ],
)
def test_a_faulty_grid_is_refused_by_name(changes, message):
    with pytest.raises(jaxuc.InputError, match=message):
        jaxuc.read_case(GRID | changes)


def test_a_grid_is_converted_whole_in_shorter_steps(tmp_path, capsys):
    jaxuc.write_case(GRID, source := tmp_path / "a.yaml")
    target, flags = tmp_path / "b.json", ("--step-minutes", "30", "--contingencies", "ab,ac")
    assert main(["convert", str(source), *flags, "--out", str(target)]) == 0
    grid = jaxuc.read_case(target).grid
    assert grid.lines.limit[:, 0].tolist() == [50, 50, 60, 60] and grid.buses.demand[:, 2].tolist() == [60, 60, 90, 90]
    assert grid.lines.contingency.tolist() == [True, False, True]
    assert main(["inspect", str(target)]) == 0
    assert "Lines 3, 1 with a limit Islands 1 Line loss 2 of" in " ".join(capsys.readouterr().out.split())


def test_an_island_may_be_priced():
    assert jaxuc.read_case(GRID | {"lines": [line("ab")]}, unserved_penalty=900).penalties.unserved[0] == 900


def test_a_copper_plate_flattens_a_mapping_and_a_case():
    for source in (GRID, jaxuc.read_case(GRID)):
        case = jaxuc.read_case(source, copper_plate=True)
        assert (case.grid, case.demand.tolist()) == (None, [90, 120])
        assert case.notes == ("copper plate: ignored lines ('ab', 'bc', 'ac')",)


def test_matpower(tmp_path):
    (path := tmp_path / "three.m").write_text(MATPOWER)
    case = jaxuc.read_case(path)
    lines, fleet = case.grid.lines, case.fleet
    assert case.grid.buses.demand.tolist() == [[0, 30, 70]] and fleet.names == ("g1", "g3")
    assert (fleet.a.tolist(), fleet.b.tolist(), fleet.stop_cost[0]) == ([5, -100], [20, 40], 3)
    assert (case.flexible_loads.value[0, 0], case.grid.links.efficiency[0]) == (45, 0.98)
    assert lines.reactance.tolist() == [0.1, 0.2, 0.1] and lines.offset[1] == pytest.approx(-25 * math.pi)
    assert (lines.limit.tolist(), lines.emergency_limit.tolist()) == ([[80, np.inf, 50]], [[95, np.inf, 50]])
    for load in ([50, 100], [0.5, 1], pd.DataFrame({"load (%)": [50, 100]})):
        assert jaxuc.read_case(path, demand=load).demand.tolist() == [50, 100]
    path.write_text(MATPOWER + "mpc = scale_load(2, mpc);\n")
    with pytest.raises(jaxuc.InputError, match=r"line 13: .* neither reads nor runs"):
        jaxuc.read_case(path)


def test_sheets_make_a_grid_with_a_load_by_bus(tmp_path):
    ratings = {"Cont Rating": [175, 150], "LTE Rating": [193, 160], "STE Rating": 200}
    sheets = {
        "Units": {"name": ["coal"], "Bus ID": [101], "p_max": [300], "b": [20]},
        "Storage": {"name": ["cell"], "Node": [103], "power": [5], "energy_max": [10]},
        "Buses": {"Bus ID": [101, 102, 103], "Bus Name": list("xyz"), "MW Load": 9, "MVAR Load": 2, "lat": 33.5},
        "Branches": {"UID": ["A1", "A2"], "From Bus": 101, "To Bus": [102, 103], "X": 0.1, "B": 0.4, **ratings},
        "Load": {"hour": [1, 2], "Bus 103": [50, 70], "Bus 102": [-5, 20]},
    }
    with pd.ExcelWriter(path := tmp_path / "grid.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    case = jaxuc.read_case(path)
    assert case.grid.buses.demand.tolist() == [[0, -5, 50], [0, 20, 70]] and case.storage.bus.tolist() == [2]
    assert (case.grid.lines.names, case.grid.lines.emergency_limit[0].tolist()) == (("A1", "A2"), [193, 160])
    assert case.grid.buses.y[0] == 33.5

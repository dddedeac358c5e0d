import errno
import json
from dataclasses import fields, replace
from pathlib import Path

import by_hand
import numpy as np
import pandas as pd
import pytest
import triangle

import jaxuc
from jaxuc import InputError
from jaxuc.formats.native.solution import read_solution, write_solution
from jaxuc.model.axes import NUMBERS, PLACES


@pytest.fixture(scope="module")
def batch():
    solved = jaxuc.solve("kazarlis10", jaxuc.kazarlis().demand * np.array([[1], [0.9], [2]]), "fast")
    wind = np.arange(72.0).reshape(3, 24, 1)
    return replace(solved, renewable_names=("Süd",), renewable_power=wind, renewable_max=wind + 1, notes=("a note",))


@pytest.mark.parametrize("bound", [None, np.array([1.0, 2.0, 3.0])])
@pytest.mark.parametrize(("name", "index"), [("s.json", 0), ("s.json", 2), ("s.NPZ", 0), ("s.npz", slice(None))])
def test_round_trip(tmp_path, batch, name, index, bound):
    written = replace(batch, lower_bound=bound)[index]
    write_solution(written, tmp_path / name)
    assert_same(read_solution(tmp_path / name), written)


def assert_same(read, written):
    for field in fields(written):
        ours, theirs = getattr(written, field.name), getattr(read, field.name)
        assert type(theirs) is type(ours), field.name
        np.testing.assert_array_equal(theirs, ours, strict=True, err_msg=field.name)


@pytest.mark.parametrize("name", ["solution.json", "solution.npz"])
def test_stores_loads_and_penalties_are_kept_in_version_2(tmp_path, name):
    write_solution(by_hand.solution(), tmp_path / name)
    for folder in (tmp_path, Path(__file__).parents[2] / "stored" / "v2"):
        assert_same(read_solution(folder / name), by_hand.solution())


def test_json_maps_each_store_to_its_steps(tmp_path):
    write_solution(by_hand.solution(), tmp_path / "s.json")
    document = json.loads((tmp_path / "s.json").read_text(), parse_constant=pytest.fail)
    assert (document["format_version"], document["penalty_cost"], document["step_minutes"]) == (2, 1500, 30)
    assert document["storage_energy"] == {"battery": [10, 20, 5, 0], "dam": [2, 2, 2, 2]}
    assert (list(document["power"]), document["unserved_penalty"]) == (["coal", "wind"], [500, None, 500, 500])
    del document["storage_spill"]
    (tmp_path / "s.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="it lacks storage_spill"):
        read_solution(tmp_path / "s.json")


@pytest.mark.parametrize(
    "change", [{"step_minutes": 15}, {"reserve_penalty": np.ones(24)}, {"overrides": ("surplus_penalty",)}]
)
def test_whatever_version_1_cannot_say_needs_version_2(tmp_path, batch, change):
    write_solution(replace(batch[0], **change), tmp_path / "s.npz")
    assert np.load(tmp_path / "s.npz")["format_version"] == 2


def test_the_table_of_axes_has_every_field_of_numbers():
    others = {field.name for field in fields(jaxuc.Solution) if not field.name.endswith("_names")} - NUMBERS.keys()
    assert others == {"status", "message", "overrides", "notes", "step_minutes", *PLACES}


def test_exports_and_labelled_forms_hold_the_stores(tmp_path):
    solution = by_hand.solution()
    for name in ("s.csv", "s.xlsx"):
        write_solution(solution, tmp_path / name)
    rows, sheets = pd.read_csv(tmp_path / "s.csv"), pd.read_excel(tmp_path / "s.xlsx", sheet_name=None)
    assert rows.groupby("step").power.sum().tolist() == (solution.demand - solution.unserved).tolist()
    assert rows.kind[:5].tolist() == ["unit", "plant", "load", "store", "store"]
    levels = (
        rows.dropna(subset="storage_energy").query("name == 'battery'").storage_energy,
        sheets["storage_energy"].battery,
        solution.to_pandas("storage_energy").battery,
        solution.to_xarray().storage_energy.sel(store="battery", step=[1, 2, 3, 4]),
    )
    assert [level.to_numpy().tolist() for level in levels] == [[10, 20, 5, 0]] * 4
    assert (sheets["summary"].penalty_cost[0], sheets["flexible_power"].smelter.sum()) == (1500, 60)
    assert solution.to_xarray().attrs["step_minutes"] == rows.step_minutes[0] == 30


@pytest.mark.parametrize("name", ["grid_solution.json", "grid_solution.npz"])
def test_a_grid_is_kept_in_version_2(tmp_path, name):
    write_solution(triangle.solution(), tmp_path / name)
    for folder in (tmp_path, Path(__file__).parents[2] / "stored" / "v2"):
        assert_same(read_solution(folder / name), triangle.solution())
    quiet = replace(triangle.solution(), shed=np.zeros((3, 4)), bus_x=(), bus_y=())
    write_solution(quiet, tmp_path / name)
    assert_same(read_solution(tmp_path / name), quiet)


def test_json_maps_buses_and_branches_to_their_steps_in_any_order(tmp_path):
    write_solution(triangle.solution(), tmp_path / "s.json")
    document = json.loads((tmp_path / "s.json").read_text(), parse_constant=pytest.fail)
    assert (document["shed"], document["overload"]) == ({"isle": [0, 0, 5]}, {"direct": [0, 0, 30]})
    assert (document["flow"]["upper"], document["bus_price"]["city"]) == ([20, 0, 0], [10, 70, 210])
    (tmp_path / "s.json").write_text(json.dumps(document, sort_keys=True))
    read = read_solution(tmp_path / "s.json").to_xarray()
    assert (read.shed.sel(bus="isle").sum(), read.bus_y.sel(bus="north")) == (5, 2)
    assert read.branch_to.sel(branch="cable") == "isle"
    (tmp_path / "s.json").write_text(json.dumps(document | {"branch_to": document["branch_to"] | {"cable": "moon"}}))
    with pytest.raises(InputError, match="branch_to must name one of the buses"):
        read_solution(tmp_path / "s.json")


def test_exports_and_labelled_forms_hold_the_grid(tmp_path):
    solution = triangle.solution()
    for name in ("s.csv", "s.xlsx"):
        write_solution(solution, tmp_path / name)
    rows, sheets = pd.read_csv(tmp_path / "s.csv"), pd.read_excel(tmp_path / "s.xlsx", sheet_name=None)
    assert rows.groupby("hour").power.sum().tolist() == [60, 120, 180]
    for field, name, steps in (("flow", "cable", [10, 10, 20]), ("bus_price", "west", [10, 40, 110])):
        found = rows[rows.name == name][field], sheets[field][name], solution.to_pandas(field)[name]
        assert [values.tolist() for values in found] == [steps] * 3
    assert list(sheets["shed"]) == ["scenario", "hour", "isle"]
    assert solution.to_pandas("branch_from")["lower"] == "west"


def test_json_is_strict_and_by_name(tmp_path, batch):
    broken = replace(batch[0], total_cost=np.nan, price=np.full(24, np.inf), lower_bound=None)
    write_solution(broken, tmp_path / "s.json")
    document = json.loads((tmp_path / "s.json").read_text(), parse_constant=pytest.fail)
    assert (document["format_version"], document["total_cost"], document["lower_bound"]) == (1, None, None)
    assert str(document["commitment"]["G10"][10:13]) == "[0, 1, 0]"
    assert document["power"]["Süd"][:2] == [0, 1]
    assert np.isnan(read_solution(tmp_path / "s.json").total_cost)


@pytest.mark.parametrize(
    ("name", "message"), [("s.json", "batch to .npz"), ("s.txt", "must end in"), ("no/s.npz", "does not exist")]
)
def test_bad_destination(tmp_path, batch, name, message):
    with pytest.raises(InputError, match=message):
        write_solution(batch, tmp_path / name)


def test_a_full_disk_leaves_the_old_file(tmp_path, batch, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "s.npz").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="the disk is full"):
        write_solution(batch, tmp_path / "s.npz")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_permissions_are_the_usual_ones(tmp_path, batch):
    (tmp_path / "usual").touch()
    write_solution(batch, tmp_path / "s.npz")
    assert (tmp_path / "s.npz").stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "not a full jaxuc solution"),
        ({"format_version": 3}, "upgrade jaxuc"),
        ({"power": {"B": [1, 1]}}, "power of 'A' is missing"),
        ({"power": {"A": [1]}}, "has 1 hours"),
        ({"power": {"A": [1, "2"]}}, "numbers only"),
        ({"commitment": {"A": [1, 0.5]}}, "hour 2 is 0.5, but must be 0 or 1"),
        ({"storage_power": {"S": [1]}}, "storage_power of 'S' has 1 hours"),
        ({"storage_power": {"S": [1, 1]}, "storage_energy": {"T": [1, 1]}}, "storage_power of 'T' is missing"),
        ({"flexible_power": [1, 1]}, "flexible_power is .* must be a mapping"),
        ({"unserved_penalty": [1, "2"]}, "numbers only"),
        ({"step_minutes": 1}, "step_minutes is 1"),
        ({"total_cost": "low"}, "numbers only"),
    ],
)
def test_bad_json(tmp_path, keys, message):
    document = {"commitment": {"A": [1, 1]}, "power": {"A": [5, 5]}, "total_cost": 1, **keys}
    (tmp_path / "s.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        read_solution(tmp_path / "s.json")


def test_a_damaged_archive(tmp_path, batch):
    path = tmp_path / "s.npz"
    write_solution(batch, path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        read_solution(path)

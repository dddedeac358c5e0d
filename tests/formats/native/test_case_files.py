import gzip
import json
import math
import re
import warnings

import numpy as np
import pytest
import yaml

from jaxuc import InputError, InputWarning, kazarlis, read_case
from jaxuc.model.costs import fuel_cost

UNIT = {"name": "A", "p_min": 10, "p_max": 100, "initial_status": 1}
CURVE = [[10, 150], [50, 550], [100, 1550]]


def unit(**keys):
    return {**UNIT, **({} if "cost_curve" in keys else {"b": 20}), **keys}


def case(*units, **keys):
    return {"demand": [50, 60], "units": list(units) or [unit()], **keys}


def test_defaults():
    read = read_case(case())
    fleet = read.fleet
    assert (read.reserve.tolist(), read.reserve_fraction, read.reserve_rule) == ([0, 0], 0, "headroom")
    assert (fleet.a[0], fleet.c[0], fleet.min_up[0], fleet.min_down[0], fleet.must_run[0]) == (0, 0, 1, 1, False)
    assert (fleet.ramp_up[0], fleet.startup_limit[0], fleet.kink_power.shape) == (math.inf, 100, (0, 1))
    assert np.isnan(fleet.initial_power[0])
    assert not fleet.start_costs.any()
    assert read_case(read) is read


def test_curves_become_kinks():
    fixed = unit(name="C", p_min=100, cost_curve=[[100, 700]])
    fleet = read_case(case(unit(cost_curve=CURVE), unit(name="B"), fixed)).fleet
    assert (fleet.a.tolist(), fleet.b.tolist()) == ([50, 0, 700], [10, 20, 0])
    assert (fleet.kink_power.tolist(), fleet.kink_slope.tolist()) == ([[50, 100, 100]], [[20, 20, 0]])


def test_start_costs_become_lags():
    hot_and_cold = unit(min_down=3, hot_start_cost=5, cold_start_cost=9, cold_hours=2)
    fleet = read_case(case(hot_and_cold, unit(name="B", start_costs=[[1, 2], [4, 3], [8, 7]]))).fleet
    assert fleet.start_lags.T.tolist() == [[3, 6, 6], [1, 4, 8]]
    assert fleet.start_costs.T.tolist() == [[5, 9, 9], [2, 3, 7]]


def test_values_are_normalised():
    fleet = read_case(case(unit(min_up=0, startup_limit=500, initial_status=-2.0, initial_power=0, ramp_up=None))).fleet
    assert (fleet.min_up[0], fleet.startup_limit[0], fleet.initial_status[0]) == (1, 100, -2)
    assert np.isnan(fleet.initial_power[0])


def test_renewables():
    plants = read_case(case(renewables=[{"name": "wind", "p_max": [5, 7], "p_min": 1}])).renewables
    assert (plants.names, plants.p_min.tolist(), plants.p_max.tolist()) == (("wind",), [[1], [1]], [[5], [7]])


@pytest.mark.parametrize("keys", [{"b": -3}, {"p_min": 100}, {"p_min": 0, "p_max": 0}, {"p_max": np.float32(99)}])
def test_unusual_but_valid(keys):
    assert read_case(case(unit(**keys), demand=np.zeros(1))).hours == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"p_min": 101}, "p_min 101 is above p_max 100"),
        ({"c": -1}, "c is -1, but must not be negative"),
        ({"b": math.nan}, "b is NaN"),
        ({"p_max": 10**400}, "must be a finite number"),
        ({"b": True}, "b is true"),
        ({"b": "20"}, "b is the text '20'"),
        ({"c": None}, "c has no value"),
        ({"initial_status": 0}, "initial_status is 0"),
        ({"min_up": 1e9}, "at most 10,000,000 hours"),
        ({"pmax": 1}, "did you mean 'p_max'"),
        ({"cost_curve": CURVE, "b": 1}, "cost_curve and b conflict"),
        ({"start_costs": [[1, 1]], "hot_start_cost": 1}, "start_costs and hot_start_cost conflict"),
        ({"start_costs": [[2, 1], [2, 3]]}, "hours off must increase"),
        ({"start_costs": []}, "one or more"),
        ({"hot_start_cost": -1}, "must not be negative"),
        ({"ramp_up": -1}, "must not be negative"),
        ({"cost_curve": [[10, 100], [50, 900], [100, 1000]]}, "not convex: the cost at 50 MW"),
        ({"cost_curve": [[p, p**0.5] for p in np.linspace(10, 100, 500)]}, "not convex"),
        ({"cost_curve": CURVE[:2]}, "must span p_min 10 to p_max 100"),
        ({"cost_curve": CURVE[::-1]}, "MW must increase"),
        ({"shutdown_limit": 5}, "shutdown_limit 5 is below p_min 10"),
        ({"initial_power": 5}, "initial_power 5 is outside"),
        ({"initial_power": 50, "initial_status": -1}, "must be 0 or absent"),
        ({"must_run": True, "initial_status": -1, "min_down": 2}, "must_run cannot hold"),
    ],
)
def test_bad_unit(keys, message):
    with pytest.raises(InputError, match=f"^unit 'A': .*{re.escape(message)}"):
        read_case(case(unit(**keys)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"demand": [1, math.nan]}, "demand, hour 2 is NaN"),
        ({"demand": []}, "demand is empty"),
        ({"units": []}, "units is empty"),
        ({"units": [{"b": 1}]}, "unit 1: name, p_min, p_max, initial_status are missing"),
        ({"reserve": [1]}, "reserve has 1 hours, but demand has 2"),
        ({"reserve": 1, "reserve_fraction": 0.1}, "conflict"),
        ({"reserve_fraction": 10}, "0.1 means 10 %"),
        ({"reserve_rule": "ramps"}, "did you mean 'ramp'"),
        ({"renewables": [{"name": "A", "p_max": 1}]}, "duplicate name 'A'"),
        ({"renewables": [{"name": "W", "p_max": [2, 0], "p_min": 1}]}, "renewable 'W': hour 2: p_min 1 is above"),
        ({"format_version": 3, "novelty": 1}, "upgrade jaxuc"),
    ],
)
def test_bad_case(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_case(case(**keys))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_rounding_dips_warn_once_and_keep_the_costs(scale):
    curve = [[10, 100 * scale], [50, 500.004 * scale], [100, 1000 * scale]]
    with pytest.warns(InputWarning, match="'A', 'B'") as caught:
        fleet = read_case(case(unit(cost_curve=curve), unit(name="B", cost_curve=curve))).fleet
    assert len(caught) == 1
    assert fuel_cost(fleet, np.array([50.0, 100.0])) / scale == pytest.approx([500.004, 1000], rel=1e-12)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["c.json", "c.yaml", "c.JSON.gz", "c"])
def test_files(tmp_path, encoding, name):
    dump = yaml.safe_dump if name == "c.yaml" else lambda value: json.dumps(value, ensure_ascii=False)
    data = dump(case(unit(name="Süd"))).encode(encoding)
    (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith("gz") else data)
    assert read_case(tmp_path / name).unit_names == ("Süd",)


def test_a_code_page_is_read_with_a_warning(tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(case(unit(name="Süd")), ensure_ascii=False), "cp1252")
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert read_case(tmp_path / "c.json").unit_names == ("Süd",)


def test_yaml_names_numbers_and_merges(tmp_path):
    (tmp_path / "c.yml").write_text(
        "demand: [010]\nunits:\n- &u {name: NO, p_min: 0, p_max: 1e2, b: 1, initial_status: 1}\n- {<<: *u, name: 007}"
    )
    read = read_case(tmp_path / "c.yml")
    assert (read.unit_names, read.fleet.p_max.tolist(), read.demand.tolist()) == (("NO", "007"), [100, 100], [10])


ALIASES = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(9))
BAD_FILES = [
    ("c.json", b'{"demand": 1, "demand": 2}', "duplicate key 'demand'"),
    ("c.yaml", b"demand: 1\ndemand: 2", "line 2, column 1: duplicate key 'demand'"),
    ("c.json", b'{"demand": [1,]}', "line 1, column 1"),
    ("c.json", b"[" * 100_000, "nested more than 64"),
    ("c.json", b"[" * 70 + b"]" * 70, "nested more than 64"),
    ("c.yaml", b"[" * 1000, "nested more than 64"),
    ("c.yaml", ALIASES.encode(), "aliases stand for more than"),
    ("c.yaml", b"demand: &d [*d]", "refers to nothing"),
    ("c.yaml", b"demand: !!python/name:math.pi", "not valid YAML"),
    ("c.json", b"[1]", "must be a mapping"),
    ("c.json", b" \n", "empty"),
    ("c.json.gz", gzip.compress(b"{}" * 99)[:-9], "cut short"),
]


@pytest.mark.parametrize(("name", "data", "message"), BAD_FILES, ids=[entry[2] for entry in BAD_FILES])
def test_bad_file(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_case(tmp_path / name)


def test_decompression_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxuc.formats.text.decoding.MAX_TEXT_BYTES", 1000)
    (tmp_path / "c.json.gz").write_bytes(gzip.compress(b" " * 5000))
    with pytest.raises(InputError, match="more than 1,000 bytes"):
        read_case(tmp_path / "c.json.gz")


def test_a_misspelt_built_in_name():
    with pytest.raises(InputError, match="did you mean 'kazarlis10'"):
        read_case("kazarlis")


def test_kazarlis_at_any_size():
    big = kazarlis(30, 26)
    assert (big.unit_names[-1], big.fleet.p_max[20], big.demand[-3:].tolist()) == ("G30", 455, [2400, 2100, 2250])
    assert kazarlis(1, 1).demand == pytest.approx([191.637], abs=1e-3)
    with pytest.raises(InputError, match="units is 0"):
        kazarlis(0)


def test_every_pglib_case_builds_with_its_costs(shared, referee):
    paths = sorted(shared.glob("data/pglib-uc/*/*.json"))
    assert paths
    for path in paths:
        mapping = referee.from_pglib(referee.read_json(path))
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            fleet = read_case(mapping).fleet
        power = fleet.p_min + 0.7 * fleet.span
        assert fuel_cost(fleet, power) == pytest.approx(list(map(referee.fuel_cost, mapping["units"], power)))

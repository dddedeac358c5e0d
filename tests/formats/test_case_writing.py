"""A case that is written out reads back the same, and a study knows it again."""

import dataclasses
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ucjl_fleets import random_instance, read_quietly

import jaxuc
from jaxuc.model.fleet import Fleet
from jaxuc.studies.identity import inputs_digest

TESTS = Path(__file__).parents[1]
V1, V2 = (TESTS / "stored" / version / "case.json" for version in ("v1", "v2"))
FILES = [V1, V2, *sorted((TESTS / "edge_cases").glob("*.json")), *sorted((TESTS / "faults" / "ucjl").glob("*.json"))]
UNIT = {"name": "A", "p_min": 10, "p_max": 100, "b": 20, "initial_status": 1}


def one_unit(**keys):
    return {"demand": [50], "units": [UNIT | keys]}


def assert_same(first, second, rounded=()):
    for field in dataclasses.fields(first):
        ours, theirs = getattr(first, field.name), getattr(second, field.name)
        if dataclasses.is_dataclass(ours):
            assert_same(ours, theirs, rounded)
        elif field.name in rounded:
            np.testing.assert_allclose(ours, theirs, rtol=1e-11, atol=1e-9, err_msg=field.name)
        else:
            np.testing.assert_equal(ours, theirs, err_msg=field.name)


def round_trip(case, path, rounded=()):
    jaxuc.write_case(case, path)
    assert_same(case, read_quietly(path), rounded)


@pytest.mark.parametrize("name", ["case.json", "case.yaml", "case.YML.gz"])
def test_files_read_back_bit_for_bit(tmp_path, name):
    for source in [*FILES, "kazarlis10", *map(random_instance, range(10))]:
        round_trip(read_quietly(source), tmp_path / name)


@pytest.mark.parametrize(
    "name", ["pglib-uc/rts_gmlc/2020-07-06.json", "ucjl/or-lib_10_0_1_w.json.gz", "matpower/case1354pegase.json.gz"]
)
def test_real_fleets_read_back(shared, tmp_path, name):
    case = read_quietly(shared / "data" / name, copper_plate=True)
    round_trip(case, tmp_path / "case.json", rounded=("a", "b", "kink_slope"))


def test_a_pypsa_network_reads_back(tmp_path):
    pypsa = pytest.importorskip("pypsa")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        network = pypsa.Network(snapshots=range(2))
        network.add("Bus", "grid")
        ramps = {f"ramp_limit_{key}": share for key, share in {"up": 0.2, "down": 0.3}.items()}
        network.add("Generator", "coal", bus="grid", p_nom=250, p_min_pu=0.3, committable=True, **ramps)
        network.add("Generator", "shed", bus="grid", p_nom=np.inf, marginal_cost=1e4)
        network.add("Load", "town", bus="grid", p_set=[60, 300])
        case = jaxuc.from_pypsa(network)
    assert case.fleet.first_floor.any()
    round_trip(case, tmp_path / "case.yaml")


@pytest.mark.parametrize("name", ["case.json", "case.yaml"])
@pytest.mark.parametrize("text", ["1e5", "007", "no", "null", "Süd: #1 \U0001f50c", " a\n\tb\u2028\x85", "<<"])
def test_text_stays_text(tmp_path, name, text):
    round_trip(jaxuc.read_case(one_unit(name=text) | {"source": text, "notes": [text]}), tmp_path / name)


@pytest.mark.parametrize(
    ("case", "version"),
    [
        (jaxuc.read_case(V1), 1),
        (jaxuc.read_case(V1).with_reserve([1, 2]), 1),
        (jaxuc.read_case(V1).with_reserve(fraction=0.1), 1),
        (jaxuc.read_case(V1).with_reserve(3, fraction=0.1), 2),
        (jaxuc.read_case(one_unit() | {"notes": ["a note"]}), 2),
        (jaxuc.read_case(one_unit(holds_reserve=True, first_floor=0)), 1),
        (jaxuc.read_case(one_unit(holds_reserve=False)), 2),
        (jaxuc.read_case(one_unit(held_on=True)), 2),
        (jaxuc.read_case(one_unit(free_ends=True, initial_power=130, shutdown_limit=100)), 2),
    ],
)
def test_the_version_is_the_lowest_that_serves(tmp_path, case, version):
    round_trip(case, tmp_path / "case.json")
    assert json.loads((tmp_path / "case.json").read_text())["format_version"] == version


def test_a_refused_write_leaves_the_old_file(tmp_path):
    case, path = jaxuc.read_case(V1), tmp_path / "case.json"
    path.write_text("old")
    altered = dataclasses.replace(case, fleet=dataclasses.replace(case.fleet, min_up=0 * case.fleet.min_up))
    with pytest.raises(jaxuc.InputError, match=r"case\.json: .*min_up"):
        jaxuc.write_case(altered, path)
    with pytest.raises(jaxuc.InputError, match=r"case\.csv: .*\.json or \.yaml"):
        jaxuc.write_case(case, tmp_path / "case.csv")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_stored_case_of_version_2_opens_whole():
    case = jaxuc.read_case(V2)
    assert (case.reserve.tolist(), case.reserve_fraction, len(case.notes)) == ([5, 5], 0.1, 1)
    expected = {
        **{"free_ends": [1, 1], "holds_reserve": [0, 1], "shutdown_caps_reserve": [1, 0]},
        **{"first_floor": [0, 5], "last_floor": [0, 2], "shutdown_limit": [15, 80], "initial_power": [110, np.nan]},
    }
    np.testing.assert_equal({key: getattr(case.fleet, key) for key in expected}, expected)


def test_a_table_takes_the_rule_keys():
    columns = {"Free ends": "yes", "Holds reserve": "no", "shutdown_caps_reserve": 0, "First floor (MW)": 5}
    keys = {"free_ends": True, "holds_reserve": False, "shutdown_caps_reserve": False, "first_floor": 5}
    assert_same(jaxuc.read_case(pd.DataFrame([UNIT | columns]), demand=[50]), jaxuc.read_case(one_unit(**keys)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"free_ends": False, "last_floor": 1}, "last_floor applies only with free_ends"),
        ({"first_floor": 91}, "first_floor 91 is MW above p_min"),
        ({"holds_reserve": "no"}, "must be true or false"),
        ({"startup_limit": 5}, "startup_limit 5 is below p_min"),
        ({"initial_power": 0, "ramp_up": 9, "min_up": 2}, "neither stay on nor stop.*p_min 10.*min_up 2"),
        ({"initial_power": 0, "ramp_up": 9, "must_run": True}, "neither stay on nor stop.*must run"),
        ({"initial_power": 130, "ramp_down": 9, "shutdown_limit": 120}, "neither stay.*shutdown_limit is 120"),
    ],
)
def test_bad_rule_keys(keys, message):
    with pytest.raises(jaxuc.InputError, match=f"^unit 'A': .*{message}"):
        jaxuc.read_case(one_unit(**{"free_ends": True} | keys))


def test_digests_are_those_of_the_first_release():
    fixed, loads = np.ones((24, 10), bool), np.full((2, 24), 900.0)
    assert [inputs_digest(jaxuc.read_case(V1), None, None), inputs_digest(jaxuc.kazarlis(), fixed, loads)] == [
        "6e65fd84317430c4af73c1d4e88dc1f5c0be921b5223c0bfb57dfd05eb74e1e2",
        "5eb9257e526f1262ed9481970434b4fa3fd602792ea50c5b412fd6894c6dc16a",
    ]


@pytest.mark.parametrize(("reserve", "different"), [({}, 1), ({"reserve": 5}, 3), ({"reserve_fraction": 0.1}, 3)])
def test_reserve_rules_enter_the_digest_only_beside_a_reserve(reserve, different):
    units = (one_unit(), one_unit(holds_reserve=False), one_unit(shutdown_caps_reserve=False))
    assert len({inputs_digest(jaxuc.read_case(case | reserve), None, None) for case in units}) == different


def test_a_later_field_enters_the_digest_only_off_its_default():
    @dataclasses.dataclass(frozen=True, eq=False)
    class Later(Fleet):
        novelty: np.ndarray = dataclasses.field(default_factory=lambda: np.array(np.inf))

    case = jaxuc.read_case(V1)
    arrays = {field.name: getattr(case.fleet, field.name) for field in dataclasses.fields(Fleet)}
    fleets = [Later(**arrays, novelty=np.array([np.inf, last])) for last in (np.inf, 1)]
    unused, used = (inputs_digest(dataclasses.replace(case, fleet=fleet), None, None) for fleet in fleets)
    assert unused == inputs_digest(case, None, None) != used

"""Storage, data by step, penalties and step lengths in a case file: written whole, and refused by name and step."""

import dataclasses

import numpy as np
import pytest
from systems import random_system, some_features

import jaxuc

UNIT = {"name": "coal", "p_min": 50, "p_max": 250, "b": 18, "min_up": 2, "min_down": 2, "initial_status": 8}
STORE = {"name": "lake", "charge_max": 10, "discharge_max": 10, "energy_max": 100}


def assert_same(first, second, name):
    if dataclasses.is_dataclass(first):
        for field in dataclasses.fields(first):
            assert_same(getattr(first, field.name), getattr(second, field.name), f"{name}.{field.name}")
    elif isinstance(first, np.ndarray):
        np.testing.assert_allclose(first.astype(float), second, rtol=1e-9, atol=1e-9, err_msg=name)
    else:
        assert first == second, name


@pytest.mark.parametrize("seed", range(20))
def test_writing_loses_nothing(seed, tmp_path):
    case, path = jaxuc.read_case(random_system(seed, some_features(seed))), tmp_path / ("c.json", "c.yaml")[seed % 2]
    jaxuc.write_case(case, path)
    assert_same(case, jaxuc.read_case(path), "case")


@pytest.mark.parametrize(("minutes", "word"), [(60, "hour"), (30, "step")])
@pytest.mark.parametrize(
    ("unit", "store", "message"),
    [
        ({"p_max": [250, 250]}, {}, "unit 'coal': p_max has 2 {}s, but demand has 3"),
        ({"fixed_status": [None] * 4}, {}, "unit 'coal': fixed_status has 4 {}s"),
        ({}, {"inflow": [1]}, "store 'lake': inflow has 1 {}s"),
        ({}, {"charge_efficiency": [1, 0, 1]}, "store 'lake': charge_efficiency, {} 2 is 0, but must be above 0"),
        ({}, {"discharge_efficiency": [1, 1, 90]}, "store 'lake': discharge_efficiency, {} 3 is 90"),
        ({}, {"initial_energy": 101}, "store 'lake': before {} 1: initial_energy 101 is outside"),
        ({}, {"energy_min": [0, 120, 0]}, "store 'lake': {} 2: energy_min 120 is above energy_max 100"),
        ({}, {"final_energy_min": 31}, "store 'lake': {} 3: final_energy_min 31 is out of reach"),
        ({}, {"initial_energy": 90, "final_energy_max": 5}, "store 'lake': {} 3: final_energy_max 5 is out of reach"),
        ({"fixed_status": [True, False, True]}, {}, "unit 'coal': {} 3: fixed_status is true, which .*min_down 2"),
        ({"initial_status": 1, "fixed_status": False}, {}, "unit 'coal': {} 1: fixed_status is false, which min_up 2"),
        ({"shut_down_cost": 5}, {}, "unknown key 'shut_down_cost'; did you mean 'stop_cost'"),
    ],
)
def test_errors_name_the_resource_and_the_step(unit, store, message, minutes, word):
    case = {"step_minutes": minutes, "demand": [100] * 3, "units": [UNIT | unit], "storage": [STORE | store]}
    with pytest.raises(jaxuc.InputError, match=message.format(word)):
        jaxuc.read_case(case)


@pytest.mark.parametrize(
    ("key", "meant"),
    [("batteries", "storage"), ("Price-sensitive loads", "flexible_loads"), ("resolution", "step_minutes")],
)
def test_other_spellings_get_a_suggestion(key, meant):
    with pytest.raises(jaxuc.InputError, match=f"did you mean '{meant}'"):
        jaxuc.read_case({"demand": [100], "units": [UNIT], key: 1})

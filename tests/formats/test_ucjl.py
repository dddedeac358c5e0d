import copy
import gzip
import json

import numpy as np
import pytest

import jaxuc

CURVE = "Production cost curve"
INSTANCE = {
    "Parameters": {"Version": "0.4", "Time horizon (h)": 2},
    "Buses": {"east": {"Load (MW)": [50, 80]}, "west": {"Load (MW)": 10}},
    "Reserves": {"spin": {"Type": "spinning", "Amount (MW)": 5}},
    "Generators": {
        "coal": {
            "Bus": "east",
            "Type": "Thermal",
            f"{CURVE} (MW)": [20, 60, 100],
            f"{CURVE} ($)": [300, 700, 1500],
            "Startup delays (h)": [1, 4],
            "Startup costs ($)": [100, 250],
            "Initial status (h)": -4,
            "Initial power (MW)": 0,
            "Maximum daily starts": None,
            "Reserve eligibility": ["spin"],
        },
        "sun": {"Bus": "west", "Type": "Profiled", "Maximum power (MW)": [10, 20], "Cost ($/MW)": 0},
    },
}
COST = 250 + 600 + 900


def edited(path, value):
    instance = parent = copy.deepcopy(INSTANCE)
    *parents, key = path.split("/", 2)
    for name in parents:
        parent = parent[name]
    parent[key] = value
    return instance


def test_formats_0_4_and_0_2_give_the_cost_worked_by_hand():
    old = copy.deepcopy(INSTANCE) | {"Parameters": {"Time (h)": 2}, "Reserves": {"Spinning (MW)": [5, 5]}}
    del old["Generators"]["coal"]["Reserve eligibility"]
    old["Generators"]["sun"] = {
        "Bus": "west",
        f"{CURVE} (MW)": [0, [10, 20]],
        f"{CURVE} ($)": [0, 0],
        "Provides spinning reserves?": False,
        "Must run?": True,
    }
    for instance in (INSTANCE, old):
        result = jaxuc.solve(instance, config="fast")
        assert (result.status, result.total_cost) == ("feasible", pytest.approx(COST, abs=0.1))
        assert (result.renewable_names, result.reserve.tolist()) == (("sun",), [5, 5])


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("Transmission lines", {"l1": {}}, r"transmission lines \('l1'\). --copper-plate"),
        ("Storage units", {"lake": {}}, r"storage \('lake'\)"),
        ("Price-sensitive loads", {"mill": {}}, r"price-sensitive loads \('mill'\)"),
        ("Parameters/Time step (min)", 15, "sub-hourly steps"),
        ("Parameters/Version", "0.5", "reads 0.2 to 0.4"),
        ("Parameters/Time horizon (h)", 10**9, "hours, but the limit is"),
        ("Reserves/spin/Type", "flexiramp", "reserves of type 'flexiramp'"),
        ("Generators/coal/Reserve eligibility", ["spn"], "Reserve eligibility: .*did you mean 'spin'"),
        ("Reserves/more", {"Type": "spinning", "Amount (MW)": 1}, r"one reserve but not another.* \('coal'\)"),
        ("Generators/coal/Must run?", [True], r"Must run\? has 1 hours"),
        ("Generators/coal/Initial status (h)", None, r"Initial status \(h\) is missing"),
        ("Generators/coal/Ramp up limit (MW)", -1, r"Ramp up limit \(MW\) is -1"),
        ("Generators/coal/Maximum daily starts", 1, "daily start limits"),
        ("Generators/coal/Commitment status", [True, None], "status fixed by hour"),
        (f"Generators/coal/{CURVE} ($)", [[300, 310], 700, 1500], "vary by hour"),
        (f"Generators/coal/{CURVE} ($)", [300, 700], "must pair up"),
        ("Generators/coal/Minimum uptme (h)", 2, r"generator 'coal': .*did you mean 'Minimum uptime \(h\)'"),
        ("Generators/coal/Bus", "north", "'north' is not in Buses"),
        ("Generators/sun/Cost ($/MW)", 3, "have a cost and vary by hour"),
        ("Buses/east/Load (MW)", [1, 2, 3], "bus 'east': Load .* has 3 hours"),
    ],
)
def test_refusals(path, value, message):
    with pytest.raises(jaxuc.InputError, match=message):
        jaxuc.read_case(edited(path, value))


@pytest.mark.parametrize("path", ["Generators/coal/Type", "Parameters/Time step (min)"])
def test_null_stands_for_the_default(path):
    case = jaxuc.read_case(edited(path, None))
    assert (case.unit_names, case.hours) == (("coal",), 2)


def test_a_hard_reserve_leaves_no_note():
    assert jaxuc.read_case(edited("Reserves/spin/Shortfall penalty ($/MW)", -1)).notes == ()


def test_what_is_set_aside_is_recorded():
    instance = edited("Reserves/spin/Shortfall penalty ($/MW)", 10) | {"Transmission lines": {"l1": {}}}
    first, second = jaxuc.solve(jaxuc.read_case(instance, copper_plate=True), config="fast").notes
    assert first == "copper plate: ignored transmission lines ('l1')"
    assert "Shortfall penalty ($/MW) of 'spin' was not used" in second


@pytest.mark.parametrize(
    "name", ["or-lib_10_0_1_w", "or-lib_100_0_1_w", "tejada19_UC_168h_36g", "pglib-uc_rts_gmlc_2020-07-06"]
)
def test_the_single_bus_benchmarks_solve(shared, name):
    path = shared / "data" / "ucjl" / f"{name}.json.gz"
    result, generators = jaxuc.solve(path, config="fast"), json.loads(gzip.decompress(path.read_bytes()))["Generators"]
    fuel = sum(
        np.interp(power, generators[unit][f"{CURVE} (MW)"], generators[unit][f"{CURVE} ($)"]) @ on
        for unit, power, on in zip(result.unit_names, result.power.T, result.commitment.T)
    )
    assert (result.status, result.fuel_cost) == ("feasible", pytest.approx(fuel))
    assert {*result.unit_names, *result.renewable_names} == set(generators)


def test_a_converted_pglib_case_reads_as_its_original(shared):
    ours = jaxuc.read_case(shared / "data" / "ucjl" / "pglib-uc_rts_gmlc_2020-07-06.json.gz")
    theirs = jaxuc.read_case(shared / "data" / "pglib-uc" / "rts_gmlc" / "2020-07-06.json")
    order = np.array([theirs.unit_names.index(name) for name in ours.unit_names])
    for key in ("p_min", "p_max", "a", "b", "ramp_up", "startup_limit", "start_costs", "initial_status", "must_run"):
        np.testing.assert_allclose(getattr(ours.fleet, key), getattr(theirs.fleet.take(order), key), err_msg=key)
    np.testing.assert_allclose(ours.renewables.p_max.sum(1), theirs.renewables.p_max.sum(1))
    np.testing.assert_allclose(ours.reserve, theirs.reserve)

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
SHORTFALL, BALANCE = "Shortfall penalty ($/MW)", "Power balance penalty ($/MW)"
BOTH = "Allow simultaneous charging and discharging"
STORE = {"Bus": "east", "Maximum level (MWh)": 20, "Charge cost ($/MW)": 1, "Discharge cost ($/MW)": 1}
STORE |= {"Maximum charge rate (MW)": 5, "Maximum discharge rate (MW)": 5}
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
        ("Transmission lines", {"l1": {}}, "transmission line 'l1': Source bus, .* missing"),
        ("Contingencies", {"c1": {"Affected generators": ["coal"]}}, "contingencies of generators .'c1'"),
        ("Storage units", {"lake": STORE | {"Loss factor": [0, 2]}}, "'lake': Loss factor, hour 2 is 2"),
        ("Storage units", {"lake": STORE | {"Charge efficiency": 90}}, "'lake': charge_efficiency, hour 1"),
        ("Storage units", {"lake": STORE | {"Last period minimum level (MWh)": 15}}, "'lake': hour 2: .*out of reach"),
        ("Storage units", {"lake": STORE | {BOTH: [True, False], "Charge efficiency": 0.9}}, "only in some steps"),
        ("Price-sensitive loads", {"mill": {}}, "price-sensitive load 'mill': Bus, Demand .* missing"),
        ("Parameters/Time step (min)", 25, "must be a divisor of 60"),
        ("Parameters/Time horizon (min)", 90, "must give one Time horizon"),
        ("Parameters/Version", "0.5", "reads 0.2 to 0.4"),
        ("Parameters/Time horizon (h)", 10**9, "hours, but the limit is"),
        ("Reserves/spin/Type", "flexiramp", "reserves of type 'flexiramp'"),
        ("Generators/coal/Reserve eligibility", ["spn"], "Reserve eligibility: .*did you mean 'spin'"),
        ("Reserves/more", {"Type": "spinning", "Amount (MW)": 1}, r"one reserve but not another.* \('coal'\)"),
        ("Generators/coal/Must run?", [True], r"Must run\? has 1 hours"),
        ("Generators/coal/Initial status (h)", None, r"Initial status \(h\) is missing"),
        ("Generators/coal/Ramp up limit (MW)", -1, r"Ramp up limit \(MW\) is -1"),
        ("Generators/coal/Maximum daily starts", 1, "daily start limits"),
        (f"Generators/coal/{CURVE} ($)", [300, 700], "must pair up"),
        ("Generators/coal/Minimum uptme (h)", 2, r"generator 'coal': .*did you mean 'Minimum uptime \(h\)'"),
        ("Generators/coal/Bus", "north", "'north' is not in Buses"),
        ("Generators/sun/Minimum power (MW)", 15, "'sun': hour 1: Minimum power .* is above"),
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


@pytest.mark.parametrize(("stated", "penalty"), [(None, np.inf), (-1, np.inf), (0, 0), (10, 10)])
def test_penalties(stated, penalty):
    case = jaxuc.read_case(edited(f"Reserves/spin/{SHORTFALL}", stated))
    prices = case.penalties
    assert (prices.unserved[0], prices.surplus[0], prices.reserve[0], case.notes) == (1000, np.inf, penalty, ())


def test_the_old_format_has_its_penalties_by_step():
    old = copy.deepcopy(INSTANCE) | {"Reserves": {"Spinning (MW)": 5}}
    old["Parameters"] = {"Time (h)": 2, "Reserve shortfall penalty ($/MW)": [-1, 7], BALANCE: [30, 40]}
    del old["Generators"]["coal"]["Reserve eligibility"]
    prices = jaxuc.read_case(old).penalties
    assert (prices.unserved.tolist(), prices.reserve.tolist()) == ([30, 40], [np.inf, 7])


@pytest.mark.parametrize(("amount", "penalty", "notes"), [([5, 0], [10, 30], 0), (5, [30, 30], 1)])
def test_reserves_with_different_penalties_are_one_exactly_or_with_a_note(amount, penalty, notes):
    instance = edited("Generators/coal/Reserve eligibility", ["day", "night"])
    instance["Reserves"] = {
        "day": {"Type": "spinning", "Amount (MW)": amount, SHORTFALL: 10},
        "night": {"Type": "spinning", "Amount (MW)": [notes, 3], SHORTFALL: 30},
    }
    case = jaxuc.read_case(instance)
    assert case.penalties.reserve.tolist() == penalty
    assert ["('day') was not used" in note for note in case.notes] == [True] * notes


def test_what_is_set_aside_is_recorded():
    case = jaxuc.read_case(INSTANCE | {"Transmission lines": {"l1": {}}}, copper_plate=True)
    assert jaxuc.solve(case, config="fast").notes == ("copper plate: ignored transmission lines ('l1')",)


def test_shorter_steps_keep_times_in_hours_and_the_rest_by_step():
    instance = edited("Parameters", {"Version": "0.4", "Time horizon (h)": 0.5, "Time step (min)": 15})
    instance["Generators"]["coal"] |= {"Ramp up limit (MW)": 30, "Startup delays (h)": [1, 1]}
    with pytest.warns(jaxuc.InputWarning, match="a step more"):
        case = jaxuc.read_case(instance)
    fleet = case.fleet
    assert (case.hours, case.step_minutes, case.penalties.unserved[0]) == (2, 15, 4000)
    assert (fleet.min_up[0], fleet.ramp_up[0], fleet.b[0], *fleet.start_lags[:, 0]) == (1, 120, 40, 1, 1.25)


def test_a_status_by_step():
    instance = edited("Generators/coal/Commitment status", [None, False])
    instance["Generators"]["coal"]["Must run?"] = [True, False]
    assert jaxuc.read_case(instance).fleet.fixed_status[:, 0].tolist() == [1, 0]
    instance["Generators"]["coal"]["Must run?"] = True
    with pytest.raises(jaxuc.InputError, match=r"'coal': hour 2: Must run\? is true, but Commitment status is false"):
        jaxuc.read_case(instance)


def test_a_curve_may_shrink_to_a_point_in_some_steps():
    instance = edited(f"Generators/coal/{CURVE} (MW)", [[20, 0], [60, 0], [100, 0]])
    instance["Generators"]["coal"][f"{CURVE} ($)"] = [[300, 0], [700, 0], [1500, 0]]
    assert jaxuc.solve(instance, config="exact").total_cost == pytest.approx(250 + 600 + 70 * 1000)


def test_a_store_has_the_formats_defaults():
    storage = jaxuc.read_case(edited("Storage units", {"coal": STORE | {"Minimum level (MWh)": 2}})).storage
    assert (storage.names, storage.simultaneous[0], storage.initial_energy[0]) == (("coal (storage unit)",), True, 0)
    assert not jaxuc.read_case(edited("Storage units", {"s": STORE | {BOTH: [True, False]}})).storage.simultaneous[0]


def test_negative_loads_are_netted_unless_more_than_the_net_could_be_shed():
    assert jaxuc.read_case(edited("Buses/west/Load (MW)", -10)).demand.tolist() == [40, 70]
    case = jaxuc.read_case(edited("Buses/west/Load (MW)", [-60, 5]))
    assert (case.demand.tolist(), case.renewables.p_min[:, -1].tolist()) == ([50, 85], [60, 0])


def test_a_file_needs_no_thermal_generator():
    instance = edited("Generators", {"sun": INSTANCE["Generators"]["sun"]}) | {"Reserves": None}
    assert jaxuc.dispatch(instance, np.ones((2, 1))).power[:, 0] == pytest.approx([10, 20])


@pytest.mark.parametrize(
    "name", ["aelmp_simple", "case14", "case14-profiled", "case14-storage", "case14-sub-hourly", "ucjl-0.3"]
)
def test_the_tools_own_examples_solve(shared, name):
    case = jaxuc.read_case(shared / "data" / "ucjl" / f"{name}.json.gz", copper_plate=True)
    assert jaxuc.solve(case, config="fast").status == "feasible"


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

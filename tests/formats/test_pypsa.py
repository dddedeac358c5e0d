"""jaxuc beside the real PyPSA, solved by HiGHS."""

import shutil
import sys
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import jaxuc
from jaxuc.cli import main
from jaxuc.formats.pypsa.attributes import COMPONENTS, Ignored, Refused, attribute
from jaxuc.model.case import pose
from jaxuc.verify.constraints import verify

# PyPSA and its dependencies warn of their own plans, and its CSV export leaves files open.
pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::DeprecationWarning", "ignore::ResourceWarning"
)
HOURS = 8
FAULTS = Path(__file__).parents[1] / "faults" / "pypsa"


@pytest.fixture(scope="module")
def pypsa():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pytest.importorskip("pypsa")


def random_network(pypsa, seed):
    rng, network = np.random.default_rng(seed), pypsa.Network()
    network.set_snapshots(pd.date_range("2026-01-05", periods=HOURS, freq="h"))
    network.add("Bus", "bus")
    for index in range(5):
        size, least, up = rng.uniform(60, 140), rng.uniform(0.1, 0.4), rng.choice([0, 1, 3])
        limits = {f"ramp_limit_{key}": rng.uniform(0.25, 0.6) for key in ("up", "down") if rng.random() < 0.7}
        if rng.random() < 0.5:
            ends = rng.uniform(0.5, 0.8)
            limits |= {"ramp_limit_start_up": ends, "ramp_limit_shut_down": ends + rng.uniform(-0.1, 0.1)}
        if up and rng.random() < 0.6:
            limits["p_init"] = size * rng.uniform(least, 0.6)
        network.add(
            "Generator",
            f"unit {index}",
            bus="bus",
            committable=True,
            p_nom=size,
            p_min_pu=least,
            p_max_pu=rng.choice([0.9, 1.0]),
            marginal_cost=rng.uniform(10, 50),
            stand_by_cost=rng.uniform(0, 400),
            start_up_cost=rng.uniform(0, 300),
            min_up_time=rng.integers(4),
            min_down_time=rng.integers(4),
            up_time_before=up,
            down_time_before=0 if up else rng.integers(3),
            **limits,
        )
    network.add("Generator", "slow", bus="bus", p_nom=40, p_min_pu=0.1, marginal_cost=25, ramp_limit_up=0.2)
    network.add("Generator", "import", bus="bus", p_nom=500, marginal_cost=200, stand_by_cost=50)
    network.add("Generator", "retired", bus="bus", p_nom=500, active=False)
    network.add("Generator", "wind", bus="bus", p_nom=80, p_max_pu=rng.random(HOURS))
    network.add("Load", "town", bus="bus", p_set=np.r_[330, 280, rng.uniform(130, 400, HOURS - 2)])
    network.add("Load", "works", bus="bus", p_set=30)
    return network


def optimum(network):
    assert network.optimize(log_to_console=False, solver_options={"mip_rel_gap": 1e-7}) == ("ok", "optimal")
    return network.objective


@pytest.mark.parametrize("seed", range(3))
def test_exact_agrees_with_pypsa_and_the_others_are_valid(pypsa, seed):
    network = random_network(pypsa, seed)
    case, best = jaxuc.from_pypsa(network), optimum(network)
    results = [jaxuc.solve(case, config=config) for config in ("exact", "refined", "fast")]
    assert [result.status for result in results] == ["feasible"] * 3
    assert results[0].total_cost == pytest.approx(best, rel=1e-4)
    assert results[1].lower_bound <= best * (1 + 1e-7) <= results[1].total_cost * (1 + 1e-6)

    theirs = network.generators_t.p
    power = theirs[list(case.unit_names)].to_numpy()[None]
    verdict = verify(
        case, pose(case)[0], (power > 1e-6) | case.fleet.must_run, power, theirs[["wind"]].to_numpy()[None]
    )
    assert (verdict.faults, verdict.total_cost[0]) == ([[]], pytest.approx(best))


def test_a_schedule_written_back_is_one_that_pypsa_accepts(pypsa):
    network = random_network(pypsa, 0)
    result = jaxuc.solve(network, config="fast")
    written = jaxuc.to_pypsa(result, network).generators_t
    assert written.p.sum(axis=1).to_numpy() == pytest.approx(network.loads_t.p.sum(axis=1).to_numpy(), abs=1e-3)
    assert written.start_up.sum().sum() == result.starts
    assert network.buses_t.marginal_price["bus"].tolist() == result.price.tolist()

    again = random_network(pypsa, 0)
    model = again.optimize.create_model()
    status = model["Generator-status"]
    model.add_constraints(status == written.status[status.indexes["name"]].to_numpy(), name="held")
    assert again.optimize.solve_model(log_to_console=False) == ("ok", "optimal")
    assert again.objective == pytest.approx(result.total_cost, rel=1e-5)

    again.generators["p_nom"] /= 2
    with pytest.raises(jaxuc.InputError, match="for another network"):
        jaxuc.to_pypsa(result, again)
    with pytest.raises(jaxuc.InputError, match="for another load"):
        jaxuc.to_pypsa(jaxuc.solve(network, result.demand - 1, "fast"), network)


def test_the_verifier_holds_pypsa_units_to_their_floors(pypsa):
    network = pypsa.Network(snapshots=range(3))
    network.add("Bus", "bus")
    ramps = {"ramp_limit_up": 0.3, "ramp_limit_down": 0.4}
    network.add("Generator", "g", bus="bus", p_nom=100, committable=True, up_time_before=0, **ramps)
    case = jaxuc.from_pypsa(network)

    def faults(power):
        power = np.array(power, float)[None, :, None]
        return verify(case, pose(case, power[0, :, 0])[0], power > 0, power, np.zeros((1, 3, 0))).faults[0]

    assert faults([100, 70, 0]) == []
    assert faults([50, 65, 0]) == [
        "g, hour 1: too low for a run's first or last hour by 10.0000 MW",
        "g, hour 2: too low for a run's first or last hour by 5.0000 MW",
    ]


def test_a_unit_that_pypsa_can_never_start_stays_off(pypsa):
    network = random_network(pypsa, 1)
    ramps = {"ramp_limit_down": 0.2, "ramp_limit_start_up": 0.4}
    network.add("Generator", "shedding", bus="bus", p_nom=np.inf, marginal_cost=150)
    network.add("Generator", "stuck", bus="bus", p_nom=100, committable=True, up_time_before=0, **ramps)
    with pytest.warns(jaxuc.InputWarning, match="'stuck' can never start"):
        case = jaxuc.from_pypsa(network)
    assert jaxuc.solve(case, config="exact").total_cost == pytest.approx(optimum(network), rel=1e-4)


def test_names_in_a_folder_are_never_comments_or_separators(pypsa, tmp_path):
    network = pypsa.Network()
    network.add("Bus", "bus")
    network.add("Generator", ["# 3", "DE|gas"], bus="bus", p_nom=10)
    network.export_to_csv_folder(tmp_path)
    assert jaxuc.from_pypsa(tmp_path).unit_names == ("# 3", "DE|gas")


def packed(network, folder, **options):
    network.export_to_netcdf(folder / "network.nc", **options)
    return folder / "network.nc"


def same(first, second):
    for name, values in vars(first.fleet).items():
        if isinstance(values, np.ndarray):
            np.testing.assert_allclose(getattr(second.fleet, name), values, err_msg=name)
    np.testing.assert_allclose(first.demand, second.demand)
    np.testing.assert_allclose(first.renewables.p_max, second.renewables.p_max)
    return first.unit_names == second.unit_names


def test_the_csv_folder_is_the_same_case(pypsa, tmp_path):
    network = random_network(pypsa, 2)
    optimum(network)  # so that the folder holds results too
    network.export_to_csv_folder(tmp_path)
    assert same(jaxuc.from_pypsa(network), jaxuc.from_pypsa(tmp_path))
    assert same(jaxuc.from_pypsa(network), jaxuc.from_pypsa(packed(network, tmp_path)))

    table = tmp_path / "generators.csv"
    pd.read_csv(table).assign(operator="north").to_csv(table, sep=";", decimal=",", encoding="utf-16", index=False)
    assert same(jaxuc.from_pypsa(network), jaxuc.read_case(tmp_path))
    table.write_text(table.read_text("utf-16").replace("marginal_cost", "marginl_cost"))
    with pytest.raises(jaxuc.InputError, match=r"generators.csv: unknown attribute 'marginl_cost'; did you mean"):
        jaxuc.read_case(tmp_path)


def test_outage_rates_come_from_the_generators_own_columns(pypsa, tmp_path):
    network = small_network(pypsa)
    network.add("Generator", "coal", bus="bus", p_nom=90, committable=True, outage_rate=0.04, repair_hours=48)
    network.add("Generator", "hydro", bus="bus", p_nom=20, outage_rate=0, repair_hours=0)
    network.add("Generator", "wind", bus="bus", p_nom=20, p_max_pu=np.linspace(0, 1, HOURS), outage_rate=0.1)
    network.export_to_csv_folder(tmp_path)
    for source in (network, tmp_path, packed(network, tmp_path)):
        case = jaxuc.from_pypsa(source)
        np.testing.assert_array_equal(case.fleet.outage_rate, [0, 0.04, 0])
        np.testing.assert_array_equal(case.fleet.repair_hours, [np.nan, 48, np.nan])
        assert case.notes == ("no outages are sampled for renewables or flexible loads ('wind')",)
    network.generators.loc["coal", "outage_rate"] = 4
    with pytest.raises(jaxuc.InputError, match="'coal': outage_rate is 4, but must be at least 0 and below 1"):
        jaxuc.from_pypsa(network)


def changed(**attributes):
    return lambda network: network.add("Generator", "odd", bus="bus", **{"p_nom": 10, **attributes})


def linked(**attributes):
    def change(network):
        network.add("Bus", "far")
        network.add("Link", "tie", bus0="bus", bus1="far", p_nom=10, **attributes)

    return change


def stored(kind, **attributes):
    size = {"p_nom" if kind == "StorageUnit" else "e_nom": 10}
    return lambda network: network.add(kind, "lake", bus="bus", **size, **attributes)


def unweighted(network):
    network.snapshot_weightings.iloc[2] = 0


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (stored("StorageUnit", sign=-1), r"a sign that is not positive \('lake'\)"),
        (stored("StorageUnit", efficiency_store=1.1), r"efficiency_store outside \(0, 1\] \('lake'\)"),
        (stored("StorageUnit", p_set=np.r_[0, 11, np.zeros(6)]), "'lake': p_set lies outside its limits in snapshot 2"),
        (stored("Store", marginal_cost={0: 0.0, 1: 2.0}), r"a piecewise marginal_cost \('lake'\)"),
        (stored("Store", e_set=11), "store 'lake': e_set lies outside"),
        (lambda network: network.add("GlobalConstraint", "co2", constant=1), "global constraints"),
        (lambda network: network.set_investment_periods([2030, 2040]), "investment periods"),
        (unweighted, "a weighting of 0"),
        (changed(committable=True, shut_down_cost=np.arange(HOURS)), r"shut_down_cost that varies by snapshot \('odd'"),
        (changed(ramp_limit_up=np.linspace(0.1, 1, HOURS)), "ramp_limit_up that varies by snapshot"),
        (changed(p_nom_extendable=True), "capacity expansion"),
        (changed(e_sum_max=3), "energy limits"),
        (changed(p_min_pu=0.5, p_max_pu=np.linspace(1, 0, HOURS)), "p_min_pu is above p_max_pu in snapshot 5"),
        (changed(marginal_cost={0: 0.0, 0.5: 3.0, 1: 2.0}), "piecewise marginal_cost that falls"),
        (changed(p_nom=np.inf, committable=True), "'odd': p_nom is infinite"),
        (changed(p_nom=np.inf, p_min_pu=0.1), "'odd': p_nom is infinite"),
        (changed(committable=True, p_min_pu=np.inf), "'odd': p_min_pu must be a finite"),
        (changed(p_set=11), "'odd': p_set lies outside"),
        (changed(committable=True, p_min_pu=0.4, ramp_limit_up=0.1, ramp_limit_shut_down=0.5), "only in hour 1"),
        (linked(marginal_cost_quadratic=0.1), r"costs of links, in marginal_cost_quadratic \('tie'\)"),
        (linked(marginal_cost={0: 0.0, 1: 2.0}), "charge for energy, in marginal_cost"),
        (linked(efficiency={0: 0.0, 1: 0.9}), "lose energy, in efficiency"),
        (linked(efficiency=np.linspace(0.9, 1, HOURS)), "lose energy, in efficiency"),
        (linked(delay=1), "delay energy"),
        (linked(bus3="bus"), "more than two ports, in bus3"),
        (linked(bus12="bus", efficiency12=0.5), "more than two ports, in bus12"),
    ],
)
def test_what_is_not_modelled_is_named(pypsa, tmp_path, change, named):
    network = pypsa.Network(snapshots=pd.date_range("2026-01-05", periods=HOURS, freq="h"))
    network.add("Bus", "bus")
    change(network)
    network.add("Generator", "coal", bus="bus", p_nom=10)
    network.export_to_csv_folder(tmp_path)
    for source in (network, tmp_path, packed(network, tmp_path)):
        with pytest.raises(jaxuc.InputError, match=named):
            jaxuc.from_pypsa(source, copper_plate=True)


def test_a_copper_plate_sets_lines_aside(pypsa, tmp_path):
    network = pypsa.Network()
    network.add("Bus", ["north", "south"])
    network.add("Line", "tie", bus0="north", bus1="south", x=1, s_nom=1)
    network.add("Generator", "coal", bus="north", p_nom=10, marginal_cost=3)
    network.add("Load", "town", bus="south", p_set=7)
    network.export_to_csv_folder(folder := tmp_path / "network")
    command = ["solve", str(folder), "--config", "fast", "--out", str(tmp_path / "s.json")]
    assert main([*command, "--copper-plate"]) == 0
    result = jaxuc.read_solution(tmp_path / "s.json")
    assert (result.total_cost, result.notes) == (pytest.approx(21, abs=0.01), ("copper plate: ignored lines ('tie')",))


@pytest.mark.parametrize("config", ["refined", "exact"])
@pytest.mark.parametrize(
    ("name", "reserve", "cost"),
    [("shedding_holds_reserve", 30, 23_056), ("empty_investment_periods", 0, 6_000), ("semicolon_in_cell", 0, 6_000)],
)
def test_folders_that_were_misread_or_refused(name, reserve, cost, config):
    result = jaxuc.solve(jaxuc.from_pypsa(FAULTS / name, copper_plate=True).with_reserve(reserve), config=config)
    assert (result.status, result.total_cost) == ("feasible", pytest.approx(cost, rel=1e-5))


def test_a_folder_is_split_as_its_header_is(tmp_path):
    shutil.copytree(FAULTS / "semicolon_in_cell", tmp_path, dirs_exist_ok=True)
    (tmp_path / "buses.csv").write_text("name\na;b|c\n")
    (tmp_path / "generators.csv").write_text('name;bus;p_nom;note, if any\ngas;"a;b|c";200,5;old, small, dear\n')
    (tmp_path / "loads.csv").write_text("name,bus\nx;y,a;b|c\n")
    (tmp_path / "stores.csv").write_text("name,bus,active\n")
    (tmp_path / "loads-p_set.csv").write_text(",x;y\n0,10\n1,20\n")
    case = jaxuc.from_pypsa(tmp_path)
    assert (case.fleet.p_max.tolist(), case.demand.tolist()) == ([200.5], [10, 20])


def small_network(pypsa, load=(40, 150, 160, 20, 0, 140, 30, 150)):
    network = pypsa.Network(snapshots=range(HOURS))
    network.add("Bus", "bus")
    network.add("Load", "town", bus="bus", p_set=np.array(load, float))
    network.add("Generator", "backup", bus="bus", p_nom=400, marginal_cost=90)
    return network


CURVE = {0: 0.0, 0.4: 20.0, 0.7: 50.0, 1: 120.0}
ON_OFF = {"committable": True, "p_min_pu": 0.2}
ODD_GENERATORS = {
    "overload, rise": {**ON_OFF, "p_max_pu": 1.5, "ramp_limit_up": 0.9},
    "overload, fall": {**ON_OFF, "p_max_pu": 1.5, "ramp_limit_down": 0.9},
    "overload, ends": {**ON_OFF, "p_max_pu": 1.5, "ramp_limit_start_up": 1.2, "ramp_limit_shut_down": 1.3},
    "overload, always on": {"p_max_pu": 1.5, "ramp_limit_start_up": 0.5},
    "infinite, ramped": {"p_nom": np.inf, "ramp_limit_up": 1e-6, "ramp_limit_down": 1e-6},
    "infinite, derated": {"p_nom": np.inf, "p_max_pu": np.linspace(1e-6, 0.5, HOURS)},
    "in kW": {"sign": 1e-3, "p_nom": 1e5, "marginal_cost": 0.02, "p_init": 1e3, "ramp_limit_up": 0.3},
    "begins too high": {**ON_OFF, "p_init": 130, "ramp_limit_down": 0.9},
    "begins too low": {**ON_OFF, "p_init": 0, "ramp_limit_up": 0.9, "marginal_cost": 200},
    "never stops later": {**ON_OFF, "ramp_limit_shut_down": 0.1},
    "out of service": {**ON_OFF, "p_max_pu": 0},
    "set points": {"marginal_cost": 0, "p_set": [10, np.nan, 5, 0, 0, np.nan, 30, 1]},
    "piecewise": {"marginal_cost": CURVE, "p_max_pu": 1.5},
    "piecewise, status": {**ON_OFF, "marginal_cost": CURVE, "stand_by_cost": 900, "p_max_pu": 0.9, "sign": 2},
}


@pytest.mark.filterwarnings("ignore:under PyPSA's ramp rules")
@pytest.mark.parametrize("odd", ODD_GENERATORS)
def test_an_odd_generator_costs_what_it_does_in_pypsa(pypsa, tmp_path, odd):
    network = small_network(pypsa)
    network.add("Generator", "odd", bus="bus", **{"p_nom": 100, "marginal_cost": 20, **ODD_GENERATORS[odd]})
    network.export_to_csv_folder(tmp_path)
    case = jaxuc.from_pypsa(network)
    assert same(case, jaxuc.from_pypsa(tmp_path))
    assert same(case, jaxuc.from_pypsa(packed(network, tmp_path)))
    assert jaxuc.solve(case, config="exact").total_cost == pytest.approx(optimum(network), rel=1e-5)


def test_an_infinite_p_nom_serves_a_far_larger_load(pypsa):
    network = small_network(pypsa)
    network.add("Generator", "import", bus="bus", p_nom=np.inf, marginal_cost=100)
    result = jaxuc.solve(jaxuc.from_pypsa(network), np.full(HOURS, 50_400), "exact")
    assert (result.status, result.total_cost) == ("feasible", pytest.approx(HOURS * (400 * 90 + 50_000 * 100)))


@pytest.mark.parametrize(
    ("name", "attributes", "sheds"),
    [
        ("x", {"p_nom": np.inf, "marginal_cost": 150}, True),
        ("x", {"carrier": "Load", "marginal_cost": 150}, True),
        ("DE0_load_shedding", {"marginal_cost": 150}, True),
        ("VoLL", {"marginal_cost": 150}, True),
        ("x", {"marginal_cost": 10_000}, True),
        ("x", {"p_nom": 200, "marginal_cost": 1_000}, True),
        ("peaker", {"marginal_cost": 1_500}, False),
        ("peaker", {"p_nom": 500, "marginal_cost": 600}, False),
        ("peaker", {"marginal_cost": 10_000, "committable": True}, False),
        ("Watershed base load", {"marginal_cost": 150}, False),
    ],
)
def test_load_shedding_is_told_from_a_peaker(pypsa, name, attributes, sheds):
    network = small_network(pypsa)
    network.add("Generator", name, bus="bus", **{"p_nom": 50, **attributes})
    case = jaxuc.from_pypsa(network)
    assert case.fleet.holds_reserve.tolist() == [True, not sheds]
    assert any("no reserve" in note and name in note for note in case.notes) == sheds


def test_plants_priced_in_a_small_currency_are_not_shedding(pypsa):
    network = small_network(pypsa)
    network.remove("Generator", "backup")
    costs = {"hydro": 300, "coal": 6_000, "oil": 30_000}
    network.add("Generator", list(costs), bus="bus", p_nom=[20, 200, 200], marginal_cost=list(costs.values()))
    assert jaxuc.from_pypsa(network).fleet.holds_reserve.all()


@pytest.mark.parametrize("new_api", [False, True])
def test_pypsas_own_shedding_goes_in_and_out_under_either_api(pypsa, new_api):
    with pypsa.option_context("api.new_components_api", new_api):
        network = small_network(pypsa, [100] * 7 + [430])
        network.optimize.add_load_shedding()
        best, theirs = optimum(network), network.components["generators"].dynamic["p"].copy()
        network.components["generators"].dynamic["p"] *= 0
        case = jaxuc.from_pypsa(network)
        result = jaxuc.solve(case, config="exact")
        ours = jaxuc.to_pypsa(result, network).components["generators"].dynamic["p"]
    assert (case.fleet.holds_reserve.tolist(), result.total_cost) == ([True, False], pytest.approx(best))
    np.testing.assert_allclose(ours, theirs, atol=1)  # the shedding is in kW


def declared_inputs(component):
    declared = component.defaults
    return declared[declared.status.str.startswith("Input", na=False)].drop("name", errors="ignore")


def test_every_input_of_pypsa_is_in_the_table_with_its_default(pypsa):
    network = small_network(pypsa)
    linked(bus2="bus", bus10="bus")(network)
    assert set(network.components.keys()) == set(COMPONENTS)
    for kind in (kind for kind in COMPONENTS if not COMPONENTS[kind].refused):
        for key, default in declared_inputs(network.components[kind]).default.items():
            entry = attribute(kind, key)
            assert entry is not None, f"{kind}: {key}"
            if not isinstance(entry, Ignored):
                np.testing.assert_equal(entry.default, default, f"{kind}: {key}")


def two_bus_network(pypsa):
    network = small_network(pypsa)
    network.add("Bus", "far")
    network.add("Generator", "coal", bus="far", p_nom=100, marginal_cost=20, **ON_OFF)
    network.add("Link", "tie", bus0="far", bus1="bus", p_nom=1000)
    network.add("Carrier", "gas")
    network.add("ShuntImpedance", "shunt", bus="bus")
    return network


def off_default(declared):
    if declared.type == "string":
        return "far"
    return not declared.default if declared.type == "boolean" else 2


def test_every_refused_attribute_is_named_whether_static_or_hourly(pypsa, tmp_path):
    network, named = two_bus_network(pypsa), []
    for kind in ("generators", "links", "storage_units", "stores"):
        component = network.components[kind]
        model = {"bus0": "bus", "bus1": "far"} if kind == "links" else {"bus": "bus"}
        model |= {"committable": True} if kind == "generators" else {}
        for key, declared in declared_inputs(component).iterrows():
            if isinstance(attribute(kind, key), Refused):
                network.add(component.name, key, **{**model, key: off_default(declared)})
                if declared.varying:
                    network.add(component.name, f"hourly {key}", **{**model, key: np.arange(HOURS)})
                feature = f"{attribute(kind, key).feature}, in {key}"
                named.append(f"{feature} ({key!r}" + f", 'hourly {key}'" * declared.varying)
    for kind in (kind for kind in COMPONENTS if COMPONENTS[kind].refused):
        network.add(network.components[kind].name, kind)
        named.append(f"{COMPONENTS[kind].refused} ({kind!r})")
    network.export_to_csv_folder(tmp_path)
    for source in (network, tmp_path, packed(network, tmp_path)):
        with pytest.raises(jaxuc.InputError) as refusal:
            jaxuc.from_pypsa(source, copper_plate=True)
        assert [words for words in named if words not in str(refusal.value)] == []


def test_ignored_attributes_do_not_move_pypsas_optimum(pypsa, tmp_path):
    network = two_bus_network(pypsa)
    plain = jaxuc.from_pypsa(network, copper_plate=True)
    for kind in ("buses", "generators", "loads", "links", "carriers", "shunt_impedances"):
        component = network.components[kind]
        for key, declared in declared_inputs(component).iterrows():
            entry = attribute(kind, key)
            # PyPSA rejects a p_nom_set where p_nom is not extendable.
            if isinstance(entry, Ignored) and key not in ("p_nom_set", "active"):
                component.static[key] = "PV" if key == "control" else off_default(declared)
    best = optimum(network)
    network.export_to_csv_folder(tmp_path)
    for source in (network, tmp_path, packed(network, tmp_path)):
        assert same(plain, jaxuc.from_pypsa(source, copper_plate=True))
    assert jaxuc.solve(plain, config="exact").total_cost == pytest.approx(best)


@pytest.mark.parametrize("value", [2.0, np.arange(HOURS)])
def test_an_input_of_a_later_pypsa_is_refused_once_it_is_set(pypsa, monkeypatch, value):
    monkeypatch.delitem(COMPONENTS["generators"].attributes, "efficiency")
    network = small_network(pypsa)
    network.add("Generator", "plain", bus="bus", efficiency=np.ones(HOURS), owner="a column of the user's own")
    assert jaxuc.from_pypsa(network).unit_names == ("backup", "plain")
    network.add("Generator", "odd", bus="bus", efficiency=value)
    with pytest.raises(jaxuc.InputError, match=r"attribute efficiency of generators, which it does not know \('odd'\)"):
        jaxuc.from_pypsa(network)


def test_a_component_of_a_later_pypsa_is_refused(pypsa, monkeypatch):
    monkeypatch.delitem(COMPONENTS, "processes")
    network = small_network(pypsa)
    network.add("Process", "mill")
    with pytest.raises(jaxuc.InputError, match=r"PyPSA's processes \('mill'\)"):
        jaxuc.from_pypsa(network)


def test_a_netcdf_file_means_what_pypsa_reads_from_it(pypsa, tmp_path):
    xarray = pytest.importorskip("xarray")
    network = random_network(pypsa, 3)
    network.add("Generator", "Süd_t_1", bus="bus", p_nom=5, owner="north")
    path = packed(network, tmp_path, float32=True, compression={"zlib": True})
    with xarray.open_dataset(path) as opened:
        dataset = opened.load()
    dataset.drop_encoding().to_netcdf(tmp_path / "classic.nc", format="NETCDF3_64BIT")
    older = dataset.assign_coords(snapshots=dataset.snapshots_snapshot.values).drop_vars("snapshots_snapshot")
    older.transpose(*reversed(list(older.dims))).to_netcdf(tmp_path / "older.NC")
    pypsas = pypsa.Network()
    pypsas.import_from_netcdf(dataset)
    for name in ("network.nc", "classic.nc", "older.NC"):
        assert same(jaxuc.from_pypsa(pypsas), jaxuc.read_case(str(tmp_path / name)))


def test_a_bad_netcdf_file_is_refused_with_its_cause(pypsa, tmp_path, monkeypatch):
    xarray = pytest.importorskip("xarray")
    whole = packed(small_network(pypsa), tmp_path).read_bytes()
    xarray.Dataset({"wind": ("time", [1.0])}).to_netcdf(tmp_path / "weather.nc")
    causes = {
        b"": "the file is empty",
        b"name,p_max": "not a netCDF file",
        whole[: len(whole) // 2]: "the netCDF data is damaged or cut short",
        (tmp_path / "weather.nc").read_bytes(): "is a netCDF file, but not a PyPSA network",
    }
    for index, (data, cause) in enumerate(causes.items()):
        (tmp_path / f"{index}.nc").write_bytes(data)
        with pytest.raises(jaxuc.InputError, match=f"{index}.nc: {cause}"):
            jaxuc.from_pypsa(tmp_path / f"{index}.nc")
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(jaxuc.InputError, match=r"network.nc: this needs netCDF4.*\[netcdf\]"):
        jaxuc.read_case(tmp_path / "network.nc")


def test_the_netcdf_library_is_given_only_absolute_local_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "netCDF4", library := mock.Mock(**{"Dataset.side_effect": OSError}))
    with pytest.raises(jaxuc.InputError, match="no such file"):
        jaxuc.read_case("https://example.invalid/network.nc")
    Path("network.nc").write_bytes(b"CDF")
    with pytest.raises(jaxuc.InputError, match="damaged"):
        jaxuc.read_case("network.nc")
    library.Dataset.assert_called_once_with(tmp_path.resolve() / "network.nc")

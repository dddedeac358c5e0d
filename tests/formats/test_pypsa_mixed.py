"""Storage, data by snapshot and weightings, beside the real PyPSA."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from benchmarks.meshes import meshed_network
from benchmarks.mixed import ROUNDING, TARGETS, beside, pypsa_optimum
from benchmarks.networks import mixed_network

import jaxuc
from jaxuc.formats.native.case_document import case_document
from jaxuc.model.case import pose
from jaxuc.verify.constraints import verify
from jaxuc.verify.resources import Others

pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::DeprecationWarning", "ignore::ResourceWarning"
)
with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    pypsa = pytest.importorskip("pypsa")

PRICES = np.array([30.0, -40, -25, 70, 10, 55])
SOMETIMES = np.array([1, np.nan, np.nan, np.nan, 1, np.nan])


@pytest.fixture(scope="module", params=[(mixed_network, 1), (partial(meshed_network, buses=5), 0)])
def solved(request):
    draw, seed = request.param
    network = draw(seed, 3, 8)
    return network, pypsa_optimum(network)


@pytest.mark.parametrize("preset", TARGETS)
def test_each_preset_meets_its_target_on_a_mixed_network(solved, preset):
    network, best = solved
    cost, bound = beside(jaxuc.from_pypsa(network), best, preset)
    assert bound <= ROUNDING
    assert -ROUNDING <= cost < (TARGETS[preset][0] or np.inf) / 100


def test_the_verifier_accepts_pypsas_own_schedule_at_its_cost(solved):
    network, best = solved
    case, units, links = jaxuc.from_pypsa(network), network.storage_units_t, network.links_t
    power = network.generators_t.p * network.generators.sign
    power = power.combine_first(pd.DataFrame(case.renewables.p_max, power.index, case.renewables.names))
    on = (network.generators_t.status.reindex(columns=case.unit_names) > 0.5) | case.fleet.must_run
    tank, two = network.stores_t.p["tank"], ["battery", "lake"]
    net = np.c_[units.p[two], tank, -links.p1["discharger"] - links.p0["charger"]]
    charge = np.c_[units.p_store[two], np.maximum(-tank, 0), links.p0["charger"]]
    # Where a p_set fixes more cycling than PyPSA chose, what it did not waste stays in the level.
    fixed, storage = np.fmax(case.storage.fixed_charge, charge), case.storage
    spill = np.c_[units.spill.reindex(columns=two).fillna(0), np.zeros((case.hours, 2))]
    spill[:, 0] = (storage.inflow - (fixed - charge) * (1 / storage.discharge_efficiency - storage.charge_efficiency))[
        :, 0
    ]
    level = np.c_[units.state_of_charge[two], network.stores_t.e[["tank", "cells"]]]
    spilled = spill * network.snapshot_weightings[["stores"]].to_numpy()
    flow = np.c_[
        network.lines_t.p0[network.lines.query("active").index],
        network.transformers_t.p0,
        links.p0.drop(columns=["charger", "discharger"]),
    ]
    shed = np.zeros((case.hours, len(case.grid.buses.names) if case.grid else 0))
    others = -power[list(case.flexible_loads.names)], net, fixed, level, spilled, shed, flow
    schedule = on, power[list(case.unit_names)], power[list(case.renewables.names)]
    batch = [np.array(part)[None] for part in (*schedule, *others)]
    verdict = verify(case, pose(case)[0], *batch[:3], Others(*batch[3:]))
    assert (verdict.faults, verdict.total_cost[0]) == ([[]], pytest.approx(best))


def test_a_folder_and_a_netcdf_file_hold_the_same_case(solved, tmp_path):
    network, _ = solved
    network.export_to_csv_folder(tmp_path / "folder")
    network.export_to_netcdf(tmp_path / "network.nc")
    live, *stored = (case_document(jaxuc.from_pypsa(source)) for source in (network, *tmp_path.iterdir()))
    assert stored == [live, live]


def market(snapshots=None):
    network = pypsa.Network(snapshots=range(len(PRICES)) if snapshots is None else snapshots)
    network.add("Bus", "bus")
    network.add("Generator", "market", bus="bus", p_nom=900, p_min_pu=-1, marginal_cost=PRICES)
    return network


def price_takers():
    """Odd components beside a market that is deep enough for each to have its own best schedule."""
    network = market(pd.date_range("2026-01-05", periods=len(PRICES), freq="20min"))
    network.snapshot_weightings["objective"] = [1, 2, 0.5, 1, 3, 1]
    network.snapshot_weightings["stores"] = [2, 1, 1, 0.5, 1, 1]
    network.add("Load", "town", bus="bus", p_set=[5, -20, 0, 10, -3, 8])
    ramps = {"ramp_limit_up": 0.3, "ramp_limit_down": 0.5, "ramp_limit_start_up": 0.7, "ramp_limit_shut_down": 0.8}
    on_off = {"committable": True, "p_min_pu": 0.2, "shut_down_cost": 40, "min_down_time": 2}
    generators = {
        "pump": {**on_off, **ramps, "sign": -2, "marginal_cost": -40, "p_init": 9},
        "curved load": {"sign": -1, "marginal_cost": {0: 0.0, 0.5: -60.0, 1: -20.0}},
        "curved": {**on_off, "marginal_cost": {0: 0.0, 0.5: 5.0, 1: 60.0}, "stand_by_cost": np.abs(PRICES)},
        "both ways": {**on_off, "p_min_pu": -0.5, "marginal_cost": 20, "stand_by_cost": 200, "ramp_limit_down": 0.9},
        "held": {**on_off, "marginal_cost": 50, "p_set": [7, 6, np.nan, 0, np.nan, np.nan]},
        "broken": {**on_off, "p_max_pu": 0},
        "heater": {"sign": -1, "marginal_cost": -20},
        "wind": {"p_max_pu": np.linspace(0.2, 1, 6), "marginal_cost": -30, "ramp_limit_up": np.linspace(1, 2, 6)},
    }
    for name, attributes in generators.items():
        network.add("Generator", name, bus="bus", p_nom=20, **attributes)
    lossy = {"p_nom": 20, "efficiency_store": 0.8, "efficiency_dispatch": 0.9, "state_of_charge_initial": 25}
    network.add("StorageUnit", "wind", bus="bus", p_set=2 * SOMETIMES, marginal_cost=1, standing_loss=0.1, **lossy)
    network.add("StorageUnit", "lake", bus="bus", sign=2, inflow=30, spill_cost=2, p_store_set=SOMETIMES, **lossy)
    network.add("StorageUnit", "closed", bus="bus", active=False, p_nom_extendable=True)
    tank = {"e_nom": 20, "e_initial": 30, "standing_loss": 0.1, "marginal_cost": PRICES / 10}
    network.add("Store", "debt", bus="bus", sign=-2, e_min_pu=-0.3, e_set=5 * SOMETIMES, **tank)
    network.add("Bus", "gas", carrier="gas")
    network.add("Store", "fuel", bus="gas", **tank)
    network.add("Link", "turbine", bus0="gas", bus1="bus", p_nom=15, efficiency=0.5, marginal_cost=2)
    network.add("Link", "electrolyser", bus0="bus", bus1="gas", p_nom=9, efficiency=0.7, p_set=SOMETIMES)
    return network


def test_odd_components_cost_what_they_do_in_pypsa_which_accepts_what_is_written_back():
    network, theirs = price_takers(), price_takers()
    case = jaxuc.from_pypsa(network)
    assert (case.renewables.names, case.flexible_loads.names) == (("wind", "negative load"), ("heater",))
    assert case.storage.names == ("wind (storage unit)", "lake", "debt", "fuel")
    jaxuc.to_pypsa(jaxuc.solve(case, config={"extends": "exact", "commitment": {"gap": 1e-7}}), network)
    assert network.objective == pytest.approx(pypsa_optimum(theirs), rel=ROUNDING)
    np.testing.assert_allclose(network.buses_t.marginal_price["bus"], PRICES, atol=0.01)
    np.testing.assert_allclose(network.buses_t.p, 0, atol=0.01)

    model, held = theirs.model, set()
    for label, variable in list(model.variables.items()):
        kind, _, key = label.partition("-")
        if "piecewise" not in key and "snapshot" in variable.dims:
            written = network.components[kind].dynamic[key][variable.indexes["name"]]
            values = variable.solution.copy(data=written.to_numpy() if variable.dims[0] == "snapshot" else written.T)
            model.add_constraints(variable <= values + 0.005, mask=variable.labels >= 0)
            model.add_constraints(variable >= values - 0.005, mask=variable.labels >= 0)
            held.add(key)
    assert held >= {"p", "status", "start_up", "shut_down", "p_store", "p_dispatch", "state_of_charge", "spill", "e"}
    assert model.solve(log_to_console=False) == ("ok", "optimal")


def stamps(step):
    return pd.date_range("2026-01-05", periods=len(PRICES), freq=step)


@pytest.mark.parametrize(
    ("snapshots", "weighting", "minutes", "weight"),
    [
        (stamps("5min"), 1 / 12, 5, 1),
        (stamps("30min"), 1, 30, 2),
        (stamps("D"), 24, 1440, 1),
        (stamps("7D"), 168, 60, 168),
        (None, 3, 180, 1),
        (None, 1460, 60, 1460),
        (stamps("h")[:5].append(pd.DatetimeIndex(["2026-01-06"])), [1, 1, 1, 1, 20, 2], 60, [1, 1, 1, 1, 20, 2]),
    ],
)
def test_the_step_comes_from_stamps_or_else_from_weightings(tmp_path, snapshots, weighting, minutes, weight):
    network = market(snapshots)
    network.snapshot_weightings["objective"] = network.snapshot_weightings["stores"] = weighting
    network.add("Generator", "coal", bus="bus", p_nom=10, committable=True, min_up_time=3, ramp_limit_up=0.5)
    network.export_to_csv_folder(tmp_path)
    for case in map(jaxuc.from_pypsa, (network, tmp_path)):
        assert (case.step_minutes, case.cost_weight.tolist()) == (minutes, np.full(len(PRICES), weight).tolist())
        assert (case.fleet.min_up[1], case.fleet.ramp_up[1]) == pytest.approx((3 * minutes / 60, 5 * 60 / minutes))


def test_a_series_out_of_order_or_with_a_gap_is_refused(tmp_path):
    market(stamps("30min")).export_to_csv_folder(tmp_path)
    series, path = pd.DataFrame({"market": PRICES}, stamps("30min")), tmp_path / "generators-marginal_cost.csv"
    series.to_csv(path, date_format="%d/%m/%Y %H:%M")
    assert jaxuc.from_pypsa(tmp_path).fleet.hourly.b[:, 0].tolist() == PRICES.tolist()
    for bad, cause in (
        (series[::-1], "does not follow"),
        (series[series < 60], "no value .* snapshot 4"),
    ):
        bad.to_csv(path)
        with pytest.raises(jaxuc.InputError, match=cause):
            jaxuc.from_pypsa(tmp_path)


def test_a_network_with_no_unit_gets_one():
    network = market()
    network.remove("Generator", "market")
    network.add("Load", "town", bus="bus", p_set=4)
    network.add("StorageUnit", "lake", bus="bus", p_nom=10, inflow=5)
    assert jaxuc.from_pypsa(network).unit_names == ("no generator",)
    network.add("Generator", ["wind", "sun"], bus="bus", p_nom=9, p_max_pu=np.linspace([0, 1], [1, 0], len(PRICES)))
    case = jaxuc.from_pypsa(network)
    assert (case.unit_names, case.renewables.names, case.fleet.holds_reserve.any()) == (("wind",), ("sun",), False)


def test_a_priced_shortage_is_not_written_back():
    network = market()
    network.add("Generator", "gas", bus="bus", p_nom=20, marginal_cost=80, committable=True)
    network.add("Load", "town", bus="bus", p_set=[0, 0, 950, 0, 0, 0])
    result = jaxuc.solve(jaxuc.from_pypsa(network).with_penalties(unserved=3000), config="fast")
    with pytest.raises(jaxuc.InputError, match=r"30 MWh of unserved load at a penalty.*add_load_shedding"):
        jaxuc.to_pypsa(result, network)

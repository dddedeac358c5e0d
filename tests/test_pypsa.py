"""jaxuc beside the real PyPSA, solved by HiGHS."""

import warnings

import numpy as np
import pandas as pd
import pytest

import jaxuc
from jaxuc.cli import main
from jaxuc.model.case import pose
from jaxuc.verify import verify

# PyPSA and its dependencies warn of their own plans, and its CSV export leaves files open.
pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::DeprecationWarning", "ignore::ResourceWarning"
)
HOURS = 8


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


@pytest.mark.parametrize("seed", range(6))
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

    table = tmp_path / "generators.csv"
    pd.read_csv(table).assign(operator="north").to_csv(table, sep=";", decimal=",", encoding="utf-16", index=False)
    assert same(jaxuc.from_pypsa(network), jaxuc.read_case(tmp_path))
    table.write_text(table.read_text("utf-16").replace("marginal_cost", "marginl_cost"))
    with pytest.raises(jaxuc.InputError, match=r"generators.csv: unknown attribute 'marginl_cost'; did you mean"):
        jaxuc.read_case(tmp_path)


def changed(**attributes):
    return lambda network: network.add("Generator", "odd", bus="bus", **{"p_nom": 10, **attributes})


def half_hourly(network):
    network.snapshot_weightings = network.snapshot_weightings / 2


def restamped(network):
    network.set_snapshots(pd.date_range("2026-01-05", periods=HOURS, freq="30min"))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda network: network.add("StorageUnit", "lake", bus="bus"), r"storage units \('lake'\)"),
        (lambda network: network.add("Store", "tank", bus="bus"), r"stores \('tank'\)"),
        (lambda network: network.add("GlobalConstraint", "co2", constant=1), "global constraints"),
        (lambda network: network.set_investment_periods([2030, 2040]), "investment periods"),
        (half_hourly, "sub-hourly"),
        (restamped, "sub-hourly or uneven"),
        (changed(committable=True, shut_down_cost=5), r"shut-down costs, in shut_down_cost \('odd'\)"),
        (changed(p_nom_extendable=True), "capacity expansion"),
        (changed(sign=-1), "price-sensitive load"),
        (changed(p_min_pu=-1), "negative p_min_pu"),
        (changed(p_set=3), "set points"),
        (changed(e_sum_max=3), "energy limits"),
        (changed(marginal_cost=np.arange(HOURS)), "marginal_cost that varies by hour"),
        (changed(marginal_cost=1, p_max_pu=np.linspace(0, 1, HOURS)), "p_max_pu that varies by hour"),
        (changed(marginal_cost={0: 1.0, 0.5: 2.0, 1: 3.0}), "piecewise"),
    ],
)
def test_what_is_not_modelled_is_named(pypsa, tmp_path, change, named):
    network = pypsa.Network(snapshots=pd.date_range("2026-01-05", periods=HOURS, freq="h"))
    network.add("Bus", "bus")
    change(network)
    network.add("Generator", "coal", bus="bus", p_nom=10)
    network.export_to_csv_folder(tmp_path)
    for source in (network, tmp_path):
        with pytest.raises(jaxuc.InputError, match=named):
            jaxuc.from_pypsa(source, copper_plate=True)


def test_lines_are_refused_unless_a_copper_plate_is_asked_for(pypsa, tmp_path, capsys):
    network = pypsa.Network()
    network.add("Bus", ["north", "south"])
    network.add("Line", "tie", bus0="north", bus1="south", x=1, s_nom=1)
    network.add("Generator", "coal", bus="north", p_nom=10, marginal_cost=3)
    network.add("Load", "town", bus="south", p_set=7)
    network.export_to_csv_folder(folder := tmp_path / "network")
    command = ["solve", str(folder), "--config", "fast", "--out", str(tmp_path / "s.json")]
    assert main(command) == 2
    assert "does not model lines ('tie'). --copper-plate" in capsys.readouterr().err
    assert main([*command, "--copper-plate"]) == 0
    result = jaxuc.read_solution(tmp_path / "s.json")
    assert (result.total_cost, result.notes) == (pytest.approx(21, abs=0.01), ("copper plate: ignored lines ('tie')",))

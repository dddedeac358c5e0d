"""What `check` and the terminal make of stores, flexible loads, priced shortages and finer steps."""

import json
from dataclasses import replace

import by_hand
import numpy as np
import pytest

import jaxuc
from jaxuc.cli import main
from jaxuc.cli.summary import summarise
from jaxuc.formats.native.levels import with_levels
from jaxuc.model.case import pose
from jaxuc.model.steps import per_step
from jaxuc.verify.resources import Others, margins

DETAILS = dict.fromkeys(("storage_charge", "storage_energy", "storage_spill"))
SHORT = {
    "demand": [80, 130],
    "penalties": {"unserved": 900},
    "units": [{"name": "A", "p_min": 0, "p_max": 100, "b": 10, "initial_status": 1}],
}


@pytest.mark.parametrize(
    "absent", [{}, DETAILS, {"storage_spill": None}, {"storage_energy": None, "step_minutes": None}]
)
def test_a_schedule_passes_with_its_shortage_in_the_cost(check, absent):
    code, printed = check(by_hand.CASE, by_hand.solution(), **absent)
    assert (code, "Derived" in printed) == (0, bool(absent))
    assert printed.endswith("3.000 MWh unserved, at a penalty cost of 1,500.00\nPassed: 0 faults, cost 4,180.00\n")


@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        ({"storage_energy": {"dam": [2] * 4, "battery": [10, 19, 4, 0]}}, 1, "battery, step 2: level differs"),
        ({**DETAILS, "storage_power": {"dam": [4] * 4, "battery": [-25, -25, 30, 20]}}, 1, "step 4: level below"),
        ({"flexible_power": {"smelter": [20, 20, 0, 21]}}, 1, "smelter, step 4: above its limit"),
        ({"total_cost": 2680}, 1, "recomputed 4,180"),
        ({**DETAILS, "storage_power": None}, 2, "lacks the storage_power of 'battery'"),
        ({"flexible_power": {"mill": [0] * 4}}, 2, "it lacks 'smelter'; the case has no 'mill'"),
        ({"step_minutes": 60}, 2, "has steps of 60 min, but the case has steps of 30"),
    ],
)
def test_faults_and_misfits_are_named(check, changes, code, words):
    found, printed = check(by_hand.CASE, by_hand.solution(), **changes)
    assert (found, words in printed) == (code, True), printed


def test_penalties_that_replaced_the_cases_own_are_judged_by(check):
    solution = jaxuc.solve(jaxuc.read_case(SHORT).with_penalties(unserved=200), config="fast")
    for case in (SHORT, SHORT | {"penalties": None}):
        code, printed = check(case, solution)
        assert (code, "Using the unserved_penalty stored" in printed, "cost 7,800.00" in printed) == (0, True, True)
    code, printed = check(SHORT | {"penalties": {"unserved": 200}}, jaxuc.solve(SHORT, config="fast"))
    assert (code, "recomputed 7,800" in printed) == (1, True)
    code, printed = check(SHORT, jaxuc.solve(jaxuc.read_case(SHORT).with_penalties(unserved=np.inf), config="fast"))
    assert (code, "hour 2: unserved load of 30" in printed) == (1, True)


@pytest.mark.parametrize(("minutes", "load"), [("15", None), ("15", "80\n" * 7 + "130\n"), ("120", "80\n130\n")])
def test_what_flags_solved_is_checked_without_them(tmp_path, capsys, minutes, load):
    case, out, table = (str(tmp_path / name) for name in ("case.json", "s.npz", "load.csv"))
    (tmp_path / "case.json").write_text(json.dumps(SHORT))
    (tmp_path / "load.csv").write_text(load or "")
    flags = ["--step-minutes", minutes, "--unserved-penalty", "200", *["--load", table] * bool(load)]
    assert main(["solve", case, *flags, "--config", "fast", "--out", out]) == 0
    short = 30 * int(minutes) / 60 if load else 30
    assert f"{short:.3f} MWh unserved, at a penalty cost of {200 * short:,.2f}" in capsys.readouterr().out
    assert [main(["check", case, out, *given]) for given in ([], flags, ["--unserved-penalty", "300"])] == [0, 0, 1]


@pytest.mark.parametrize("seed", range(40))
def test_levels_are_found_for_any_net_power_that_has_some(seed):
    """The limits are drawn tightly around a schedule that spills, and charges while it discharges."""
    rng, steps = np.random.default_rng(seed), 12
    inflow, loss = rng.uniform(0, 9, steps) * rng.integers(2), rng.choice([0, 0.05])
    charge, discharge, spill = rng.uniform(0, 10, steps), rng.uniform(0, 10, steps), inflow * rng.random(steps)
    if is_exclusive := seed % 2:
        charge, discharge = np.maximum(charge - discharge, 0), np.maximum(discharge - charge, 0)
    level = [200.0]
    for moved in 0.9 * charge - discharge / 0.8 + inflow - spill:
        level.append((1 - loss) * level[-1] + moved)
    store = {"initial_energy": 200, "starts_outside": True}
    if seed % 4 > 1:
        inflow[-1] += max(level[0] - level[-1], 0)
        discharge[-1] += max(level[-1] - level[0], 0) * 0.8
        store, level[-1], is_exclusive = {"cyclic": True}, level[0], is_exclusive and not charge[-1]
    store |= {"name": "S", "charge_max": 10, "discharge_max": discharge.max(), "simultaneous": not is_exclusive}
    store |= {"energy_min": level[1:] - rng.random(steps), "energy_max": level[1:] + rng.random(steps)}
    store |= {"inflow": inflow, "standing_loss": loss, "charge_efficiency": 0.9, "discharge_efficiency": 0.8}
    case, none = jaxuc.read_case(SHORT | {"demand": [0] * steps, "storage": [store]}), np.zeros((1, steps, 0))
    found = with_levels(case, {"flexible_power": none, "storage_power": (discharge - charge)[None, :, None]})
    rules = margins(per_step(case), pose(case)[0], none, Others(**found, shed=none, flow=none))
    assert [rule.fault for rule in rules if not rule.amount.min(initial=0) >= -1e-3] == []


def test_the_terminal_gives_megawatt_hours_though_the_status_is_feasible():
    lines = list(summarise(by_hand.solution()))
    assert lines[:6] == [
        "1 unit, 2 stores, 1 flexible load, 4 steps of 30 min (2 h)",
        "Status  feasible",
        "Cost    4,180.00 (fuel 2,680.00, 0 starts 0.00, penalties 1,500.00)",
        "Short   3.000 MWh unserved, at a penalty cost of 1,500.00",
        "Storage 25.000 MWh charged, 28.000 MWh discharged, 4.000 MWh spilled",
        "Served  30.000 MWh of flexible load",
    ]
    assert (lines[7].split()[0], lines[8].split()[:2]) == ("step", ["3", "6.000"])
    assert lines[-1].endswith("(30 min per column)")
    assert "Short   nothing" in "".join(summarise(replace(by_hand.solution(), unserved=np.zeros(4))))


def test_a_batch_lists_its_priced_shortages_first():
    loads = np.array([[80, 90]] * 11 + [[80, 124]])
    printed = "\n".join(summarise(jaxuc.solve(SHORT, loads, "fast")))
    assert "12 feasible (1 of them with a priced shortage)" in printed
    assert "24.000  21,600.00" in printed and "2.000 MWh unserved, at a penalty cost of 1,800.00 (mean" in printed

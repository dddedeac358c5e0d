"""Every feature at once, on a grid with contingencies, a link and soft lines, with and without forced outages."""

from dataclasses import fields

import numpy as np
import pytest
from oracle import optimum
from systems import FEATURES, on_grid, random_failures, random_system

import jaxuc
from jaxuc.api.failures import solve_with_failures

WITHIN = {"fast": 0.1, "guided": 0.05, "refined": 0.005, "exact": 2 * jaxuc.read_config("exact").commitment.gap}
SLACK = 0.02  # in MW, and in money per MWh


def assert_sane_prices(mapping, found):
    """None is beyond its penalty, and each plant and flexible load does what pays at its own bus."""
    limits = {key: np.reshape(price, (-1, 1)) + SLACK for key, price in mapping["penalties"].items()}
    assert np.isfinite(found.bus_price).all() and (found.line_price >= 0).all()
    assert (
        (-limits.get("surplus", np.inf) <= found.bus_price) & (found.bus_price <= limits.get("unserved", np.inf))
    ).all()
    assert ((found.reserve_price >= 0) & (found.reserve_price[:, None] <= limits.get("reserve", np.inf))).all()
    at = dict(zip(found.bus_names, found.bus_price.T))
    margins = [at[plant["bus"]] - plant.get("cost", 0) for plant in mapping["renewables"]]
    margins += [load["value"] - at[load["bus"]] for load in mapping["flexible_loads"]]
    amounts = np.hstack([found.renewable_power, found.flexible_power]).T
    for entry, margin, amount in zip(mapping["renewables"] + mapping["flexible_loads"], margins, amounts):
        assert (margin[amount > SLACK] > -SLACK).all() and (margin[entry["p_max"] - amount > SLACK] < SLACK).all()


def assert_read_back(found, path):
    jaxuc.write_solution(found, path)
    again = jaxuc.read_solution(path)
    for name in (field.name for field in fields(found)):
        np.testing.assert_equal(getattr(again, name), getattr(found, name), err_msg=name)


@pytest.mark.parametrize(("seed", "has_outages"), [(0, False), (0, True)])
def test_every_preset_beside_the_optimum(seed, has_outages, check, tmp_path):
    mapping = on_grid(random_system(seed, FEATURES, steps=8), seed, buses=4, soft=True)
    case, failed = jaxuc.read_case(mapping), random_failures(mapping, seed) if has_outages else None
    best = optimum(mapping, failed=failed).cost
    rounding = 2e-6 * abs(best) + 0.05
    for preset, share in WITHIN.items():
        config = jaxuc.read_config(preset)
        if has_outages:
            found = solve_with_failures(case, None, None, failed[None], config)[0]
            assert failed.any() and not found.commitment[failed].any()
        else:
            found = jaxuc.solve(case, config=config)
            code, printed = check(mapping, found)
            assert code == 0, printed
        assert found.status == "feasible", (preset, found.message)
        assert -rounding <= found.total_cost - best <= share * abs(best) + rounding, preset
        assert preset == "fast" or found.lower_bound <= best + rounding, preset
        assert_sane_prices(mapping, found)
        for name in "solution.json", "solution.npz":
            assert_read_back(found, tmp_path / name)

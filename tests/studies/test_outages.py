"""Sampling forced outages, and the intervals of what they lose. Nothing here is solved."""

import numpy as np
import pytest
from scipy.stats import binomtest

import jaxuc
from jaxuc.studies.adequacy import adequacy_of
from jaxuc.studies.losses import by_scenario
from jaxuc.studies.outages import _chain, draw_outages


def fleet(steps, minutes=60, **rates):
    unit = {"p_min": 0, "p_max": 10, "b": 1, "initial_status": 1}
    units = [unit | {"name": name, "outage_rate": rate, "repair_hours": hours} for name, (rate, hours) in rates.items()]
    return jaxuc.read_case({"demand": [1] * steps, "step_minutes": minutes, "units": units})


@pytest.mark.parametrize(("rate", "steps"), [(0.1, 8), (0.4, 1.2), (0.3, 0.2), (0.9, 3), (1e-9, 50)])
def test_the_chain_is_that_of_a_loop_over_the_steps(rate, steps):
    uniform, odds = np.random.default_rng(0).random((30, 50)), rate / (1 - rate)
    repair, states = min(1 / steps, 1, 1 / odds), [uniform[:, 0] < rate]
    for draws in uniform.T[1:]:
        states.append(np.where(states[-1], draws < 1 - repair, draws < repair * odds))
    np.testing.assert_array_equal(_chain(uniform, rate, steps), np.transpose(states))


@pytest.mark.parametrize("minutes", [5, 60, 120])
def test_outages_have_their_rate_and_mean_length_at_any_step_length(minutes):
    case = fleet(10_000, minutes, slow=(0.1, 6), quick=(0.3, 2.5), brief=(0.2, 0.05), sound=(0, None))
    failed = draw_outages(case, 1, range(2400 // minutes))
    np.testing.assert_allclose(failed.mean((0, 1)), [0.1, 0.3, 0.2, 0], rtol=0.06)
    repairs = (failed[:, :-1] & ~failed[:, 1:]).sum((0, 1))[:3]
    hours = failed[:, :-1].sum((0, 1))[:3] * minutes / 60 / repairs
    np.testing.assert_allclose(hours, [6, 2.5, minutes / 60], rtol=0.08)


def test_units_begin_in_their_long_run_state_and_fail_independently():
    first = draw_outages(fleet(2, a=(0.1, 500), b=(0.1, 500)), 0, range(40_000))[:, 0]
    np.testing.assert_allclose([*first.mean(0), first.all(1).mean()], [0.1, 0.1, 0.01], rtol=0.12)


def test_a_units_outages_depend_on_the_seed_the_scenario_and_its_name_alone():
    case = fleet(40, a=(0.2, 4), b=(0.2, 4))
    whole = draw_outages(case, 5, range(30))
    np.testing.assert_array_equal(draw_outages(case, 5, range(17, 20)), whole[17:20])
    larger = draw_outages(fleet(40, new=(0.1, 9), b=(0.2, 4), a=(0.2, 4)), 5, range(30))
    np.testing.assert_array_equal(larger[..., [2, 1]], whole)
    assert not np.array_equal(draw_outages(case, 6, range(30)), whole)


def test_hours_days_and_events_are_counted_within_each_scenario():
    rows = {"scenario": np.array([10, 10, 10, 10, 12, 13]), "step": np.array([47, 48, 49, 96, 97, 1])}
    found = by_scenario(rows, range(10, 15), step_minutes=30)
    assert [values.tolist() for values in found.values()] == [[2, 0, 0.5, 0.5, 0], [2, 0, 1, 1, 0], [2, 0, 1, 1, 0]]


def adequacy(hours, status="feasible", **options):
    names = "loss_of_load_hours", "loss_of_load_days", "loss_of_load_events", "unserved_energy"
    summary = dict.fromkeys(names, np.asarray(hours, float)) | {"energy": np.full(len(hours), 1e6)}
    risk = {"probability": np.zeros(1000), "unserved": np.zeros(1000)}
    return adequacy_of(summary | {"status": np.broadcast_to(status, len(hours))}, risk, 60, **options)


@pytest.mark.parametrize("expected_losses", [0.5, 3, 10, 100])
def test_the_interval_covers_the_mean_of_rare_lopsided_losses(expected_losses):
    rng, chance = np.random.default_rng(0), expected_losses / 200
    samples = (rng.random((300, 200)) < chance) * rng.exponential(10, (300, 200))
    found = [adequacy(sample).hours for sample in samples]
    assert np.mean([each.low <= 10 * chance <= each.high for each in found]) >= 0.93


def test_with_many_losses_the_interval_is_nearly_the_normal_one():
    hours = np.random.default_rng(0).exponential(10, 20_000)
    found, error = adequacy(hours, confidence=0.99).hours, hours.std(ddof=1) / 20_000**0.5
    assert (found.mean, found.standard_error) == pytest.approx((hours.mean(), error))
    assert (found.mean - found.low, found.high - found.mean) == pytest.approx([2.576 * error] * 2, rel=0.04)


def test_no_loss_or_one_scenario_does_not_pass_for_certainty():
    found, most = adequacy(np.zeros(500)), binomtest(0, 500).proportion_ci().high
    assert found.probability[:3] == pytest.approx((0, 0, most)) and found.hours[:3] == pytest.approx(
        (0, 0, 1000 * most)
    )
    assert found.precision == np.inf and found.risk_high == pytest.approx(most)
    assert adequacy([4]).hours[:3] == (4, 0, 1000)
    assert adequacy([4, 4, 4]).hours.low < 4 < adequacy([4, 4, 4]).hours.high
    assert adequacy([4, 0, 0]).probability[1:3] == pytest.approx(binomtest(1, 3).proportion_ci())


def test_scenarios_that_did_not_converge_are_left_out():
    found = adequacy([2, 900, 4], ["shortfall", "not_converged", "feasible"])
    assert (found.scenarios, found.hours.mean) == (2, 3)
    assert np.isnan(adequacy([1, 2], "not_converged").hours.mean)
    with pytest.raises(jaxuc.InputError, match="confidence is 95"):
        adequacy([1, 2], confidence=95)

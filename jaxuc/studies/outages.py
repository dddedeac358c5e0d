"""Seeded forced outages: each unit fails and is repaired as a two-state chain."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.errors import InputError
from jaxuc.model.case import Case

_OUTAGE_STREAMS = 1  # leads each unit's key, so that none shares the stream of the forecast errors


def check_outage_data(case: Case) -> None:
    """Refuse a case whose outages cannot be sampled."""
    fleet = case.fleet
    if not fleet.outage_rate.any():
        raise InputError(
            "outages cannot be sampled, since no unit has an outage_rate above 0; give the units "
            "outage_rate and repair_hours (in a table also FOR and MTTR)"
        )
    lacking = np.flatnonzero((fleet.outage_rate > 0) & np.isnan(fleet.repair_hours))
    if lacking.size:
        others = f" (and {lacking.size - 1} more)" * (lacking.size > 1)
        raise InputError(
            f"unit {fleet.names[lacking[0]]!r}{others} has an outage_rate but no repair_hours (in a table "
            "also MTTR), so outages cannot be sampled; give the mean length of an outage in hours"
        )


def without_outage_data(case: Case) -> Case:
    """The case as a study without outages knows it, so that rates read or changed later do not stop it resuming."""
    if not case.fleet.outage_rate.any() and np.isnan(case.fleet.repair_hours).all():
        return case
    return replace(case, fleet=replace(case.fleet, outage_rate=np.zeros(()), repair_hours=np.full((), np.nan)))


def draw_outages(case: Case, seed: int, scenarios: range) -> Bool[np.ndarray, "scenario hour unit"]:
    """Where each unit has failed.

    A unit has a stream of its own, by the seed and its name, and scenario k takes the k-th block of it. So two cases
    that share a unit share its outages.
    """
    fleet = case.fleet
    failed = np.zeros((len(fleet), len(scenarios), case.hours), bool)
    for unit in np.flatnonzero(fleet.outage_rate):
        key = np.random.SeedSequence(seed, spawn_key=(_OUTAGE_STREAMS, *map(ord, fleet.names[unit])))
        stream = np.random.Generator(np.random.PCG64(key).advance(scenarios.start * case.hours))
        repair_steps = fleet.repair_hours[unit] / case.step_hours
        failed[unit] = _chain(stream.random(failed.shape[1:]), fleet.outage_rate[unit], repair_steps)
    return np.ascontiguousarray(np.moveaxis(failed, 0, -1))


def _chain(
    uniform: Float[np.ndarray, "scenario hour"], rate: float, repair_steps: float
) -> Bool[np.ndarray, "scenario hour"]:
    """One unit's failed steps. No outage or run is shorter than a step: both then lengthen, and the rate holds.

    A low draw fails a sound unit and a high one mends a failed unit, so only those few need be visited. A draw that
    does just one of the two settles the state, whatever it was. One that does both turns it over.
    """
    odds = rate / (1 - rate)
    repair_chance = 1 / max(repair_steps, 1, odds)
    fails, mends = uniform < repair_chance * odds, uniform >= 1 - repair_chance
    fails[:, 0] = uniform[:, 0] < rate
    mends[:, 0] = ~fails[:, 0]
    steps = np.flatnonzero(fails | mends)
    fails, turns = fails.ravel()[steps], (fails & mends).ravel()[steps]
    settled, turned = np.maximum.accumulate(np.where(turns, 0, np.arange(len(steps)))), np.cumsum(turns)
    state = fails[settled] ^ ((turned - turned[settled]) % 2 == 1)
    return state.repeat(np.diff(steps, append=uniform.size)).reshape(uniform.shape)

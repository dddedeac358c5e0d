"""The thermal units as chains of neurons, differentiably. Output is counted in MW above the lowest p_min."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxuc.alhn.cases.network import CaseNetwork
from jaxuc.alhn.coupled.chain import Hourly
from jaxuc.alhn.coupled.network import Limits
from jaxuc.model.limits import initial_level, last_hour_top
from jaxuc.model.steps import cost_hours

PLAY_MW = 1e-6
"""By so much a hard constraint may be missed. A sigmoid never reaches its limit, so it needs some room."""

Segments = Float[Array, "segment hour"]


class Chains(NamedTuple):
    """`base` is the output, and `fixed_cost` the cost, with every neuron at zero. `room` is the reserve's span."""

    base: Hourly
    fixed_cost: Float[Array, ""]
    span: Segments
    cost: Segments
    curvature: Segments
    room: Hourly
    owner: Int[np.ndarray, " segment"]
    members: Int[np.ndarray, "rank unit"]
    limit: Limits
    binding: Bool[Array, "limit hour unit"]


class _Range(NamedTuple):
    """Output lies from `floor` to `ceiling`, and with reserve under `top`. It may rise by `up` and fall by `down`."""

    floor: Hourly
    ceiling: Hourly
    top: Hourly
    room: Hourly
    up: Hourly
    down: Hourly


def _previous(values: Hourly, first: ArrayLike) -> Hourly:
    return jnp.vstack([jnp.asarray(first, float), values[:-1]])


def _range(network: CaseNetwork) -> _Range:
    """The rules of `model.limits`, each within its own hour. The multipliers carry them across hours."""
    fleet, rule, on = network.frame.system.fleet, network.frame.system.reserve_rule, network.commitment > 0.5
    was_on = _previous(on, fleet.initially_on) > 0
    starts, stops_next = on & ~was_on, (on & ~jnp.roll(on, -1, 0)).at[-1].set(False)

    def capped(in_last_hour: Float[np.ndarray, " unit"]) -> Hourly:
        first = jnp.where(starts, fleet.startup_limit - fleet.p_min, jnp.inf)
        return on * jnp.minimum(jnp.minimum(fleet.highest, first), jnp.where(stops_next, in_last_hour, jnp.inf))

    floor = jnp.maximum(on * fleet.lowest, jnp.maximum(starts * fleet.first_floor, stops_next * fleet.last_floor))
    ceiling = jnp.maximum(capped(fleet.shutdown_limit - fleet.p_min), floor)
    top = jnp.maximum(capped(last_hour_top(fleet)), ceiling) if rule == "deliverable" else on * fleet.highest
    up, down = (
        jnp.minimum(ramp * network.frame.case.step_hours, fleet.widest_move)
        for ramp in (network.ramp_up, network.ramp_down)
    )
    room = fleet.holds_reserve * jnp.minimum(top - floor, up if rule == "ramp" else jnp.inf)
    switched, lowest = on != was_on, jnp.broadcast_to(fleet.lowest, on.shape)
    up, down = (
        jnp.where(switched & fleet.free_ends, fleet.widest_move, ramp + switched * start)
        for ramp, start in ((up, lowest), (down, _previous(lowest, lowest[0])))
    )
    return _Range(floor, ceiling, top, room, up, down)


def _limits(network: CaseNetwork, within: _Range) -> tuple[Limits, Bool[Array, "limit hour unit"]]:
    """The top, the rise and the fall, and which of them the neurons' own spans do not already keep."""
    system, span = network.frame.system, within.ceiling - within.floor
    before = initial_level(system.fleet)
    drift = within.floor - _previous(within.floor, np.nan_to_num(before))
    limit = jnp.stack([within.top - within.floor, within.up - drift, within.down + drift]) + PLAY_MW
    most_rise = span + within.room * (system.reserve_rule == "deliverable")
    most = jnp.stack(
        [span + within.room, jnp.minimum(most_rise, within.top - within.floor), _previous(span, 0 * span[0])]
    )
    is_known = jnp.ones(limit.shape, bool).at[1:, 0].set(~np.isnan(before))
    return limit, (most > limit) & is_known


def chains_of(network: CaseNetwork, has_reserve: Bool[Array, " hour"]) -> Chains:
    """A neuron for each piece of each unit's cost, and one for its reserve in the hours that need any."""
    fleet, (hours, units) = network.frame.system.fleet, network.commitment.shape
    within, paid = _range(network), cost_hours(network.frame.case)[:, None]
    within = within._replace(room=within.room * has_reserve[:, None])
    b, c = network.b * paid, network.c * paid
    kinks = (network.kink_slope if network.kink_slope.ndim > 2 else network.kink_slope[:, None]) * paid
    slope = jnp.concatenate([(b + 2 * c * fleet.p_min)[None], kinks])
    offset, width = fleet.hourly_segments[:2]
    skipped, reached = (jnp.clip(bound - offset, 0, width) for bound in (within.floor, within.ceiling))

    below_p_min = jnp.diff(jnp.concatenate([b[None], kinks]), axis=0) * np.maximum(
        fleet.p_min - fleet.hourly.kink_power, 0
    )
    at_p_min = fleet.hourly.a + (b + c * fleet.p_min) * fleet.p_min + below_p_min.sum(0)
    on = network.commitment > 0.5
    rank, unit = np.nonzero(width.max(1) > 0)
    members = np.full((len(width), units), len(unit))
    members[rank, unit] = np.arange(len(unit))

    def chosen(values: Float[Array, "#rank hour unit"]) -> Segments:
        """With an idle last segment, for `members` to point to."""
        return jnp.vstack([jnp.broadcast_to(values, (len(width), hours, units))[rank, :, unit], jnp.zeros(hours)])

    return Chains(
        on * fleet.p_min + within.floor,
        (on * at_p_min).sum() + ((slope + c * skipped) * skipped).sum(),
        chosen(reached - skipped),
        chosen(slope + 2 * c * skipped),
        chosen(c),
        within.room,
        np.append(unit, 0),
        members,
        *_limits(network, within),
    )

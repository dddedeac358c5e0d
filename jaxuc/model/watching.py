"""Growing a system's `Watch`: which limits a schedule breaks, and at which buses prices ask for relief."""

from collections import Counter

import numpy as np
from jaxtyping import Float

from jaxuc.model.boxes import Boxes
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.flows import power_flow_of
from jaxuc.model.network import Limit, Network, Relief, Watch, limit_rows
from jaxuc.model.overloads import loading_of
from jaxuc.model.system import Rows, System

ByBus = Float[np.ndarray, "hour bus"]
ByRow = Float[np.ndarray, "hour row"]

_NOTICED_MW = TOLERANCE_MW / 4  # a limit that is broken by less passes the verifier
_NOTICED_SHARE = 1e-6  # of a penalty: a price above it by less asks for no relief
_NEW_LIMITS, _NEW_RELIEFS = 32, 64  # the most that a round adds, unless more are watched already
_ENDS = {Relief.SHED: 1.0, Relief.DUMP: -1.0, Relief.OVERLOAD: 0.0}


def network_of(system: System) -> Network:
    """The network of a system that has one."""
    if system.network is None:
        raise ValueError("this system has no grid")
    return system.network


def watching(system: System, watch: Watch) -> System:
    """The system, one scenario or a batch, with the rows and boxes that `watch` has beyond its own."""
    old = network_of(system)
    limits, reliefs = watch.limits[len(old.watch.limits) :], watch.reliefs[len(old.watch.reliefs) :]
    if not (limits or reliefs):
        return system
    coefficient, side = limit_rows(old.grid, limits)
    buses, batch = old.grid.buses, old.demand.shape[:-1]
    place = np.array([0 if relief is Relief.OVERLOAD else place for relief, place in reliefs], int)
    factor = np.array([_ENDS[relief] for relief, _ in reliefs])
    network = old._replace(
        box_bus=np.hstack([old.box_bus, [place, place]]),
        box_factor=np.hstack([old.box_factor, [factor, 0 * factor]]),
        bus_rows=np.vstack([old.bus_rows, coefficient]),
        watch=watch,
    )
    most = _most_moved(system)
    side = np.where(np.isinf(side), -most[..., None] * np.abs(coefficient).max(1), side)
    required = side + old.demand[..., None] * (buses.shares @ coefficient.T) + buses.at_no_demand @ coefficient.T
    rows, none = system.rows, np.zeros((system.hours, len(limits)))
    grown = Rows(
        required=np.concatenate([rows.required, required], -1),
        penalty=np.hstack([rows.penalty, old.grid.lines.penalty[:, [limit.line for limit in limits]]]),
        most_short=np.concatenate([rows.most_short, np.full((*batch, *none.shape), np.inf)], -1),
        excess_penalty=np.hstack([rows.excess_penalty, none]),
        is_equality=np.append(rows.is_equality, np.zeros(len(limits), bool)),
        unit_output=network.bus_rows[:, system.fleet.bus],
        unit_reserve=np.vstack([rows.unit_reserve, np.zeros((len(limits), len(system.fleet)))]),
        box_output=network.box_rows,
    )
    added = [_relief_box(old, relief, place, most) for relief, place in reliefs]
    boxes = Boxes(*(np.concatenate(parts, -1) for parts in zip(system.boxes, *added)))
    return system._replace(rows=grown, boxes=boxes, network=network)


def without_reliefs(system: System) -> System:
    """The system with its reliefs held at zero, if it has any."""
    if not (system.network and system.network.watch.reliefs):
        return system
    high = system.boxes.high.copy()
    high[..., -len(system.network.watch.reliefs) :] = 0
    return system._replace(boxes=system.boxes._replace(high=high))


def _most_moved(system: System) -> Float[np.ndarray, "*scenario hour"]:
    """More MW than all the buses together can give and take, whatever is watched."""
    network, fleet = network_of(system), system.fleet
    own = slice(network.box_bus.shape[1] - len(network.watch.reliefs))
    boxes = np.maximum(np.abs(system.boxes.low[..., own]), np.abs(system.boxes.high[..., own])).sum(-1)
    buses = network.grid.buses
    loads = network.demand * np.abs(buses.shares).sum(1) + np.abs(buses.at_no_demand).sum(1)
    return 2 * (np.maximum(fleet.p_max, -fleet.p_min).sum() + boxes + loads) + 1


def _relief_box(network: Network, relief: Relief, place: int, most: Float[np.ndarray, "*scenario hour"]) -> Boxes:
    buses, high = network.grid.buses, most
    if relief is Relief.SHED:
        cost = network.unserved_penalty
        high = np.maximum(network.demand * buses.shares[:, place] + buses.at_no_demand[:, place], 0)
    else:
        cost = network.surplus_penalty if relief is Relief.DUMP else network.grid.lines.penalty[:, place]
    high = np.where(np.isfinite(cost), high, 0)[..., None]
    return Boxes(np.zeros(high.shape), high, np.where(np.isfinite(cost), cost, 0)[:, None])


def line_flows(
    system: System, power: Float[np.ndarray, "hour unit"], box_output: Float[np.ndarray, "hour box"]
) -> Float[np.ndarray, "hour line"]:
    """Of one scenario. What an island lacks, or has too much, is spread over its loads, as in the rows."""
    network = network_of(system)
    grid, power_flow = network.grid, power_flow_of(network.grid)
    given = -grid.buses.loads(network.demand).T
    np.add.at(given, system.fleet.bus, power.T)
    for bus, factor in zip(network.box_bus, network.box_factor):
        np.add.at(given, bus, (box_output * factor).T)
    return power_flow.flows(power_flow.balanced(given.T, grid.buses.weights), grid.lines.offset)


def with_broken_limits(
    system: System, flow: Float[np.ndarray, "hour line"], margin: float = 0.0, most: int | None = None
) -> Watch:
    """The system's watch with each line's worst limit in each hour, if these flows break it or come within `margin`.

    `margin` is a share of the limit. At `most` so many are added: every line's worst first, by MW over.
    """
    network = network_of(system)
    lines, watch = network.grid.lines, network.watch
    excess, outage, sign = loading_of(network.grid, flow, margin)
    limit = np.where(outage < 0, lines.limit, lines.emergency_limit)
    hour, line = np.nonzero(excess > _NOTICED_MW - margin * np.where(np.isfinite(limit), limit, 0))
    worst_first = np.argsort(-excess[hour, line], kind="stable")
    cells = hour[worst_first], line[worst_first]
    found = dict.fromkeys(map(Limit, cells[1].tolist(), outage[cells].tolist(), sign[cells].astype(int).tolist()))
    seen: Counter[int] = Counter()
    rank = {}
    for new in (new for new in found if new not in watch.limits):
        rank[new], seen[new.line] = seen[new.line], seen[new.line] + 1
    return with_limits(network, tuple(sorted(rank, key=rank.__getitem__))[:most])


def with_limits(network: Network, limits: tuple[Limit, ...]) -> Watch:
    """The network's watch with these limits, and a box for each soft line that then has several."""
    watched, is_soft = tuple(dict.fromkeys(network.watch.limits + limits)), np.isfinite(network.grid.lines.penalty)
    counts = Counter(limit.line for limit in watched)
    shared = [(Relief.OVERLOAD, line) for line, count in counts.items() if count > 1 and is_soft[:, line].any()]
    return Watch(watched, tuple(dict.fromkeys((*network.watch.reliefs, *shared))))


def bus_prices(
    system: System, price: Float[np.ndarray, "*scenario hour row"]
) -> Float[np.ndarray, "*scenario hour bus"]:
    """What these prices on the rows make of a MW at each bus."""
    return price @ network_of(system).bus_rows


def _relief_gains(system: System, price: ByRow, noticed: float) -> dict[Relief, Float[np.ndarray, " bus"]]:
    """What each box that is not watched would earn at these prices, beyond its penalty and this share more."""
    network, at_bus = network_of(system), bus_prices(system, price)
    loads = np.maximum(network.grid.buses.loads(network.demand), 0)
    gains = {
        Relief.SHED: (np.maximum(at_bus - (1 + noticed) * network.unserved_penalty[:, None], 0) * loads).sum(0),
        Relief.DUMP: _most_moved(system) @ np.maximum(-at_bus - (1 + noticed) * network.surplus_penalty[:, None], 0),
    }
    for relief, place in network.watch.reliefs:
        if relief in gains:
            gains[relief][place] = 0
    return gains


def unwatched_gain(system: System, price: ByRow) -> float:
    """One scenario's dual value at these prices, less this, is a bound for the whole grid."""
    return float(sum(gain.sum() for gain in _relief_gains(system, price, 0).values()))


def with_wanted_relief(system: System, price: ByRow, most: int | None = None) -> Watch:
    """The system's watch with the boxes that would earn at these prices: at `most` so many, the best first."""
    watch, gains = network_of(system).watch, _relief_gains(system, price, _NOTICED_SHARE)
    wanted = {(relief, int(bus)): gain[bus] for relief, gain in gains.items() for bus in np.flatnonzero(gain)}
    return watch._replace(reliefs=watch.reliefs + tuple(sorted(wanted, key=lambda box: -wanted[box]))[:most])


def next_watch(system: System, flow: Float[np.ndarray, "hour line"], price: ByRow, margin: float = 0.0) -> Watch:
    """With the limits that these flows break or come within `margin` of, and the relief that these prices ask for."""
    watch = network_of(system).watch
    limited = with_broken_limits(system, flow, margin, max(_NEW_LIMITS, len(watch.limits)))
    relieved = with_wanted_relief(system, price, max(_NEW_RELIEFS, len(watch.reliefs)))
    return limited._replace(reliefs=limited.reliefs + relieved.reliefs[len(watch.reliefs) :])


def shed_of(system: System, box_output: Float[np.ndarray, "hour box"]) -> ByBus:
    """The MW shed at each bus, less any surplus there."""
    network = network_of(system)
    reliefs = slice(box_output.shape[1] - len(network.watch.reliefs), None)
    shed = np.zeros((len(network.grid.buses.names), system.hours))
    np.add.at(shed, network.box_bus[0, reliefs], (box_output[:, reliefs] * network.box_factor[0, reliefs]).T)
    return shed.T


def line_prices(system: System, price: ByRow) -> Float[np.ndarray, "hour line"]:
    """What one more MW on all of a line's limits would save."""
    network = network_of(system)
    limits, prices = network.watch.limits, np.zeros((len(network.grid.lines.names), system.hours))
    np.add.at(prices, np.array([limit.line for limit in limits], int), price.T[price.shape[1] - len(limits) :])
    return prices.T

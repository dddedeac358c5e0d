"""Checking that a solution is one for the PyPSA network that it is to be written into."""

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.pypsa.case import NO_GENERATOR, Reading, read_network
from jaxuc.formats.pypsa.grid import Grid, power_flow
from jaxuc.formats.pypsa.live import is_network, network_tables
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.foreign import Network
from jaxuc.model.solution import FEASIBLE, Solution

_ROUNDING = 1e-9  # the share of its size by which a phase shifter's offset may blur a flow


def generation(solution: Solution) -> dict[str, Float[np.ndarray, " hour"]]:
    """The MW that the bus receives."""
    names = (*solution.unit_names, *solution.renewable_names, *solution.flexible_names)
    return dict(zip(names, np.hstack([solution.power, solution.renewable_power, 0 - solution.flexible_power]).T))


def fitting(solution: Solution, network: Network) -> Reading:
    """The network as it is read, once the solution is found to be one for it."""
    if not isinstance(solution, Solution) or not is_network(network):
        raise InputError("to_pypsa takes a Solution and then a pypsa.Network")
    if solution.is_batch:
        raise InputError("a network holds one scenario; pick it from the batch, as in solution[0]")
    if solution.status != FEASIBLE:
        raise InputError(f"only a feasible schedule is written back, and this is {solution.status}: {solution.message}")
    for what, megawatts in (("unserved load", solution.unserved), ("surplus", solution.surplus)):
        if megawatts.any():
            raise InputError(
                f"the schedule has {megawatts.sum() * solution.step_minutes / 60:,.6g} MWh of {what} at a penalty, "
                "which no component of the network can hold; in place of the penalty, give the network a generator "
                "at that price, as network.optimize.add_load_shedding() does, and solve it again"
            )
    if len(solution.demand) != len(network.snapshots):
        raise InputError(f"the solution has {len(solution.demand)} steps, but the network {len(network.snapshots)}")
    reading = read_network(network_tables(network), Findings(copper_plate=not solution.bus_names))
    if not np.allclose(reading.demand.sum(1), solution.demand):
        raise InputError("the solution is for another load; set the network's p_set to it first")
    power = generation(solution)
    added = {*reading.negative_loads(), reading.spare_name(NO_GENERATOR)}
    if strangers := (power.keys() - added) ^ reading.generators.keys():
        raise InputError(f"the solution's units are not the network's generators: see {shown(min(strangers))}")
    if strangers := {*solution.storage_names} ^ reading.stores.keys():
        raise InputError(f"the solution's stores are not the network's: see {shown(min(strangers))}")
    limits = [(name, power[name], row["p_min"], row["p_max"]) for name, row in reading.generators.items()]
    for name, net, level in zip(solution.storage_names, solution.storage_power.T, solution.storage_energy.T):
        keys = reading.stores[name].restated.keys
        limits += [(name, net, -keys["charge_max"], keys["discharge_max"])]
        limits += [(name, level, keys["energy_min"], keys["energy_max"])]
    for name, values, low, high in limits:
        if np.any(np.abs(values - np.clip(values, np.minimum(low, 0), np.maximum(high, 0))) > TOLERANCE_MW):
            raise InputError(f"the solution is for another network: {shown(name)} exceeds its limit in this one")
    if solution.bus_names:
        _check_flows(solution, reading.grid)
        _check_balances(solution, reading)
    return reading


def _check_flows(solution: Solution, grid: Grid) -> None:
    """The flows keep this grid's limits, and split as its reactances make them."""
    for what, own, theirs in (
        ("buses", solution.bus_names, grid.buses),
        ("lines and links", solution.branch_names, grid.branches),
    ):
        if strangers := {*own} ^ theirs.keys():
            raise InputError(f"the solution's {what} are not the network's: see {shown(min(strangers))}")
    flow = dict(zip(solution.branch_names, solution.flow.T))
    for name, (_, _, keys, impedance) in grid.branches.items():
        high = keys["p_max"] if impedance is None else np.array(keys["limit"], float)  # NaN where there is none
        low = keys["p_min"] if impedance is None else -high
        if np.any((flow[name] > np.add(high, TOLERANCE_MW)) | (flow[name] < np.subtract(low, TOLERANCE_MW))):
            raise InputError(f"the solution is for another network: {shown(name)} exceeds its limit in this one")
    if lines := grid.lines:
        network = power_flow(grid, [line.keys["reactance"] for line in lines.values()])
        given, offset = np.array([flow[name] for name in lines]), np.array([x.keys["offset"] for x in lines.values()])
        error = np.abs(network.flows((network.incidence.T @ given).T, offset) - given.T).max(0)
        if error.max() > TOLERANCE_MW + _ROUNDING * np.abs(offset).max():
            name = [*lines][error.argmax()]
            raise InputError(f"the solution is for another network: {shown(name)} has another flow in this one")


def _check_balances(solution: Solution, reading: Reading) -> None:
    """Each bus gives what its branches carry away, as it does not once a load or a generator has been moved."""
    left = dict(zip(reading.grid.buses, -reading.load.T))
    power = generation(solution)
    for name, row in reading.generators.items():
        left[row["bus"]] += power[name]
    for name, net in zip(solution.storage_names, solution.storage_power.T):
        left[reading.stores[name].row["bus"]] += net
    for name, flow in zip(solution.branch_names, solution.flow.T):
        keys = reading.grid.branches[name].keys
        left[keys["from"]] -= flow
        left[keys["to"]] += flow * keys.get("efficiency", 1)
    for bus in (bus for bus, rest in left.items() if np.abs(rest).max() > 2 * TOLERANCE_MW):
        raise InputError(f"the solution is for another network: the bus {shown(bus)} is out of balance in this one")

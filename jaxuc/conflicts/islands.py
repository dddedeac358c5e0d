"""Proof that one island of a grid cannot balance, whatever the others do."""

import numpy as np

from jaxuc.conflicts.phrases import failures, megawatts
from jaxuc.conflicts.propagation import Possible
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.flows import power_flow_of
from jaxuc.model.needs import Need
from jaxuc.model.system import system_of


def island_excess(case: Case, scenario: Scenarios, possible: Possible) -> str:
    """The first hour in which an island's load is beyond what is `possible` for its units, or else nothing."""
    system = system_of(case, scenario)
    if not (network := system.network) or not (island := power_flow_of(network.grid).island).any():
        return ""
    buses, members = network.grid.buses, island[:, None] == np.arange(island.max() + 1)
    loads, offers = buses.loads(scenario.demand), possible.offers() @ members[case.fleet.bus]
    coefficient = (members[network.box_bus] * network.box_factor[..., None]).sum(0)
    adds, takes, (low, high, _) = np.maximum(coefficient, 0), np.minimum(coefficient, 0), system.boxes
    firm = np.where(np.isfinite(network.unserved_penalty)[:, None], np.minimum(loads, 0), loads)
    lacking = firm @ members - offers[Need.ENERGY] - high @ adds - low @ takes
    spare = low @ adds + high @ takes - offers[Need.BACK_DOWN] - loads @ members
    beyond = np.stack([lacking, np.where(np.isinf(network.surplus_penalty)[:, None], spare, 0)], -1)
    for hour, which, is_surplus in np.argwhere(beyond > 2 * TOLERANCE_MW)[:1]:
        place = f"in {case.step_word} {hour + 1}, in the island of bus {buses.names[members[:, which].argmax()]},"
        what = "what must run exceeds all that the load and the links can take"
        what = what if is_surplus else "the load exceeds all that the island's resources and links can give"
        return f"{place} {what} by {megawatts(beyond[hour, which, is_surplus])} MW{failures(case, hour)}."
    return ""

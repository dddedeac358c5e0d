"""What a store on a grid can take and give, as far as the branches at its own bus decide."""

from dataclasses import replace

import numpy as np
from jaxtyping import Float, Int

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.grid import Grid
from jaxuc.model.resources import Storage


def within_reach(case: Case, grid: Grid, scenario: Scenarios) -> Storage:
    """The stores, with rates that no schedule can exceed. A limit or a load that has a penalty may give way."""
    storage, lines, links, units = case.storage, grid.lines, grid.links, case.fleet.hourly

    def at_stores(
        bus: Int[np.ndarray, " each"], most: Float[np.ndarray, "hour each"]
    ) -> Float[np.ndarray, "hour store"]:
        most = np.broadcast_to(np.maximum(most, 0), (case.hours, len(bus)))
        return np.column_stack([most[:, bus == own].sum(1) for own in storage.bus])

    limit = np.where(np.isinf(lines.penalty), lines.limit, np.inf)
    by_lines = at_stores(lines.source, limit) + at_stores(lines.target, limit)
    sources = (
        (links.target, links.p_max * links.efficiency),
        (links.source, -links.p_min),
        (case.fleet.bus, units.p_max),
        (case.renewables.bus, scenario.renewable_max),
        (storage.bus, storage.discharge_max),
    )
    sinks = (
        (links.source, links.p_max),
        (links.target, -links.p_min * links.efficiency),
        (case.fleet.bus, -units.p_min),
        (case.flexible_loads.bus, case.flexible_loads.p_max),
        (storage.bus, storage.charge_max),
    )
    supply, outlet = (by_lines + sum(at_stores(*each) for each in side) for side in (sources, sinks))
    load = grid.buses.loads(scenario.demand)[:, storage.bus]
    may_shed, may_dump = (np.isfinite(price)[:, None] for price in (case.penalties.unserved, case.penalties.surplus))
    # A store is neither a source nor a sink for itself.
    most_in = supply - storage.discharge_max - np.where(may_shed, np.minimum(load, 0), load)
    most_out = np.where(may_dump, np.inf, outlet - storage.charge_max + load)
    return replace(
        storage,
        charge_max=np.clip(most_in, 0, storage.charge_max),
        discharge_max=np.clip(most_out, 0, storage.discharge_max),
    )

"""A grid as rows: the balance of each further island, and then the line limits that are *watched*.

Of all the limits, by line, outage and direction, few ever bind, and load is shed at few buses. So a system holds only
a `Watch` of them, which grows, and is a relaxation of the grid in its limits but a restriction in its shedding.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.model.flows import NO_OUTAGE, power_flow_of
from jaxuc.model.grid import Grid


class Limit(NamedTuple):
    """`sign` × a line's flow, after an `outage` or with NO_OUTAGE, is at most the line's limit."""

    line: int
    outage: int
    sign: int


class Relief(Enum):
    """The boxes by which a rule is missed at a price."""

    SHED = "load that is not served at a bus"
    DUMP = "surplus at a bus"
    OVERLOAD = "MW over a line's limits, which are paid once however many of its rows they serve"


class Watch(NamedTuple):
    """The last rows and the last boxes of a system, each with its bus or line. It only grows, at the ends."""

    limits: tuple[Limit, ...] = ()
    reliefs: tuple[tuple[Relief, int], ...] = ()


class Network(NamedTuple):
    """A system's place on its grid.

    A MW from a box enters the grid at up to two buses, by `box_factor`. A MW at a bus enters the rows by `bus_rows`.
    """

    grid: Grid
    demand: Float[np.ndarray, "*scenario hour"]
    unserved_penalty: Float[np.ndarray, " hour"]
    surplus_penalty: Float[np.ndarray, " hour"]
    box_bus: Int[np.ndarray, "end box"]
    box_factor: Float[np.ndarray, "end box"]
    bus_rows: Float[np.ndarray, "row bus"]
    watch: Watch = Watch()

    @property
    def box_rows(self) -> Float[np.ndarray, "row box"]:
        """Each box's coefficients."""
        rows = (self.bus_rows[:, self.box_bus] * self.box_factor[None]).sum(1)
        line = np.array([limit.line for limit in self.watch.limits], int)
        for box, (relief, place) in enumerate(self.watch.reliefs, rows.shape[1] - len(self.watch.reliefs)):
            if relief is Relief.OVERLOAD:
                rows[len(rows) - len(line) :, box] = line == place
        return rows


def island_rows(grid: Grid) -> Float[np.ndarray, "island bus"]:
    """The buses of each island but the first, whose balance follows from the others' and the whole grid's."""
    island = power_flow_of(grid).island
    return (island == np.arange(1, island.max() + 1)[:, None]).astype(float)


def limit_rows(
    grid: Grid, limits: tuple[Limit, ...]
) -> tuple[Float[np.ndarray, "limit bus"], Float[np.ndarray, "hour limit"]]:
    """Coefficients and sides for which Σ coefficient × injection ≥ side. The side is −∞ where there is no limit.

    A MW is taken to go to its island's loads, so a coefficient is small where a bus is far from the line, and the
    price of the balance is about the loads' mean price.
    """
    power_flow, lines = power_flow_of(grid), grid.lines
    line, outage, sign = np.array(limits, int).reshape(-1, len(Limit._fields)).T
    is_after, lost = outage != NO_OUTAGE, np.where(outage == NO_OUTAGE, line, outage)
    own, of_lost = np.split(power_flow.shift_factors(np.append(line, lost)), 2)

    def across_lost(shift: Float[np.ndarray, "limit bus"]) -> Float[np.ndarray, " limit"]:
        return shift[np.arange(len(lost)), lines.source[lost]] - shift[np.arange(len(lost)), lines.target[lost]]

    taken_up = np.divide(across_lost(own), 1 - across_lost(of_lost), out=np.zeros(len(line)), where=is_after)
    shift = own + taken_up[:, None] * of_lost
    weight = grid.buses.weights
    in_island = power_flow.island == power_flow.island[lines.source[line], None]
    shift -= in_island * ((shift @ weight) / (in_island @ weight))[:, None]
    circulating = power_flow.flows(np.zeros((1, len(weight))), lines.offset)[0]
    limit = np.where(is_after, lines.emergency_limit[:, line], lines.limit[:, line])
    return -sign[:, None] * shift, sign * (circulating[line] + taken_up * circulating[lost]) - limit

"""A dispatch's results on a grid, by bus and branch."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np
from jaxtyping import Float

from jaxuc.model.attempt import Attempt
from jaxuc.model.boxes import Places
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.network import Watch
from jaxuc.model.system import System
from jaxuc.model.watching import (
    bus_prices,
    line_flows,
    line_prices,
    network_of,
    shed_of,
)

_DUST_MW = TOLERANCE_MW / 4  # in all, in one hour


def without_dust(system: System, box_output: Float[np.ndarray, "hour box"]) -> Float[np.ndarray, "hour box"]:
    """The barrier leaves a trace in every idle relief. The least are made zero, as far as the tolerance allows."""
    result = box_output.copy()
    reliefs = result[:, result.shape[1] - len(network_of(system).watch.reliefs) :]
    rising = np.sort(reliefs, 1)
    reliefs[reliefs < rising.min(1, where=rising.cumsum(1) > _DUST_MW, initial=np.inf, keepdims=True)] = 0
    return result


def shared_watch(attempts: Sequence[Attempt]) -> Watch:
    """The limits and the reliefs that all these attempts' watches begin with."""
    return Watch(*map(_common_start, zip(*(attempt.watch for attempt in attempts))))


def _common_start(lists: tuple[tuple, ...]) -> tuple:
    return tuple(places[0] for places in takewhile(lambda places: len(set(places)) == 1, zip(*lists)))


def grid_results(system: System, places: Places, attempt: Attempt) -> dict[str, np.ndarray]:
    """The fields of a `Dispatch`, for one scenario. `system` has the attempt's watch."""
    at_bus, sent = bus_prices(system, attempt.price), attempt.box_output[:, places.links]
    margin = (attempt.price @ system.rows.box_output - system.boxes.cost)[:, places.links]
    return {
        "price": (at_bus * network_of(system).grid.buses.shares).sum(1),
        "bus_price": at_bus,
        "shed": shed_of(system, attempt.box_output),
        "flow": np.hstack([line_flows(system, attempt.power, attempt.box_output), sent]),
        "line_price": np.hstack([line_prices(system, attempt.price), np.abs(margin)]),
    }

"""Guesses from merit order, ramps and other rows aside: each hour's price, and the room in a grid's limits."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.dispatching.coupled.slots import Outlook, first_limit
from jaxuc.dispatching.coupled.units import Neurons
from jaxuc.model.system import BALANCE, System


class Offers(NamedTuple):
    """The neurons of the boxes and the units, their coefficients, and what the rows require of them."""

    neurons: Neurons
    coefficients: Float[np.ndarray, "row neuron"]
    required: Float[np.ndarray, "hour row"]


def merit_price(system: System, offers: Offers) -> Float[np.ndarray, " hour"]:
    """The slope at which each hour's load is met."""
    rows, gives = system.rows, offers.coefficients[BALANCE, :, None]
    # A box that takes power is a load of its whole span, and a source that offers to spare it.
    span, slope = offers.neurons.span * np.abs(gives), offers.neurons.cost[:, 0] * np.sign(gives[:, 0])
    load, order = offers.required[:, BALANCE] + (span * (gives < 0)).sum(0), np.argsort(slope)
    price = slope[order].take((span[order].cumsum(0) < load).sum(0), mode="clip")
    return np.clip(price, -rows.excess_penalty[:, BALANCE], rows.penalty[:, BALANCE])


def merit_outlook(system: System, offers: Offers) -> Outlook:
    """The room that the limits would have if the sources alone filled, cheapest first."""
    (span, cost, _), coefficients, required = offers
    sources, limits = np.flatnonzero(coefficients[BALANCE] == 1), slice(first_limit(system), None)
    sources = sources[np.argsort(cost[sources, 0])]
    given = np.clip(required[:, BALANCE] - span[sources].cumsum(0) + span[sources], 0, span[sources])
    room = np.einsum("nt,rn->tr", given, coefficients[limits, sources]) - required[:, limits]
    return Outlook(room, *np.zeros((2, *room.shape), bool))

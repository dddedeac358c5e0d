"""Pricing many scenarios of one case, from work that is done once for it."""

from functools import cached_property
from typing import Literal

import numpy as np
from jaxtyping import Int

from jaxuc.model.prices import Prices, undecided
from jaxuc.model.system import System
from jaxuc.pricing.pricer import Pricer

_PILOT_LOAD, _PILOT_BOXES = 0.05, 0.3  # the pilots' shares more and less: about two standard forecast errors


def _never() -> bool:
    return False


class Guide:
    """Made from the case's `own` load, a batch of one. So no scenario's prices depend on any other's."""

    def __init__(self, own: System) -> None:
        self.own, self._pricer = own, Pricer(own)
        self._pricer.warm_up(own, _never)
        self.own_prices = self._pricer(own, _never)

    @cached_property
    def movable(self) -> Int[np.ndarray, " movable"]:
        """The units whose status may differ between scenarios. The others keep their `own_prices`' chances."""
        pilots = [self._pricer(self._pilot(sign), _never).chance for sign in (-1, 1)]
        return undecided(self.own.fleet, np.concatenate([self.own_prices.chance, *pilots]))

    def __call__(self, batch: System, scenarios_per_call: int | Literal["auto"]) -> Prices:
        """Each scenario's prices and bound."""
        each = [self._pricer(batch.pick(slice(index, index + 1)), _never) for index in range(len(batch.ample))]
        prices = Prices(*map(np.concatenate, zip(*each)))
        settled = np.delete(np.arange(len(batch.fleet)), self.movable)
        prices.chance[..., settled] = self.own_prices.chance[..., settled]
        return prices

    def _pilot(self, sign: int) -> System:
        boxes, rows = self.own.boxes, self.own.rows
        high = boxes.high * (1 - sign * _PILOT_BOXES)
        boxes = boxes._replace(low=np.minimum(boxes.low, high), high=high)
        return self.own._replace(boxes=boxes, rows=rows._replace(required=rows.required * (1 + sign * _PILOT_LOAD)))

"""What the loop found for one layout, in the system's terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float

from jaxuc.alhn.coupled.interior import CoupledResult
from jaxuc.dispatching.coupled.layout import Layout
from jaxuc.dispatching.coupled.modes import netted
from jaxuc.dispatching.grid import without_dust
from jaxuc.dispatching.prices import is_loose, signed
from jaxuc.model.attempt import Attempt
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.network import Watch

_NOTICED_MW = TOLERANCE_MW / 2  # a row missed by less passes the verifier, even with the network's own error


@dataclass(frozen=True)
class Solved:
    """The `result` is that of `layout.network(steps)`."""

    layout: Layout
    steps: int
    result: CoupledResult

    @cached_property
    def price(self) -> Float[np.ndarray, "hour row"]:
        """The multipliers on the rows."""
        return self.layout.by_row(np.asarray(self.result.price)[:, : self.layout.rows])

    @property
    def cost(self) -> float:
        """With what is missed at a shortfall's price. Infinite if the loop did not converge."""
        return self.layout.cost(np.asarray(self.result.outputs), self.steps) if self.result.converged else np.inf

    @cached_property
    def attempt(self) -> Attempt:
        """The schedule and its prices."""
        layout, result, system = self.layout, self.result, self.layout.system
        reading = layout.read(np.asarray(result.outputs), self.steps)
        box_output = netted(system, reading.box_output) if layout.stores else reading.box_output
        return Attempt(
            commitment=layout.on,
            power=reading.power,
            box_output=without_dust(system, box_output) if system.network else box_output,
            level=reading.level,
            spill=reading.spill,
            price=signed(system, self.price),
            loose=is_loose(system, self.price, layout.by_row(np.asarray(result.sway)), layout.shortfall_price),
            short=np.where(reading.short > _NOTICED_MW, reading.short, 0),
            excess=np.where(reading.excess > _NOTICED_MW, reading.excess, 0),
            iterations=int(result.iterations),
            converged=bool(result.converged),
            water_value=np.asarray(result.price)[:, layout.rows :],
            watch=system.network.watch if system.network else Watch(),
        )

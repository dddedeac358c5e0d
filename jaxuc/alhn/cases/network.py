"""The dispatch of any case, as the figures that a researcher may vary and a frame that stays fixed."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxuc.alhn.hourly.neurons import Scalar
from jaxuc.model.case import Case
from jaxuc.model.system import System


@jax.tree_util.register_static
@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """The `case` as it was given, and its own scenario as a `system` counted in steps.

    `held` has the system's rows that the network holds in each hour. Where that `leaves_out` limits of a grid, a
    result must be checked against them. A store's rate that is not `in_use` is held at zero.
    """

    case: Case
    system: System
    held: Int[np.ndarray, "hour row"]
    in_use: Bool[np.ndarray, "rate hour store"]
    leaves_out: bool


class CaseNetwork(NamedTuple):
    """One dispatch problem with ramps, curves, renewables, stores or a grid. A pytree: `vmap` or `grad` over any field.

    The fields are the case's keys, in its units. One with an hour axis may be given without. `b` is the slope of a
    cost curve's first piece, and `kink_slope` has those of the others. `reserve` is beside the case's fraction of
    demand. `slope` and `penalty` are the paper's σ and β. The `frame` holds no array, so `jit` takes it as a constant.
    """

    commitment: Float[Array, "hour unit"]
    demand: Float[Array, " hour"]
    reserve: Float[Array, "*hour"]
    b: Float[Array, "*hour unit"]
    c: Float[Array, "*hour unit"]
    kink_slope: Float[Array, "kink *hour unit"]
    ramp_up: Float[Array, " unit"]
    ramp_down: Float[Array, " unit"]
    renewable_max: Float[Array, "*hour plant"]
    renewable_cost: Float[Array, "*hour plant"]
    charge_max: Float[Array, "*hour store"]
    discharge_max: Float[Array, "*hour store"]
    energy_max: Float[Array, "*hour store"]
    initial_energy: Float[Array, " store"]
    line_limit: Float[Array, "*hour line"]
    emergency_limit: Float[Array, "*hour line"]
    frame: Frame
    slope: Scalar = 100.0
    penalty: Scalar = 0.001

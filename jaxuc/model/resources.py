"""What a case holds beside its thermal units. Fields follow the keys of the case file."""

from dataclasses import dataclass, field, fields

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.records import freeze


@dataclass(frozen=True, eq=False)
class Renewables:
    """Curtailable plants, at a `cost` per MWh that may be negative. They hold no reserve."""

    names: tuple[str, ...]
    p_min: Float[np.ndarray, "hour plant"]
    p_max: Float[np.ndarray, "hour plant"]
    cost: Float[np.ndarray, "hour plant"] = field(default_factory=lambda: np.zeros(()))
    bus: Int[np.ndarray, " plant"] = field(default_factory=lambda: np.zeros((), int))

    def __post_init__(self) -> None:
        object.__setattr__(self, "cost", np.broadcast_to(self.cost, self.p_max.shape))
        object.__setattr__(self, "bus", np.broadcast_to(self.bus, len(self.names)))
        freeze(self)

    @classmethod
    def none(cls, hours: int) -> "Renewables":
        """No plants."""
        return cls((), np.zeros((hours, 0)), np.zeros((hours, 0)))


@dataclass(frozen=True, eq=False)
class FlexibleLoads:
    """Loads beside the demand, of which any part may be served. Each MWh served earns its `value`."""

    names: tuple[str, ...]
    p_max: Float[np.ndarray, "hour load"]
    value: Float[np.ndarray, "hour load"]
    bus: Int[np.ndarray, " load"]

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def none(cls, hours: int) -> "FlexibleLoads":
        """No loads."""
        return cls((), np.zeros((hours, 0)), np.zeros((hours, 0)), np.zeros(0, int))


_ONE_PER_STORE = {
    "initial_energy": float,
    "cyclic": bool,
    "final_energy_min": float,
    "final_energy_max": float,
    "simultaneous": bool,
    "bus": int,
}


@dataclass(frozen=True, eq=False)
class Storage:
    """Batteries, pumped hydro and reservoirs. Rates are MW at the bus, and the level is MWh at the end of a step:

        level = (1 − standing_loss)^Δt · level before + Δt · (charge_efficiency · charge − discharge /
                discharge_efficiency + inflow − spill)

    Spill is at most the inflow. A rate is 0, or lies from its minimum to its maximum; where `fixed_charge` or
    `fixed_discharge` is not NaN, it is that. Only a `simultaneous` store may charge and discharge in one step.
    A `cyclic` store begins at its last level, and its `initial_energy` is NaN. An absent limit on the last level is
    infinite. Costs are per MWh moved, but `holding_cost` is per MWh of level and hour. No store holds reserve.
    """

    names: tuple[str, ...]
    charge_max: Float[np.ndarray, "hour store"]
    discharge_max: Float[np.ndarray, "hour store"]
    energy_max: Float[np.ndarray, "hour store"]
    energy_min: Float[np.ndarray, "hour store"]
    charge_efficiency: Float[np.ndarray, "hour store"]
    discharge_efficiency: Float[np.ndarray, "hour store"]
    standing_loss: Float[np.ndarray, "hour store"]
    inflow: Float[np.ndarray, "hour store"]
    charge_cost: Float[np.ndarray, "hour store"]
    discharge_cost: Float[np.ndarray, "hour store"]
    spill_cost: Float[np.ndarray, "hour store"]
    holding_cost: Float[np.ndarray, "hour store"]
    charge_min: Float[np.ndarray, "hour store"]
    discharge_min: Float[np.ndarray, "hour store"]
    fixed_charge: Float[np.ndarray, "hour store"]
    fixed_discharge: Float[np.ndarray, "hour store"]
    initial_energy: Float[np.ndarray, " store"]
    cyclic: Bool[np.ndarray, " store"]
    final_energy_min: Float[np.ndarray, " store"]
    final_energy_max: Float[np.ndarray, " store"]
    simultaneous: Bool[np.ndarray, " store"]
    bus: Int[np.ndarray, " store"]

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def none(cls, hours: int) -> "Storage":
        """No stores."""
        empty: dict = {entry.name: np.zeros((hours, 0)) for entry in fields(cls)}
        empty.update({name: np.zeros(0, kind) for name, kind in _ONE_PER_STORE.items()}, names=())
        return cls(**empty)


@dataclass(frozen=True, eq=False)
class Penalties:
    """The price of each MWh that is unserved, in surplus, or missing from the reserve. Infinite where that is barred.

    No more can be unserved than the demand.
    """

    unserved: Float[np.ndarray, " hour"]
    surplus: Float[np.ndarray, " hour"]
    reserve: Float[np.ndarray, " hour"]

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def none(cls, hours: int) -> "Penalties":
        """Every rule is hard."""
        return cls(*np.full((3, hours), np.inf))

    @property
    def any(self) -> bool:
        """Whether some shortage has a price."""
        return bool(np.isfinite([self.unserved, self.surplus, self.reserve]).any())

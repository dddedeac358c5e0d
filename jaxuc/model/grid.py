"""The transmission network. Fields follow the keys of the case file, with each bus given by its index."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.records import Steps, during, freeze

_NO_DEMAND = 1e-6  # MW
_NO_LOAD = 1e-12  # the weight of a bus with none, so that an island with none has a centre


@dataclass(frozen=True, eq=False)
class Buses:
    """`demand` gives each bus its share of a step's demand. A coordinate that is not known is NaN."""

    names: tuple[str, ...]
    demand: Float[np.ndarray, "hour bus"]
    x: Float[np.ndarray, " bus"]
    y: Float[np.ndarray, " bus"]

    def __post_init__(self) -> None:
        freeze(self)

    @cached_property
    def _total(self) -> Float[np.ndarray, " hour"]:
        return self.demand.sum(1)

    @cached_property
    def shares(self) -> Float[np.ndarray, "hour bus"]:
        """What each bus takes of one more MW of demand. In a step with none, that follows the other steps."""
        usual, has_demand = np.maximum(self.demand, 0).sum(0), self._total[:, None] > _NO_DEMAND
        usual = usual / usual.sum() if usual.any() else np.full(len(usual), 1 / len(usual))
        return np.where(has_demand, self.demand / np.where(has_demand, self._total[:, None], 1), usual)

    @cached_property
    def at_no_demand(self) -> Float[np.ndarray, "hour bus"]:
        """Zero, except in a step whose loads and injections cancel, and so cannot be scaled."""
        return np.where(self._total[:, None] > _NO_DEMAND, 0, self.demand - self.shares * self._total[:, None])

    @cached_property
    def weights(self) -> Float[np.ndarray, " bus"]:
        """Each bus's usual share, above zero. An island's imbalance is spread by these, to work out its flows."""
        return np.abs(self.shares).mean(0) + _NO_LOAD

    def loads(self, demand: Float[np.ndarray, "*scenario hour"]) -> Float[np.ndarray, "*scenario hour bus"]:
        """Each bus's MW under this total demand."""
        return self.shares * demand[..., None] + self.at_no_demand


@dataclass(frozen=True, eq=False)
class Lines:
    """flow = (angle at `source` − angle at `target`) / reactance + offset, in MW from source to target.

    Its size is at most `limit`, and after the loss of any line that is a `contingency`, at most `emergency_limit`.
    Each MW of a line's worst overload in a step costs `penalty` per hour. What is absent is infinite.
    """

    names: tuple[str, ...]
    source: Int[np.ndarray, " line"]
    target: Int[np.ndarray, " line"]
    reactance: Float[np.ndarray, " line"]
    offset: Float[np.ndarray, " line"]
    contingency: Bool[np.ndarray, " line"]
    limit: Float[np.ndarray, "hour line"]
    emergency_limit: Float[np.ndarray, "hour line"]
    penalty: Float[np.ndarray, "hour line"]

    def __post_init__(self) -> None:
        freeze(self)


@dataclass(frozen=True, eq=False)
class Links:
    """A chosen flow leaves `source`, at `cost` per MWh, and `efficiency` times it reaches `target`."""

    names: tuple[str, ...]
    source: Int[np.ndarray, " link"]
    target: Int[np.ndarray, " link"]
    efficiency: Float[np.ndarray, " link"]
    p_min: Float[np.ndarray, "hour link"]
    p_max: Float[np.ndarray, "hour link"]
    cost: Float[np.ndarray, "hour link"]

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def none(cls, hours: int) -> "Links":
        """No links."""
        return cls((), *np.zeros((2, 0), int), np.zeros(0), *np.zeros((3, hours, 0)))  # type: ignore[call-arg]


@dataclass(frozen=True, eq=False)
class Grid:
    """Buses, and what joins them. A *branch* is a line or a link, in that order."""

    buses: Buses
    lines: Lines
    links: Links

    @property
    def branch_names(self) -> tuple[str, ...]:
        """The lines', then the links'."""
        return self.lines.names + self.links.names

    def during(self, steps: Steps) -> "Grid":
        """With the data of these steps alone."""
        return replace(self, **{name: during(part, steps) for name, part in vars(self).items()})

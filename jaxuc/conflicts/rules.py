"""A scenario as a set of rules that can be lifted one by one, and the search for a few that conflict."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.case import Scenarios
from jaxuc.model.fleet import Fleet

UNIT_KEYS = (
    "holds_reserve",
    "first_floor",
    "last_floor",
    "ramp_down",
    "ramp_up",
    "shutdown_limit",
    "startup_limit",
    "initial_power",
    "min_up",
    "min_down",
    "must_run",
)
"""The case keys that can be lifted from a unit. Of two explanations, the one with the later keys is kept."""


class Asked(NamedTuple):
    """What the hours ask of the units, in MW: an output from `least` to `most`, and `reserve`."""

    least: Float[np.ndarray, "*scenario hour"]
    most: Float[np.ndarray, "*scenario hour"]
    reserve: Float[np.ndarray, "*scenario hour"]

    @classmethod
    def by(cls, scenarios: Scenarios) -> "Asked":
        """What is left for the units once the renewables have their say."""
        return cls(scenarios.least_thermal, scenarios.most_thermal, scenarios.reserve)


class Rules(NamedTuple):
    """Which rules are in force. Rows follow the fields of `Asked`, and `UNIT_KEYS`. p_min and p_max always are."""

    of_hours: Bool[np.ndarray, "3 hour"]
    of_units: Bool[np.ndarray, "key unit"]

    def without_units(self) -> "Rules":
        """The hours' rules alone."""
        return self._replace(of_units=np.zeros_like(self.of_units))


def _lifted(fleet: Fleet) -> dict[str, np.ndarray | float]:
    """The value at which each key asks nothing."""
    return {
        **dict.fromkeys(("ramp_up", "ramp_down"), np.inf),
        **dict.fromkeys(("min_up", "min_down"), 1),
        "startup_limit": fleet.p_max,
        "shutdown_limit": np.fmax(fleet.p_max, fleet.initial_power),
        "initial_power": np.where(fleet.initially_on, np.nan, fleet.initial_power),
        "must_run": False,
        "holds_reserve": True,
        **dict.fromkeys(("first_floor", "last_floor"), 0.0),
    }


def all_rules(fleet: Fleet, asked: Asked) -> Rules:
    """Every rule that asks for something."""
    lifted = _lifted(fleet)
    stated = {key: getattr(fleet, key) != lifted[key] for key in UNIT_KEYS}
    stated["initial_power"] = fleet.initially_on & ~np.isnan(fleet.initial_power)
    of_hours = np.stack([asked.least > 0, asked.most < fleet.p_max.sum(), asked.reserve > 0])
    return Rules(of_hours, np.stack(list(stated.values())))


def under(rules: Rules, fleet: Fleet, asked: Asked) -> tuple[Fleet, Asked]:
    """The problem with only these rules."""
    lifted, kept = _lifted(fleet), dict(zip(UNIT_KEYS, rules.of_units))
    fields: dict[str, Any] = {key: np.where(kept[key], getattr(fleet, key), lifted[key]) for key in UNIT_KEYS}
    has_least, has_most, has_reserve = rules.of_hours
    most = np.where(has_most, asked.most, np.maximum(asked.most, fleet.p_max.sum()))
    least = np.where(has_least, asked.least, np.minimum(asked.least, 0))
    return replace(fleet, **fields), Asked(least, most, asked.reserve * has_reserve)


def shrink(rules: Rules, conflicts: Callable[[Rules], bool], is_spent: Callable[[], bool]) -> Rules:
    """A deletion filter: lift whatever the conflict survives, in blocks that are halved where it does not.

    `rules` must conflict, and so does the result, however early the budget `is_spent`.
    """
    flags = np.concatenate([part.ravel() for part in rules])
    numbers, split = np.arange(len(flags)), rules.of_hours.size

    def parted(values: np.ndarray) -> Rules:
        return Rules(values[:split].reshape(rules.of_hours.shape), values[split:].reshape(rules.of_units.shape))

    def lift(block: np.ndarray) -> bool:
        trial = flags.copy()
        trial[block] = False
        if flags[block].any() and not is_spent() and conflicts(parted(trial)):
            flags[block] = False
        return not flags[block].any()

    def sift(block: np.ndarray) -> None:
        block = block[flags[block]]
        if not lift(block) and len(block) > 1 and not is_spent():
            for half in np.array_split(block, 2):
                sift(half)

    by_hour, by_unit = parted(numbers)
    lift(by_unit.ravel())
    sift(by_hour[::-1].T[::-1].ravel())  # late hours and reserve go first, which leaves the earliest, plainest conflict
    for of_key in by_unit:
        lift(of_key)
    sift(by_unit.T.ravel())
    return parted(flags)

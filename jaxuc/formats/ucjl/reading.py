"""What every part of a UnitCommitment.jl file is read against."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.text.values import as_number, as_series, as_signed, checked_record, shown
from jaxuc.formats.ucjl.repairs import Repairs
from jaxuc.formats.unmodelled import Findings
from jaxuc.model.case import word_for_step
from jaxuc.model.checks import SHORTEST_STEP

BALANCE_PENALTY, OLD_RESERVE_PENALTY = "Power balance penalty ($/MW)", "Reserve shortfall penalty ($/MW)"
_HORIZONS = {"Time horizon (h)": 60, "Time (h)": 60, "Time horizon (min)": 1}  # minutes in each one's measure
_STEP = "Time step (min)"
_PARAMETERS = (*_HORIZONS, _STEP, BALANCE_PENALTY, OLD_RESERVE_PENALTY, "Version", "Scenario name", "Scenario weight")

Series = Float[np.ndarray, " hour"]


class Reading(NamedTuple):
    """`is_old` marks format 0.2. The file's ramps and costs are for one step, and jaxuc's for an hour."""

    parameters: Mapping[str, Any]
    steps: int
    step_minutes: int
    is_old: bool
    findings: Findings
    repairs: Repairs

    @property
    def per_hour(self) -> int:
        """The steps in an hour."""
        return 60 // self.step_minutes

    @property
    def word(self) -> str:
        """What messages call a step."""
        return word_for_step(self.step_minutes)

    def by_step(self, value: Any, what: str, check: Callable[[Any, str], Any] = as_number) -> Series:
        """A number, or a list of them, as a value for each step."""
        if isinstance(value, list) and len(value) != self.steps:
            raise InputError(f"{what} has {len(value)} {self.word}s, but the horizon has {self.steps}")
        return as_series(value, what, self.steps, check, self.word)

    def price(self, value: Any, what: str, check: Callable[[Any, str], Any] = as_signed) -> Series:
        """A price for a MW over a step, as one for a MWh."""
        return self.by_step(value, what, check) * self.per_hour


def read_parameters(parameters: Mapping[str, Any], findings: Findings) -> Reading:
    """The format's version, and the horizon."""
    parameters = checked_record(parameters, (), _PARAMETERS)
    version = ".".join(str(parameters.get("Version", "0.2")).split(".")[:2])
    if version not in ("0.2", "0.3", "0.4"):
        raise InputError(f"Version is {shown(parameters['Version'])}, but jaxuc reads 0.2 to 0.4")
    step = as_number(parameters.get(_STEP, 60), _STEP)
    if step < SHORTEST_STEP or step % 1 or 60 % step:
        raise InputError(f"{_STEP} is {step:g}, but must be a divisor of 60, and at least {SHORTEST_STEP}")
    lengths = {round(as_number(parameters[key], key) * size, 6) for key, size in _HORIZONS.items() if key in parameters}
    if len(lengths) != 1 or min(lengths) < step or min(lengths) % step:
        raise InputError(
            f"must give one Time horizon (h) or Time horizon (min), a whole number of steps of {step:g} min above 0"
        )
    return Reading(parameters, int(lengths.pop() / step), int(step), version == "0.2", findings, Repairs())

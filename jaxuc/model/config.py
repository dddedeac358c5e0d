"""Solver settings. Fields follow the keys of the YAML files, and the presets hold their values."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

from jaxuc.errors import InputError, unknown

_MOST_PER_CALL = 65_536  # a call is padded to its size, so a slip of the pen would exhaust the memory


def _require_flags(settings: object, *names: str) -> None:
    for name in names:
        if not isinstance(getattr(settings, name), bool):
            raise InputError(f"{name} is {getattr(settings, name)!r}, but must be true or false")


def _require_number(name: str, value: object, zero: bool = False, other: str = "") -> None:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and isinstance(value, int | float) and (0 < value < math.inf or (zero and value == 0))):
        raise InputError(f"{name} is {value!r}, but must be a number {'of 0 or more' if zero else 'above 0'}{other}")


def _require_choice(name: str, value: object, known: tuple[str, ...]) -> None:
    if value not in known:
        raise unknown(name, value, known)


@dataclass(frozen=True, kw_only=True)
class CommitmentConfig:
    """How units are chosen: the method, which of EMO's steps run, and when a search stops."""

    method: str
    min_up_down: bool
    hot_start: bool
    decommit: bool
    repair: bool
    gap: float
    time_limit: float | None

    def __post_init__(self) -> None:
        _require_choice("method", self.method, ("emo", "guided", "priced", "milp"))
        _require_number("gap", self.gap, zero=True)
        if self.time_limit is not None:
            _require_number("time_limit", self.time_limit)
        _require_flags(self, "min_up_down", "hot_start", "decommit", "repair")

    @property
    def repairs(self) -> bool:
        """Whether EMO's commitment is repaired. The repair makes only legal edits, so it needs a legal start."""
        return self.repair and self.min_up_down


@dataclass(frozen=True, kw_only=True)
class DispatchConfig:
    """How ALHN runs. `alpha` and `alpha_price` serve the `constant` and `optax` rules."""

    rule: str
    alpha: float | Literal["auto"]
    alpha_price: float | Literal["auto"]
    sigma: float
    beta: float
    tolerance: float
    max_iterations: int
    normalise_costs: bool
    optimiser: str
    optimiser_options: tuple[tuple[str, Any], ...]
    scenarios_per_call: int | Literal["auto"] = "auto"
    across_hours: str = "interior"

    def __post_init__(self) -> None:
        _require_choice("rule", self.rule, ("constant", "newton", "optax"))
        _require_choice("across_hours", self.across_hours, ("interior", "hopfield", "in_turn"))
        try:  # pairs in place of a mapping keep the settings hashable
            object.__setattr__(self, "optimiser_options", tuple(sorted(dict(self.optimiser_options).items())))
            hash((self.optimiser, self.optimiser_options))
        except (TypeError, ValueError):
            raise InputError(
                "optimiser must be a name, and optimiser_options must map names to single values"
            ) from None
        _require_flags(self, "normalise_costs")
        for name in ("alpha", "alpha_price"):
            if getattr(self, name) != "auto":
                _require_number(name, getattr(self, name), other=", or auto")
        for name in ("sigma", "beta", "tolerance", "max_iterations"):
            _require_number(name, getattr(self, name), zero=name == "beta")
        count = self.scenarios_per_call
        if count != "auto" and not (type(count) is int and 0 < count <= _MOST_PER_CALL):
            raise InputError(f"scenarios_per_call is {count!r}, but must be auto or from 1 to {_MOST_PER_CALL:,}")
        if self.max_iterations % 1 or self.max_iterations > 1e15:
            raise InputError(f"max_iterations is {self.max_iterations!r}, but must be a whole number up to 1e15")


@dataclass(frozen=True, kw_only=True)
class HorizonConfig:
    """The rolling window: the hours that each keeps (None solves all at once), and how far it sees past them."""

    window: int | Literal["auto"] | None
    lookahead: int

    def __post_init__(self) -> None:
        if self.window not in (None, "auto") and not (type(self.window) is int and self.window > 0):
            raise InputError(f"window is {self.window!r}, but must be a whole number of hours above 0, auto or null")
        if not (type(self.lookahead) is int and self.lookahead >= 0):
            raise InputError(f"lookahead is {self.lookahead!r}, but must be a whole number of hours, 0 or more")


@dataclass(frozen=True, kw_only=True)
class Config:
    """Everything that `solve` can be told. Get one from `read_config`."""

    commitment: CommitmentConfig
    dispatch: DispatchConfig
    horizon: HorizonConfig

    def changed(self, section: str, **values: object) -> "Config":
        """A copy with these keys of one section changed. A value of None leaves its key as it is."""
        given: dict[str, Any] = {key: value for key, value in values.items() if value is not None}
        return replace(self, **{section: replace(getattr(self, section), **given)})

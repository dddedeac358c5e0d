"""A solution file, from jaxuc or another tool, lined up with a case for checking."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.errors import InputError, located, unknown
from jaxuc.formats.text.values import shown
from jaxuc.model.axes import BRANCH, BUS, LOAD, PENALTIES, STORE, Axis, Fields, fields_along
from jaxuc.model.case import Case
from jaxuc.model.checks import checked_megawatts
from jaxuc.model.grid import Grid

_OVERRIDABLE = ("demand", "reserve", "renewable_max", *PENALTIES)
_NEEDED = "flexible_power", "storage_power"


class Schedule(NamedTuple):
    """A batch in the case's order. `overrides` holds the inputs that were solved in place of the case's own.

    `others` has the fields of flexible loads and stores that the file states, and `shed` and `flow`.
    `step_minutes` is None if unstated.
    """

    commitment: Bool[np.ndarray, "scenario hour unit"]
    power: Float[np.ndarray, "scenario hour unit"]
    renewable_power: Float[np.ndarray, "scenario hour plant"]
    total_cost: Float[np.ndarray, " scenario"]
    overrides: dict[str, np.ndarray]
    is_batch: bool
    others: dict[str, np.ndarray]
    step_minutes: float | None


def lined_up(values: Fields, case: Case) -> Schedule:
    """Match the resources in a file's fields to the case's, by name."""
    is_batch = values["power"].ndim == 3

    def batched(name: str) -> np.ndarray:
        return np.asarray(values[name]) if is_batch else np.asarray(values[name])[None]

    names = (*values["unit_names"], *values["renewable_names"])
    units, plants = np.split(_positions(names, (*case.unit_names, *case.renewables.names)), [len(case.fleet)])
    for unit in units[units >= len(values["unit_names"])][:1]:
        raise InputError(f"commitment of {shown(names[unit])} is missing")
    overrides = {}
    for name in values["overrides"]:
        if name not in _OVERRIDABLE:
            raise unknown("override", name, _OVERRIDABLE)
        if name in PENALTIES:
            hard = np.full(batched("power").shape[:2], np.inf)
            overrides[name] = _one_penalty(batched(name) if name in values else hard, name)
            continue
        if name not in values:
            raise InputError(f"overrides names {name}, but the file does not hold it")
        axes = ("scenario", "hour", "plant")[: batched(name).ndim]
        overrides[name] = checked_megawatts(batched(name), name, axes)
    if "renewable_max" in overrides:
        order = _positions(values["renewable_names"], case.renewables.names)
        overrides["renewable_max"] = overrides["renewable_max"][..., order]
    power = np.concatenate([batched("power"), batched("renewable_power")], axis=-1, dtype=float)
    commitment, cost = batched("commitment").take(units, -1), batched("total_cost").astype(float)
    others = {}
    for axis, wanted in ((LOAD, case.flexible_loads.names), (STORE, case.storage.names)):
        for name in fields_along(axis):
            if not wanted and not values[axis.names]:
                others[name] = np.zeros((*power.shape[:2], 0))
            elif name in values:
                with located(name):
                    others[name] = batched(name).astype(float)[..., _positions(values[axis.names], wanted)]
            elif name in _NEEDED:
                raise InputError(
                    f"does not fit the case: it lacks the {name} of {shown((*wanted, *values[axis.names])[0])}"
                )
    others |= _on_grid(values, case.grid, power.shape[:2])
    outputs = power.take(units, -1), power.take(plants, -1)
    return Schedule(commitment, *outputs, cost, overrides, is_batch, others, values.get("step_minutes"))


def _on_grid(values: Fields, grid: Grid | None, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """A bus that is not named sheds nothing. A line's flow follows from the rest, but a link's must be given."""
    if grid is None:
        return dict.fromkeys(("shed", "flow"), np.zeros((*shape, 0)))

    def placed(field: str, axis: Axis, wanted: Sequence[str], absent: float) -> np.ndarray:
        table = np.full((*shape, len(wanted)), absent)
        if field in values:
            named = set(values[axis.names])
            columns = [column for column, name in enumerate(wanted) if name in named]
            with located(field):
                order = _positions(values[axis.names], [wanted[column] for column in columns])
            table[..., columns] = values[field][..., order]
        return table

    shed, flow = placed("shed", BUS, grid.buses.names, 0.0), placed("flow", BRANCH, grid.branch_names, np.nan)
    for link in np.flatnonzero(np.isnan(flow[..., len(grid.lines.names) :]).all((0, 1)))[:1]:
        raise InputError(f"does not fit the case: it lacks the flow of the link {shown(grid.links.names[link])}")
    return {"shed": shed, "flow": flow}


def _one_penalty(prices: Float[np.ndarray, "scenario hour"], name: str) -> Float[np.ndarray, " hour"]:
    if not np.array_equal(prices, np.broadcast_to(prices[0], prices.shape), equal_nan=True):
        raise InputError(f"{name} differs between scenarios, but must be the same for all")
    return prices[0]


def _positions(names: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    """Where each wanted name stands in `names`, which must hold the same names once each."""
    positions = {name: position for position, name in enumerate(names)}
    if len(positions) < len(names):
        raise InputError(f"duplicate name {shown(Counter(names).most_common(1)[0][0])}")
    known = set(wanted)
    missing, extra = [name for name in wanted if name not in positions], [name for name in names if name not in known]
    causes = [
        f"{verb} {shown(found[0])}" + (f" and {len(found) - 1} more" if len(found) > 1 else "")
        for verb, found in (("it lacks", missing), ("the case has no", extra))
        if found
    ]
    if causes:
        raise InputError(f"does not fit the case: {'; '.join(causes)}")
    return np.array([positions[name] for name in wanted], dtype=int)

"""The fields of a result and their axes, from which its files and its labelled forms are all made."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

Fields = Mapping[str, Any]
"""A Solution's fields, by name."""


class Axis(NamedTuple):
    """A kind of resource. `names` is the field that labels it, and `since` the first format version that has it."""

    word: str
    names: str
    since: int = 1


class Layout(NamedTuple):
    """A field's axes after the scenario's: the step, and then a kind of resource."""

    is_by_step: bool
    axis: Axis | None = None


UNIT, PLANT = Axis("unit", "unit_names"), Axis("plant", "renewable_names")
LOAD, STORE = Axis("load", "flexible_names", since=2), Axis("store", "storage_names", since=2)
BUS, BRANCH = Axis("bus", "bus_names", since=2), Axis("branch", "branch_names", since=2)
AXES = (UNIT, PLANT, LOAD, STORE, BUS, BRANCH)

COSTS = ("total_cost", "fuel_cost", "start_cost", "penalty_cost")
BY_HOUR = ("demand", "price", "reserve", "held_reserve", "reserve_price", "unserved", "surplus", "missing_reserve")
PENALTIES = {"unserved_penalty": "unserved", "surplus_penalty": "surplus", "reserve_penalty": "reserve"}
"""Each with its key in a case's `penalties`."""

NUMBERS = {
    **dict.fromkeys((*COSTS, "lower_bound", "starts", "iterations"), Layout(is_by_step=False)),
    **dict.fromkeys((*BY_HOUR, *PENALTIES), Layout(is_by_step=True)),
    "commitment": Layout(True, UNIT),
    "power": Layout(True, UNIT),
    "renewable_power": Layout(True, PLANT),
    "renewable_max": Layout(True, PLANT),
    "flexible_power": Layout(True, LOAD),
    "storage_power": Layout(True, STORE),
    "storage_charge": Layout(True, STORE),
    "storage_energy": Layout(True, STORE),
    "storage_spill": Layout(True, STORE),
    "bus_price": Layout(True, BUS),
    "shed": Layout(True, BUS),
    "flow": Layout(True, BRANCH),
    "line_price": Layout(True, BRANCH),
    "overload": Layout(True, BRANCH),
    "congestion_cost": Layout(True, BRANCH),
}
"""Every field that holds numbers for each scenario."""

MOSTLY_ZERO = ("shed", "line_price", "overload", "congestion_cost")
"""Files that go by name leave out those for which such a field is zero throughout."""

COORDINATES = ("bus_x", "bus_y")
PLACES = {**dict.fromkeys(COORDINATES, BUS), "branch_from": BRANCH, "branch_to": BRANCH}
"""Tuples that say where each bus and branch lies. One that is not known is empty."""


def fields_along(*axes: Axis) -> tuple[str, ...]:
    """The fields with a value for each step and each resource of these kinds."""
    return tuple(name for name, layout in NUMBERS.items() if layout.axis in axes)


OPTIONAL_AXES = tuple(axis for axis in AXES if axis.since > 1)
OPTIONAL_FIELDS = fields_along(*OPTIONAL_AXES)


def in_use(solution: Fields) -> dict[str, Any]:
    """The fields, less those of the optional resources and the penalties that the case lacks."""
    absent = [axis for axis in OPTIONAL_AXES if not solution[axis.names]]
    unused = {*(axis.names for axis in absent), *fields_along(*absent)}
    unused |= {name for name in PENALTIES if solution[name] is None} | {name for name in PLACES if not solution[name]}
    return {name: value for name, value in solution.items() if name not in unused}


def by_name(solution: Fields, field: str, axis: Axis) -> dict[str, Any]:
    """A field's values for each resource, with the resource's axis taken out. See `MOSTLY_ZERO`."""
    pairs = zip(solution[axis.names], np.moveaxis(solution[field], -1, 0))
    return {name: values for name, values in pairs if field not in MOSTLY_ZERO or values.any()}

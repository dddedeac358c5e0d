"""Restating a case in steps of another length, or over another horizon."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.attributes import Component
from jaxuc.formats.components import CASE, LISTED, OF_GRID, PENALTIES
from jaxuc.formats.limits import check_grid_size, check_size
from jaxuc.formats.native.case_mapping import build_case
from jaxuc.formats.native.storage import check_reach
from jaxuc.formats.tables.timed import Timed, first_scenario
from jaxuc.model.case import Case

_CURVES_BY_STEP = 3  # axes: step, point, and MW or cost


def in_steps(case: Case, document: Mapping[str, Any] | None, load: Timed) -> Case:
    """The case in the load's steps. Where those divide its own, it keeps its span and repeats its values.

    Its `document`, if it has one, is what gets restated, so that a default of one step becomes one of the new steps.
    """
    minutes, parts = load.step_minutes, round(case.step_minutes / load.step_minutes)
    if minutes == case.step_minutes:
        return case
    if not math.isclose(parts * minutes, case.step_minutes):
        if load.values is None:
            raise InputError(
                f"steps of {minutes:g} minutes do not divide the case's own of {case.step_minutes:g}; "
                "give a load in such steps with --load (in Python, demand=)"
            )
        return case.with_demand(first_scenario(load.values), step_minutes=minutes)
    check_size(len(case.fleet), case.hours * parts)
    if case.grid:
        check_grid_size(len(case.grid.buses.names), len(case.grid.branch_names), case.hours * parts)
    if document is None:
        return case.with_demand(case.demand.repeat(parts), step_minutes=minutes)
    finer = _repeated(document, CASE, parts) | {"demand": case.demand.repeat(parts), "step_minutes": minutes}
    finer["penalties"] = _repeated(document.get("penalties") or {}, PENALTIES, parts)
    for key, component in (LISTED | OF_GRID).items():
        finer[key] = [_repeated(entry, component, parts) for entry in document.get(key) or ()]
    with warnings.catch_warnings(action="ignore"):  # they were given when the case was first built
        return build_case(finer)


def with_horizon(case: Case, demand: Float[np.ndarray, " hour"], step_minutes: float | None = None) -> Case:
    """The case with this demand. If that is shorter, what the case gives by step is cut to its first steps."""
    if case.grid:
        check_grid_size(len(case.grid.buses.names), len(case.grid.branch_names), len(demand))
    try:
        return case.with_demand(demand, step_minutes=step_minutes)
    except InputError:
        if len(demand) >= case.hours or step_minutes not in (None, case.step_minutes):
            raise
    note = f"took the first {len(demand):,} of the {case.hours:,} {case.step_word}s for which the case has data"
    shorter = case.during(slice(len(demand))).with_demand(demand)
    check_reach(shorter)
    return replace(shorter, notes=(*case.notes, note))


def _repeated(entry: Mapping[str, Any], component: Component, parts: int) -> dict[str, Any]:
    """An entry that has been checked, with each item of its lists by step given `parts` times."""
    finer = dict(entry)
    for key, value in entry.items():
        row = component.attributes[key]
        if value is None or np.isscalar(value):
            continue
        if row.by_step or row.may_vary or (key == "cost_curve" and np.ndim(value[0]) + 1 == _CURVES_BY_STEP):
            finer[key] = [item for item in value for _ in range(parts)]
    return finer

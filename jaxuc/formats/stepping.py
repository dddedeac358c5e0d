"""Restating a case in steps of another length."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.attributes import Component
from jaxuc.formats.components import CASE, LISTED, PENALTIES
from jaxuc.formats.limits import check_size
from jaxuc.formats.native.case_mapping import build_case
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
    if document is None:
        return case.with_demand(case.demand.repeat(parts), step_minutes=minutes)
    finer = _repeated(document, CASE, parts) | {"demand": case.demand.repeat(parts), "step_minutes": minutes}
    finer["penalties"] = _repeated(document.get("penalties") or {}, PENALTIES, parts)
    for key, component in LISTED.items():
        finer[key] = [_repeated(entry, component, parts) for entry in document.get(key) or ()]
    with warnings.catch_warnings(action="ignore"):  # they were given when the case was first built
        return build_case(finer)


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

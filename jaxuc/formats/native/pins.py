"""Refusing a `fixed_status`, or an outage, that a unit's own rules forbid."""

import numpy as np
from jaxtyping import Bool

from jaxuc.errors import InputError
from jaxuc.formats.text.values import shown
from jaxuc.model.case import Case
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import forced
from jaxuc.model.steps import per_step

_IMPOSSIBLE = -1


def check_pins(case: Case) -> None:
    """Each unit must have some schedule that keeps its minimum times and all that holds it on or off."""
    if not case.fleet.has_pinned_hours:
        return
    fleet = per_step(case).fleet
    fixed = np.full((case.hours, len(fleet)), np.nan) if fleet.fixed_status is None else fleet.fixed_status
    available = np.broadcast_to(fleet.available, fixed.shape)
    for step, unit in np.argwhere((fixed == 1) & ~available)[:1]:
        raise InputError(f"{_place(case, unit, step)}: fixed_status is true, but p_max is below p_min")
    is_pinned = (~np.isnan(fixed) | ~available).any(0)
    for step, unit in np.argwhere(_dead_ends(fleet, case.hours) & is_pinned)[:1]:
        if not available[step, unit]:
            asked = "p_max is below p_min, so it must be off"
        elif np.isnan(fixed[step, unit]):
            asked = "it must run"
        else:
            asked = f"fixed_status is {shown(bool(fixed[step, unit]))}"
        rules = [f"{key} {shown(getattr(case.fleet, key)[unit])}" for key in ("min_up", "min_down", "initial_status")]
        if not np.isnan(fleet.initial_power[unit]) and (fleet.ramped | fleet.run_limited)[unit]:
            rules.append(f"the ramps from initial_power {shown(fleet.initial_power[unit])}")
        before = f" after the {case.step_word}s before" * bool(step)
        raise InputError(
            f"{_place(case, unit, step)}: {asked}, which {', '.join(rules[:-1])} and {rules[-1]} forbid{before}"
        )


def _place(case: Case, unit: int, step: int) -> str:
    return f"unit {shown(case.unit_names[unit])}: {case.step_word} {step + 1}"


def _dead_ends(fleet: Fleet, steps: int) -> Bool[np.ndarray, "hour unit"]:
    """The steps that no legal schedule reaches. An older run or gap allows all that a younger one does."""
    served = np.abs(fleet.initial_status)
    on_for, off_for = (np.where(fleet.initially_on == status, served, _IMPOSSIBLE) for status in (True, False))
    dead = np.zeros((steps, len(fleet)), bool)
    for step, (must_on, must_off) in enumerate(zip(*forced(fleet, steps))):
        may_stop = (on_for >= fleet.min_up) & (~fleet.never_stops | (step == 0))
        starts, stops = (np.where(may, 1, _IMPOSSIBLE) for may in (off_for >= fleet.min_down, may_stop))
        on_for = np.where(must_off, _IMPOSSIBLE, np.where(on_for > 0, on_for + 1, starts))
        off_for = np.where(must_on, _IMPOSSIBLE, np.where(off_for > 0, off_for + 1, stops))
        dead[step] = np.maximum(on_for, off_for) == _IMPOSSIBLE
    return dead

"""Long horizons, as a rolling window with look-ahead."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from jaxuc.api.seams.levels import Guide, Level
from jaxuc.api.seams.units import carried, farthest_to_see, with_implied_pins
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.failures import unfailing
from jaxuc.model.fleet import Fleet
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, Dispatch, Solution, join
from jaxuc.model.steps import steps_for
from jaxuc.presets.progress import completed_by, for_scenario, listening, offer
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.meter import counting
from jaxuc.runtime.threads import spread
from jaxuc.verify.status import conclude

_LONGEST_AT_ONCE = 336  # steps of an hour or more
_MOST_FINE_STEPS = 576  # two days in steps of five minutes
_AUTO_WINDOW = 48
_BY_STEP = [field.name for field in fields(Dispatch) if field.name not in ("iterations", "converged")]

Fixed = Bool[np.ndarray, "scenario hour unit"] | None
"""A commitment that is only to be dispatched."""


class Window(NamedTuple):
    """The steps that are kept from each window, and those that it sees past them."""

    kept: int
    lookahead: int


def window_of(case: Case, config: Config) -> Window | None:
    """None to solve at once. EMO is linear in the horizon, if nothing joins the hours."""
    hours, lookahead = config.horizon.window, config.horizon.lookahead
    if hours is None:
        return None
    if hours != "auto":
        window = Window(*steps_for(np.array([hours, lookahead]), case.step_hours).tolist())
        return window if sum(window) < case.hours else None
    longest = _MOST_FINE_STEPS if case.step_hours < 1 else _LONGEST_AT_ONCE
    if case.hours <= longest or not (case.joins_hours or config.commitment.method != "emo"):
        return None
    # Steps longer than an hour count as hours here, since a window of two steps would see next to nothing.
    kept, ahead = steps_for(np.array([_AUTO_WINDOW, lookahead]), min(case.step_hours, 1)).tolist()
    window = Window(kept // 2 if case.step_hours < 1 and kept + ahead > longest else kept, ahead)
    return window if sum(window) < case.hours else None


def roll(
    case: Case,
    scenarios: Scenarios,
    config: Config,
    window: Window,
    deadline: Deadline,
    solve_window: Callable[[Case, Scenarios, Config, Deadline, Fixed], Solution],
    fixed: Fixed,
) -> Solution:
    """Solve window by window, then verify the joined schedule. The windows' bounds prove nothing of it."""
    count, kept, pinned = len(scenarios.demand), window.kept, with_implied_pins(case.fleet, case.hours)
    *early, final = _spans(unfailing(pinned), case.hours, window)

    def rolled(index: int) -> Solution:
        batch, until = scenarios.pick(slice(index, index + 1)), deadline.share(count - index)
        known = case if fixed is None else replace(case, fleet=replace(case.fleet, fixed_status=1.0 * fixed[index]))
        guide = Guide(known, batch.pick(0)) if case.storage.names else None
        fleet, level, parts = pinned, guide.first if guide else np.zeros(0), []

        def solved(steps: slice, time: Deadline) -> Solution:
            span = batch.pick(np.s_[:, steps])
            posed = _posed(replace(case, fleet=fleet).during(steps), span.pick(0))

            def solve(case: Case) -> Solution:
                return solve_window(case, span, config, time, None if fixed is None else fixed[index, None, steps])

            return _guided(posed, guide, level, steps, solve) if guide else solve(posed)

        for steps in early:
            with listening(None):  # no whole schedule exists before the last window
                parts.append(solved(steps, Deadline(until.left * kept / (case.hours - steps.start))))
            fleet = carried(fleet, case.reserve_rule, parts[-1][0], steps.start + kept, kept)
            level = np.nan_to_num(parts[-1].storage_energy[0, kept - 1])
            windows.advance()
        whole = partial(_joined, case, batch, config, kept, parts)
        with for_scenario(index):
            with completed_by(whole):
                last = solved(final, until)
            windows.advance()
            return offer(whole(last))

    with counting("roll", count * (len(early) + 1), "windows") as windows:
        return join(spread(rolled, range(count)))


def _spans(fleet: Fleet, steps: int, window: Window) -> list[slice]:
    """Each window's steps. The last is the first whose look-ahead reaches the end, and all of it is kept."""
    spans: list[slice] = []
    while not spans or spans[-1].stop < steps:
        seam = min((len(spans) + 1) * window.kept, steps)
        end = max(seam + window.lookahead, farthest_to_see(fleet, seam, steps))
        spans.append(slice(len(spans) * window.kept, min(end, steps)))
    return spans


def _posed(case: Case, scenario: Scenarios) -> Case:
    """With the scenario's data as its own."""
    plants = replace(case.renewables, p_min=scenario.renewable_min, p_max=scenario.renewable_max)
    return replace(case, demand=scenario.demand, reserve=scenario.reserve, reserve_fraction=0.0, renewables=plants)


def _guided(case: Case, guide: Guide, level: Level, steps: slice, solve: Callable[[Case], Solution]) -> Solution:
    """A window that leaves its stores on their guide curves, unless it takes more from them to avert a shortage."""
    strict, loose = guide.endings(level, steps)
    first = solve(replace(case, storage=strict.imposed(case.storage, level)))
    is_feasible = first.status[0] == FEASIBLE
    if loose is strict or (is_feasible and not np.any(first.penalty_cost)):
        return first
    second = solve(replace(case, storage=loose.imposed(case.storage, level)))
    is_better = second.status[0] == FEASIBLE and np.all(second.penalty_cost < first.penalty_cost)
    return second if is_better or not is_feasible else first


def _joined(
    case: Case, batch: Scenarios, config: Config, window: int, parts: list[Solution], last: Solution
) -> Solution:
    """The first `window` steps of each part and all of the last, verified as one schedule."""

    def joined(name: str) -> np.ndarray:
        return np.concatenate([*(getattr(part, name)[:, :window] for part in parts), getattr(last, name)], 1)

    dispatched = Dispatch(
        **{name: joined(name) for name in _BY_STEP},
        iterations=np.vstack([part.iterations for part in (*parts, last)]).max(0),
        converged=np.all([part.status != NOT_CONVERGED for part in (*parts, last)], 0),
    )
    return conclude(case, batch, joined("commitment"), dispatched, config)

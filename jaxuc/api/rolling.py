"""Long horizons, as a rolling window with look-ahead."""

from dataclasses import replace
from functools import partial

import numpy as np

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.fleet import Fleet
from jaxuc.model.resources import Renewables
from jaxuc.model.solution import NOT_CONVERGED, Dispatch, Solution, join
from jaxuc.presets import Preset
from jaxuc.presets.progress import completed_by, for_scenario, listening, offer
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.meter import counting
from jaxuc.runtime.threads import spread
from jaxuc.verify.status import conclude

_LONGEST_AT_ONCE = 336
_AUTO_WINDOW = 48


def window_hours(case: Case, config: Config) -> int | None:
    """The hours kept from each window, or None to solve at once. EMO without ramps is linear in the horizon."""
    window = config.horizon.window
    if window == "auto":
        rolls = case.hours > _LONGEST_AT_ONCE and (case.fleet.has_ramps or config.commitment.method != "emo")
        return _AUTO_WINDOW if rolls else None
    return None if window is None or window + config.horizon.lookahead >= case.hours else window


def roll(
    case: Case,
    scenarios: Scenarios,
    config: Config,
    window: int,
    deadline: Deadline,
    solve_window: Preset,
) -> Solution:
    """Solve window by window, then verify the joined schedule. The windows' bounds prove nothing of it."""
    count, length = len(scenarios.demand), window + config.horizon.lookahead
    # The last window begins as soon as its look-ahead reaches the end, and all of it is kept.
    begins = range(0, case.hours - length + window, window)

    def rolled(index: int) -> Solution:
        batch, until = scenarios.pick(slice(index, index + 1)), deadline.share(count - index)
        fleet, parts = case.fleet, []
        for begin in begins:
            span = batch.pick(np.s_[:, begin : begin + length])
            demand, reserve, *plants = span.pick(0)
            posed = Case(fleet, demand, reserve, Renewables(case.renewables.names, *plants), 0.0, case.reserve_rule)
            if begin == begins[-1]:
                break
            with listening(None):  # no whole schedule exists before the last window
                parts.append(solve_window(posed, span, config, Deadline(until.left * window / (case.hours - begin))))
            fleet = _carried(fleet, case.reserve_rule, parts[-1][0], window)
            windows.advance()
        whole = partial(_joined, case, batch, config, window, parts)
        with for_scenario(index):
            with completed_by(whole):
                last = solve_window(posed, span, config, until)
            windows.advance()
            return offer(whole(last))

    with counting("roll", count * len(begins), "windows") as windows:
        return join(spread(rolled, range(count)))


def _joined(
    case: Case, batch: Scenarios, config: Config, window: int, parts: list[Solution], last: Solution
) -> Solution:
    """The first `window` hours of each part and all of the last, verified as one schedule."""

    def joined(name: str) -> np.ndarray:
        return np.concatenate([*(getattr(part, name)[:, :window] for part in parts), getattr(last, name)], 1)

    dispatched = Dispatch(
        **{name: joined(name) for name in ("power", "renewable_power", "price", "reserve_price")},
        iterations=np.vstack([part.iterations for part in (*parts, last)]).max(0),
        converged=np.all([part.status != NOT_CONVERGED for part in (*parts, last)], 0),
    )
    return conclude(case, batch, joined("commitment"), dispatched, config)


def _carried(fleet: Fleet, rule: str, solution: Solution, hours: int) -> Fleet:
    """The fleet as it stands after so many hours of this schedule. What cannot matter is left out."""
    on = solution.commitment[hours - 1]
    differs = solution.commitment[hours - 1 :: -1] != on
    history = np.abs(fleet.initial_status) * (fleet.initially_on == on)
    age = np.where(differs.any(0), differs.argmax(0), hours + history)
    age = np.minimum(age, np.where(on, fleet.min_up, np.maximum(fleet.min_down, fleet.start_lags[-1])))
    stops_low = fleet.shutdown_limit < fleet.p_max
    power = np.where(
        on & (fleet.ramped | stops_low), np.clip(solution.power[hours - 1], fleet.p_min, fleet.p_max), np.nan
    )
    # A stop at the seam would take back reserve that the hour before it has counted on.
    planned = solution.commitment[min(hours, len(solution.commitment) - 1)]
    held = on & planned & stops_low & fleet.shutdown_caps_reserve & (rule == "deliverable")
    return replace(fleet, initial_status=np.where(on, age, -age), initial_power=power, held_on=held)

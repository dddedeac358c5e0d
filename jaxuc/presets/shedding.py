"""When load is shed in a study of outages, so that the hours and the energy that are lost mean what they say.

No load is shed to hold reserve. `fast` also sheds none to save fuel or a start. Where a store or a ramp could move a
shortage between hours at no cost, the earlier hours are served: the store gives all it can until it is empty.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.emo.merit_order import topped_up
from jaxuc.dispatching.batch import dispatch_batch
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.scale import scale_of
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, SHORTFALL, Batch, Solution
from jaxuc.model.steps import steps_for
from jaxuc.verify.status import PROVEN_BY_HIGHS, TIMED_OUT, UNPROVEN, conclude, with_bound

_ABOVE = 4  # times what serving a MW can cost, which leaves room for a store's losses
_HARD = 1_000  # times the dearest MW: the price of load that has none
_TILT = 0.02  # the share by which shedding is dearer in the first step than in the last
_CLEARLY_BELOW = 0.5  # a reserve penalty under this share of that on load already gives way first
_NEAR_HOURS = 3  # on each side of a shortage, for the units that are started for it to ramp up in
_SAME_COST = 1e-4  # as a share


def never_shedding(case: Case) -> Case:
    """With all load to be served. A grid stays as it is, since only a penalty lets it shed at a bus."""
    if case.grid or np.isinf(case.penalties.unserved).all():
        return case
    return replace(case, penalties=replace(case.penalties, unserved=np.full(case.hours, np.inf)))


def load_first(case: Case, at_any_cost: bool) -> Case:
    """With penalties that give up the reserve before the load, and if `at_any_cost` use every MW before shedding."""
    unserved, reserve = case.penalties.unserved, case.penalties.reserve
    if np.isinf(unserved).all() and not case.joins_hours:
        return case
    dearest, stated = _dearest(case), np.nan_to_num(reserve, posinf=0)
    if case.joins_hours:
        unserved = np.where(np.isinf(unserved), _HARD * dearest + _ABOVE * stated.max(), unserved)
    if at_any_cost:
        unserved = np.maximum(unserved, _ABOVE * (dearest + stated))
    reserve = np.where(reserve < _CLEARLY_BELOW * unserved, reserve, np.minimum(reserve, unserved / _ABOVE))
    if case.joins_hours:
        unserved = unserved * np.linspace(1 + _TILT, 1, case.hours)
    return replace(case, penalties=replace(case.penalties, unserved=unserved, reserve=reserve))


def _dearest(case: Case) -> float:
    """The most that one more MW from any source costs, or that one less to a flexible load forgoes."""
    segments = case.fleet.hourly_segments
    costs = segments.slope + 2 * segments.curvature * segments.width, case.renewables.cost, case.flexible_loads.value
    of_stores = (case.storage.charge_cost + case.storage.discharge_cost).max(initial=0)
    return max(scale_of(case).price, *(values.max(initial=0) for values in costs)) + of_stores


def within_penalty(case: Case, result: Batch) -> Batch:
    """With no price above the case's own for shedding, which a MW less of demand would save."""
    most = case.penalties.unserved
    return replace(result, price=np.minimum(result.price, most), bus_price=np.minimum(result.bus_price, most[:, None]))


def with_load_first(case: Case, scenario: Scenarios, found: Solution, config: Config, may_commit: bool) -> Solution:
    """A batch of one, dispatched again if it sheds. If it `may_commit`, with more units wherever that sheds less.

    It may have been `found` for the case `never_shedding`.
    """
    is_blocked = case.grid is not None and found.status[0] == SHORTFALL  # a grid overloads its lines before it sheds
    if not (found.unserved.any() or is_blocked):
        return within_penalty(case, found)
    posed = load_first(case, at_any_cost=may_commit)

    def settled(on: Bool[np.ndarray, "1 hour unit"]) -> Solution:
        dispatched = within_penalty(case, dispatch_batch(posed, scenario, on, config.dispatch))
        return conclude(case, scenario, on, dispatched, config)

    best = settled(found.commitment)
    if not may_commit:
        return _in_place_of(found, best)
    for lacking in _ever_wider(case, best.unserved):
        on = topped_up(case.fleet, best.commitment, lacking)
        if best.unserved.any() and (on != best.commitment).any() and _sheds_less(fuller := settled(on), best):
            best = fuller
    return best


def _ever_wider(case: Case, unserved: Float[np.ndarray, "1 hour"]) -> Iterator[Float[np.ndarray, "1 hour"]]:
    """MW to add: twice what is shed, then all there are near those steps, then all throughout, to fill the stores."""
    from scipy.ndimage import maximum_filter1d

    near = maximum_filter1d(unserved, 2 * int(steps_for(_NEAR_HOURS, case.step_hours)) + 1)
    yield 2 * unserved
    yield np.where(near > 0, np.inf, 0)
    yield np.full(unserved.shape, np.inf)


def _sheds_less(new: Solution, old: Solution) -> bool:
    """And not by way of a surplus, or of a schedule that is no longer feasible."""
    is_sound = new.status[0] == FEASIBLE or (new.status[0] == SHORTFALL and old.status[0] != FEASIBLE)
    is_no_fuller = new.surplus.sum() <= old.surplus.sum() + TOLERANCE_MW
    return bool(is_sound and is_no_fuller and new.unserved.sum() < old.unserved.sum() - TOLERANCE_MW)


def _in_place_of(found: Solution, again: Solution) -> Solution:
    """The new dispatch with the bound or the verdict of the first, unless it serves no more and costs more."""
    is_dearer = np.all(again.total_cost - found.total_cost > _SAME_COST * np.abs(found.total_cost))
    serves_more = again.unserved.sum() < found.unserved.sum() - TOLERANCE_MW
    if again.status[0] == NOT_CONVERGED or (found.status[0] == FEASIBLE and is_dearer and not serves_more):
        return found
    verdict = next((end for end in (PROVEN_BY_HIGHS, TIMED_OUT) if found.message[0].endswith(end)), UNPROVEN)
    again = replace(again, message=np.char.replace(again.message, UNPROVEN, verdict))
    return again if found.lower_bound is None else with_bound(again, found.lower_bound)

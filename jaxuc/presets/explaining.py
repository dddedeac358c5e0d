"""The last step of a solve: say why the scenarios that are not feasible fall short, and whether they must."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from jaxtyping import Float

from jaxuc.conflicts.holds import describe_holds, unpriced
from jaxuc.conflicts.islands import island_excess
from jaxuc.conflicts.phrases import failures, megawatts
from jaxuc.conflicts.propagation import Possible
from jaxuc.conflicts.rules import Asked, Rules, all_rules, system_under, under
from jaxuc.conflicts.shrinking import shrink
from jaxuc.conflicts.wording import describe_conflict
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.failures import failed_in
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.solution import FEASIBLE, SHORTFALL, Solution
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stopping import checkpoint
from jaxuc.verify.status import PROVEN, PROVEN_BY_HIGHS, TIMED_OUT, UNPROVEN

_PROOFS = (
    "the load exceeds all available capacity",
    "load plus reserve exceeds all available capacity",
    "the reserve exceeds what all units can hold",
    "what must run exceeds the load",
)
_SOLVE_ALONE = "Solve this scenario alone to have the units and rules named."
_WHOLE_BATCH = 20  # `fast` names the rules in a batch up to this size; in a larger one, for ever fewer scenarios
_GAP_HOURS = 4  # the short hours that are searched for a gap between the units' ranges
_FILTER_WORK = 20_000_000  # unit-hours that propagation may visit to shrink one conflict: a few seconds
_FEW_CELLS = 2_000  # unit-hours. Failures come by the thousand, so no larger case is searched for a conflict under them
_ROUND_WORK = 2_000  # NumPy's overhead for a round, in unit-hours
_HIGHS_SECONDS = 10.0  # to shrink one conflict
_HIGHS_TRIALS = 8  # no one trial takes more than this part of them


def explain(case: Case, scenarios: Scenarios, batch: Solution, method: str, deadline: Deadline) -> Solution:
    """The batch with fuller messages. `method` is the config's, and sets how much effort is in proportion."""
    failed = np.flatnonzero(batch.status != FEASIBLE)
    if not failed.size:
        return batch
    messages, count = np.asarray(batch.message).tolist(), len(batch.power)
    allowed = explained_at_most(count) if method == "emo" else count
    wanted = Asked.by(case, scenarios.pick(failed))
    by_rules = cache(lambda: _excesses(case, wanted, with_rules=True))
    is_brief = case.fleet.failed is not None and method != "milp"
    for place, (index, plain) in enumerate(zip(failed.tolist(), _excesses(case, wanted, with_rules=False))):
        if plain:
            verdict = f"{PROVEN} {plain}"
        elif is_brief and by_rules()[place]:
            verdict = f"{PROVEN} {by_rules()[place]}"
        elif is_brief and case.hours * len(case.fleet) > _FEW_CELLS:
            verdict = _without_proof(case, batch[index])
        elif allowed > 0:
            allowed -= 1
            seconds = min(_HIGHS_SECONDS, deadline.left) if method == "milp" else 0
            verdict = _verdict(case, scenarios.pick(index), batch[index], seconds)
        else:
            limited = by_rules()[place]
            verdict = f"{f'{PROVEN} {limited}' if limited else UNPROVEN} {_SOLVE_ALONE}"
        messages[index] = _with_verdict(messages[index], verdict)
    return replace(batch, message=np.array(messages))


def explained_at_most(count: int) -> int:
    """For how many scenarios of a batch `fast` looks into a shortfall."""
    return max(_WHOLE_BATCH**2 // count, 1)


def is_refuted(case: Case, scenario: Scenarios, found: Solution) -> bool:
    """Whether propagation proves that one scenario has no schedule. `found` says where to look hardest."""
    asked = Asked.by(case, scenario)
    return _Propagation(case, asked, found).conflicts(all_rules(case, asked)) or bool(_of_islands(case, scenario))


def _with_verdict(message: str, verdict: str) -> str:
    """The message with this verdict in place of the one that it ends in."""
    for old in (UNPROVEN, PROVEN_BY_HIGHS, TIMED_OUT):
        if message.endswith(old):
            return message.removesuffix(old) + verdict
    return f"{message} {verdict}" if verdict.startswith(PROVEN) else message  # ALHN did not converge


def _unasked(case: Case) -> Possible:
    """What the units can do under their rules when the hours ask for nothing."""
    zero = np.zeros(case.hours)
    nothing = Asked(zero - np.inf, zero + np.inf, zero)
    fleet, _ = under(all_rules(case, nothing), case.fleet, nothing)
    return Possible(fleet, case.reserve_rule, nothing)


def _without_rules(fleet: Fleet) -> Float[np.ndarray, "need #hour"]:
    """The most that the units that have not failed offer to each `Need`, if no other rule holds them."""
    low, works = fleet.p_min + (fleet.lowest if fleet.has_varying_limits else 0), ~failed_in(fleet)
    each = fleet.p_max, fleet.p_max, fleet.p_max - low, -low
    return np.stack(np.broadcast_arrays(*(np.einsum("...n,...n->...", works, np.maximum(mw, 0)) for mw in each)))


def _of_islands(case: Case, scenario: Scenarios) -> str:
    return island_excess(case, scenario, _unasked(case)) if case.grid else ""


def _excesses(case: Case, wanted: Asked, with_rules: bool) -> list[str]:
    """For each scenario, a need that is beyond the units with or without their rules; or else nothing."""
    offered = _unasked(case).offers().sum(-1) if with_rules else _without_rules(case.fleet)
    beyond = (wanted.needs - offered[:, None]).transpose(1, 0, 2).reshape(len(wanted.least), -1)
    first = (beyond > 2 * TOLERANCE_MW).argmax(1)
    given = "what renewables and stores must give" if case.storage.names else "the renewables' p_min"
    proofs = _PROOFS if with_rules else (*_PROOFS[:3], f"{given} exceeds the load")
    return [
        f"in {case.step_word} {place % case.hours + 1} {proofs[place // case.hours]} by {megawatts(excess)} MW"
        f"{failures(case, place % case.hours)}."
        if excess > 2 * TOLERANCE_MW
        else ""
        for place, excess in zip(first.tolist(), beyond[np.arange(len(first)), first].tolist())
    ]


def _verdict(case: Case, scenario: Scenarios, found: Solution, highs_seconds: float) -> str:
    """A small conflict if there is a proof. Otherwise what holds the units in the schedule `found`."""
    asked, message = Asked.by(case, scenario), str(found.message)
    rules, propagation = all_rules(case, asked), _Propagation(case, asked, found)
    if propagation.conflicts(rules):
        conflict = shrink(rules, propagation.conflicts, lambda: propagation.work > _FILTER_WORK)
        return f"{PROVEN} {describe_conflict(case, scenario, conflict)}"
    if in_island := _of_islands(case, scenario):
        return f"{PROVEN} {in_island}"
    if highs_seconds and not message.endswith(TIMED_OUT):
        budget = Deadline(highs_seconds)
        conflicts = _asking_highs(case, scenario, lambda: min(budget.left, highs_seconds / _HIGHS_TRIALS))
        # After a rolling window, HiGHS has not yet seen the whole horizon.
        if message.endswith(PROVEN_BY_HIGHS) or conflicts(rules):
            return f"{PROVEN} HiGHS showed that {describe_conflict(case, scenario, shrink(rules, conflicts, budget))}"
    return _without_proof(case, found)


def _without_proof(case: Case, found: Solution) -> str:
    """The verdict that a message has already, and what holds the units in its schedule."""
    old = next((old for old in (PROVEN_BY_HIGHS, TIMED_OUT) if str(found.message).endswith(old)), UNPROVEN)
    return f"{old} {describe_holds(case, found)}".strip() if found.status == SHORTFALL else old


class _Propagation:
    """Tests sets of rules by propagation, and counts the work."""

    def __init__(self, case: Case, asked: Asked, found: Solution) -> None:
        self._case, self._asked, self.work = case, asked, 0
        self._short = np.flatnonzero(unpriced(case, found)[:2].any(0))[:_GAP_HOURS]

    def conflicts(self, rules: Rules) -> bool:
        checkpoint()
        fleet, asked = under(rules, self._case.fleet, self._asked)
        possible = Possible(fleet, self._case.reserve_rule, asked)
        self.work += possible.rounds * (possible.on.size + _ROUND_WORK)
        return possible.is_refuted or possible.has_gap(self._short)


def _asking_highs(case: Case, scenario: Scenarios, seconds: Callable[[], float]) -> Callable[[Rules], bool]:
    """A test of sets of rules by HiGHS. One that it cannot settle in time counts as no conflict."""
    from jaxuc.presets.supervising import supervised_search

    # With nothing to pay, the first schedule found ends the search.
    return lambda rules: supervised_search(system_under(rules, case, scenario), gap=1.0, seconds=seconds()).infeasible

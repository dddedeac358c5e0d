"""From a dispatched schedule to a Solution: the verifier's verdict, a status and a message."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, SHORTFALL, Dispatch, PerScenario, Solution, join
from jaxuc.verify.constraints import verify
from jaxuc.verify.resources import Others

UNPROVEN = "This is not proven unavoidable: the exact preset may still find a schedule."
PROVEN = "A shortfall is proven:"
PROVEN_BY_HIGHS = f"{PROVEN} HiGHS showed that no schedule meets every constraint."
_STRANDED = "Under across_hours: in_turn, an earlier hour may have stranded this one. "
TIMED_OUT = "HiGHS found no schedule in the time allowed, and no proof that there is none."


def conclude(
    case: Case,
    scenarios: Scenarios,
    commitment: Bool[np.ndarray, "scenario hour unit"],
    dispatched: Dispatch,
    config: Config,
) -> Solution:
    """Verify a batch. A scenario is feasible only if ALHN converged and the verifier found no fault."""
    others = Others(*(getattr(dispatched, name) for name in Others._fields))
    verdict = verify(case, scenarios, commitment, dispatched.power, dispatched.renewable_power, others)._asdict()
    feasible, faults = verdict.pop("feasible"), verdict.pop("faults")
    status = np.where(dispatched.converged, np.where(feasible, FEASIBLE, SHORTFALL), NOT_CONVERGED)
    message = np.where(status == NOT_CONVERGED, _advice(config), "").tolist()
    hint = _STRANDED if config.dispatch.across_hours == "in_turn" and case.fleet.has_ramps else ""
    for scenario in np.flatnonzero(status == SHORTFALL):
        first, *others = faults[scenario]
        message[scenario] = f"{first}{f' (and {len(others)} more)' if others else ''}. {hint}{UNPROVEN}"
    return Solution(
        status=status,
        message=np.array(message),
        lower_bound=None,
        commitment=commitment,
        **verdict,
        **{name: values for name, values in vars(dispatched).items() if name not in ("converged", *verdict)},
        demand=scenarios.demand,
        reserve=scenarios.reserve,
        renewable_max=scenarios.renewable_max,
        unit_names=case.unit_names,
        renewable_names=case.renewables.names,
        flexible_names=case.flexible_loads.names,
        storage_names=case.storage.names,
        bus_names=case.grid.buses.names if case.grid else (),
        branch_names=case.grid.branch_names if case.grid else (),
        step_minutes=case.step_minutes,
        notes=case.notes,
    )


def cheaper(kept: Solution, found: Solution) -> Solution:
    """Of two batches of one, `found` if it is feasible and `kept` is not, or costs more."""
    wins = (found.status == FEASIBLE) & ((kept.status != FEASIBLE) | (found.total_cost < kept.total_cost))
    return found if np.all(wins) else kept


def best_of(*parts: tuple[Int[np.ndarray, " member"], Solution]) -> Solution:
    """For each scenario in turn, its cheapest feasible result, or failing that its first. It keeps its best bound.

    Each part is the indices of some scenarios, and a batch with their results.
    """
    scenario = np.concatenate([indices for indices, _ in parts])
    found = join([replace(batch, lower_bound=None) for _, batch in parts])
    order = np.lexsort((np.where(found.status == FEASIBLE, found.total_cost, np.inf), scenario))
    best = found[order[np.unique(scenario[order], return_index=True)[1]]]
    proven = [(indices, batch.lower_bound) for indices, batch in parts if batch.lower_bound is not None]
    bound = np.full(len(best.power), -np.inf)
    for indices, lower_bound in proven:
        bound[indices] = np.fmax(bound[indices], lower_bound)
    return with_bound(best, bound) if proven else best


def with_bound(solution: Solution, bound: PerScenario) -> Solution:
    """Attach bounds to a batch, or NaN if there is no feasible cost for it to bound.

    It gives way to a cost that dips below it by using the MW tolerance.
    """
    is_meant = (solution.status == FEASIBLE) & np.isfinite(bound)
    return replace(solution, lower_bound=np.where(is_meant, np.minimum(bound, solution.total_cost), np.nan))


def _advice(config: Config) -> str:
    if config.dispatch.rule == "newton":
        return "ALHN did not converge. Raise dispatch.max_iterations, or restore the preset's sigma and tolerance."
    return (
        "ALHN did not converge. Lower dispatch.alpha and dispatch.alpha_price or set them to auto, "
        "raise dispatch.max_iterations, or use the fast preset."
    )

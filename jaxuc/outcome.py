"""From a dispatched schedule to a Solution: the verifier's verdict, a status and a message."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.limits import attainable, needs
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, SHORTFALL, Dispatch, Solution
from jaxuc.verify import verify

UNPROVEN = "This is not proven unavoidable: the exact preset may still find a schedule."
_PROOFS = (
    "the load exceeds all available capacity",
    "load plus reserve exceeds all available capacity",
    "the reserve exceeds what all units can hold",
    "what must run exceeds the load",
)


def conclude(
    case: Case,
    scenarios: Scenarios,
    commitment: Bool[np.ndarray, "scenario hour unit"],
    dispatched: Dispatch,
    config: Config,
) -> Solution:
    """Verify a batch. A scenario is feasible only if ALHN converged and the verifier found no fault."""
    verdict = verify(case, scenarios, commitment, dispatched.power, dispatched.renewable_power)._asdict()
    feasible, faults = verdict.pop("feasible"), verdict.pop("faults")
    status = np.where(dispatched.converged, np.where(feasible, FEASIBLE, SHORTFALL), NOT_CONVERGED)
    message = np.where(status == NOT_CONVERGED, _advice(config), "").tolist()
    if (short := np.flatnonzero(status == SHORTFALL)).size:
        beyond = needs(scenarios.pick(short)) - attainable(case.fleet, case.reserve_rule, case.hours)[:, None]
        for row, scenario in enumerate(short):
            message[scenario] = _explain(faults[scenario], beyond[:, row])
    return Solution(
        status=status,
        message=np.array(message),
        lower_bound=None,
        commitment=commitment,
        **verdict,
        **{name: values for name, values in vars(dispatched).items() if name != "converged"},
        demand=scenarios.demand,
        reserve=scenarios.reserve,
        renewable_max=scenarios.renewable_max,
        unit_names=case.unit_names,
        renewable_names=case.renewables.names,
        notes=case.notes,
    )


def cheaper(kept: Solution, found: Solution) -> Solution:
    """Of two batches of one, `found` if it is feasible and `kept` is not, or costs more."""
    wins = (found.status == FEASIBLE) & ((kept.status != FEASIBLE) | (found.total_cost < kept.total_cost))
    return found if np.all(wins) else kept


def with_bound(solution: Solution, bound: float) -> Solution:
    """Attach a bound to a batch of one. It gives way to a cost that dips below it by using the MW tolerance."""
    return replace(
        solution, lower_bound=np.where(solution.status == FEASIBLE, np.minimum(bound, solution.total_cost), bound)
    )


def _advice(config: Config) -> str:
    if config.dispatch.rule == "newton":
        return "ALHN did not converge. Raise dispatch.max_iterations, or restore the preset's sigma and tolerance."
    return (
        "ALHN did not converge. Lower dispatch.alpha and dispatch.alpha_price or set them to auto, "
        "raise dispatch.max_iterations, or use the fast preset."
    )


def _explain(faults: list[str], beyond: Float[np.ndarray, "4 hour"]) -> str:
    """The first fault, and whether the shortfall is proven. `beyond` is each need less what is attainable."""
    found = faults[0] + (f" (and {len(faults) - 1} more)" if len(faults) > 1 else "")
    proofs = np.argwhere(beyond > 2 * TOLERANCE_MW)
    if not proofs.size:
        return f"{found}. {UNPROVEN}"
    kind, hour = proofs[0]
    return f"{found}. A shortfall is proven: in hour {hour + 1} {_PROOFS[kind]} by {beyond[kind, hour]:.3f} MW."

"""What dispatches teach a sweep about the ramps and the stores' modes, which its lattice leaves out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.commitment.storage.plans import Plan
from jaxuc.commitment.sweep.courses import Courses
from jaxuc.commitment.sweep.lattice import Layer, tokens
from jaxuc.commitment.sweep.routes import Path, Routes
from jaxuc.model.costs import fuel_cost
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, Solution
from jaxuc.model.system import BALANCE, RESERVE, System

_ACCOUNTS = 2  # of surcharges: on the edge into a dear hour, and on the edge out of it
_LEAST_GAIN = 2e-5  # the share of the cost that a commitment must promise to save


class Trial(NamedTuple):
    """A commitment dispatched and verified, as a batch of one, and how its boxes ran."""

    found: Solution
    plan: Plan


def to_beat(best: Solution) -> float:
    """The cost below which a schedule is worth having."""
    cost = float(np.sum(best.total_cost))
    return cost - _LEAST_GAIN * abs(cost) if np.all(best.status == FEASIBLE) else np.inf


class Surcharges:
    """The least that dispatches have cost in each hour beyond the lattice's bound.

    Edges are of one `kind`, and share what is learnt, if they have the same envelopes in their hour and the one
    before. A kind that has not been dispatched has no surcharge, which draws the search to it.

    An hour may be dear because units lag behind the hour before, or because they prepare for the next. So there are
    two accounts: one charges the edge into the hour, and the other the edge out of it.
    """

    def __init__(self, system: System, courses: Courses, layers: list[Layer]) -> None:
        self.layers = layers
        self.bound = [layer.bound for layer in layers]
        looks = np.column_stack([courses.hour, courses.unit, courses.on, *courses.bounds])
        token = tokens(len(looks))[np.unique(looks, axis=0, return_inverse=True)[1].ravel()]
        names = [np.zeros(1, int), *(token[layer.states].sum(1) for layer in layers)]
        self.kind: list[Int[np.ndarray, " edge"]] = [
            np.unique(before[layer.source] + now[layer.target], return_inverse=True)[1]
            for layer, before, now in zip(layers, names, names[1:])
        ]
        self.least = [np.full((kind.max() + 1, _ACCOUNTS), np.nan) for kind in self.kind]
        # An hour that falls short is charged about its whole cost again.
        self.fine = system.scale.price * np.abs(system.rows.required[:, BALANCE]).mean()

    def learn(self, path: Path, trial: Trial, system: System, bound: list[float] | None) -> None:
        """Note where the dispatch of this path fell short, and what it cost in `system` beyond each hour's `bound`."""
        found, rows = trial.found, system.rows
        if np.all(found.status == NOT_CONVERGED):
            return
        missed = np.stack([found.unserved[0], found.surplus[0], found.missing_reserve[0]])
        penalty = np.stack([rows.penalty[:, BALANCE], rows.excess_penalty[:, BALANCE], rows.penalty[:, RESERVE]])
        cost = (found.commitment * fuel_cost(system.fleet.hourly, found.power))[0].sum(1)
        cost += (trial.plan.box_output * system.boxes.cost).sum(1)
        cost += (missed * np.where(np.isinf(penalty), 0, penalty)).sum(0)
        extra = np.zeros(len(cost)) if bound is None else np.maximum(cost - bound, 0)
        deferred = np.append(0.0, extra[:-1])
        deferred[-1] += extra[-1]  # the last hour has no edge out of it
        fines = self.fine * ((missed * np.isinf(penalty)).sum(0) > TOLERANCE_MW)
        by_account = np.column_stack([extra + fines, deferred + fines])
        for edge, kind, least, paid in zip(path, self.kind, self.least, by_account):
            least[kind[edge]] = np.fmin(least[kind[edge]], paid)

    def known(self, account: int) -> list[Float[np.ndarray, " edge"]]:
        """Each edge's surcharge by one account. They are counted round and round."""
        return [np.fmax(least[:, account % _ACCOUNTS], 0)[kind] for least, kind in zip(self.least, self.kind)]

    def proposals(self, ceiling: float, tried: set[Path]) -> Iterator[Path | None]:
        """The most promising untried path, if any, at less and less trust in the surcharges.

        One may be owed to other hours of the commitment that showed it. So they count in full, by each account in
        turn, then all but one, and last not at all.
        """
        trusting = []
        for account in np.roll(np.arange(_ACCOUNTS), len(tried)).tolist():
            known = self.known(account)
            routes = Routes(self.layers, [bound + extra for bound, extra in zip(self.bound, known)])
            trusting.append((routes, known))
            yield routes.untried(ceiling, tried)
        for routes, known in trusting:
            yield routes.untried(ceiling, tried, waived=np.concatenate(known))
        yield Routes(self.layers, self.bound).untried(ceiling, tried)

"""Dispatching and verifying every scenario on one commitment, for the search to learn from."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.expected.market import hard_prices
from jaxuc.commitment.expected.trials import Trial
from jaxuc.commitment.storage.plans import Plan
from jaxuc.dispatching.batch import as_dispatch
from jaxuc.dispatching.coupled.dispatcher import CoupledDispatcher
from jaxuc.model.attempt import Attempt
from jaxuc.model.boxes import box_outputs_of
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.costs import fuel_cost
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.presets.batches import settle
from jaxuc.presets.outliers import whole_of
from jaxuc.presets.progress import offer
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stages import stage
from jaxuc.runtime.threads import spread

Commitment = Bool[np.ndarray, "hour unit"]


class _Best(NamedTuple):
    """The leading trial's `rank`, and its verified dispatches."""

    rank: tuple[bool, float]
    batch: Solution


class Jury:
    """Call it with a commitment. Where hours are joined, each scenario keeps its dispatcher, so it rarely compiles."""

    def __init__(
        self, case: Case, scenarios: Scenarios, weights: Float[np.ndarray, " scenario"], config: Config
    ) -> None:
        self.case, self.scenarios, self.weights, self.config = case, scenarios, weights, config
        self.core = whole_of(case)
        self.system = self.core.system(scenarios)
        self._hard = hard_prices(self.system, weights)
        self._dispatchers: list[CoupledDispatcher] = []
        self._best: _Best | None = None

    def verdict(self, expired: Deadline) -> Solution:
        """The best batch so far: as `solve` gives it for its commitment, or with loose prices if the time is up."""
        assert self._best is not None
        found = self._best.batch
        return self._settled(found.commitment[0]) if self.case.joins_hours and not expired() else found

    def __call__(self, on: Commitment) -> Trial:
        if not self.case.joins_hours:
            found = self._settled(on)
            price = np.stack([found.price, found.reserve_price], -1)
            return self._trial(found, Plan(box_outputs_of(self.case, found), found.storage_energy), list(price), [])
        attempts = self._attempts(on)
        with stage("verify"):
            dispatched = as_dispatch(self.case, self.scenarios, attempts)
            found = self.core.conclude(self.scenarios, self._for_each(on), dispatched, self.config)
        water = np.nan_to_num([attempt.water_value for attempt in attempts]).reshape(found.storage_energy.shape)
        plan = Plan(np.nan_to_num(box_outputs_of(self.case, found)), water)
        return self._trial(found, plan, [np.nan_to_num(attempt.price) for attempt in attempts], attempts)

    def _settled(self, on: Commitment) -> Solution:
        return settle(self.core, self.scenarios, self._for_each(on), self.config)

    def _for_each(self, on: Commitment) -> Bool[np.ndarray, "scenario hour unit"]:
        return np.broadcast_to(on, (len(self.weights), *on.shape))

    def _attempts(self, on: Commitment) -> list[Attempt]:
        everyone = range(len(self.weights))
        if not self._dispatchers:
            self._dispatchers = [CoupledDispatcher(self.config.dispatch, (self.system.pick(k), on)) for k in everyone]
        with stage("dispatch"):
            return spread(lambda index: self._dispatchers[index](self.system.pick(index), on), everyone)

    def _fines(
        self, found: Solution, attempts: list[Attempt]
    ) -> tuple[Float[np.ndarray, "scenario hour"], Float[np.ndarray, " scenario"]]:
        """What each cell's shortages count for, and what a failed scenario owes beyond its `total_cost`."""
        case, hard = self.case, self._hard[:, None]
        penalties = case.penalties.unserved, case.penalties.surplus, case.penalties.reserve
        missed = [*zip((found.unserved, found.surplus, found.missing_reserve), penalties)]
        if case.grid:
            missed += zip(np.moveaxis(found.overload, -1, 0), case.grid.lines.penalty.T)
        fines = np.nan_to_num(sum(amount * np.minimum(penalty, hard) for amount, penalty in missed))
        unpaid = np.nan_to_num(sum(amount * hard * np.isinf(penalty) for amount, penalty in missed)).sum(1)
        # A store's level out of reach, or a dispatch that did not converge, shows in no row.
        unseen = np.array([min(attempt.shortfall, self.system.scale.size) for attempt in attempts] or 0)
        return fines, (found.status != FEASIBLE) * np.where(unpaid > 0, unpaid, self._hard * (1 + unseen))

    def _trial(self, found: Solution, plan: Plan, price: list[np.ndarray], attempts: list[Attempt]) -> Trial:
        """What the search learns from a batch, which is offered if it is the best so far."""
        fleet, power = self.case.fleet, np.nan_to_num(found.power)
        fines, unpaid = self._fines(found, attempts)
        fuel = (fuel_cost(fleet.hourly, power) * found.commitment).sum(-1)
        trial = Trial(
            on=np.array(found.commitment[0]),
            cost=float(self.weights @ (np.nan_to_num(found.total_cost) + unpaid)),
            failures=int(np.sum(found.status != FEASIBLE)),
            hourly=fuel + fines,
            fines=fines,
            level=(power - fleet.p_min).astype(np.float32),
            plan=plan,
            price=price,
            watches=[attempt.watch for attempt in attempts],
        )
        if self._best is None or trial.rank < self._best.rank:
            self._best = _Best(trial.rank, offer(found))
        return trial

"""How each preset commits on a grid: ever more turns of the nodal search, each dispatched and verified."""

import numpy as np

from jaxuc.commitment.nodal.descent import Effort
from jaxuc.commitment.nodal.trials import Trials
from jaxuc.commitment.nodal.turns import Commitment, Guide, Tried, Turns, has_choices
from jaxuc.commitment.search.repair import pose_problem
from jaxuc.commitment.search.rescue import is_hopeless
from jaxuc.commitment.search.rounding import round_schedules
from jaxuc.commitment.storage.plans import Plan
from jaxuc.commitment.storage.shaving import shave_peaks
from jaxuc.dispatching.batch import as_dispatch
from jaxuc.dispatching.coupled.dispatcher import CoupledDispatcher
from jaxuc.model.attempt import Attempt
from jaxuc.model.case import Scenarios
from jaxuc.model.config import Config
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.prices import Prices
from jaxuc.model.solution import Solution, join
from jaxuc.model.system import System
from jaxuc.presets.outliers import Core
from jaxuc.pricing.shared import shared_of
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.meter import spread_counted
from jaxuc.runtime.stages import stage

_QUICK = Effort(rounds=4, chains=12, enough=1e-3)
_QUICK_DISPATCHES, _MENDING_DISPATCHES = 4, 12
_MENDING_TURNS = 6  # each of so many dispatches, after which a feasible schedule ends the search
_SMALL_CELLS = 400  # unit-hours


class Judge:
    """Dispatches and verifies one scenario's commitments. One dispatcher serves them all, so it rarely compiles."""

    def __init__(self, core: Core, batch: Scenarios, config: Config) -> None:
        self.core, self.batch, self.config = core, batch, config
        self._dispatcher: CoupledDispatcher | None = None

    def __call__(self, system: System, on: Commitment) -> Tried:
        with stage("dispatch"):
            return self._verified(self.dispatcher_for(system, on)(system, on))

    def priced(self, system: System, tried: Tried) -> Solution:
        """With its loose prices settled, which costs more dispatches. `system` is as the search first had it."""
        attempt = tried.attempt
        if not attempt.loose.any():
            return tried.found
        with stage("dispatch"):
            return self._verified(self.dispatcher_for(system, attempt.commitment).priced(system, attempt)).found

    def dispatcher_for(self, system: System, like: Commitment) -> CoupledDispatcher:
        """The first commitment that it is asked for sets the size that is compiled."""
        if self._dispatcher is None:
            self._dispatcher = CoupledDispatcher(self.config.dispatch, like=(system, like))
        return self._dispatcher

    def _verified(self, attempt: Attempt) -> Tried:
        dispatched = as_dispatch(self.core.case, self.batch, [attempt])
        return Tried(attempt, self.core.conclude(self.batch, attempt.commitment[None], dispatched, self.config))


def guide_of(prices: Prices, index: int = 0) -> Guide:
    """What the dual suggests for one scenario."""
    return Guide(
        prices.row_price[index], prices.level[index], Plan(prices.box_output[index], prices.water_value[index])
    )


def quickly_from(core: Core, scenarios: Scenarios, commitment: np.ndarray, config: Config) -> Solution:
    """`fast`: from commitments that know nothing of the grid, and the guess at the case's own prices."""
    batch, guessed = core.system(scenarios), shared_of(core.whole).price
    planned = np.zeros(batch.boxes.low.shape)
    if batch.stores.size:
        planned = shave_peaks(batch, scenarios.least_thermal + scenarios.reserve)

    def solved(index: int) -> Solution:
        judge = Judge(core, scenarios.pick(slice(index, index + 1)), config)
        guide = Guide(guessed, None, Plan(planned[index], np.zeros(batch.stores.low.shape)))
        return _quickly(judge, batch.pick(index), guide, commitment[index])

    return join(spread_counted("search", solved, range(len(commitment))))


def quickly_at(core: Core, scenarios: Scenarios, prices: Prices, config: Config) -> Solution:
    """`guided`: from a rounding of each scenario's chances."""
    batch = core.system(scenarios)
    commitment = round_schedules(batch.fleet, prices.chance)

    def solved(index: int) -> Solution:
        judge = Judge(core, scenarios.pick(slice(index, index + 1)), config)
        return _quickly(judge, batch.pick(index), guide_of(prices, index), commitment[index])

    return join(spread_counted("search", solved, range(len(commitment))))


def _quickly(judge: Judge, system: System, guide: Guide, on: Commitment) -> Solution:
    turns = Turns(system, guide, judge, Deadline(None))
    with stage("search"):
        turns.start(on, _QUICK, _QUICK_DISPATCHES)
        mend(turns, is_brief=system.fleet.failed is not None)
    return judge.priced(system, turns.best)


def mend(turns: Turns, is_brief: bool = False) -> None:
    """Search on while no schedule is feasible, unless it is proven that none can be.

    Failures often leave a shortfall that the lines make certain, so a brief search ends at a turn that gains nothing.
    """
    if np.isinf(turns.best.cost) and has_choices(turns.system) and not is_hopeless(pose_problem(turns.system)):
        turns.follow(turns.best, _QUICK, _MENDING_DISPATCHES)
        trials = Trials(turns)
        for _ in range(_MENDING_TURNS):
            if np.isfinite((before := turns.best).cost):
                return
            trials.run(max(rationed(turns, _MENDING_DISPATCHES), 1), lists=_MENDING_TURNS)
            if is_brief and turns.best.attempt.shortfall > before.attempt.shortfall - TOLERANCE_MW:
                return


def rationed(turns: Turns, dispatches: int) -> int:
    """So many dispatches for a small system, and fewer for a larger one."""
    return min(dispatches * _SMALL_CELLS // (turns.system.hours * len(turns.system.fleet)), dispatches)

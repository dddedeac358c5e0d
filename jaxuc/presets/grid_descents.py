"""One scenario's search under `refined`, on a grid."""

import numpy as np

from jaxuc.commitment.nodal.descent import Effort
from jaxuc.commitment.nodal.trials import Trials
from jaxuc.commitment.nodal.turns import Commitment, Tried, Turns, has_choices
from jaxuc.commitment.search.repair import pose_problem
from jaxuc.commitment.search.rescue import is_hopeless
from jaxuc.model.case import Scenarios
from jaxuc.model.config import Config
from jaxuc.model.prices import Prices
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.model.system import System
from jaxuc.presets.descents import BEYOND_DOUBT, enough_beside, is_close, rounding
from jaxuc.presets.grids import Judge, guide_of, mend, rationed
from jaxuc.presets.outliers import Core
from jaxuc.presets.progress import offer
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stages import stage
from jaxuc.verify.status import cheaper, with_bound

_THOROUGH = Effort(rounds=12, chains=100, enough=5e-5)
_SEARCH_CELLS, _STARTS = 36_000, (2, 4)  # unit-hours that the starts may cover in all, and the fewest and most of them
_DISPATCHES = 3  # around each start's first
_FREEDOMS = 0.0, 0.3, 1.0, 0.1  # by turn: the share of their range by which stores may leave the dual's plan
_TRIALS, _FEWEST_TRIALS, _LISTS = 80, 10, 4  # dispatches of the last stage, and runners-up that it goes on from
_CLOSE_ENOUGH = 1.5e-3  # a gap that is not worth another start


class GridSearch:
    """It stands in for a `Search`, with the descents of `commitment.nodal`."""

    def __init__(self, core: Core, batch: Scenarios, prices: Prices, config: Config, expired: Deadline) -> None:
        self.core, self.prices, self.expired, self.judge = core, prices, expired, Judge(core, batch, config)
        self.bound = core.whole_bound(batch, prices)
        self.enough = enough_beside(self.bound)
        self.system = core.system(batch).pick(0)
        self.turns = Turns(self.system, guide_of(prices), self._offered, expired)
        self.best: Solution | None = None

    def run(self, best: Solution) -> Solution:
        """Descend from one start after another while the gap is wide, and return the best, with its bound."""
        if best.lower_bound is not None:
            self.bound = np.fmax(self.bound, best.lower_bound)
        self.best = best = offer(with_bound(best, self.bound))
        if not has_choices(self.system) or is_hopeless(pose_problem(self.system)):
            return best
        self.judge.dispatcher_for(self.system, self.core.narrowed(best.commitment[0]))  # that size is compiled already
        with stage("search"):
            for turn in range(np.clip(_SEARCH_CELLS // self.prices.chance.size, *_STARTS)):
                if self.expired() or is_close(self.best, _CLOSE_ENOUGH if turn else BEYOND_DOUBT):
                    break
                start = rounding(self.core, self.prices, self.best if turn else None, self.turns.rng)
                self.turns.start(start, _THOROUGH, _DISPATCHES, _FREEDOMS[turn % len(_FREEDOMS)])
            if self.turns.tried and np.any(self.best.status != FEASIBLE):
                mend(self.turns)
        return self._priced(best)

    def descend(self, start: Commitment) -> Solution:
        """From one start."""
        with stage("search"):
            return self.judge.priced(self.system, self.turns.start(start, _THOROUGH, _DISPATCHES))

    def sweep(self, best: Solution) -> Solution:
        """The last stage for a small fleet, where a true dispatch is cheap enough to judge many commitments."""
        if (dispatches := rationed(self.turns, _TRIALS)) < _FEWEST_TRIALS or not self.turns.tried or is_close(best):
            return best
        self.best = best
        with stage("search"):
            Trials(self.turns).run(dispatches, _LISTS)
        return self._priced(best)

    def _offered(self, system: System, on: Commitment) -> Tried:
        tried = self.judge(system, on)
        if self.best is not None:
            self.best = offer(with_bound(cheaper(self.best, tried.found), self.bound))
        return tried

    def _priced(self, before: Solution) -> Solution:
        if self.best is None or cheaper(before, self.best) is before:
            return before
        return offer(with_bound(self.judge.priced(self.system, self.turns.best), self.bound))

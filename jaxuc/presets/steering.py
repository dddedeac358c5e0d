"""One quick pass over a batch: prices from the case's guide, rounding, descent, dispatch and a bound."""

import threading
from functools import lru_cache

import numpy as np
from jaxtyping import Int

from jaxuc.commitment.descent.starts import around_stores, best_descent, tiles_of
from jaxuc.commitment.search.repair import repair_batch
from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.model.config import Config
from jaxuc.model.prices import Prices, undecided
from jaxuc.model.solution import Solution
from jaxuc.presets import fast
from jaxuc.presets.batches import Commitments, settle_or_rescue
from jaxuc.presets.given import dispatch_given, is_given
from jaxuc.presets.grids import quickly_at
from jaxuc.presets.outliers import Core, core_of
from jaxuc.presets.waking import with_idle_units
from jaxuc.pricing.failing import price_failing
from jaxuc.pricing.guide import Guide
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.devices import scenarios_per_call
from jaxuc.runtime.meter import counting, spread_counted
from jaxuc.runtime.padding import round_up
from jaxuc.runtime.stages import stage
from jaxuc.runtime.threads import core_count
from jaxuc.verify.status import best_of, with_bound

# Where each rounding cuts a chance, and the estimated gap above which it is tried. Dropping a unit too many is easier
# than finding one too few, so the first cut is low.
_STARTS = (0.3, 3e-4), (0.55, 2e-3), (0.12, 1e-2)
_GROUP = 32  # the fewest scenarios that go through the steps together
_ONE_AT_A_TIME = threading.Lock()  # scenarios with failures run side by side, and all ask for one guide


@lru_cache(4)
def _guide_of(case: Case) -> Guide:
    """Kept between calls, since a study solves one case chunk by chunk."""
    core = core_of(case)
    return Guide(core.system(pose(case)[0]), core.guessed_prices)


def group_size(case: Case, config: Config) -> int:
    """How many scenarios go through the steps together: whole device calls. A study fits its chunks to it."""
    cells = case.hours * len(core_of(case).case.fleet)
    return round_up(_GROUP, scenarios_per_call(cells, config.dispatch.scenarios_per_call))


def steer(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """A verified schedule and a bound for each scenario, whatever the deadline, unless `fast` is much quicker."""
    if is_given(case):
        return dispatch_given(case, scenarios, config)
    core, own = core_of(case), pose(case)[0]
    is_own = np.all([(asked == base).reshape(len(asked), -1).all(1) for asked, base in zip(scenarios, own)], 0)
    is_served, parts = core.suffices(scenarios), []
    if (beyond := np.flatnonzero(~is_served)).size:
        parts.append((beyond, fast.run(case, scenarios.pick(beyond), config, deadline)))
    if (same := np.flatnonzero(is_served & is_own)).size:  # these need no pilots, which spares a rolling window them
        with stage("price"), counting("price"):
            prices = _guide_of(case).own_prices
        found = _scheduled(core, own, prices, undecided(core.case.fleet, prices.chance), config)
        parts.append((same, found[np.zeros_like(same)]))
    if (others := np.flatnonzero(is_served & ~is_own)).size:
        parts += _steer_groups(core, scenarios, others, config, deadline)
    return best_of(*parts)


def steer_failing(intact: Case, case: Case, batch: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """As `steer`, for one scenario of a case that differs from the `intact` one by its failures alone."""
    if is_given(case) or not (core := core_of(case)).suffices(batch)[0]:
        return steer(case, batch, config, deadline)
    with stage("price"):
        with _ONE_AT_A_TIME:
            annealed, kept = _guide_of(intact).annealed, core_of(intact).kept
        place = np.where(np.isin(core.kept, kept), np.searchsorted(kept, core.kept), -1)
        prices = price_failing(annealed, core.watching(annealed.posed.watch).system(batch), place)
    return _scheduled(core, batch, prices, undecided(core.case.fleet, prices.chance), config)


def _steer_groups(
    core: Core, scenarios: Scenarios, indices: Int[np.ndarray, " member"], config: Config, deadline: Deadline
) -> list[tuple[Int[np.ndarray, " member"], Solution]]:
    """Each core takes a group through every step, so one group's NumPy work overlaps another's compiled work."""
    with stage("price"), counting("price"):
        guide, setting = _guide_of(core.whole), config.dispatch.scenarios_per_call
        movable, size = guide.movable, group_size(core.whole, config)

    def solved(group: Int[np.ndarray, " member"]) -> tuple[Int[np.ndarray, " member"], Solution]:
        batch = scenarios.pick(group)
        # `fast` is no quicker on joined hours. Compilation may spend the time, so each core's first group goes on.
        if deadline() and not core.case.joins_hours and group[0] > indices[: size * core_count()][-1]:
            return group, fast.run(core.whole, batch, config, deadline)
        with stage("price"):
            prices = guide(core.system(batch), setting)
        return group, _scheduled(core, batch, prices, movable, config)

    return spread_counted("quick pass", solved, np.split(indices, range(size, len(indices), size)), len)


def _scheduled(
    core: Core,
    batch: Scenarios,
    prices: Prices,
    movable: Int[np.ndarray, " movable"],
    config: Config,
) -> Solution:
    core = core.watching(prices.watch)
    if core.case.grid:
        found = quickly_at(core, batch, prices, config)
    else:
        found = settle_or_rescue(core, batch, _descended(core, batch, prices, movable), config)
    return with_bound(with_idle_units(core, batch, found, config), core.whole_bound(batch, prices))


def _descended(core: Core, batch: Scenarios, prices: Prices, movable: Int[np.ndarray, " movable"]) -> Commitments:
    system, planned = around_stores(core.system(batch), prices)

    def committed(part: slice) -> Commitments:
        some = system.pick(part)
        found = best_descent(some, planned.pick(part), movable, _STARTS, Deadline(None))
        if (short := np.flatnonzero(found.missing)).size:  # the cure may lie with a unit that is not movable
            repaired = found.on[short]
            repair_batch(some.pick(short), repaired)
            found.on[short] = repaired
        return found.on

    with stage("search"):
        return np.concatenate([committed(tile) for tile in tiles_of(len(batch.demand), core.case.hours * len(movable))])

"""The descent's loop: every unit proposes its best schedule, and the proposals that truly gain are taken."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.descent.ledger import Ledger
from jaxuc.commitment.descent.proposals import Proposals
from jaxuc.commitment.descent.responding import single
from jaxuc.commitment.descent.screening import Screen
from jaxuc.commitment.legal import breaks_hidden_rules, has_hidden_rules, make_legal, tolls_on_hidden_rules
from jaxuc.commitment.schedules import HourCosts, solve_program, trace_back
from jaxuc.commitment.search.problem import shortage
from jaxuc.model.needs import shadow_prices
from jaxuc.model.system import System
from jaxuc.model.timing import Timing, timing_of

_ROUNDS = 40  # a cap on time
_PROPOSALS, _PROPOSAL_HOURS = 32, 48  # so many units propose in a round, for each so many hours
_UNITS_PER_TWIN = 32  # of identical units that propose the same, one for so many units of the fleet is tried
_FIRST_WEIGHT = 0.6  # on a shortage, beyond its row's price, in typical prices. A lower one only costs rounds.
_GROWTH, _RAISES = 1.25, 3  # a lasting shortage's weight grows gently, so as not to overshoot the cheapest cure
_STUCK_GROWTH = 2.0  # and by this much more for each round in which nothing has moved
_PROHIBITIVE = 1e5  # in typical prices: the most weight, beside which single precision still sees a cost
_BARRED = 1e7  # in hours of the largest unit at a typical price: more than any weight can make up for
_PATIENCE = 6  # such rounds after which a shortage is given up
_LEAST_GAIN = 1e-3  # of one move, in typical prices
_ENOUGH = 5e-5  # a round that saves less than this share of the cost is the last


class Descended(NamedTuple):
    """The best commitments met, their costs by the hourly estimate, and the MW by which they miss hard needs."""

    on: Bool[np.ndarray, "scenario hour unit"]
    cost: Float[np.ndarray, " scenario"]
    missing: Float[np.ndarray, " scenario"]

    def beats(self, other: "Descended") -> Bool[np.ndarray, " scenario"]:
        """Where this misses less, or as little at a lower cost."""
        return (self.missing < other.missing) | (self.missing == other.missing) & (self.cost < other.cost)


def descend(
    system: System,
    on: Bool[np.ndarray, "scenario hour unit"],
    movable: Int[np.ndarray, " movable"],
    row_price: Float[np.ndarray, "scenario hour row"],
    expected: Float[np.ndarray, "scenario hour unit"] | None,
    goal: Float[np.ndarray, " scenario"],
    expired: Callable[[], bool],
) -> Descended:
    """Repair and improve a batch of legal commitments. Each stops early once it meets its needs within its `goal`."""
    if not movable.size:  # then no estimate is of use, and only a dispatch can judge
        return Descended(on.copy(), cost=goal, missing=np.zeros(len(on)))
    descent = _Descent(Ledger(system, on, movable, expected), row_price, goal)
    for _ in range(_ROUNDS):
        if not descent.is_live.any() or expired():
            break
        descent.take_round()
    whole = on.copy()
    whole[..., movable] = descent.best.on
    return descent.best._replace(on=whole)


def _single_timing(ledger: Ledger) -> Timing:
    timing = timing_of(ledger.fleet, ledger.hours)
    return timing.mapped(lambda table: single(table) if table.dtype.kind == "f" else table)


def _tolls(ledger: Ledger) -> HourCosts:
    """What keeps the program to hidden rules. They are in double precision, and so make the program's sums double."""
    barred = _BARRED * ledger.system.scale.price * ledger.system.scale.size
    return HourCosts(*(barred * toll for toll in tolls_on_hidden_rules(ledger.fleet, ledger.hours)))


class _Descent:
    """The rounds of a batch. A scenario that is no longer live is left as it stands."""

    def __init__(
        self, ledger: Ledger, row_price: Float[np.ndarray, "scenario hour row"], goal: Float[np.ndarray, " scenario"]
    ) -> None:
        self.ledger, self.goal, typical = ledger, goal, ledger.system.scale.price
        self.screen, self.timing = Screen(ledger), _single_timing(ledger)
        self.tolls = _tolls(ledger) if has_hidden_rules(ledger.fleet) else None
        shadow = shadow_prices(ledger.need, row_price).reshape(ledger.slack.shape)
        self.most = np.minimum(_PROHIBITIVE * typical, ledger.penalty)
        self.weight = np.minimum(shadow + _FIRST_WEIGHT * typical, self.most)
        self.least_gain = _LEAST_GAIN * typical
        self.best = Descended(ledger.on.copy(), *ledger.costs())
        self.is_live = (self.best.missing > 0) | (self.best.cost > goal)
        self.idle = np.zeros(ledger.count, int)

    def take_round(self) -> None:
        """Propose, take what gains while the weights on shortages grow, and note who has finished."""
        ledger, proposals = self.ledger, self._propose(np.flatnonzero(self.is_live))
        growth = (_GROWTH * _STUCK_GROWTH**self.idle).repeat(ledger.hours)
        is_light = self.weight < self.most
        for _ in range(_RAISES):
            proposals.take_gainful(self.weight, self.least_gain)
            self.weight = np.where(shortage(ledger.slack) > 0, np.minimum(growth * self.weight, self.most), self.weight)
        self.screen.follow(*proposals.record())
        self.idle += self.is_live
        self.idle[proposals.scenario[proposals.taken]] = 0

        best, (cost, missing) = self.best, ledger.costs()
        is_spent = (best.missing == 0) & (best.cost - cost < _ENOUGH * np.abs(cost))
        # A priced shortage is settled only once a round has begun with its whole penalty as its weight.
        is_settled = ledger.by_scenario(((shortage(ledger.slack) > 0) & is_light).any(0)) == 0
        at_rest = (missing == 0) & (is_settled & ((self.idle > 0) | is_spent) | (cost <= self.goal))
        self.is_live &= ~at_rest & (self.idle < _PATIENCE)
        self.idle[~self.is_live] = 0
        better = Descended(ledger.on, cost, missing).beats(best)
        best.on[better], best.cost[better], best.missing[better] = ledger.on[better], cost[better], missing[better]

    def _propose(self, live: Int[np.ndarray, " live"]) -> Proposals:
        """In each live scenario, the best schedules of the units that promise the most."""
        ledger = self.ledger
        costs, present = self.screen.hour_costs(live, self.weight)
        if self.tolls is not None:
            costs = HourCosts(*(cost + toll[:, None] for cost, toll in zip(costs, self.tolls)))
            present = present + (ledger.on[live] * self.tolls.middle).sum(1)
        program = solve_program(self.timing, costs)
        gain = present + ledger.start_cost[live] - program.endings.min(0)
        ranked = np.argsort(-gain, 1, kind="stable")
        gain, twins = np.take_along_axis(gain, ranked, 1), max(len(ledger.fleet) // _UNITS_PER_TWIN, 2)
        is_worth_trying = gain > self.least_gain
        is_worth_trying[:, twins:] &= gain[:, twins:] != gain[:, :-twins]  # only identical units gain exactly alike
        most = _PROPOSALS * max(ledger.hours // (_PROPOSAL_HOURS * ledger.system.steps_per_hour), 1)
        row, rank = np.nonzero(is_worth_trying & (is_worth_trying.cumsum(1) <= most))
        unit, scenario = ranked[row, rank], live[row]
        schedule = trace_back(self.timing, program, row, unit)
        if self.tolls is not None:  # the program does not see all strain, so its best may only lie near a legal one
            make_legal(ledger.fleet.take(unit), schedule[None], schedule[None])
        changes = (ledger.on[scenario, :, unit] != schedule.T).any(1)
        if self.tolls is not None:
            changes &= ~breaks_hidden_rules(ledger.fleet.take(unit), schedule)
        return Proposals(ledger, scenario[changes], unit[changes], schedule[:, changes])

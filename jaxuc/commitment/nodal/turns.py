"""Descents and true dispatches by turns. A dispatch shows what the hours leave out: ramps, stores, other limits."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.nodal.book import Book
from jaxuc.commitment.nodal.descent import Descent, Effort
from jaxuc.commitment.nodal.hours import Hourly
from jaxuc.commitment.storage.plans import Plan, valued
from jaxuc.model.attempt import Attempt
from jaxuc.model.limits import forced
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.model.system import System
from jaxuc.model.watching import watching

Commitment = Bool[np.ndarray, "hour unit"]

_LENIENCE = (
    0.5,
    4.0,
)  # in typical prices beyond the guide's: what a missed row costs at first, so cheap cures come first
_SURPRISING = 1.0  # in typical prices: a limit that was not watched, and has such a price, calls for a new descent
_MOST_SURPRISES = 3
_SOME_FREEDOM = 0.15  # the share of their range by which stores may leave their plan


class Guide(NamedTuple):
    """Where a search expects the prices, the units' levels and the stores to lie."""

    row_price: Float[np.ndarray, "hour row"]
    level: Float[np.ndarray, "hour unit"] | None
    plan: Plan


class Tried(NamedTuple):
    """A dispatch, and what the verifier `found` of it, as a batch of one."""

    attempt: Attempt
    found: Solution

    @property
    def plan(self) -> Plan:
        """How the stores ran."""
        return Plan(self.attempt.box_output, self.attempt.water_value)

    @property
    def cost(self) -> float:
        """Infinite unless it is feasible."""
        return float(np.where(self.found.status == FEASIBLE, self.found.total_cost, np.inf).sum())

    @property
    def rank(self) -> tuple[float, float]:
        """The lower, the better."""
        return self.cost, self.attempt.shortfall


class Turns:
    """One scenario's search. `system` watches all that its dispatches have, and `best` is the best of them."""

    def __init__(
        self,
        system: System,
        guide: Guide,
        dispatch: Callable[[System, Commitment], Tried],
        expired: Callable[[], bool],
    ) -> None:
        self.system, self.guide, self._dispatch, self.expired = system, guide, dispatch, expired
        self.rng = np.random.default_rng(0)
        self.tried: dict[bytes, Tried] = {}

    @property
    def best(self) -> Tried:
        """Of all that were dispatched."""
        return min(self.tried.values(), key=lambda tried: tried.rank)

    def judge(self, on: Commitment) -> Tried:
        """Dispatch a commitment, unless that has been done."""
        if on.tobytes() not in self.tried:
            self.tried[on.tobytes()] = tried = self._dispatch(self.system, on)
            self.system = watching(self.system, tried.attempt.watch)
        return self.tried[on.tobytes()]

    def start(self, on: Commitment, effort: Effort, dispatches: int, freedom: float = 0.0) -> Tried:
        """Descend from any legal commitment, and go on for so many more dispatches if the hours misjudged the result.

        The stores may leave the guide's plan by this share of their range.
        """
        if not has_choices(self.system):
            return self.judge(on)
        for _ in range(_MOST_SURPRISES):
            rows, book = len(self.system.rows.is_equality), self._explored(on, effort, freedom)
            on, tried = book.on, self.judge(book.on)
            if not self.system.stores.size and tried.cost < book.cost + effort.enough * abs(book.cost):
                return tried
            if not (tried.attempt.price[:, rows:] > _SURPRISING * self.system.scale.price).any() or self.expired():
                break
        return self.follow(tried, effort, dispatches)

    def _explored(self, on: Commitment, effort: Effort, freedom: float) -> Book:
        hourly, guide = self.without_stores(self.guide.plan, freedom), self.padded(self.guide.row_price)
        price, typical = guide, self.system.scale.price
        for within in *((guide, typical * distance) for distance in _LENIENCE), None:
            book = Book(Hourly(hourly, self.guide.level, within=within), on, price)
            Descent(book, guide, self.rng, self.expired).run(effort._replace(chains=0) if within else effort)
            on, price = book.on, book.price
        return book

    def follow(self, tried: Tried, effort: Effort, dispatches: int) -> Tried:
        """Descend around a dispatch, and around each better one that this leads to, for so many dispatches."""
        most = len(self.tried) + dispatches
        while len(self.tried) < most and tried.attempt.converged and not self.expired():
            for hourly in self.views(tried, is_bold=np.isinf(tried.cost)):
                book = Book(hourly, tried.attempt.commitment, self.padded(tried.attempt.price))
                Descent(book, self.padded(self.guide.row_price), self.rng, self.expired).run(effort)
                found = self.judge(book.on)
                if found.rank < tried.rank or len(self.tried) >= most:
                    break
            if not found.rank < tried.rank:
                break
            tried = found
        return tried

    def views(self, tried: Tried, is_bold: bool) -> Iterator[Hourly]:
        """The hours around a dispatch: first with ramped units and stores held close to it, and then less so.

        With both free, which `is_bold`, the hours are so hopeful that a whole descent seldom ends well.
        """
        level = np.where(tried.attempt.commitment, tried.attempt.power - self.system.fleet.p_min, np.nan)
        yield Hourly(self.without_stores(tried.plan, 0.0), level, is_tight=True)
        if self.system.stores.size:
            yield Hourly(self.without_stores(tried.plan, _SOME_FREEDOM), level)
        if is_bold and (self.system.stores.size or self.system.fleet.has_ramps):
            yield Hourly(self.without_stores(tried.plan, 1.0))

    def without_stores(self, plan: Plan, freedom: float) -> System:
        """With all that is watched now, and the stores `valued`."""
        if not self.system.stores.size:
            return self.system
        box_output = _padded(plan.box_output, self.system.boxes.cost.shape[1])
        return valued(self.system, plan._replace(box_output=box_output), freedom)

    def padded(self, price: Float[np.ndarray, "hour fewer"]) -> Float[np.ndarray, "hour row"]:
        """With no price on the rows that were watched later."""
        return _padded(np.nan_to_num(price), len(self.system.rows.is_equality))


def has_choices(system: System) -> bool:
    """Whether there is more than one commitment to speak of."""
    return bool((system.fleet.switchable & ~np.logical_or(*forced(system.fleet, system.hours))).any())


def _padded(values: np.ndarray, size: int) -> np.ndarray:
    return np.pad(values, ((0, 0), (0, size - values.shape[1])))

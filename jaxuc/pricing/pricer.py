"""Annealing the whole fleet's dual for a case's scenarios: NumPy in, NumPy out."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from jaxuc.model.network import Relief, Watch
from jaxuc.model.prices import Prices
from jaxuc.model.system import BALANCE, System
from jaxuc.pricing.calls import for_each
from jaxuc.pricing.climb import Climbed, Stage
from jaxuc.pricing.dual import Multipliers
from jaxuc.pricing.posed import Posed

# A hot dual is quick to climb, and starts the next near its top.
_SHARED_STAGES = Stage(0.1, 30, 1e-3), Stage(0.03, 30, 1e-3)
_OWN_STAGES = *(Stage(temperature, 80, 2e-4) for temperature in (0.03, 0.01, 0.003, 0.001)), Stage(3e-4, 40, 5e-4)
ROUNDED_STAGE = 2  # colder chances are too noisy to round
_MOST_ROUNDS = 8  # climbs at one temperature, each with more watched than the last


class Annealed(NamedTuple):
    """The dual with the watch as it ended, and where each stage ended."""

    posed: Posed
    stages: list[Climbed]


class Pricer:
    """Prices scenarios of one case, each from the multipliers that `warm_up` found for the case's own load.

    On a grid the watch grows with the climb, so a batch holds one scenario. `guessed` prices may give it a start.
    """

    def __init__(self, system: System, guessed: Float[np.ndarray, "hour row"] | None = None) -> None:
        self.posed = Posed(system)
        self.shared = first_multipliers(self.posed, guessed)

    def warm_up(self, own: System, expired: Callable[[], bool]) -> None:
        """Run the hot stages on a batch of one. Given the case's own load, no result depends on its batch."""
        self.posed, stages = anneal(self.posed, own, for_each(self.shared, 1), _SHARED_STAGES, expired)
        self.shared = jax.tree.map(lambda values: values[0], stages[-1].multipliers)

    def __call__(self, batch: System, expired: Callable[[], bool]) -> Prices:
        """Run the cold stages on a batch, all its scenarios in each device call."""
        return self.anneal(batch, expired)[0]

    def anneal(self, batch: System, expired: Callable[[], bool]) -> tuple[Prices, Annealed]:
        """The prices, and where each cold stage ended. The watch is settled in the stage whose chances are rounded."""
        start, cut = for_each(self.shared, len(batch.rows.required)), ROUNDED_STAGE + 1
        posed, stages = anneal(self.posed, batch, start, _OWN_STAGES[:cut], expired, settles=True)
        market = posed.market(batch)
        for stage in _OWN_STAGES[cut:]:
            stages.append(posed.climb(market, stages[-1].multipliers, [_in_time(stage, expired)]))
        proof = posed.prove(market, stages[-1].multipliers)
        return posed.prices(batch, stages[ROUNDED_STAGE], proof), Annealed(posed, stages)


def first_multipliers(posed: Posed, guessed: Float[np.ndarray, "hour row"] | None) -> Multipliers:
    """With no `guessed` prices, energy starts at the typical price, and all else is free."""
    system = posed.system
    price = np.zeros(system.rows.penalty.shape)
    price[:, BALANCE] = 1
    price = price if guessed is None else guessed / system.scale.price
    return posed.multipliers(price, np.ones(system.stores.kept.shape))


def anneal(
    posed: Posed,
    batch: System,
    start: Multipliers,
    stages: Sequence[Stage],
    expired: Callable[[], bool],
    settles: bool = False,
) -> Annealed:
    """A device call for each stage, so that the clock is read. After each, a grid's watch takes in what it asks for.

    If it `settles`, the last stage is climbed again until it asks for nothing.
    """
    market, climbed = posed.market(batch), list[Climbed]()
    for stage in stages:
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            found = posed.climb(market, start, [_in_time(stage, expired)])
            is_last = len(climbed) == len(stages) - 1
            old, watch = posed.watch, posed.next_watch(batch, found) if rounds_left and not expired() else posed.watch
            if watch == old:
                start = found.multipliers
                break
            posed = posed.watching(watch)
            # Without the relief that they asked for, prices may have run far beyond its penalty.
            is_relieved = _is_relieved(old, watch)
            market, start = posed.market(batch), posed.widened(start if is_relieved else found.multipliers)
            if not (is_relieved or (settles and is_last)):
                found = found._replace(multipliers=start)
                break
        climbed.append(found)
    return Annealed(posed, climbed)


def _is_relieved(old: Watch, new: Watch) -> bool:
    return any(relief is not Relief.OVERLOAD for relief, _ in new.reliefs[len(old.reliefs) :])


def _in_time(stage: Stage, expired: Callable[[], bool]) -> Stage:
    """Once time is up, a stage only evaluates."""
    return stage._replace(evaluations=1) if expired() else stage

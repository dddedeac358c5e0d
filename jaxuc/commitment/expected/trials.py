"""True dispatches of the commitments that an estimate puts lowest, and what they show that it misses."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, UInt64

from jaxuc.commitment.expected.market import ByRow, Market
from jaxuc.commitment.expected.walkers import Walkers
from jaxuc.commitment.storage.plans import Plan
from jaxuc.model.network import Watch

_BEFORE, _AFTER = 1, 1  # hours around one, whose statuses decide what it costs beyond its estimate
_HOPE = 0.5  # the share of the least surcharge known for an hour that an untried change is hoped to save
_RECALLED = 60  # the latest trials, from which surcharges are taken
_KEPT = 2_000  # the candidates with the lowest estimates


class Guide(NamedTuple):
    """Where a search sets out from: each unit's `chance` of being on, and what to expect of each scenario.

    The other fields are as in a `Trial`, but a unit has a `level` even where it is off.
    """

    chance: Float[np.ndarray, "hour unit"]
    level: Float[np.ndarray, "scenario hour unit"]
    plan: Plan
    price: Sequence[Float[np.ndarray, "hour row"]] | ByRow
    watches: Sequence[Watch]


class Trial(NamedTuple):
    """Every scenario dispatched on one commitment.

    `cost` is the expected one, with a fine on any hard rule that is missed. `hourly` has each cell's fuel and `fines`,
    without starts and boxes. `price` is on the rows of each scenario's own watch.
    """

    on: Bool[np.ndarray, "hour unit"]
    cost: float
    failures: int
    hourly: Float[np.ndarray, "scenario hour"]
    fines: Float[np.ndarray, "scenario hour"]
    level: Float[np.ndarray, "scenario hour unit"]
    plan: Plan
    price: Sequence[Float[np.ndarray, "hour row"]] | ByRow
    watches: Sequence[Watch]

    @property
    def rank(self) -> tuple[bool, float]:
        """Lower is better."""
        return self.failures > 0, self.cost


class Shortlist:
    """The commitments that some walkers have seen. An hour that is as in a trial takes that trial's surcharge."""

    def __init__(self, walkers: Walkers, trials: Sequence[Trial], centre: Trial) -> None:
        self.estimate, shape = walkers.estimate, walkers.on.shape[1:]
        hourly, starts = map(np.array, zip(*walkers.seen.values()))
        kept, names = np.argsort(hourly.sum(1) + starts, kind="stable")[:_KEPT], list(walkers.seen)
        self.on = np.array([np.frombuffer(names[index], bool).reshape(shape) for index in kept])
        self._plain, self._windows = hourly[kept].sum(1) + starts[kept], _windows(self.on)
        self._surcharge = np.full(self._windows.shape, np.inf)
        recalled = [centre, *trials[-_RECALLED:]]
        excess, self._rest = self._excess(recalled)
        self._hoped = np.minimum(excess[0], (1 - _HOPE) * np.maximum(excess.min(0), 0))
        self._is_as_centre = self._windows == _windows(centre.on[None][..., self.estimate.movable])
        self._centre = excess[0]
        for trial, found, rest in zip(recalled, excess, self._rest):
            self._charge(trial, found, rest)

    def promising(self) -> Iterator[tuple[Bool[np.ndarray, "hour movable"], float]]:
        """Each in turn with its estimate, the lowest first, given all that has been learnt by then."""
        is_open = np.ones(len(self.on), bool)
        while is_open.any():
            known = np.where(np.isinf(self._surcharge), self._hoped, self._surcharge)
            costs = self._plain + np.where(self._is_as_centre, self._centre, known).sum(1) + self._rest[0]
            lowest = np.where(is_open, costs, np.inf).argmin()
            is_open[lowest] = False
            yield self.on[lowest], costs[lowest]

    def learn(self, trial: Trial) -> None:
        """Take in one more dispatch."""
        (excess,), (rest,) = self._excess([trial])
        self._charge(trial, excess, rest)

    def _charge(self, trial: Trial, excess: Float[np.ndarray, " hour"], rest: float) -> None:
        windows = _windows(trial.on[None][..., self.estimate.movable])
        is_new = ~(self._is_as_centre & (self._windows == windows)).any(0)
        excess = excess + is_new * (rest - self._rest[0]) / max(is_new.sum(), 1)
        np.minimum(self._surcharge, excess, out=self._surcharge, where=self._windows == windows)

    def _excess(self, trials: Sequence[Trial]) -> tuple[Float[np.ndarray, "trial hour"], Float[np.ndarray, " trial"]]:
        """What each hour cost beyond its estimate, and the rest of the difference, which belongs to no one hour."""
        estimate = self.estimate
        walkers = Walkers(estimate, np.stack([trial.on[:, estimate.movable] for trial in trials]))
        true = np.array([_hourly_cost(estimate.market, trial) for trial in trials])
        return true - walkers.hourly, [trial.cost for trial in trials] - true.sum(1) - walkers.starts.sum(1)


def _hourly_cost(market: Market, trial: Trial) -> Float[np.ndarray, " hour"]:
    """With the stores' energy at the market's water values."""
    output = trial.plan.box_output
    return market.weights @ (trial.hourly + (output * market.boxes.cost[..., : output.shape[-1]]).sum(-1))


def _windows(on: Bool[np.ndarray, "batch hour movable"]) -> UInt64[np.ndarray, "batch hour"]:
    """A hash of the statuses in and around each hour."""
    hours, units = on.shape[1:]
    codes = np.random.default_rng(0).integers(2**63, size=(hours, units), dtype=np.uint64)
    summed = np.pad(np.einsum("bhu,hu->bh", on, codes).cumsum(1), ((0, 0), (1, 0)))
    hour = np.arange(hours)
    return summed[:, np.minimum(hour + _AFTER + 1, hours)] - summed[:, np.maximum(hour - _BEFORE, 0)]

"""The extensive form: one commitment, and under it each scenario's own outputs, stores and rows."""

from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.exact.formulation import Formulation, Incumbent, Schedule, first_stage, relieved
from jaxuc.exact.limits import Limits, Screened
from jaxuc.exact.program import Program
from jaxuc.model.network import Limit
from jaxuc.model.stores import Modes
from jaxuc.model.system import System

Weights = Float[np.ndarray, " scenario"]
Flows = Float[np.ndarray, "scenario hour line"]


class _Weighted(Program):
    """What one scenario writes to: the whole program, in which its costs count by its probability."""

    def __init__(self, whole: Program, weight: float) -> None:
        self._whole, self._weight = whole, weight

    def columns(
        self, where: Bool[np.ndarray, "*shape"], high: Any, *, cost: Any = 0.0, **more: Any
    ) -> Int[np.ndarray, "*shape"]:
        return self._whole.columns(where, high, cost=self._weight * np.where(where, cost, 0), **more)

    def rows(self, *terms: Any, **sides: Any) -> None:
        self._whole.rows(*terms, **sides)

    def costs(self) -> Float[np.ndarray, " column"]:
        return self._whole.costs()


class EveryLimits:
    """As `Limits`, for each scenario apart. What is `Screened` counts the hours on from one scenario to the next."""

    def __init__(self, each: list[Limits], weights: Weights, hours: int) -> None:
        self._each, self._weights, self._hours = each, weights, hours

    def learn(self, limits: tuple[Limit, ...]) -> None:
        """From now on, check these limits in every scenario."""
        for own in self._each:
            own.learn(limits)

    def flows(self, values: Float[np.ndarray, " column"]) -> Flows:
        """Under a solution of the program, or of its relaxation."""
        return np.stack([own.flows(values) for own in self._each])

    def screen(self, flow: Flows) -> Screened:
        """The fines are expected ones. A hard limit holds even in a scenario of no weight."""
        found = [own.screen(flows) for own, flows in zip(self._each, flow)]
        wanted = [(index * self._hours + hour, limit) for index, one in enumerate(found) for hour, limit in one.wanted]
        fines = np.array([one.fines for one in found])
        expected = np.inf if np.isinf(fines).any() else float(self._weights @ fines)
        return Screened(wanted, any(one.is_broken for one in found), expected)

    def state(self, screened: Screened) -> None:
        """Add the worst of these rows, each to its own scenario."""
        wanted: list[list[tuple[int, Limit]]] = [[] for _ in self._each]
        for hour, limit in screened.wanted:
            wanted[hour // self._hours].append((hour % self._hours, limit))
        for own, rows in zip(self._each, wanted):
            own.state(screened._replace(wanted=rows))


class Extensive:
    """As a `Formulation`, for a batch. A schedule's outputs and the stores' modes have a scenario axis."""

    def __init__(self, batch: System, weights: Weights, error: float) -> None:
        systems = [batch.pick(index) for index in range(len(weights))]
        shared = first_stage(systems[0], max(float(relieved(system).ample) for system in systems))
        self._parts = parts = [
            Formulation(system, error, shared._replace(program=_Weighted(shared.program, weight)))
            for system, weight in zip(systems, weights)
        ]
        self.program, self.scale, self._weights = shared.program, parts[0].scale, weights
        self.is_exact = parts[0].is_exact
        self.has_side_costs = any(part.has_side_costs for part in parts)
        self.has_modes = any(part.has_modes for part in parts)
        limits = [part.limits for part in parts if part.limits]
        self.limits = EveryLimits(limits, weights, batch.hours) if limits else None

    def refine(self, schedule: Schedule) -> bool:
        """Add tangents at the outputs of each scenario that counts, and say whether any was new."""
        on, power = schedule
        return sum(self._parts[index].refine((on, power[index])) for index in np.flatnonzero(self._weights)) > 0

    def encode(
        self, commitment: Bool[np.ndarray, "hour unit"], modes: Modes | None
    ) -> tuple[Int[np.ndarray, " integer"], Float[np.ndarray, " integer"]]:
        """The integer columns, each once, and their values under this commitment."""
        each = [None] * len(self._parts) if modes is None else [Modes(*own) for own in zip(*modes)]
        columns, values = zip(*(part.encode(commitment, own) for part, own in zip(self._parts, each)))
        distinct, first = np.unique(np.concatenate(columns), return_index=True)
        return distinct, np.concatenate(values)[first]

    def decode(self, values: Float[np.ndarray, " column"]) -> Incumbent:
        """What a solution stands for. Each scenario's side cost has its weight already."""
        schedules, modes, side_costs = zip(*(part.decode(values) for part in self._parts))
        schedule = schedules[0][0], np.stack([power for _, power in schedules])
        return Incumbent(schedule, modes[0] and Modes(*np.stack(modes, axis=1)), sum(side_costs))

    def true_cost(self, incumbent: Incumbent) -> float:
        """The expected cost, by the true curves."""
        on, power = incumbent.schedule
        costs = [part.true_cost(Incumbent((on, own), None, 0.0)) for part, own in zip(self._parts, power)]
        return float(self._weights @ costs) + incumbent.side_cost

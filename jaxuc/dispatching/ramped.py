"""Dispatch across hours, for fleets whose ramps can bind."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import Bool

from jaxuc.alhn.interior import CoupledResult, run_coupled
from jaxuc.dispatching.device import rounded_up, scenarios_per_call
from jaxuc.dispatching.layout import STEPS, Layout
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.compiling import COMPILER_OPTIONS
from jaxuc.model.config import DispatchConfig
from jaxuc.model.costs import typical_price
from jaxuc.model.errors import InputError
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.solution import Attempt, Dispatch, join
from jaxuc.threads import spread

_MOST_ITERATIONS = 200
_MOST_HOURS = 2_000  # a step's memory grows with the square of the hours, and its time with the cube
_run_one = jax.jit(run_coupled, compiler_options=COMPILER_OPTIONS)
_run_many = jax.jit(jax.vmap(run_coupled, (0, None, None, None)))


class RampedDispatcher:
    """Dispatches one case. Layouts only grow, and start with room to spare around the one for `like`.

    So a search among similar commitments rarely compiles twice.
    """

    def __init__(self, case: Case, config: DispatchConfig, like: tuple[Scenarios, np.ndarray] | None = None) -> None:
        if case.hours > _MOST_HOURS:
            raise InputError(
                f"ramps are dispatched across at most {_MOST_HOURS:,} hours at once, not {case.hours:,}; "
                "solve with a rolling window, or dispatch a fixed commitment in shorter parts"
            )
        self.case, self.steps = case, 0
        if like is not None:
            self.steps = min(int(rounded_up(Layout(case.fleet, case.reserve_rule, *like).steps + 2, 4)), STEPS)
        self.settings = (
            typical_price(case.fleet),
            config.tolerance / 4,
            int(min(config.max_iterations, _MOST_ITERATIONS)),
        )

    def __call__(self, scenario: Scenarios, on: Bool[np.ndarray, "hour unit"]) -> Attempt:
        return self.together([scenario], [on])[0]

    def together(self, scenarios: Sequence[Scenarios], commitments: Sequence[np.ndarray]) -> list[Attempt]:
        """Dispatch several scenarios under one `vmap`."""
        layouts = [Layout(self.case.fleet, self.case.reserve_rule, *pair) for pair in zip(scenarios, commitments)]
        self.steps = max(self.steps, *(layout.steps for layout in layouts))
        networks = [layout.network(self.steps) for layout in layouts]
        if len(networks) == 1:
            return [self._read(layouts[0], jax.device_get(_run_one(networks[0], *self.settings)))]
        results = jax.device_get(_run_many(jax.tree.map(lambda *parts: np.stack(parts), *networks), *self.settings))
        return [self._read(layout, CoupledResult(*lane)) for layout, lane in zip(layouts, zip(*results))]

    def _read(self, layout: Layout, result: CoupledResult) -> Attempt:
        reading, price = layout.read(np.asarray(result.outputs), self.steps), np.asarray(result.price)
        dispatch = Dispatch(
            power=reading.power[None],
            renewable_power=layout.scenario.share_out(reading.renewable)[None],
            price=price[None, :, 0],
            reserve_price=np.maximum(price[None, :, 1], 0),
            iterations=np.array([result.iterations]),
            converged=np.array([result.converged]),
        )
        return Attempt(layout.on, dispatch, np.where(reading.lacking > TOLERANCE_MW / 2, reading.lacking, 0))


def dispatch_ramped(
    case: Case, scenarios: Scenarios, commitment: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> Dispatch:
    """Dispatch a batch."""
    lanes = scenarios_per_call(case)

    def run(first: int) -> list[Attempt]:
        group = range(first, min(first + lanes, len(commitment)))
        return RampedDispatcher(case, config).together(
            [scenarios.pick(i) for i in group], [commitment[i] for i in group]
        )

    return join([attempt.dispatch for group in spread(run, range(0, len(commitment), lanes)) for attempt in group])

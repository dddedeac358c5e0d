"""Dispatch across hours, for fleets whose ramps can bind."""

from collections.abc import Sequence
from dataclasses import replace

import jax
import numpy as np
from jaxtyping import Bool, Float

from jaxuc.alhn.coupled.interior import CoupledResult, run_coupled
from jaxuc.dispatching.coupled.layout import STEPS, Layout
from jaxuc.dispatching.prices import is_loose, one_sided, or_running_cost
from jaxuc.errors import InputError
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import DispatchConfig
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.scale import scale_of
from jaxuc.model.solution import Attempt, Dispatch, join
from jaxuc.runtime.compiling import COMPILER_OPTIONS
from jaxuc.runtime.devices import rounded_up, scenarios_per_call
from jaxuc.runtime.threads import spread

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
        self.case, self.steps, self.price = case, 0, scale_of(case).price
        if like is not None:
            self.steps = min(int(rounded_up(Layout(case.fleet, case.reserve_rule, *like).steps + 2, 4)), STEPS)
        self.settings = (
            self.price,
            config.tolerance / 4,
            int(min(config.max_iterations, _MOST_ITERATIONS)),
        )

    def __call__(self, scenario: Scenarios, on: Bool[np.ndarray, "hour unit"]) -> Attempt:
        return self.together([scenario], [on])[0]

    def together(self, scenarios: Sequence[Scenarios], commitments: Sequence[np.ndarray]) -> list[Attempt]:
        """Dispatch several scenarios under one `vmap`."""
        layouts = [Layout(self.case.fleet, self.case.reserve_rule, *pair) for pair in zip(scenarios, commitments)]
        self.steps = max(self.steps, *(layout.steps for layout in layouts))
        networks = [layout.network(self.steps, self.price) for layout in layouts]
        if len(networks) == 1:
            return [self._read(layouts[0], jax.device_get(_run_one(networks[0], *self.settings)))]
        results = jax.device_get(_run_many(jax.tree.map(lambda *parts: np.stack(parts), *networks), *self.settings))
        return [self._read(layout, CoupledResult(*lane)) for layout, lane in zip(layouts, zip(*results))]

    def priced(self, scenario: Scenarios, attempt: Attempt) -> Attempt:
        """The attempt with each loose price settled, by dispatching again with that hour's load or reserve moved."""
        if attempt.shortfall or not attempt.loose.any():
            return attempt
        fleet, on, dispatched = self.case.fleet, attempt.commitment, attempt.dispatch
        layout = Layout(fleet, self.case.reserve_rule, scenario, on)
        network = layout.network(max(self.steps, layout.steps), self.price)

        def moved(change: Float[np.ndarray, "hour 2"]) -> Float[np.ndarray, "hour 2"]:
            result = _run_one(network._replace(required=network.required + change), *self.settings)
            return np.where(result.converged, result.price, np.nan)

        price = np.column_stack([dispatched.price[0], dispatched.reserve_price[0]])
        price = one_sided(price, attempt.loose, moved, scenario, layout.shortfall_price(self.price), on.size)
        energy, reserve = or_running_cost(price[:, 0], fleet, on, dispatched.power[0]), np.fmax(price[:, 1], 0)
        return attempt._replace(dispatch=replace(dispatched, price=energy[None], reserve_price=reserve[None]))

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
        loose = is_loose(
            price, np.asarray(result.sway), layout.scenario, self.price, layout.shortfall_price(self.price)
        )
        return Attempt(layout.on, dispatch, np.where(reading.lacking > TOLERANCE_MW / 2, reading.lacking, 0), loose)


def dispatch_ramped(
    case: Case, scenarios: Scenarios, commitment: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> Dispatch:
    """Dispatch a batch."""
    lanes = scenarios_per_call(case)

    def run(first: int) -> list[Attempt]:
        group = range(first, min(first + lanes, len(commitment)))
        dispatcher, picked = RampedDispatcher(case, config), [scenarios.pick(i) for i in group]
        return list(map(dispatcher.priced, picked, dispatcher.together(picked, [commitment[i] for i in group])))

    return join([attempt.dispatch for group in spread(run, range(0, len(commitment), lanes)) for attempt in group])

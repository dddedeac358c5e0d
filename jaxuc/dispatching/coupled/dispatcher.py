"""Dispatch across hours, for fleets whose ramps can bind."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import Bool, Float

from jaxuc.alhn.coupled.interior import CoupledResult, run_coupled
from jaxuc.dispatching.coupled.layout import STEPS, Layout
from jaxuc.dispatching.prices import is_loose, one_sided, or_running_cost
from jaxuc.errors import InputError
from jaxuc.model.attempt import Attempt
from jaxuc.model.config import DispatchConfig
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.system import System
from jaxuc.runtime.compiling import COMPILER_OPTIONS
from jaxuc.runtime.devices import scenarios_per_call
from jaxuc.runtime.padding import round_up
from jaxuc.runtime.threads import spread

_MOST_ITERATIONS = 200
_MOST_HOURS = 2_000  # a step's memory grows with the square of the hours, and its time with the cube
_run_one = jax.jit(run_coupled, compiler_options=COMPILER_OPTIONS)
_run_many = jax.jit(jax.vmap(run_coupled, (0, None, None, None)))


class CoupledDispatcher:
    """Dispatches scenarios of one case. Layouts only grow, and start with room to spare around the one for `like`.

    So a search among similar commitments rarely compiles twice.
    """

    def __init__(self, config: DispatchConfig, like: tuple[System, np.ndarray] | None = None) -> None:
        self.steps = 0 if like is None else min(int(round_up(_layout(*like).steps + 2, 4)), STEPS)
        self.settings = config.tolerance / 4, int(min(config.max_iterations, _MOST_ITERATIONS))

    def __call__(self, system: System, on: Bool[np.ndarray, "hour unit"]) -> Attempt:
        return self.together([system], [on])[0]

    def together(self, systems: Sequence[System], commitments: Sequence[np.ndarray]) -> list[Attempt]:
        """Dispatch several scenarios under one `vmap`."""
        layouts, price = list(map(_layout, systems, commitments)), systems[0].scale.price
        self.steps = max(self.steps, *(layout.steps for layout in layouts))
        networks = [layout.network(self.steps, price) for layout in layouts]
        if len(networks) == 1:
            return [self._read(layouts[0], jax.device_get(_run_one(networks[0], price, *self.settings)), price)]
        stacked = jax.tree.map(lambda *parts: np.stack(parts), *networks)
        results = jax.device_get(_run_many(stacked, price, *self.settings))
        return [self._read(layout, CoupledResult(*lane), price) for layout, lane in zip(layouts, zip(*results))]

    def priced(self, system: System, attempt: Attempt) -> Attempt:
        """The attempt with each loose price settled, by dispatching again with that hour's row moved."""
        if attempt.shortfall or not attempt.loose.any():
            return attempt
        on, typical = attempt.commitment, system.scale.price
        layout = _layout(system, on)
        network = layout.network(max(self.steps, layout.steps), typical)

        def moved(change: Float[np.ndarray, "hour 2"]) -> Float[np.ndarray, "hour 2"]:
            result = _run_one(network._replace(required=network.required + change), typical, *self.settings)
            return np.where(result.converged, result.price, np.nan)

        shortfall = layout.shortfall_price(typical)
        price = one_sided(attempt.price, attempt.loose, moved, system.scenario, shortfall, on.size)
        energy, reserve = or_running_cost(price[:, 0], system.fleet, on, attempt.power), np.fmax(price[:, 1], 0)
        return attempt._replace(price=np.column_stack([energy, reserve]))

    def _read(self, layout: Layout, result: CoupledResult, typical: float) -> Attempt:
        reading, price = layout.read(np.asarray(result.outputs), self.steps), np.asarray(result.price)
        unserved, surplus, missing = np.where(reading.lacking > TOLERANCE_MW / 2, reading.lacking, 0)
        return Attempt(
            commitment=layout.on,
            power=reading.power,
            box_output=layout.scenario.renewable_min + reading.renewable[:, None],
            price=np.maximum(price, [-np.inf, 0]),
            loose=is_loose(price, np.asarray(result.sway), layout.scenario, typical, layout.shortfall_price(typical)),
            short=np.column_stack([unserved, missing]),
            excess=np.column_stack([surplus, 0 * surplus]),
            iterations=int(result.iterations),
            converged=bool(result.converged),
        )


def _layout(system: System, on: Bool[np.ndarray, "hour unit"]) -> Layout:
    if system.hours > _MOST_HOURS:
        raise InputError(
            f"ramps are dispatched across at most {_MOST_HOURS:,} hours at once, not {system.hours:,}; "
            "solve with a rolling window, or dispatch a fixed commitment in shorter parts"
        )
    return Layout(system.fleet, system.reserve_rule, system.scenario, on)


def dispatch_coupled(
    batch: System, commitment: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> list[Attempt]:
    """Dispatch a batch."""
    lanes = scenarios_per_call(commitment[0].size)

    def run(first: int) -> list[Attempt]:
        group = range(first, min(first + lanes, len(commitment)))
        dispatcher, picked = CoupledDispatcher(config), [batch.pick(i) for i in group]
        return list(map(dispatcher.priced, picked, dispatcher.together(picked, [commitment[i] for i in group])))

    return [attempt for group in spread(run, range(0, len(commitment), lanes)) for attempt in group]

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
from jaxuc.model.system import BALANCE, System
from jaxuc.runtime.compiling import COMPILER_OPTIONS
from jaxuc.runtime.devices import scenarios_per_call
from jaxuc.runtime.padding import round_up
from jaxuc.runtime.threads import spread

_MOST_ITERATIONS = 200  # an interior-point method that needs more has failed
_TOLERANCE_SHARE = 1 / 4  # of the configured tolerance, as the errors of several constraints can add up in a schedule
_NOTICED_MW = TOLERANCE_MW / 2  # a row missed by less passes the verifier, even with the network's own error
_SPARE_STEPS, _STEP_MULTIPLE = 2, 4  # a search's first layout has room for more units, and is one of only four sizes
_MOST_HOURS = 2_000  # a step's memory grows with the square of the hours, and its time with the cube
_run_one = jax.jit(run_coupled, compiler_options=COMPILER_OPTIONS)
_run_many = jax.jit(jax.vmap(run_coupled, in_axes=(0, None, None, None)))


class CoupledDispatcher:
    """Dispatches scenarios of one case. Layouts only grow, and start with room to spare around the one for `like`.

    So a search among similar commitments rarely compiles twice.
    """

    def __init__(self, config: DispatchConfig, like: tuple[System, np.ndarray] | None = None) -> None:
        self.steps = 0
        if like is not None:
            self.steps = min(round_up(_layout(*like).steps + _SPARE_STEPS, _STEP_MULTIPLE), STEPS)
        self.tolerance = _TOLERANCE_SHARE * config.tolerance
        self.max_iterations = int(min(config.max_iterations, _MOST_ITERATIONS))

    def __call__(self, system: System, on: Bool[np.ndarray, "hour unit"]) -> Attempt:
        return self.together([system], [on])[0]

    def together(self, systems: Sequence[System], commitments: Sequence[np.ndarray]) -> list[Attempt]:
        """Dispatch several scenarios under one `vmap`."""
        layouts = list(map(_layout, systems, commitments))
        self.steps = max(self.steps, *(layout.steps for layout in layouts))
        networks = [layout.network(self.steps) for layout in layouts]
        settings = systems[0].scale.price, self.tolerance, self.max_iterations
        if len(networks) == 1:
            results = [jax.device_get(_run_one(networks[0], *settings))]
        else:
            stacked = jax.tree.map(lambda *parts: np.stack(parts), *networks)
            results = [CoupledResult(*lane) for lane in zip(*jax.device_get(_run_many(stacked, *settings)))]
        return list(map(self._read, layouts, results))

    def priced(self, system: System, attempt: Attempt) -> Attempt:
        """The attempt with each loose price settled, by dispatching again with that hour's row moved."""
        if attempt.shortfall or not attempt.loose.any():
            return attempt
        layout = _layout(system, attempt.commitment)
        network = layout.network(max(self.steps, layout.steps))

        def price_if_moved(change: Float[np.ndarray, "hour row"]) -> Float[np.ndarray, "hour row"]:
            moved = network._replace(required=network.required + change)
            result = _run_one(moved, system.scale.price, self.tolerance, self.max_iterations)
            return np.where(result.converged, result.price, np.nan)

        price = one_sided(system, attempt, price_if_moved, layout.shortfall_price)
        price[:, BALANCE] = or_running_cost(price[:, BALANCE], system.fleet, attempt.commitment, attempt.power)
        return attempt._replace(price=_signed(system, np.nan_to_num(price)))

    def _read(self, layout: Layout, result: CoupledResult) -> Attempt:
        system, price = layout.system, np.asarray(result.price)
        reading, is_hard = layout.read(np.asarray(result.outputs), self.steps), np.isinf(system.rows.penalty)
        return Attempt(
            commitment=layout.on,
            power=reading.power,
            box_output=reading.box_output,
            price=_signed(system, price),
            loose=is_loose(system, price, np.asarray(result.sway), layout.shortfall_price),
            short=np.where(is_hard & (reading.short > _NOTICED_MW), reading.short, 0),
            excess=np.where(is_hard & system.rows.is_equality & (reading.spare > _NOTICED_MW), reading.spare, 0),
            iterations=int(result.iterations),
            converged=bool(result.converged),
        )


def _signed(system: System, price: Float[np.ndarray, "hour row"]) -> Float[np.ndarray, "hour row"]:
    """An inequality's price is negative only by rounding."""
    return np.where(system.rows.is_equality, price, np.maximum(price, 0))


def _layout(system: System, on: Bool[np.ndarray, "hour unit"]) -> Layout:
    if system.hours > _MOST_HOURS:
        raise InputError(
            f"ramps are dispatched across at most {_MOST_HOURS:,} hours at once, not {system.hours:,}; "
            "solve with a rolling window, or dispatch a fixed commitment in shorter parts"
        )
    return Layout(system, on)


def dispatch_coupled(
    batch: System, commitment: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> list[Attempt]:
    """Dispatch a batch, and settle its loose prices."""
    lanes = scenarios_per_call(commitment[0].size, config.scenarios_per_call)

    def run(first: int) -> list[Attempt]:
        group = range(first, min(first + lanes, len(commitment)))
        dispatcher, picked = CoupledDispatcher(config), [batch.pick(i) for i in group]
        return list(map(dispatcher.priced, picked, dispatcher.together(picked, [commitment[i] for i in group])))

    return [attempt for group in spread(run, range(0, len(commitment), lanes)) for attempt in group]

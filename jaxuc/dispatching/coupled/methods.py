"""The compiled loops among which `dispatch.across_hours` chooses. Each takes one network, or a lane of them."""

from collections.abc import Callable
from functools import cache, partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxuc.alhn.coupled import newton
from jaxuc.alhn.coupled.hopfield import loop, response
from jaxuc.alhn.coupled.hopfield.neurons import give, hopfield_network, split_multipliers, split_neurons
from jaxuc.alhn.coupled.in_turn import run_in_turn
from jaxuc.alhn.coupled.interior import CoupledResult, run_coupled
from jaxuc.alhn.coupled.network import CoupledNetwork
from jaxuc.alhn.steps.configured import configured_steps
from jaxuc.errors import InputError
from jaxuc.model.config import DispatchConfig
from jaxuc.model.scale import Scale
from jaxuc.runtime.compiling import options_for_many_loops
from jaxuc.runtime.devices import on_cpu
from jaxuc.runtime.kernels import KeptJit

_MOST_INTERIOR_STEPS = 200  # an interior-point method that needs more has failed
_TOLERANCE_SHARE = 1 / 4  # of the configured tolerance, as the errors of several constraints can add up in a schedule


def solved(networks: CoupledNetwork, scale: Scale, config: DispatchConfig, has_lanes: bool) -> CoupledResult:
    """By the method that the config names."""
    tolerance = _TOLERANCE_SHARE * config.tolerance
    if config.across_hours == "interior":
        most = int(min(config.max_iterations, _MOST_INTERIOR_STEPS))
        return _kernel(None, has_lanes, on_cpu())(networks, scale.price, tolerance, most)
    if config.across_hours == "in_turn" and networks.stores:
        raise InputError(
            "across_hours: in_turn cannot plan a store, whose level joins all hours; use hopfield or interior"
        )
    factor = scale.cost_factor if config.normalise_costs else 1.0
    return _kernel(config, has_lanes, on_cpu())(networks, scale.price, tolerance, factor)


@cache
def _kernel(config: DispatchConfig | None, has_lanes: bool, for_cpu: bool) -> Callable[..., CoupledResult]:
    """The interior-point step reads nothing from a config, so all configs share its compilation."""
    run: Callable[..., CoupledResult] = run_coupled if config is None else partial(_run_hopfield, config)
    return KeptJit(
        jax.vmap(run, in_axes=(0, None, None, None)) if has_lanes else run,
        f"coupled dispatch, {has_lanes=}, {config=}",
        compiler_options=options_for_many_loops() if for_cpu else None,
    )


def _run_hopfield(
    config: DispatchConfig,
    problem: CoupledNetwork,
    typical_price: Float[Array, ""],
    tolerance: Float[Array, ""],
    factor: Float[Array, ""],
) -> CoupledResult:
    """With the costs multiplied by `factor`, to the size that σ suits."""

    def settle(part: CoupledNetwork) -> CoupledResult:
        network = hopfield_network(part, config.sigma, config.beta, factor * typical_price)
        result = loop.run(network, configured_steps(network, config), tolerance, int(config.max_iterations))
        factors = response.factorise(network, give(network, result.inputs) + response.LEAST_GAIN).factors
        return CoupledResult(
            outputs=jnp.nan_to_num(split_neurons(part, result.power)[0]),
            price=jnp.nan_to_num(split_multipliers(part, result.price)[0]) / factor,
            sway=newton.sway(part, factors) / factor,
            iterations=result.iterations,
            converged=result.converged,
        )

    scaled = problem._replace(cost=factor * problem.cost, curvature=factor * problem.curvature)
    return run_in_turn(scaled, settle) if config.across_hours == "in_turn" else settle(scaled)

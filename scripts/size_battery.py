"""Worked example: size the battery of `harbour3` with optax, over a batch of load scenarios."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, ArrayLike, Float
from workloads import load_scenarios

import jaxuc
from jaxuc import alhn


class Size(NamedTuple):
    """The battery's rate in MW, and its energy in MWh."""

    rate: Float[ArrayLike, ""]
    energy: Float[ArrayLike, ""]


DAILY_CHARGE = Size(12.0, 14.0)  # for the capital in each MW, and in each MWh


def size_battery(scenarios: int = 16, steps: int = 60) -> tuple[Size, Float[np.ndarray, " step"]]:
    """The size of least daily cost, and that cost before each step."""
    case = jaxuc.read_case("harbour3")
    loads, on = load_scenarios(case, scenarios), np.ones((case.hours, len(case.fleet)))
    with jax.enable_x64(True):
        network = alhn.build_network(case, on)
        assert isinstance(network, alhn.CaseNetwork)

        def daily_cost(logarithms: Size) -> Float[Array, ""]:
            rate, energy = size = jnp.exp(logarithms.rate), jnp.exp(logarithms.energy)
            sized = network._replace(charge_max=rate, discharge_max=rate, energy_max=energy)
            fuel = jax.vmap(lambda demand: alhn.differentiable_dispatch(sized._replace(demand=demand)).cost)(loads)
            return fuel.mean() + sum(map(jnp.multiply, DAILY_CHARGE, size))

        optimiser = optax.adam(optax.cosine_decay_schedule(0.4, steps), b1=0.5, b2=0.7)

        def update(carry: Any, _: None) -> tuple[Any, Float[Array, ""]]:
            cost, slope = jax.value_and_grad(daily_cost)(carry[0])
            change, memory = optimiser.update(slope, carry[1])
            return (optax.apply_updates(carry[0], change), memory), cost

        first = Size(jnp.log(20.0), jnp.log(40.0))
        (last, _), costs = jax.lax.scan(update, (first, optimiser.init(first)), length=steps)
        return Size(*map(jnp.exp, last)), np.asarray(costs)


if __name__ == "__main__":
    best, costs = size_battery()
    print(
        f"{best.rate:.0f} MW and {best.energy:.0f} MWh: the daily cost falls from {costs[0]:,.0f} to {costs[-1]:,.0f}"
    )

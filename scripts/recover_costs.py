"""Worked example: recover a fleet's b coefficients from observed dispatch and prices."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float

import jaxuc
from jaxuc import alhn

STEPS = 1000


def recover() -> tuple[Float[np.ndarray, " unit"], Float[np.ndarray, " unit"]]:
    """The true and the fitted coefficients."""
    # A unit's cost shows only in hours when it sets the price, so the load sweeps the fleet's whole range.
    case = jaxuc.kazarlis().with_demand(np.linspace(450, 1655, 96))
    on = np.ones((case.hours, len(case.fleet)))
    observed = jaxuc.dispatch(case, on)
    with jax.enable_x64(True):
        network = alhn.build_network(case, on)

        def loss(b: Float[Array, " unit"]) -> Float[Array, ""]:
            guess = network._replace(b=b)
            found = alhn.differentiable_dispatch(guess)
            # The outputs enter as their excess energy, which has a slope even where a unit sits at a limit.
            seen, least = (alhn.energy(guess, jnp.asarray(one.power), found.price) for one in (observed, found))
            return (seen - least) / 50 + jnp.sum((found.price - observed.price) ** 2)

        optimiser = optax.adam(optax.cosine_decay_schedule(0.3, STEPS), b2=0.9)

        def update(carry: Any, _: None) -> tuple[Any, None]:
            change, memory = optimiser.update(jax.grad(loss)(carry[0]), carry[1])
            return (carry[0] + change, memory), None

        guess = jnp.full(len(case.fleet), 20.0)
        (fitted, _), _ = jax.lax.scan(update, (guess, optimiser.init(guess)), length=STEPS)
    return case.fleet.b, np.asarray(fitted)


if __name__ == "__main__":
    for name, values in zip(("true  ", "fitted"), recover()):
        print(name, *(f"{value:6.2f}" for value in values))

"""Tuning constant steps for one network."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxuc.alhn.coupled.hopfield.neurons import HopfieldNetwork
from jaxuc.alhn.either import AnyNetwork, neurons_of, run
from jaxuc.alhn.hourly.constant import ConstantSteps, auto_steps
from jaxuc.alhn.hourly.neurons import Network, State, activation, gain
from jaxuc.alhn.lab.implicit import fixed_point
from jaxuc.alhn.lab.spectrum import NEUTRAL, stability

_CLASSES = 12
_UPDATES = 80
_PRODUCTS = 60
_HEAT, _FINALISTS = 20_000, 2  # across hours, all steps are tried for so many iterations, and so many to the end
_RETREATS = ((1, 1), (1, 0.5), (1, 0), (0.5, 0.5), (0.25, 0))  # how much of the way from auto to go, in α and α_λ
_RATIOS = (8, 4, 2, 1, 0.25)  # across hours: of α_λ to α, as multiples of auto's
_SHARES = (0.9, 0.6, 0.3)  # and how much of the way to the stability boundary to go


class Tuned(NamedTuple):
    """The best steps found, the iterations that they take from the paper's start, and those that `auto_steps` take."""

    steps: ConstantSteps
    iterations: int
    auto_iterations: int


def _condensed(network: Network) -> Network:
    """A small network, one to an hour, with nearly the same spectrum when at U = 0.

    A neuron enters the Jacobian through g′ and its stiffness 1 + 2c·g′ alone, so those of about one stiffness merge.
    """
    steepness = gain(network.span, network.slope, activation(network, fixed_point(network).inputs))
    stiffness = 1 + 2 * network.c[None] * steepness
    grade = jnp.log(stiffness) / jnp.log(stiffness.max() + 1e-6)
    member = jax.nn.one_hot(jnp.round((_CLASSES - 1) * grade).astype(int), _CLASSES)
    merged = jnp.einsum("tn,tnk->tk", steepness, member) + 1e-9
    c = jnp.einsum("tn,tnk->tk", steepness * (stiffness - 1), member) / (2 * merged**2)
    span, hours = 2 * merged[:, None] / network.slope, jnp.ones(len(merged))
    return Network(hours[:, None], 0 * span, span, 0 * c, c, 0 * hours, hours * network.slope, hours * network.penalty)


@jax.jit
def _best_at_the_fixed_point(network: Network, first: ConstantSteps) -> ConstantSteps:
    """Adam on the slowest modes' lifetimes, over the ratio of the steps and their share of the stable range."""
    import optax

    hours, rest = _condensed(network), State(jnp.zeros((1, _CLASSES)), jnp.zeros(1))

    def lifetime(knobs: Float[Array, " 2"]) -> tuple[Float[Array, ""], ConstantSteps]:
        rule = ConstantSteps(first.alpha, first.alpha_price * jnp.exp(knobs[0]))
        found = jax.vmap(lambda hour: stability(hour, rule, rest))(hours)
        scale, shift = 0.97 * jax.nn.sigmoid(knobs[1]) * found.headroom.min(), found.eigenvalues - 1
        decay = jnp.where(jnp.abs(shift) > 1e3 * NEUTRAL, 1 - jnp.abs(1 + scale * shift), 1)
        return jax.nn.logsumexp(-4 * jnp.log(decay)), ConstantSteps(scale * rule.alpha, scale * rule.alpha_price)

    optimiser = optax.adam(optax.cosine_decay_schedule(0.25, _UPDATES))

    def update(carry: tuple, _: None) -> tuple[tuple, ConstantSteps]:
        slope, steps = jax.grad(lifetime, has_aux=True)(carry[0])
        change, memory = optimiser.update(jnp.nan_to_num(slope), carry[1])
        return (carry[0] + change, memory), steps

    knobs = jnp.array([0.0, 2.0])
    return jax.tree.map(lambda x: x[-1], jax.lax.scan(update, (knobs, optimiser.init(knobs)), length=_UPDATES)[1])


@jax.jit
def _inside_the_boundary(network: HopfieldNetwork, auto: Float[Array, " 2"]) -> Float[Array, "candidate 2"]:
    """Steps to try across hours. There the multipliers' way to the fixed point takes far longer than settling at it."""
    state, rays = fixed_point(network), auto[None] * jnp.array([[1, ratio] for ratio in _RATIOS])
    edges = jax.lax.map(lambda ray: jnp.stack(stability(network, ConstantSteps(*ray), state, _PRODUCTS).largest), rays)
    return jnp.vstack([share * edges for share in _SHARES])


def tune_steps(network: AnyNetwork, max_iterations: int = 200_000) -> Tuned:
    """Optimise the predicted rate with optax, then try the result in real runs.

    Steps that suit the fixed point may not suit the way to it, so steps nearer `auto_steps` are tried
    too, and the fastest that converges is kept. Across hours, the steps tried lie inside the predicted
    boundary. Being fitted to one commitment and load, they may not converge on another. This function
    loops in Python, so it cannot be put under `jit`.
    """
    network = neurons_of(network)
    auto, solve = np.array(auto_steps(network)), jax.jit(run)
    count = int(solve(network, ConstantSteps(*auto), 1e-3, max_iterations).iterations)
    if isinstance(network, Network):
        ratio = np.array(_best_at_the_fixed_point(network, ConstantSteps(*auto))) / auto
        candidates = auto * ratio ** np.array(_RETREATS)
    else:
        candidates = np.array(_inside_the_boundary(network, auto))
        heats = [solve(network, ConstantSteps(*steps), 1e-3, min(count, _HEAT)) for steps in candidates]
        taken = [heat.iterations if heat.converged else np.inf for heat in heats]
        candidates = candidates[np.lexsort(([heat.error for heat in heats], taken))[:_FINALISTS]]
    best = Tuned(ConstantSteps(*auto.tolist()), count, count)
    for steps in candidates:
        result = solve(network, ConstantSteps(*steps), 1e-3, best.iterations - 1)
        if result.converged:
            best = Tuned(ConstantSteps(*steps.tolist()), int(result.iterations), count)
    return best

"""Any optax optimiser as a step rule."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import jax
from jaxtyping import Array, Float, PyTree

from jaxuc.alhn.either import AnyNetwork, energy, mean_start, output
from jaxuc.alhn.hourly.flow import Flow
from jaxuc.alhn.hourly.neurons import Scalar, State
from jaxuc.errors import InputError, unknown
from jaxuc.model.foreign import GradientTransformation


@jax.tree_util.register_static
@dataclass(frozen=True)
class OptaxSteps:
    """`inputs` is an optimiser that descends (15), and `price` one that ascends (16). `sgd` is the paper's rule."""

    inputs: GradientTransformation
    price: GradientTransformation

    def init(self, network: AnyNetwork) -> tuple[State, PyTree]:
        """Start as the paper does."""
        state = mean_start(network)
        return state, (self.inputs.init(state.inputs), self.price.init(state.price))

    def update(self, network: AnyNetwork, state: State, flow: Flow, memory: PyTree) -> tuple[State, PyTree]:
        """Optimisers that ask for a value, such as those with a line search, are given the energy."""
        import optax

        def move(
            optimiser: GradientTransformation,
            values: Array,
            slope: Array,
            kept: PyTree,
            value_fn: Callable[[Array], Array],
        ) -> tuple[Array, PyTree]:
            extra = {"value": value_fn(values), "grad": slope, "value_fn": value_fn}
            change, kept = optax.with_extra_args_support(optimiser).update(slope, kept, values, **extra)
            return values + change, kept

        def in_inputs(inputs: Float[Array, "hour unit"]) -> Float[Array, ""]:
            return energy(network, output(network, inputs), state.price)

        inputs, first = move(self.inputs, state.inputs, -flow.drift, memory[0], in_inputs)
        price, second = move(
            self.price, state.price, -flow.imbalance, memory[1], lambda p: -energy(network, flow.power, p)
        )
        return State(inputs, price), (first, second)


def named_steps(name: str, options: Mapping[str, Any], alpha: Scalar, alpha_price: Scalar) -> OptaxSteps:
    """The optimiser of this name at learning rate α on the neurons, and constant steps α_λ on the prices."""
    import optax

    functions = {key: inspect.signature(value) for key, value in vars(optax).items() if inspect.isfunction(value)}
    known = [key for key, call in functions.items() if {"learning_rate", "max_learning_rate"} & set(call.parameters)]
    if name not in known:
        raise InputError(f"dispatch.optimiser: {unknown('optax optimiser', name, known)}")
    try:
        return OptaxSteps(getattr(optax, name)(alpha, **options), optax.sgd(alpha_price))
    except (TypeError, ValueError) as error:
        raise InputError(f"dispatch.optimiser_options: {error}") from None

"""Products with the rows' coefficients, which are the same in every hour or, on a grid, each hour's own."""

import jax.numpy as jnp
from jaxtyping import Array, Float

Coefficients = Float[Array, "*hour row neuron"]
RowValues = Float[Array, "hour row"]
_ByNeuron = Float[Array, "hour neuron"]


def is_steady(coefficients: Coefficients) -> bool:
    """Whether they are the same in every hour."""
    return coefficients.ndim == 2


def by_hour(coefficients: Coefficients) -> Float[Array, "#hour row neuron"]:
    """With an hour axis, which has length one if they are steady."""
    return coefficients[None] if is_steady(coefficients) else coefficients


def added(coefficients: Coefficients, outputs: _ByNeuron) -> RowValues:
    """What these outputs add to each row."""
    return outputs @ coefficients.T if is_steady(coefficients) else jnp.einsum("trn,tn->tr", coefficients, outputs)


def earned(coefficients: Coefficients, price: RowValues) -> _ByNeuron:
    """What a MW from each neuron earns at these prices."""
    return price @ coefficients if is_steady(coefficients) else jnp.einsum("tr,trn->tn", price, coefficients)


def gram(coefficients: Coefficients, gain: _ByNeuron) -> Float[Array, "hour row row"]:
    """The part of S that comes from neurons that answer their own hour's prices alone."""
    if not is_steady(coefficients):
        return jnp.einsum("trn,tsn->trs", coefficients * gain[:, None], coefficients)
    rows = len(coefficients)
    pairs = (coefficients[:, None] * coefficients[None]).reshape(rows * rows, -1)
    return (gain @ pairs.T).reshape(-1, rows, rows)
